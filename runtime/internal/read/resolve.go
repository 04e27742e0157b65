package read

import (
	"context"
	"errors"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/database"
	"github.com/fraiseql-go/fraiseql/runtime/internal/dberr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/session"
)

// A snapshot is the read-only transaction of a query's resolvers, begun when the first asks for it.
type snapshot struct {
	db      *database.DB
	session *session.Session

	mu   sync.Mutex // a resolver may have goroutines of its own
	conn *database.Conn
	tx   pgx.Tx
}

// resolve answers the fields that are resolvers'. Until done is called, the query's other fields share their snapshot.
func (r *Reader) resolve(ctx context.Context, tasks []task, vars input.Object) (done func()) {
	if r.Resolvers == nil {
		return func() {}
	}
	s := &snapshot{db: r.DB, session: session.From(ctx)}
	for i := range tasks {
		if t := &tasks[i]; r.Schema.Queries[t.Field.Name].Resolver {
			t.rendered = new(r.Resolvers.Query(session.WithTx(ctx, s.open), t.Field, vars))
			s.reset(ctx)
		}
	}
	outer := s.session.Tx
	if s.tx != nil {
		s.session.Tx = s.tx
	}
	return func() {
		if s.session.Tx = outer; s.conn != nil {
			s.conn.Release(ctx)
		}
	}
}

const savepoint = "fraiseql_resolver"

func (s *snapshot) open(ctx context.Context) (_ pgx.Tx, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	ctx = session.With(ctx, s.session)
	for s.tx == nil {
		if s.conn, err = s.db.Acquire(ctx, database.ReadOnly); err != nil {
			return nil, err
		}
		tx, err := s.conn.Tx(ctx)
		if err == nil {
			_, err = tx.Exec(ctx, "SAVEPOINT "+savepoint)
		}
		if err == nil {
			s.tx = tx
		} else if s.conn.Release(ctx); !errors.Is(err, dberr.ErrReplica) {
			return nil, err
		}
	}
	return s.tx, nil
}

// reset keeps one field's failed statement from failing the next field.
func (s *snapshot) reset(ctx context.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.tx != nil && s.tx.Conn().PgConn().TxStatus() == 'E' {
		_, _ = s.tx.Exec(ctx, "ROLLBACK TO "+savepoint) // if this fails, so will they
	}
}
