package read

import (
	"context"

	"github.com/fraiseql-go/fraiseql/runtime/internal/database"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// send takes a connection. A lone read of stored fields needs no transaction. Several statements need one to share a
// snapshot, and a function needs one that is read-only; it is sent in the same flight as they are.
func send(ctx context.Context, db *database.DB, tasks []task) (*database.Conn, error) {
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
	return conn, nil
}
