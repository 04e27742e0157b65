package postgres

import (
	"context"
	"errors"
	"sync"

	"github.com/jackc/pgx/v5"
)

// Snapshot is the read-only transaction that a query's resolvers share. It begins when the first resolver asks for it.
type Snapshot struct {
	db      *DB
	session *Session
	outer   pgx.Tx // the value of session.Tx before Share

	mu   sync.Mutex // a resolver may call Tx from several goroutines
	conn *Conn
	tx   pgx.Tx
}

// Snapshot returns a Snapshot for the session, without acquiring a connection yet. The caller must release it.
func (db *DB) Snapshot(s *Session) *Snapshot {
	return &Snapshot{db: db, session: s, outer: s.Tx}
}

const resolverSavepoint = "fraiseql_resolver"

// Tx returns the transaction, which has the session's role and settings. It begins it on the first call.
func (s *Snapshot) Tx(ctx context.Context) (pgx.Tx, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.tx == nil {
		err := s.begin(ctx)
		if err != nil && !errors.Is(err, ErrReplica) { // after ErrReplica, the next attempt uses the primary
			return nil, err
		}
	}
	if err := s.conn.checkOpen(); err != nil {
		return nil, err
	}
	return s.tx, nil
}

// begin acquires a connection and sets s.conn and s.tx.
func (s *Snapshot) begin(ctx context.Context) error {
	conn, err := s.db.Acquire(ctx, s.session, ReadOnly)
	if err != nil {
		return err
	}
	s.conn = conn
	tx, err := conn.Tx(ctx)
	if err == nil {
		_, err = tx.Exec(ctx, "SAVEPOINT "+resolverSavepoint)
	}
	if err != nil {
		conn.Release(ctx)
		return err
	}
	s.tx = tx
	return nil
}

// Reset recovers the transaction after a resolver's statement has failed, so that the next field can use it.
func (s *Snapshot) Reset(ctx context.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.tx != nil && s.tx.Conn().PgConn().TxStatus() == txFailed {
		_, _ = s.tx.Exec(ctx, "ROLLBACK TO "+resolverSavepoint) // if this fails, the next field reports the error
	}
}

// Busy reports whether the result of a statement is still being read, which keeps any other from running.
func (s *Snapshot) Busy() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tx != nil && s.tx.Conn().PgConn().IsBusy()
}

// Share makes the session's other reads run in the transaction, each under a savepoint, if it has begun.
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
