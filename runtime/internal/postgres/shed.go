package postgres

import (
	"errors"
	"fmt"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// This file decides when a whole operation is refused with 503, which tells its client that it had no effect.

// Fail records an error that kept a transaction from starting or from committing, and returns the error to report. If the
// cause is one that passes, and the session has committed nothing, the operation is shed.
func (s *Session) Fail(err error) error {
	if isConnectError(err) {
		err = fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	if s.Shed == nil && !s.Committed && refusalFor(err) != nil {
		s.Shed = err
	}
	return err
}

// refusalFor returns the refusal of an operation that was shed because of err, or nil if err is no reason for that.
func refusalFor(err error) *request.Refusal {
	switch {
	case errors.Is(err, ErrBusy):
		return request.Overloaded(request.NoConnection)
	case errors.Is(err, capacity.ErrMemory):
		return request.Overloaded(request.NoMemory)
	case errors.Is(err, ErrUnreachable):
		return request.Unreachable()
	}
	return nil
}

// lostWithoutEffect reports whether the batch has lost its connection to the primary, either in a read or before BEGIN was
// answered. That is how the connections that were idle in the pool fail when the database goes down.
func (c *Conn) lostWithoutEffect() bool {
	if c.pooled == nil || c.onReplica || !c.conn.IsClosed() {
		return false
	}
	return !c.access.writes() || !c.batch.commits && c.batch.next <= 1 && c.steps[0].sql == "BEGIN"
}
