package postgres

import (
	"context"
	"errors"
	"sync"

	"github.com/jackc/pgx/v5"
)

// Snapshot is the read-only transaction of a query's resolvers, begun when the first asks for it.
type Snapshot struct {
	db      *DB
	session *Session
	outer   pgx.Tx // the session's own

	mu   sync.Mutex // a resolver may have goroutines of its own
	conn *Conn
	tx   pgx.Tx
}

// Snapshot returns one that must be released.
func (db *DB) Snapshot(s *Session) *Snapshot {
	return &Snapshot{db: db, session: s, outer: s.Tx}
}

const resolverSavepoint = "fraiseql_resolver"

// Tx returns the transaction, which has the session's role and settings.
func (s *Snapshot) Tx(ctx context.Context) (_ pgx.Tx, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.tx == nil {
		s.conn, err = s.db.Acquire(ctx, s.session, ReadOnly)
		if err != nil {
			return nil, err
		}
		tx, err := s.conn.Tx(ctx)
		if err == nil {
			_, err = tx.Exec(ctx, "SAVEPOINT "+resolverSavepoint)
		}
		if err == nil {
			s.tx = tx
		} else if s.conn.Release(ctx); !errors.Is(err, ErrReplica) {
			return nil, err
		}
	}
	if err := s.conn.checkOpen(); err != nil {
		return nil, err
	}
	return s.tx, nil
}

// Reset keeps one field's failed statement from failing the next field.
func (s *Snapshot) Reset(ctx context.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.tx != nil && s.tx.Conn().PgConn().TxStatus() == 'E' {
		_, _ = s.tx.Exec(ctx, "ROLLBACK TO "+resolverSavepoint) // if this fails, so will they
	}
}

// Share has the session's compiled reads run in the transaction, if it has begun, each under a savepoint.
func (s *Snapshot) Share() {
	if s.tx != nil {
		s.session.Tx = s.tx
	}
}

// Release ends the transaction.
func (s *Snapshot) Release(ctx context.Context) {
	s.session.Tx = s.outer
	if s.conn != nil {
		s.conn.Release(ctx)
	}
}
