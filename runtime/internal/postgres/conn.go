package postgres

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// cleanupTimeout limits work that must be done even after the request's context has ended.
const cleanupTimeout = 5 * time.Second

// The values of PgConn.TxStatus.
const (
	txIdle   = 'I'
	txFailed = 'E'
)

var errTxEnded = errors.New("the transaction was ended by a statement in it")

// Conn is one transaction of a session. It is not safe for concurrent use.
type Conn struct {
	db      *DB
	session *Session
	caller  *request.Caller // the session's caller, escaped for the database's encoding if necessary
	access  Access

	conn  *pgx.Conn // nil after Release
	state *connState

	// The connection is either from a pool, or that of the embedding program's transaction.
	pool      *pool
	pooled    *pgxpool.Conn
	turn      capacity.Turn
	onReplica bool
	callerTx  *callerTx

	guardedTx *guardedTx // set once Tx has been called
	begun     bool       // the first batch has been sent
	wasReset  bool       // the last batch ended the transaction and reset the PostgreSQL session

	steps []step // the statements of the batch that is being queued or read
	batch batch
	trip  trip

	epilogue   epilogue
	hidesPlans bool // the session asks for plans, but its request has secrets
}

// queueBegin queues the statements that start the transaction on a pooled connection.
func (c *Conn) queueBegin() {
	position := c.positionToCheck()
	if position != "" {
		// The check needs its own transaction. Otherwise the reads' snapshot would be taken before the check.
		c.Control("BEGIN")
		c.steps = append(c.steps, step{kind: stepCaughtUp, sql: caughtUpSQL, args: []any{position}})
		c.Control("COMMIT")
	}
	switch c.access {
	case ReadOnly:
		c.Control("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
	case ReadWrite, AutoCommit:
		c.Control("BEGIN")
	}
	c.queueReplan()
	timeouts := c.queueFormats()
	c.queueIdentity(timeouts...)
}

// positionToCheck returns the position that the connection's replica must be shown to have reached, or "" if there is none.
func (c *Conn) positionToCheck() string {
	if !c.onReplica {
		return ""
	}
	asked := cmp.Or(c.session.Written, c.session.ReadAfter)
	required := position(c.db.required.Load())
	if required > c.state.replayed && !Before(required.String(), asked) {
		return required.String()
	}
	return asked
}

// readCaughtUp records the position that a replica has been shown to have reached, so that it is not checked again. It does not
// if the connection is to a pooler, which may have several replicas behind it.
func (c *Conn) readCaughtUp(s *step, rows *Rows) {
	if rows.Next() && c.state.direct {
		reached, _ := parsePosition(s.args[0].(string))
		c.state.replayed = max(c.state.replayed, reached)
	}
}

// flush runs any queued statements, such as those that begin the transaction. It fails if the transaction has ended.
func (c *Conn) flush(ctx context.Context) error {
	if len(c.steps) == 0 {
		return c.checkOpen()
	}
	c.Send(ctx)
	return c.Finish()
}

// checkOpen fails if a hook or resolver has ended the transaction with its own COMMIT or ROLLBACK. Further statements
// would run as the pool's role.
func (c *Conn) checkOpen() error {
	if c.begun && c.conn.PgConn().TxStatus() == txIdle {
		return errTxEnded
	}
	return nil
}

// Exec runs statements that have no parameters and return no rows, in a round trip of their own.
func (c *Conn) Exec(ctx context.Context, sql string) error {
	if err := c.flush(ctx); err != nil {
		return err
	}
	return c.exec(ctx, sql)
}

func (c *Conn) exec(ctx context.Context, sql string) error {
	ctx, span := c.startSpan(ctx, []step{{sql: sql}})
	w := c.watch(ctx)
	defer w.stop() //nolint:errcheck // only a commit needs to know of an interruption
	_, err := c.conn.Exec(context.WithoutCancel(ctx), sql)
	err = contextError(ctx, err)
	endSpan(span, err)
	return err
}

// Release rolls back what was not committed, resets the PostgreSQL session if the caller may have changed it, and returns
// the connection to its pool. If the rollback or the reset fails, it closes the connection, which has the same effect.
// Calling Release again does nothing.
func (c *Conn) Release(ctx context.Context) {
	if c.conn == nil {
		return
	}
	defer c.detach() // even after a panic
	_ = c.Finish()

	pg := c.conn.PgConn()
	inTx := !pg.IsClosed() && pg.TxStatus() != txIdle
	if !inTx && c.guardedTx == nil && !c.state.dirty {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
	defer cancel()
	if c.guardedTx != nil {
		if !inTx {
			c.state.dirty = true // the user's Go code has ended the transaction, so a rollback cannot undo its settings
		}
		_ = c.guardedTx.Tx.Rollback(ctx) // if this fails, the cases below clean up
	}
	switch {
	case c.callerTx != nil:
		c.rollbackSavepoint(ctx)
	case pg.IsClosed():
	case c.state.dirty:
		c.reset(ctx)
	case pg.TxStatus() != txIdle:
		_ = c.exec(ctx, "ROLLBACK") // the pool closes a connection that is still in a transaction
	}
}

// detach gives up the connection.
func (c *Conn) detach() {
	if c.guardedTx != nil {
		c.state.holder = c.guardedTx.outerHolder
	}
	c.conn = nil
	if c.pooled != nil {
		Release(c.pooled)
		c.turn.End()
	}
}
