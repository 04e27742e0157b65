package postgres

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
)

var errNotYours = errors.New("the request's transaction is ended by fraiseql; return an error to roll it back")

// A handle is a transaction as users' Go code gets it. It cannot end it, and after the end it gives pgx.ErrTxClosed.
type handle struct {
	pgx.Tx
	outer  *Session // the connection's holder before this, if any
	unlock string   // the statement to run before closing, if closing does not
}

// A connection's holder is the session whose role and settings it has while users' Go code has a handle on it.
const holderKey = "fraiseql.holder"

func holder(conn *pgx.Conn) *Session {
	s, _ := conn.PgConn().CustomData()[holderKey].(*Session)
	return s
}

func (c *Conn) hold(tx pgx.Tx, unlock string) {
	c.handle = &handle{tx, holder(c.conn), unlock}
	c.conn.PgConn().CustomData()[holderKey] = c.session
}

func (*handle) Commit(context.Context) error   { return errNotYours }
func (*handle) Rollback(context.Context) error { return errNotYours }

var handles atomic.Uint64

// Tx begins the transaction if need be, and returns it for users' Go code. The first call costs a round trip, and adds
// one to Commit.
func (c *Conn) Tx(ctx context.Context) (pgx.Tx, error) {
	if err := c.ready(ctx); err != nil {
		return nil, err
	}
	if c.handle != nil {
		return c.handle, nil
	}
	// COMMIT runs a cursor that is to outlive it, so it fails while this one is open, also when it is sent as SQL.
	name := "fraiseql_lock_" + strconv.FormatUint(handles.Add(1), 10)
	lock := "DECLARE " + name + " CURSOR WITH HOLD FOR SELECT pg_catalog.concat('only fraiseql may commit this transaction')::boolean"
	if c.loan == nil {
		tx, err := c.conn.BeginTx(ctx, pgx.TxOptions{BeginQuery: lock, CommitQuery: "CLOSE " + name})
		if err != nil {
			return nil, err
		}
		c.hold(tx, "")
		return c.handle, nil
	}
	tx, err := c.loan.tx.Begin(ctx)
	if err != nil {
		return nil, err
	}
	c.hold(tx, "CLOSE "+name)
	if err := c.exec(ctx, lock); err != nil {
		return nil, err
	}
	return c.handle, nil
}

// close leaves the transaction open, and free to commit.
func (h *handle) close(ctx context.Context) error {
	if h == nil {
		return nil
	}
	if h.unlock != "" {
		if _, err := h.Exec(ctx, h.unlock); err != nil {
			return err
		}
	}
	return h.Tx.Commit(ctx)
}

func (h *handle) abandon(ctx context.Context) {
	if h != nil {
		_ = h.Tx.Rollback(ctx) // Release sees to whatever is left
	}
}
