package postgres

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
)

var errCannotEndTx = errors.New("the request's transaction is ended by fraiseql; return an error to roll it back")

// A guardedTx is the transaction that the user's hooks and resolvers get. They cannot commit it, and once the request is
// done with it, its methods return pgx.ErrTxClosed.
type guardedTx struct {
	pgx.Tx
	outerHolder *Session // the previous value of connState.holder
	unlockSQL   string   // closes the guard's cursor, unless Tx.Commit does that
}

func (*guardedTx) Commit(context.Context) error   { return errCannotEndTx }
func (*guardedTx) Rollback(context.Context) error { return errCannotEndTx }

// guardCount gives each guard's cursor its own name, because guards can be nested.
var guardCount atomic.Uint64

// Tx returns the transaction for the user's Go code, and begins it if necessary. The first call costs a round trip, and
// adds one to Commit.
func (c *Conn) Tx(ctx context.Context) (pgx.Tx, error) {
	if err := c.flush(ctx); err != nil {
		return nil, err
	}
	if c.guardedTx != nil {
		return c.guardedTx, nil
	}
	// COMMIT runs the query of each WITH HOLD cursor. This query fails, so while the cursor is open the user's code cannot
	// commit even by sending COMMIT as SQL.
	cursor := "fraiseql_lock_" + strconv.FormatUint(guardCount.Add(1), 10)
	lockSQL := "DECLARE " + cursor + " CURSOR WITH HOLD FOR SELECT pg_catalog.concat('only fraiseql may commit this transaction')::boolean"
	unlockSQL := "CLOSE " + cursor

	if c.callerTx == nil {
		// The transaction is already open, so pgx's BEGIN and COMMIT only open and close the cursor.
		tx, err := c.conn.BeginTx(ctx, pgx.TxOptions{BeginQuery: lockSQL, CommitQuery: unlockSQL})
		if err != nil {
			return nil, err
		}
		c.guard(tx, "")
		return c.guardedTx, nil
	}
	tx, err := c.callerTx.tx.Begin(ctx)
	if err != nil {
		return nil, err
	}
	c.guard(tx, unlockSQL)
	if err := c.exec(ctx, lockSQL); err != nil {
		return nil, err
	}
	return c.guardedTx, nil
}

func (c *Conn) guard(tx pgx.Tx, unlockSQL string) {
	c.guardedTx = &guardedTx{Tx: tx, outerHolder: c.state.holder, unlockSQL: unlockSQL}
	c.state.holder = c.session
}

// close closes the guard's cursor and makes g unusable. The real transaction stays open, and can now commit.
func (g *guardedTx) close(ctx context.Context) error {
	if g.unlockSQL != "" {
		if _, err := g.Exec(ctx, g.unlockSQL); err != nil {
			return err
		}
	}
	return g.Tx.Commit(ctx)
}
