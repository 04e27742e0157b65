package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// ErrUnknown is wrapped by the error of a commit that may have taken effect.
var ErrUnknown = errors.New("the outcome of COMMIT is unknown")

// Commit commits a [ReadWrite] transaction. In the embedding program's transaction, it only releases the savepoint.
func (c *Conn) Commit(ctx context.Context) error {
	if err := c.flush(ctx); err != nil {
		return err
	}
	if c.conn.PgConn().TxStatus() == txFailed {
		return pgx.ErrTxCommitRollback // a hook or resolver has ignored an error
	}
	if c.guardedTx != nil {
		if err := c.guardedTx.close(ctx); err != nil {
			return err
		}
	}
	if c.callerTx != nil {
		return c.releaseSavepoint(ctx)
	}
	c.queueCommit()
	c.Send(ctx)
	return c.Finish()
}

// queueCommit queues COMMIT, and the statements that must follow it on the same backend.
func (c *Conn) queueCommit() {
	c.queueEpilogue()
	c.steps = append(c.steps, step{kind: stepCommit, sql: "COMMIT"})
	if c.db.ReportsPositions() {
		c.steps = append(c.steps, step{kind: stepPosition, sql: positionSQL})
	}
	c.queueReset()
	c.batch.commits = true
	c.state.commitUnconfirmed = false
}

// readPosition stores in the session the WAL position that a replica must reach to see the commit.
func (c *Conn) readPosition(rows *Rows) {
	for rows.Next() {
		next, ok := parsePosition(string(rows.Values()[0]))
		pageSize, _ := strconv.ParseUint(string(rows.Values()[1]), 10, 32)
		if ok && pageSize > 0 {
			c.session.Written = replayPosition(next, pageSize).String()
			c.batch.hasPosition = true
		}
	}
}

// commitOutcome returns the outcome of a batch that included COMMIT and ended with err. interrupted is the context's error
// if the batch may have been interrupted. If a statement after COMMIT failed, the commit still counts as a success.
func (c *Conn) commitOutcome(err, interrupted error) error {
	if !c.batch.committed {
		// In these cases the transaction has certainly not committed.
		switch {
		case err == nil:
			return pgx.ErrTxCommitRollback
		case interrupted != nil && IsCanceled(err):
			return fmt.Errorf("%w: %w", interrupted, err)
		case IsRefused(err) || errors.Is(err, ErrIdentity) || pgconn.SafeToRetry(err):
			return err
		}
	}
	c.session.Committed = true
	// PostgreSQL acknowledges a commit even if it was canceled while waiting for a synchronous standby.
	if !c.batch.committed || interrupted != nil || c.state.commitUnconfirmed {
		return fmt.Errorf("%w: %w", ErrUnknown, cmp.Or(err, interrupted, errUnconfirmed))
	}
	if c.db.ReportsPositions() && !c.batch.hasPosition {
		c.session.OnPrimary = true
		c.db.Log.WarnContext(c.batch.ctx, "the position of a commit is unknown, so its client may read older rows from a replica", "error", err)
	}
	return nil
}
