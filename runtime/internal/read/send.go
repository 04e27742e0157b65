package read

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime/internal/database"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// results hands out the rows of the pending tasks, in their order.
type results database.Conn

// send takes a connection. A lone read of stored fields needs no transaction. Several statements need one to share a
// snapshot, and a function needs one that is read-only; it is sent in the same flight as they are.
func send(ctx context.Context, db *database.DB, tasks []task) (*results, error) {
	pending, calls, computes := 0, false, false
	for i := range tasks {
		if tasks[i].pending() {
			pending, calls = pending+1, calls || tasks[i].Operation != nil
			computes = computes || tasks[i].statement.Nested || tasks[i].set != nil && tasks[i].set.Positional
		}
	}
	access := database.ReadOnly
	if pending == 1 && !calls && !computes {
		access = database.Lone
	}
	conn, err := db.Acquire(ctx, access)
	if err != nil {
		return nil, err
	}
	if computes {
		conn.Control(sqlgen.WithoutJIT)
	}
	for i := range tasks {
		if t := &tasks[i]; t.pending() {
			conn.Queue(t.statement.SQL, t.statement.Args, t.Operation != nil)
		}
	}
	conn.Send(ctx)
	return (*results)(conn), nil
}

// next returns a task's rows, whose Err reports any failure.
func (r *results) next(context.Context, *task) pgx.Rows { return (*database.Conn)(r).Next() }

// close ignores errors: all that was needed has been read.
func (r *results) close(ctx context.Context) { (*database.Conn)(r).Release(ctx) }
