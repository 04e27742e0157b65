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

// ErrUnknown is wrapped by the error of a commit that may have taken effect all the same.
var ErrUnknown = errors.New("the outcome of COMMIT is unknown")

// Commit keeps the work of a [ReadWrite] transaction. In the embedding program's, that is all it does.
func (c *Conn) Commit(ctx context.Context) error {
	if err := c.ready(ctx); err != nil {
		return err
	}
	if c.conn.PgConn().TxStatus() == 'E' {
		return pgx.ErrTxCommitRollback // a callback has passed over an error
	}
	if err := c.handle.close(ctx); err != nil {
		return err
	}
	if c.loan != nil {
		return c.keep(ctx)
	}
	c.queueCommit()
	c.send(ctx)
	return c.Finish()
}

// queueCommit ends the round trip with COMMIT, and with what must follow that on the same backend.
func (c *Conn) queueCommit() {
	c.steps = append(c.steps, step{kind: commit, sql: "COMMIT"})
	if c.db.Locating() {
		c.steps = append(c.steps, step{kind: written, sql: writtenSQL})
	}
	c.queueCleanup()
	c.committing, c.link.unconfirmed = true, false
}

// notePosition reads the position in the primary's log that covers the commit.
func (c *Conn) notePosition(rows *Rows) {
	for rows.Next() {
		next, ok := parsePosition(string(rows.Values()[0]))
		pageSize, _ := strconv.ParseUint(string(rows.Values()[1]), 10, 32)
		if ok && pageSize > 0 {
			c.session.Written, c.located = reachable(next, pageSize).String(), true
		}
	}
}

// concluded returns the outcome of the commit in a round trip that has ended with err. ended is the error of its context, if
// that interrupted it. The failure of a statement after COMMIT is not the commit's.
func (c *Conn) concluded(err, ended error) error {
	if !c.acknowledged {
		switch {
		case err == nil:
			return pgx.ErrTxCommitRollback
		case ended != nil && IsCanceled(err):
			return fmt.Errorf("%w: %w", ended, err)
		case IsRefused(err) || errors.Is(err, ErrIdentity) || pgconn.SafeToRetry(err):
			return err
		}
	}
	c.session.Committed = true
	// A commit that is canceled while it waits for a standby is answered as a success.
	if !c.acknowledged || ended != nil || c.link.unconfirmed {
		return fmt.Errorf("%w: %w", ErrUnknown, cmp.Or(err, ended, errUnconfirmed))
	}
	if c.db.Locating() && !c.located {
		c.session.OnPrimary = true
		c.db.Log.WarnContext(c.ctx, "the position of a commit is unknown, so its client may read older rows from a replica", "error", err)
	}
	return nil
}
