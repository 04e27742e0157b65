package postgres

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/deadline"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// cleanupTimeout bounds what must be done even though the request has ended.
const cleanupTimeout = 5 * time.Second

var errEnded = errors.New("the transaction was ended by a statement in it")

// Conn is one transaction of a session. It is not safe for concurrent use.
type Conn struct {
	db       *DB
	session  *Session
	identity *request.Caller // the session's, in characters that the database has
	access   Access

	conn      *pgx.Conn
	link      *link
	pooled    *pgxpool.Conn // nil in the embedding program's transaction
	gate      *gate         // of its pool
	loan      *loan         // nil outside it
	handle    *handle       // once Tx has been called
	onReplica bool
	begun     bool
	cleaned   bool // the session has been reset, after the transaction

	// Of the round trip that is being queued or read.
	steps                []step
	room                 [6]step
	committing, cleaning bool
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
	case ReadWrite, Final:
		c.Control("BEGIN")
	}
	c.queueFormats()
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

// Release rolls back what was not committed, and leaves nothing of the caller in the session. If that fails the connection is
// closed, which does both. Further calls do nothing.
func (c *Conn) Release(ctx context.Context) {
	if c.conn == nil {
		return
	}
	defer func() { // also after a panic
		if c.handle != nil {
			c.conn.PgConn().CustomData()[holderKey] = c.handle.outer
		}
		c.conn = nil
		if c.pooled != nil {
			c.pooled.Release()
		}
	}()
	_ = c.Finish()
	pg := c.conn.PgConn()
	open := !pg.IsClosed() && pg.TxStatus() != 'I'
	if !open && c.handle == nil && !c.link.used {
		return
	}
	ctx, cancel := deadline.After(context.WithoutCancel(ctx), cleanupTimeout)
	defer cancel()
	if c.handle != nil && !open {
		c.link.used = true // users' Go code has ended the transaction, so no rollback undoes what it has set
	}
	c.handle.abandon(ctx)
	switch {
	case c.loan != nil:
		c.undo(ctx)
	case pg.IsClosed():
	case c.link.used:
		c.clean(ctx)
	case pg.TxStatus() != 'I':
		_ = c.exec(ctx, "ROLLBACK")
	}
}
