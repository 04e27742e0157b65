package database

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/dberr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/session"
)

// cleanupTimeout bounds what must be done even though the request has ended.
const cleanupTimeout = 5 * time.Second

// ErrUnknown is wrapped by the error of a commit that may have taken effect all the same.
var ErrUnknown = errors.New("the outcome of COMMIT is unknown")

var errEnded = errors.New("the transaction was ended by a statement in it")

// Conn is one transaction of a session. It is not safe for concurrent use.
type Conn struct {
	db      *DB
	session *session.Session
	access  Access

	conn      *pgx.Conn
	link      *link
	pooled    *pgxpool.Conn // nil in the embedding program's transaction
	loan      *loan         // nil outside it
	handle    *handle       // once Tx has been called
	onReplica bool
	begun     bool

	steps []step // of the round trip that is being queued or read
	room  [2]step
	flight
}

func (c *Conn) queueBegin() {
	if after := cmp.Or(c.session.Written, c.session.ReadAfter); c.onReplica && after != "" {
		// In a transaction of its own, or the snapshot would be from before the check.
		c.Control("BEGIN")
		c.steps = append(c.steps, step{kind: caughtUp, sql: caughtUpSQL, args: []any{after}})
		c.Control("COMMIT")
	}
	switch c.access {
	case ReadOnly:
		c.Control("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
	case ReadWrite:
		c.Control("BEGIN")
	}
	c.queueIdentity()
}

// ready sends what is queued, which begins the transaction if nothing has yet, and checks that it is still open.
func (c *Conn) ready(ctx context.Context) error {
	if len(c.steps) > 0 {
		c.send(ctx)
		return c.Finish()
	}
	return c.checkOpen()
}

// checkOpen keeps statements from running as the pool's role after a callback's own COMMIT or ROLLBACK.
func (c *Conn) checkOpen() error {
	if c.begun && c.conn.PgConn().TxStatus() == 'I' {
		return errEnded
	}
	return nil
}

// Exec runs statements that have no parameters and no rows, in a round trip of their own.
func (c *Conn) Exec(ctx context.Context, sql string) error {
	if err := c.ready(ctx); err != nil {
		return err
	}
	return c.exec(ctx, sql)
}

func (c *Conn) exec(ctx context.Context, sql string) error {
	ctx, span := c.startSpan(ctx, []step{{sql: sql}})
	c.watch(ctx)
	_, err := c.conn.Exec(context.WithoutCancel(ctx), sql)
	_ = c.link.watcher.stop()
	err = blame(ctx, err)
	endSpan(span, err)
	return err
}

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
	var err error
	if c.db.Locating() {
		err = c.commitAndLocate(ctx)
	} else {
		err = c.exec(ctx, "COMMIT")
	}
	if err != nil && (dberr.Refused(err) || pgconn.SafeToRetry(err)) {
		return err
	}
	return c.committed(err)
}

// concluded is Commit for a [Final] round trip that has ended with err. ended is the error of its context, if the server was
// asked to cancel it.
func (c *Conn) concluded(err, ended error) error {
	switch {
	case ended != nil && dberr.Canceled(err):
		return fmt.Errorf("%w: %w", ended, err)
	case dberr.Refused(err) || errors.Is(err, dberr.ErrIdentity):
		return err
	}
	// A commit that is cancelled while it waits for a standby is answered as a success.
	return c.committed(cmp.Or(err, ended))
}

// committed notes a commit that has, or after err may have, taken effect.
func (c *Conn) committed(err error) error {
	c.session.Committed = true
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnknown, err)
	}
	return nil
}

// commitAndLocate notes the position that covers the commit. Only the failure of COMMIT itself is an error.
func (c *Conn) commitAndLocate(ctx context.Context) error {
	const sql = "COMMIT; " + writtenSQL
	ctx, span := c.startSpan(ctx, []step{{sql: sql}})
	results, err := c.conn.PgConn().Exec(ctx, sql).ReadAll()
	endSpan(span, err)
	if len(results) == 0 || results[0].CommandTag.String() != "COMMIT" {
		return cmp.Or(err, pgx.ErrTxCommitRollback)
	}
	if len(results) == 2 && len(results[1].Rows) == 1 {
		next, ok := parsePosition(string(results[1].Rows[0][0]))
		if pageSize, _ := strconv.ParseUint(string(results[1].Rows[0][1]), 10, 32); ok && pageSize > 0 {
			c.session.Written = reachable(next, pageSize).String()
			return nil
		}
	}
	c.session.OnPrimary = true
	c.db.Log.WarnContext(ctx, "the position of a commit is unknown, so its client may read older rows from a replica", "error", err)
	return nil
}

// Release rolls back what was not committed. If even that fails the pool closes the connection, which rolls back too.
// Further calls do nothing.
func (c *Conn) Release(ctx context.Context) {
	if c.conn == nil {
		return
	}
	defer func() { // also after a panic
		if c.handle != nil {
			c.conn.PgConn().CustomData()[holderKey] = c.handle.outer
		}
		if c.conn = nil; c.pooled != nil {
			c.pooled.Release()
		}
	}()
	_ = c.Finish()
	if pg := c.conn.PgConn(); c.handle != nil || !pg.IsClosed() && pg.TxStatus() != 'I' {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
		defer cancel()
		c.handle.abandon(ctx)
		switch {
		case c.loan != nil:
			c.undo(ctx)
		case !pg.IsClosed() && pg.TxStatus() != 'I':
			_ = c.exec(ctx, "ROLLBACK")
		}
	}
}
