package mutation

import (
	"bytes"
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime/internal/deadline"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

var errUnknown = postgres.ErrUnknown

// A transaction begins in the same round trip as its first statement.
type transaction struct {
	db      *postgres.DB
	session *postgres.Session
	access  postgres.Access
	timeout time.Duration
	conn    *postgres.Conn
	catalog *watch.State
	last    bool // no further function will be called

	capturing bool               // a call with automatic cascade is under way
	records   bool               // and its changes are being recorded
	start     []sqlgen.Statement // of that capture, until it is sent
}

func (tx *transaction) takeStart() []sqlgen.Statement {
	start := tx.start
	tx.start = nil
	return start
}

// borrowed reports that the transaction is the embedding program's. It may do more in it, so deferred constraints stay
// deferred, and only the program can start it again after a serialization failure.
func (tx *transaction) borrowed() bool { return tx.session.Tx != nil }

func (tx *transaction) acquire(ctx context.Context) (err error) {
	if tx.conn == nil {
		tx.conn, err = tx.db.Acquire(ctx, tx.session, tx.access)
	}
	return err
}

// handle returns the transaction for users' Go code, which cannot end it. It begins it if need be.
func (tx *transaction) handle(ctx context.Context) (pgx.Tx, error) {
	ctx, cancel := deadline.After(ctx, tx.timeout)
	defer cancel()
	if err := tx.acquire(ctx); err != nil {
		return nil, err
	}
	if start := tx.takeStart(); start != nil {
		if _, err := tx.query(ctx, start...); err != nil {
			return nil, err
		}
	}
	return tx.conn.Tx(ctx)
}

// settles reports whether deferred triggers are to run before what was written is read. They may be what syncs a projection,
// but must stay deferred while another call could depend on that, and where only COMMIT runs them in their order.
func (tx *transaction) settles() bool { return tx.last && !tx.catalog.Chained() }

// settle returns the statement to run before reading what was written.
func (tx *transaction) settle() string {
	if tx.settles() {
		return "SET CONSTRAINTS ALL IMMEDIATE"
	}
	return "SELECT"
}

// A row is the text of each column; nil is NULL.
type row []*string

func (r row) text(column int) string {
	if r[column] == nil {
		return ""
	}
	return *r[column]
}

// json is empty for JSON's null too.
func (r row) json(column int) string {
	if text := r.text(column); text != "null" {
		return text
	}
	return ""
}

// query runs statements in one round trip. It returns the rows of each, and nil for one that did not finish.
func (tx *transaction) query(ctx context.Context, statements ...sqlgen.Statement) ([][]row, error) {
	results := make([][]row, len(statements))
	return results, tx.trip(ctx, statements, func(i int, rows *postgres.Rows) {
		if read := firstRows(rows); rows.Close() == nil {
			results[i] = read
		}
	})
}

// trip sends statements, and has read take the result of each.
func (tx *transaction) trip(ctx context.Context, statements []sqlgen.Statement, read func(i int, rows *postgres.Rows)) error {
	ctx, cancel := deadline.After(ctx, tx.timeout)
	defer cancel()
	if err := tx.acquire(ctx); err != nil {
		return err
	}
	for i := range statements {
		if err := tx.catalog.Refuse(statements[i].Reads...); err != nil {
			return err
		}
	}
	for i := range statements {
		tx.conn.Queue(statements[i].SQL, statements[i].Args, true)
	}
	tx.conn.Send(ctx)
	for i := range statements {
		read(i, tx.conn.Next())
	}
	return tx.conn.Finish()
}

// firstRows returns two at most, which is enough to tell that there is more than one.
func firstRows(rows *postgres.Rows) []row {
	read := []row{}
	for len(read) < 2 && rows.Next() {
		read = append(read, copyRow(rows.Values()))
	}
	return read
}

// try is query for reads that the write does not depend on. If the server refuses them, the transaction goes on.
func (tx *transaction) try(ctx context.Context, statements ...sqlgen.Statement) (results [][]row, refusal, err error) {
	// The savepoint goes alone, so that the refusal of a deferred constraint is not taken for one of these.
	if err := tx.exec(ctx, tx.settle()+"; SAVEPOINT fraiseql_cascade"); err != nil {
		return nil, nil, err
	}
	results, err = tx.query(ctx, statements...)
	if err == nil || !postgres.IsRefused(err) || postgres.IsContended(err) || postgres.IsStalePlan(err) {
		return results, nil, err
	}
	return nil, err, tx.exec(ctx, "ROLLBACK TO fraiseql_cascade")
}

// copyRow makes one allocation of all the text.
func copyRow(values [][]byte) row {
	r, texts, all := make(row, len(values)), make([]string, len(values)), render.Text(bytes.Join(values, nil))
	for i, raw := range values {
		if raw != nil {
			texts[i], all, r[i] = all[:len(raw)], all[len(raw):], &texts[i]
		}
	}
	return r
}

func (tx *transaction) exec(ctx context.Context, sql string) error {
	ctx, cancel := deadline.After(ctx, tx.timeout)
	defer cancel()
	if err := tx.acquire(ctx); err != nil {
		return err
	}
	return tx.conn.Exec(ctx, sql)
}

// commit returns an error that wraps errUnknown if the transaction may have committed all the same.
func (tx *transaction) commit(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// From here a client that leaves must not make the outcome unknown.
	ctx, cancel := deadline.After(context.WithoutCancel(ctx), tx.timeout)
	defer cancel()
	return tx.conn.Commit(ctx)
}

// end rolls back what was not committed.
func (tx *transaction) end(ctx context.Context) {
	if tx.conn != nil {
		tx.conn.Release(ctx)
	}
}
