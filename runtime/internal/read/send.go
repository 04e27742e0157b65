package read

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/database"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// results hands out the rows of the pending tasks, in their order.
type results struct {
	conn  *pgxpool.Conn
	batch pgx.BatchResults // nil for a lone read of a source
}

// send takes a connection. A lone read of stored fields needs no transaction. Several statements need one to share a
// snapshot, and a function needs one that is read-only; it is sent in the same flight as they are.
func send(ctx context.Context, db *database.DB, tasks []task) (*results, error) {
	conn, err := db.Acquire(ctx)
	if err != nil {
		return nil, err
	}
	r := &results{conn: conn}
	pending, calls, computes := 0, false, false
	for i := range tasks {
		if tasks[i].pending() {
			pending, calls = pending+1, calls || tasks[i].Operation != nil
			computes = computes || tasks[i].statement.Nested || tasks[i].set != nil && tasks[i].set.Positional
		}
	}
	if pending == 1 && !calls && !computes {
		return r, nil
	}
	batch := &pgx.Batch{}
	batch.Queue("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
	if computes {
		batch.Queue(sqlgen.WithoutJIT)
	}
	before := batch.Len()
	for i := range tasks {
		if t := &tasks[i]; t.pending() {
			batch.Queue(t.statement.SQL, t.statement.Args...)
		}
	}
	batch.Queue("COMMIT")
	r.batch = conn.SendBatch(ctx, batch)
	for range before {
		_, _ = r.batch.Exec() // an error stays with the batch, and the next rows report it
	}
	return r, nil
}

// next returns a task's rows, whose Err reports any failure.
func (r *results) next(ctx context.Context, t *task) pgx.Rows {
	var rows pgx.Rows
	if r.batch != nil {
		rows, _ = r.batch.Query()
	} else {
		rows, _ = r.conn.Query(ctx, t.statement.SQL, t.statement.Args...)
	}
	return rows
}

// close ignores errors: all that was needed has been read, and the pool drops a connection that is not idle.
func (r *results) close(ctx context.Context) {
	if r.batch != nil && r.batch.Close() != nil && r.conn.Conn().PgConn().TxStatus() != 'I' {
		_, _ = r.conn.Exec(ctx, "ROLLBACK")
	}
	r.conn.Release()
}
