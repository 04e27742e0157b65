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

// A transaction applies some files along with their rows in the ledger.
type transaction struct {
	*Migrator
	history
	conn   *pgx.Conn
	ledger ledger
	psql   *sqlscript.Transaction
	steps  []string // to tell of after the commit
	ran    []string // the names of their files

	attached  []attachment // to the views that we have dropped
	displaced displaced
}

// transact connects anew, as nothing less undoes all that a script can do to its session. Replacing views that are being
// read can deadlock, so it tries again after that.
func (m *Migrator) transact(ctx context.Context, l ledger, work func(*transaction) error) error {
	const attempts = 3
	for i := 1; ; i++ {
		err := m.attempt(ctx, l, work)
		if i == attempts || sqlState(err) != pgerrcode.DeadlockDetected {
			return err
		}
		m.say("trying again after a deadlock")
	}
}

func (m *Migrator) attempt(ctx context.Context, l ledger, work func(*transaction) error) error {
	conn, err := pgx.ConnectConfig(ctx, m.config)
	if err != nil {
		return err
	}
	defer hangUp(ctx, conn)

	tx, err := conn.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.ReadCommitted})
	if err != nil {
		return err
	}
	// The server would roll back by itself, but perhaps only after the lock has gone to the next in line.
	defer tx.Rollback(ctx) //nolint:errcheck // it has committed, or there is a better error
	if err := l.create(ctx, conn); err != nil {
		return err
	}
	t := &transaction{Migrator: m, conn: conn, ledger: l, psql: sqlscript.NewTransaction(conn)}
	t.history, err = l.read(ctx, conn)
	if err != nil {
		return err
	}
	if err := work(t); err != nil {
		return err
	}
	if err := t.checkAttachments(ctx); err != nil {
		return err
	}
	if err := tx.Commit(ctx); err != nil {
		return &sqlscript.Error{Name: strings.Join(t.ran, ", "), Err: err}
	}
	for _, step := range t.steps {
		m.say(step)
	}
	return nil
}

// hangUp waits for pgx to cancel a statement that was interrupted, which would otherwise run on and keep its locks.
func hangUp(ctx context.Context, conn *pgx.Conn) {
	_ = conn.Close(ctx)
	<-conn.PgConn().CleanupDone()
}

func (t *transaction) did(format, name string) {
	t.steps, t.ran = append(t.steps, fmt.Sprintf(format, name)), append(t.ran, name)
}

// try undoes the work if it fails, and leaves the transaction usable.
func (t *transaction) try(ctx context.Context, work func() error) error {
	if _, err := t.conn.Exec(ctx, "SAVEPOINT fraiseql_try"); err != nil {
		return err
	}
	if err := work(); err != nil {
		_, _ = t.conn.Exec(ctx, "ROLLBACK TO fraiseql_try; RELEASE fraiseql_try") // if this fails, so does all that follows
		return err
	}
	_, err := t.conn.Exec(ctx, "RELEASE fraiseql_try")
	return err
}

func (t *transaction) exec(ctx context.Context, sql string) error {
	return t.try(ctx, func() error { return t.conn.PgConn().Exec(ctx, sql).Close() })
}

// runScript has run execute each statement of a script, and gives the script the transactions and the session that it
// would have in psql.
func (t *transaction) runScript(ctx context.Context, script sqlscript.Script, run func(sqlscript.Statement) error) error {
	execution, err := t.psql.Start(ctx, script)
	if err != nil {
		return err
	}
	for _, st := range script.Statements() {
		if err := execution.Before(ctx, st); err != nil {
			return err
		}
		if err := run(st); err != nil {
			return st.Blame(err)
		}
		if err := execution.After(ctx, st); err != nil {
			return err
		}
	}
	return execution.End(ctx)
}

// sqlState returns "" for an error that is not PostgreSQL's.
func sqlState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}
