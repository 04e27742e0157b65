package mutation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// errProjection is wrapped by the error of a read that may succeed on a view, in place of the table of its projection.
var errProjection = errors.New("reading a projection")

// A transaction is one attempt at a group. It takes a connection only when it needs one, and BEGIN shares the round trip
// of its first statement.
type transaction struct {
	db        *postgres.DB
	session   *postgres.Session
	access    postgres.Access
	timeout   time.Duration // for each round trip
	catalog   *watch.State
	hasEvents bool       // the project declares some
	charged   *operation // pays for what is read; see keep

	conn     *postgres.Conn // nil until it is needed
	lastCall bool           // no function will be called after the current one
	capture  capture
}

// begin returns a transaction, which must be ended.
func (g *group) begin(access postgres.Access) *transaction {
	tx := &transaction{db: g.DB, session: g.session, access: access, timeout: g.Schema.StatementTimeout(), catalog: g.catalog,
		hasEvents: g.Schema.Declared.Events != nil}
	// The record of a failed attempt must not depend on the size of its result.
	commitsFailure := slices.ContainsFunc(g.fields, func(f *field) bool { return f.Operation.CommitOnFailure })
	if access == postgres.ReadWrite && !commitsFailure {
		tx.charged = g.operation
	}
	return tx
}

// keep is [operation.keep], unless the transaction must commit however large its results are.
func (tx *transaction) keep(size int) error {
	if tx.charged == nil {
		return nil
	}
	return tx.charged.keep(size)
}

// end rolls back whatever was not committed, and releases the connection. It may be called more than once.
func (tx *transaction) end(ctx context.Context) {
	if tx.conn != nil {
		tx.conn.Release(ctx)
	}
}

func (tx *transaction) acquire(ctx context.Context) (err error) {
	if tx.conn != nil {
		return nil
	}
	tx.conn, err = tx.db.Acquire(ctx, tx.session, tx.access)
	if err == nil && tx.hasEvents {
		tx.shareTrace(ctx)
	}
	return err
}

// query runs statements in one round trip, and returns the first rows of each. The result of a statement that failed or
// did not run is nil, with one exception: a pipelined call keeps the row that came before its error.
func (tx *transaction) query(ctx context.Context, statements ...sqlgen.Statement) ([][]row, error) {
	results := make([][]row, len(statements))
	ctx, cancel := context.WithTimeout(ctx, tx.timeout)
	defer cancel()
	if err := tx.acquire(ctx); err != nil {
		return results, err
	}
	for i := range statements {
		if err := tx.catalog.Refuse(statements[i].Reads...); err != nil {
			return results, err
		}
	}
	for i := range statements {
		tx.conn.Queue(statements[i].SQL, statements[i].Args, true)
	}
	tx.conn.Send(ctx)
	for i := range statements {
		rows := tx.conn.Next()
		results[i] = firstRows(rows, statements[i].Bare)
		isPipelinedCall := i == 0 && tx.access == postgres.AutoCommit
		if rows.Close() != nil && !isPipelinedCall {
			results[i] = nil
		}
	}
	err := tx.conn.Finish()
	if err == nil {
		return results, tx.keep(sizeOf(results))
	}
	// A role may be refused an optional read on every call, which must not make each of its mutations run twice.
	if !postgres.HasCode(err, pgerrcode.InsufficientPrivilege) {
		err = blameProjection(err, statements)
	}
	return results, err
}

// blameProjection wraps errProjection around the error of some statements, if they may succeed on views.
func blameProjection(err error, statements []sqlgen.Statement) error {
	mayHelp := slices.ContainsFunc(statements, func(s sqlgen.Statement) bool { return s.MaySucceedOnViews(err) })
	if !mayHelp || errors.Is(err, errProjection) {
		return err
	}
	return fmt.Errorf("%w: %w", errProjection, err)
}

// queryOptional is query for reads that the write does not depend on. If PostgreSQL refuses them, it returns that error as
// refusal, and the transaction can go on. Any other error ends the transaction.
func (tx *transaction) queryOptional(ctx context.Context, statements ...sqlgen.Statement) (results [][]row, refusal, err error) {
	// This has a round trip of its own, so that a violated deferred constraint is not mistaken for a refused read.
	if err := tx.exec(ctx, tx.runDeferredSQL()+"; SAVEPOINT fraiseql_cascade"); err != nil {
		return nil, nil, err
	}
	results, err = tx.query(ctx, statements...)
	if err == nil || !postgres.IsRefused(err) || isTransient(err) {
		return results, nil, err
	}
	return nil, err, tx.exec(ctx, "ROLLBACK TO fraiseql_cascade")
}

// readBack is query for statements that read what the transaction has written. Their error wraps errReadingEntity, unless it
// comes from a deferred constraint.
func (tx *transaction) readBack(ctx context.Context, statements ...sqlgen.Statement) ([][]row, error) {
	results, err := tx.query(ctx, append([]sqlgen.Statement{{SQL: tx.runDeferredSQL()}}, statements...)...)
	if err != nil && results[0] != nil {
		err = fmt.Errorf("%w: %w", errReadingEntity, blameProjection(err, statements))
	}
	return results[1:], err
}

// isTransient reports whether err is a serialization failure, a deadlock, an outdated prepared statement, a projection that cannot
// be read, or a read that may not have been needed.
func isTransient(err error) bool {
	return postgres.IsContended(err) || postgres.IsStalePlan(err) || errors.Is(err, errProjection) || errors.Is(err, errReadAhead)
}

// exec runs SQL that has no parameters and no result.
func (tx *transaction) exec(ctx context.Context, sql string) error {
	ctx, cancel := context.WithTimeout(ctx, tx.timeout)
	defer cancel()
	if err := tx.acquire(ctx); err != nil {
		return err
	}
	return tx.conn.Exec(ctx, sql)
}

// commit commits the transaction. Its error wraps postgres.ErrUnknown if the transaction may have committed anyway.
func (tx *transaction) commit(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// A client that disconnects from here on must not interrupt COMMIT, or the outcome would be unknown.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tx.timeout)
	defer cancel()
	return tx.conn.Commit(ctx)
}

// pgxTx returns the transaction for users' Go code, which cannot end it. It begins the transaction, and starts a pending
// capture, if that has not happened yet.
func (tx *transaction) pgxTx(ctx context.Context) (pgx.Tx, error) {
	ctx, cancel := context.WithTimeout(ctx, tx.timeout)
	defer cancel()
	if err := tx.acquire(ctx); err != nil {
		return nil, err
	}
	if start := tx.takeCaptureStart(); start != nil {
		if _, err := tx.query(ctx, start...); err != nil {
			return nil, err
		}
	}
	return tx.conn.Tx(ctx)
}

// runsDeferred reports whether deferred constraints and triggers are run before the written rows are read back. That is
// preferred, because such a trigger may be what syncs a projection. They must stay deferred if another call follows, if the
// embedding program may do more in its own transaction, or if one trigger sets off another, since only COMMIT runs those in
// the right order.
func (tx *transaction) runsDeferred() bool {
	return tx.lastCall && tx.session.Tx == nil && !tx.catalog.Chained()
}

// runDeferredSQL returns the statement to run before the written rows are read back. It does nothing unless runsDeferred.
func (tx *transaction) runDeferredSQL() string {
	if tx.runsDeferred() {
		return "SET CONSTRAINTS ALL IMMEDIATE"
	}
	return "SELECT"
}

// A row has the text of each column, or nil for NULL.
type row []*string

// text returns a column, or "" for NULL.
func (r row) text(column int) string {
	if r[column] == nil {
		return ""
	}
	return *r[column]
}

// json returns a JSON column, or "" for both NULL and JSON's null.
func (r row) json(column int) string {
	if text := r.text(column); text != "null" {
		return text
	}
	return ""
}

// sizeOf returns the total length of the columns of some statements' rows.
func sizeOf(results [][]row) (size int) {
	for _, rows := range results {
		for _, r := range rows {
			for i := range r {
				size += len(r.text(i))
			}
		}
	}
	return size
}

// firstRows returns at most two rows, which is enough to tell that there is more than one. The result is never nil.
func firstRows(rows *postgres.Rows, bare []int) []row {
	first := []row{}
	for len(first) < 2 && rows.Next() {
		first = append(first, copyRow(rows.ValuesAsJSON(bare)))
	}
	return first
}

// copyRow copies a row out of the connection's buffer.
func copyRow(values [][]byte) row {
	r, texts := make(row, len(values)), make([]string, len(values))
	for i, value := range values {
		if value != nil {
			texts[i] = string(value)
			r[i] = &texts[i]
		}
	}
	return r
}
