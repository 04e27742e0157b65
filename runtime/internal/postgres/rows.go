package postgres

import (
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
)

// Rows is the result of one statement, in PostgreSQL's text format.
type Rows struct {
	conn   *Conn
	step   *step // nil after Close
	reader *pgconn.ResultReader
	err    error
}

// Next advances to the next row, and reports whether there is one.
func (r *Rows) Next() bool {
	if r.step == nil || r.err != nil {
		return false
	}
	r.conn.trip.rows.Add(1)
	return r.reader.NextRow()
}

// Values returns the row's columns, with nil for NULL. They are valid until the next call of Next or Close.
func (r *Rows) Values() [][]byte { return r.reader.Values() }

// Close skips the remaining rows. It returns the error of this statement, or of an earlier one in the batch.
func (r *Rows) Close() error {
	c, s := r.conn, r.step
	if s == nil {
		return r.err
	}
	r.step = nil
	c.batch.tag = pgconn.CommandTag{}
	if r.err == nil {
		c.batch.tag, r.err = r.reader.Close()
	}
	if r.err != nil {
		c.state.statements.invalidateAfter(s.statement, r.err)
		r.err = c.stepError(s, r.err)
		c.batch.err = r.err
	}
	c.traceStep(s, r.err)
	return r.err
}

// stepError returns the error to report for a step that failed. It marks failures that are caused by the context, a
// replica or the caller's identity, rather than by the statement itself.
func (c *Conn) stepError(s *step, err error) error {
	switch {
	case c.batch.ctx.Err() != nil:
		return contextError(c.batch.ctx, err)
	case IsStalePlan(err):
		return err
	case c.onReplica && (s.kind == stepCaughtUp || s.kind == stepIdentity || maySucceedOnPrimary(err)):
		c.session.OnPrimary = true
		return fmt.Errorf("%w: %w", ErrReplica, err)
	case c.lostWithoutEffect() && !HasCode(err, transactionTimeout): // that timeout ends the session too
		return c.session.Fail(fmt.Errorf("%w: %s", ErrUnreachable, redactClaims(err, c.caller.Claims, c.caller.Settings, s.args).Error()))
	case s.kind == stepIdentity && IsRefused(err) && !IsCanceled(err):
		// Do not wrap err, or it would be mistaken for an error in one of the client's arguments.
		return fmt.Errorf("%w: %s", ErrIdentity, err.Error())
	case s.kind == stepServer && HasCode(err, pgerrcode.InsufficientPrivilege):
		return fmt.Errorf("%w: %w", ErrServerRole, err)
	case s.kind == stepQuery || s.kind == stepExplain || s.kind == stepServer || s.kind == stepCommit:
		return redactClaims(err, c.caller.Claims, c.caller.Settings, s.args)
	}
	return err
}
