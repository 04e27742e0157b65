package query

import (
	"context"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// send takes a connection. A lone read of stored fields needs no transaction. Several statements need one to share a
// snapshot. A function needs one that is read-only and is rolled back, also where a view or a policy calls it. The transaction is
// sent in the same round trip as the statements.
func (r *Reader) send(ctx context.Context, s *postgres.Session, state *watch.State, tasks []task) (*postgres.Conn, error) {
	pending, calls, computes := 0, false, false
	for i := range tasks {
		if tasks[i].pending() {
			source := r.Schema.Queries[tasks[i].Field.Name].Source
			pending, calls = pending+1, calls || source == nil || !state.Plain(source.Source)
			computes = computes || tasks[i].statement.Nested || tasks[i].set != nil && tasks[i].set.Positional
		}
	}
	access := postgres.ReadOnly
	if pending == 1 && !calls && !computes {
		access = postgres.SingleRead
	}
	conn, err := r.DB.Acquire(ctx, s, access)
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
