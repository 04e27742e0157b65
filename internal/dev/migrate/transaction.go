package migrate

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// A transaction applies some files together with their rows in the ledger.
type transaction struct {
	*Migrator
	history
	conn      *pgx.Conn
	ledger    ledger
	psql      *sqlscript.Transaction
	steps     []string // the messages to report after the commit
	stepFiles []string // the names of the files that have run

	attached  []attachment // what was attached to the views that have been dropped
	displaced displaced

	hasProjections  bool              // the database has projections that the role owns
	projectionRules map[string]string // the value of rulesSQL for each projection, when the transaction began
}

// transact runs work in a transaction on a new connection, because only a new connection is sure to be free of an earlier
// script's session state. Replacing a view that is being read can deadlock, so it retries after a deadlock. It also starts
// again after taking a projection out of use, if work has to change that projection's table.
func (m *Migrator) transact(ctx context.Context, l ledger, work func(*transaction) error) error {
	const attempts = 3
	for i := 1; ; i++ {
		err := m.attemptGivingWay(ctx, l, work)
		if inUse, ok := errors.AsType[*inUseError](err); ok {
			if err := m.Projections().Withdraw(ctx, inUse.table); err != nil {
				return err
			}
			m.withdrawn = append(m.withdrawn, inUse.table)
			return m.transact(ctx, l, work)
		}
		if i == attempts || sqlState(err) != pgerrcode.DeadlockDetected {
			return err
		}
		m.report("trying again after a deadlock")
	}
}

func (m *Migrator) attempt(ctx context.Context, l ledger, work func(*transaction) error) error {
	conn, err := pgx.ConnectConfig(ctx, m.config)
	if err != nil {
		return err
	}
	defer disconnect(ctx, conn)
	defer clear(m.ledgers)

	tx, err := conn.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.ReadCommitted})
	if err != nil {
		return err
	}
	// The server would roll back by itself on disconnect, but perhaps only after another migrator has taken the lock.
	defer tx.Rollback(ctx) //nolint:errcheck // it has committed, or there is a better error
	if err := l.create(ctx, conn); err != nil {
		return err
	}
	t := &transaction{Migrator: m, conn: conn, ledger: l, psql: sqlscript.NewTransaction(conn)}
	t.history, err = l.read(ctx, conn)
	if err != nil {
		return err
	}
	inputs, err := t.readProjectionInputs(ctx)
	if err != nil {
		return err
	}
	if err := work(t); err != nil {
		return err
	}
	if err := t.reattachProjections(ctx, inputs); err != nil {
		return err
	}
	if err := t.revokeProjectionGrants(ctx); err != nil {
		return err
	}
	if err := t.checkAttachments(ctx); err != nil {
		return err
	}
	if err := t.markMigrating(ctx); err != nil { // for deferred triggers
		return err
	}
	if err := tx.Commit(ctx); err != nil {
		return &sqlscript.Error{Name: strings.Join(t.stepFiles, ", "), Err: err}
	}
	for _, step := range t.steps {
		m.report(step)
	}
	return nil
}

// disconnect closes conn, and waits for pgx to cancel any interrupted statement. That statement would otherwise keep running
// and keep its locks.
func disconnect(ctx context.Context, conn *pgx.Conn) {
	_ = conn.Close(ctx)
	<-conn.PgConn().CleanupDone()
}

func (t *transaction) addStep(format, name string) {
	t.steps, t.stepFiles = append(t.steps, fmt.Sprintf(format, name)), append(t.stepFiles, name)
}

// try runs work under a savepoint. If work fails, try rolls it back, so that the transaction stays usable.
func (t *transaction) try(ctx context.Context, work func() error) error {
	if _, err := t.conn.Exec(ctx, "SAVEPOINT fraiseql_try"); err != nil {
		return err
	}
	if err := work(); err != nil {
		_, _ = t.conn.Exec(ctx, "ROLLBACK TO fraiseql_try; RELEASE fraiseql_try") // if this fails, later statements fail too
		return err
	}
	_, err := t.conn.Exec(ctx, "RELEASE fraiseql_try")
	return err
}

func (t *transaction) exec(ctx context.Context, sql string) error {
	return t.try(ctx, func() error { return t.conn.PgConn().Exec(ctx, sql).Close() })
}

// runScript calls run for each statement of a script, and emulates the transactions and the session that the script would
// have in psql.
func (t *transaction) runScript(ctx context.Context, script sqlscript.Script, run func(sqlscript.Statement) error) error {
	execution, err := t.psql.Start(ctx, script)
	if err != nil {
		return err
	}
	if err := t.markMigrating(ctx); err != nil {
		return err
	}
	for _, st := range script.Statements() {
		if err := execution.Before(ctx, st); err != nil {
			return err
		}
		if err := run(st); err != nil {
			return st.Locate(err)
		}
		if err := execution.After(ctx, st); err != nil {
			return err
		}
	}
	return execution.End(ctx)
}

// sqlState returns the SQLSTATE of err, or "" if err is not from PostgreSQL.
func sqlState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}
