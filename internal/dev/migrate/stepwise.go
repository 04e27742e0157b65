package migrate

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// This file runs a migration outside a transaction, one step at a time. The ledger records how far it got, so that after a
// failure it goes on where it stopped and runs nothing twice.
//
// The record is a row of applied_script, which earlier releases ignore because of its name. Its checksum is a digest of the
// steps that have committed. A step that cannot run in a transaction cannot commit together with that row, so the digest is
// marked while such a step runs.

const runningMark = " running"

// progressName returns the name of the ledger's row for a migration that is being applied, or undone.
func progressName(mig sqlscript.Migration, undo bool) string {
	if undo {
		return fmt.Sprintf("%sunfinished down %d", OwnPrefix, mig.Number)
	}
	return fmt.Sprintf("%sunfinished up %d", OwnPrefix, mig.Number)
}

// isUnfinished reports whether some steps of a migration, or of its down script, have committed and others have not.
func (h history) isUnfinished(mig sqlscript.Migration, undo bool) bool {
	return h.scripts[progressName(mig, undo)].SHA256 != ""
}

// A stepwise is the run of one script outside a transaction.
type stepwise struct {
	*Migrator
	history
	session  *pgx.Conn
	script   sqlscript.Script
	progress string   // the name of the ledger's row
	digests  []string // the digest of the first i steps, for each i
}

// migrateStepwise applies or undoes one migration whose script runs outside a transaction.
func (m *Migrator) migrateStepwise(ctx context.Context, mig sqlscript.Migration, undo bool) error {
	s := &stepwise{Migrator: m, script: scriptOf(mig, undo), progress: progressName(mig, undo)}
	step, record := "applied %s", ledger.recordMigration
	if undo {
		step, record = "undid %s", ledger.forgetMigration
	}
	err := m.transact(ctx, m.ledger(), func(t *transaction) error { // this creates the ledger
		s.history = t.history
		return nil
	})
	if err == nil {
		err = s.run(ctx)
	}
	if err != nil {
		return err
	}
	return m.transact(ctx, m.ledger(), func(t *transaction) error {
		t.addStep(step, mig.Up.Name)
		return errors.Join(t.ledger.forgetScript(ctx, t.conn, s.progress), record(t.ledger, ctx, t.conn, mig))
	})
}

// run runs the steps that have not committed yet.
func (s *stepwise) run(ctx context.Context) error {
	steps := s.script.Steps()
	done, interrupted, err := s.resume(steps)
	if err != nil {
		return err
	}
	s.session, err = pgx.ConnectConfig(ctx, s.config)
	if err != nil {
		return err
	}
	defer disconnect(ctx, s.session)
	if _, err := s.session.Exec(ctx, migratingSQL); err != nil {
		return err
	}
	for _, step := range steps[:done] {
		if err := pgx.BeginFunc(ctx, s.session, func(pgx.Tx) error { return s.runStatements(ctx, step.Settings()) }); err != nil {
			return err
		}
	}
	for i := done; i < len(steps); i++ {
		err := s.runInTransaction(ctx, steps[i], i)
		code := sqlState(err)
		if len(steps[i]) == 1 && (code == pgerrcode.ActiveSQLTransaction || code == pgerrcode.InvalidTransactionTermination) {
			err = s.runAlone(ctx, steps[i][0], i, interrupted && i == done)
		}
		if err != nil {
			suggest(err, "This migration runs outside a transaction, so the statements before this one stay applied. "+
				"Correct the cause and run the command again, which goes on from this statement.")
			return err
		}
	}
	return nil
}

// resume returns how many steps have committed, and whether the next one was running when an earlier attempt was cut off.
func (s *stepwise) resume(steps []sqlscript.Step) (done int, interrupted bool, _ error) {
	sum := sha256.New()
	s.digests = []string{fmt.Sprintf("%x", sum.Sum(nil))}
	for _, step := range steps {
		fmt.Fprint(sum, step.Text())
		s.digests = append(s.digests, fmt.Sprintf("%x", sum.Sum(nil)))
	}
	recorded, interrupted := strings.CutSuffix(s.scripts[s.progress].SHA256, runningMark)
	if recorded == "" {
		return 0, false, nil
	}
	done = slices.Index(s.digests, recorded)
	if done < 0 {
		return 0, false, &sqlscript.Error{Name: s.script.Name, Err: errors.New("an earlier run applied the first statements of this migration, and they have changed since"),
			Fix: fmt.Sprintf("Restore them. Or, to run the whole file again: DELETE FROM %s.applied_script WHERE name = '%s';", s.Schema, s.progress)}
	}
	return done, interrupted, nil
}

func (s *stepwise) runStatements(ctx context.Context, step sqlscript.Step) error {
	for _, st := range step {
		if err := st.Run(ctx, s.session.PgConn()); err != nil {
			failure := st.Locate(err)
			failure.Fix = ""
			return failure
		}
	}
	return nil
}

// runInTransaction runs the step at index i in one transaction with the record of it.
func (s *stepwise) runInTransaction(ctx context.Context, step sqlscript.Step, i int) error {
	err := pgx.BeginFunc(ctx, s.session, func(pgx.Tx) error {
		var before []string
		err := s.withOwnRole(ctx, func() (err error) {
			before, err = s.missing(ctx, s.session)
			return errors.Join(err, s.ledger().recordChecksum(ctx, s.session, s.progress, s.digests[i+1]))
		})
		if err == nil {
			err = s.runStatements(ctx, step)
		}
		if err != nil {
			return err
		}
		return s.checkNothingDropped(ctx, before)
	})
	if _, located := errors.AsType[*sqlscript.Error](err); err != nil && !located {
		return step[len(step)-1].Locate(err)
	}
	return err
}

// withOwnRole calls work as the migrating role, since the script may have set one that cannot use the ledger.
func (s *stepwise) withOwnRole(ctx context.Context, work func() error) error {
	var role string
	err := s.session.QueryRow(ctx, "SELECT pg_catalog.current_setting('role')", pgx.QueryExecModeSimpleProtocol).Scan(&role)
	if err == nil {
		_, err = s.session.Exec(ctx, "SET LOCAL role TO DEFAULT")
	}
	if err == nil {
		err = work()
	}
	if err == nil {
		_, err = s.session.Exec(ctx, "SELECT pg_catalog.set_config('role', $1, true)", role)
	}
	return err
}

// checkNothingDropped fails if an object of a repeatable file has gone. It could be created again only after the last
// migration, and would be missing, without its grants, until then.
func (s *stepwise) checkNothingDropped(ctx context.Context, before []string) error {
	after, err := s.missing(ctx, s.session)
	for _, identity := range after {
		if !slices.Contains(before, identity) {
			return fmt.Errorf("this would drop the %s of %s, which only a migration in a transaction may do", identity, s.definitions[identity].Script)
		}
	}
	return err
}

// runAlone runs the statement at index i outside any transaction. interrupted says that an earlier run may have completed it.
func (s *stepwise) runAlone(ctx context.Context, st sqlscript.Statement, i int, interrupted bool) error {
	record := func(checksum string) error { return s.ledger().recordChecksum(ctx, s.conn, s.progress, checksum) }
	if err := errors.Join(s.dropInvalidIndexes(ctx, st), record(s.digests[i]+runningMark)); err != nil {
		return st.Locate(err)
	}
	err := st.Run(ctx, s.session.PgConn())
	switch code := sqlState(err); {
	case err == nil, interrupted && (code == pgerrcode.DuplicateTable || code == pgerrcode.UndefinedObject):
		if interrupted {
			if err := s.dropSecondBuild(ctx, st); err != nil {
				return st.Locate(err)
			}
		}
		return record(s.digests[i+1])
	case code == "" || s.session.IsClosed(): // nobody knows whether it has finished, so the mark stays
		return st.Locate(err)
	}
	// An invalid index slows writes, and a unique one refuses them, so it does not stay until the next attempt.
	failure := st.Locate(err)
	if err := s.dropInvalidIndexes(ctx, st); err != nil {
		s.report("warning: an invalid index is left, and the next attempt drops it: " + err.Error())
	}
	if i == 0 {
		return errors.Join(failure, s.ledger().forgetScript(ctx, s.conn, s.progress))
	}
	return errors.Join(failure, record(s.digests[i]))
}

// dropSecondBuild drops the index that a CREATE INDEX without a name has just built, if an interrupted run built the same one.
func (s *stepwise) dropSecondBuild(ctx context.Context, st sqlscript.Statement) error {
	build, _ := st.BuildsConcurrently()
	if build.Table == "" || build.Index != "" {
		return nil
	}
	var second string
	err := s.session.QueryRow(ctx, `
		SELECT indexrelid::regclass::text FROM (
		  SELECT indexrelid, count(*) OVER (PARTITION BY indisunique, substring(pg_catalog.pg_get_indexdef(indexrelid) FROM ' USING .*')) AS copies
		  FROM pg_catalog.pg_index WHERE indrelid = pg_catalog.to_regclass($1) ORDER BY pg_catalog.age(xmin) LIMIT 1) newest
		WHERE copies > 1`, build.Table).Scan(&second)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil
	}
	if err == nil {
		_, err = s.session.Exec(ctx, "DROP INDEX CONCURRENTLY "+second)
	}
	return err
}

// invalidIndexesSQL finds what a failed concurrent build has left. $1 is the table of a CREATE INDEX, or empty for a REINDEX.
// $2 is the index's name, or empty if PostgreSQL chooses it. An index that is still being built is invalid too, so the last
// column says whether a build holds its lock on the table.
const invalidIndexesSQL = `
	SELECT i.indexrelid::regclass::text, EXISTS (SELECT FROM pg_catalog.pg_stat_progress_create_index p JOIN pg_catalog.pg_locks l USING (pid)
	                                             WHERE l.relation = i.indrelid AND l.database = p.datid AND p.datname = pg_catalog.current_database())
	FROM pg_catalog.pg_index i JOIN pg_catalog.pg_class c ON c.oid = i.indexrelid
	WHERE NOT indisvalid AND relkind = 'i' AND pg_catalog.pg_has_role(relowner, 'USAGE') AND CASE
	  WHEN $1 = '' THEN relname ~ '_cc(new|old)\d*$' AND relnamespace <> 'pg_toast'::regnamespace
	  ELSE indrelid = pg_catalog.to_regclass(nullif($1, '')) AND (relname = $2::text OR $2 = '' AND relname ~ '_idx\d*$') END`

// dropInvalidIndexes drops the indexes that an earlier attempt at a concurrent build has left. Otherwise the statement would
// fail, or with IF NOT EXISTS would accept an index that no query can use. If a build is still running, as it is after its
// client was killed, dropInvalidIndexes waits for it to end.
func (s *stepwise) dropInvalidIndexes(ctx context.Context, st sqlscript.Statement) error {
	build, ok := st.BuildsConcurrently()
	for reported := false; ok; reported = true {
		type index struct {
			Name     string
			Building bool
		}
		rows, _ := s.session.Query(ctx, invalidIndexesSQL, build.Table, build.Index)
		invalid, err := pgx.CollectRows(rows, pgx.RowToStructByPos[index])
		if err != nil {
			return err
		}
		busy := slices.IndexFunc(invalid, func(i index) bool { return i.Building })
		if busy < 0 {
			for _, i := range invalid {
				if _, err := s.session.Exec(ctx, "DROP INDEX CONCURRENTLY IF EXISTS "+i.Name); err != nil {
					return err
				}
			}
			return nil
		}
		if !reported {
			s.report("waiting for another session to finish building " + invalid[busy].Name)
		}
		if _, err := s.session.Exec(ctx, "SELECT pg_catalog.pg_sleep(0.05)"); err != nil {
			return err
		}
	}
	return nil
}
