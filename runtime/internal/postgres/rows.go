package postgres

import (
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
)

// Rows is the result of one statement, in text.
type Rows struct {
	conn   *Conn
	step   *step // nil once it is closed
	reader *pgconn.ResultReader
	err    error
}

// Next moves to the next row, if there is one.
func (r *Rows) Next() bool { return r.step != nil && r.err == nil && r.reader.NextRow() }

// Values returns the row's columns, with nil for NULL. They are good until the next row.
func (r *Rows) Values() [][]byte { return r.reader.Values() }

// Close passes over the remaining rows, and returns the statement's error, or that of an earlier one.
func (r *Rows) Close() error {
	c, s := r.conn, r.step
	if s == nil {
		return r.err
	}
	var tag pgconn.CommandTag
	r.step = nil
	if r.err == nil {
		tag, r.err = r.reader.Close()
	}
	if r.err != nil {
		c.link.cache.failed(s.statement, r.err)
		r.err = c.explain(s, blame(c.ctx, r.err))
		c.err = r.err
	}
	c.traceStep(s, tag, r.err)
	return r.err
}

// explain tells a statement's own failure from that of its circumstances.
func (c *Conn) explain(s *step, err error) error {
	switch {
	case c.ctx.Err() != nil || IsStalePlan(err):
	case c.onReplica && (s.kind == caughtUp || s.kind == identity || ReplicaAtFault(err)):
		return c.leaveReplica(err)
	case s.kind == identity && IsRefused(err) && !IsCanceled(err):
		// Not wrapped, or it would be taken for an error in an argument.
		return fmt.Errorf("%w: %s", ErrIdentity, err.Error())
	case s.kind == wanted || s.kind == plan || s.kind == commit:
		return BlameClaims(err, c.identity.Claims, c.identity.Settings, s.args)
	}
	return err
}
