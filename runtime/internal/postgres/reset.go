package postgres

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// This file keeps what one caller's functions leave in a PostgreSQL session from reaching the next caller.
//
// A read is rolled back, which undoes its settings. After a write, the session is reset in the same round trip as
// COMMIT, because PgBouncer gives the backend to another client as soon as that round trip ends. DISCARD ALL is not
// used, because it also drops prepared statements and the cached values of sequences.

// resetCalls reset what RESET ALL does not: the session user, the role and advisory locks.
const resetCalls = "pg_catalog.set_config('session_authorization', NULL, false), pg_catalog.set_config('role', NULL, false), pg_catalog.pg_advisory_unlock_all()"

// pooledSettings are the settings that PgBouncer can track for each client. It applies them with SET, so RESET ALL
// loses them.
var pooledSettings = []string{"client_encoding", "DateStyle", "IntervalStyle", "TimeZone", "standard_conforming_strings",
	"application_name", "search_path", "default_transaction_read_only"}

// restoreStep returns the statement that follows RESET ALL on a connection that may go through a pooler. It runs
// resetCalls, and sets each of pooledSettings to the value that it has now.
func restoreStep(conn *pgx.Conn) *step {
	calls, args := []string{resetCalls}, []any{}
	for _, name := range pooledSettings {
		value := conn.PgConn().ParameterStatus(name)
		if value != "" {
			args = append(args, value)
			calls = append(calls, fmt.Sprintf("pg_catalog.set_config('%s', $%d, false)", name, len(args)))
		}
	}
	return &step{kind: stepControl, sql: "SELECT " + strings.Join(calls, ", "), args: args}
}

// queueReset queues the statements that reset the session. They must come last in their batch, after the transaction
// has ended.
func (c *Conn) queueReset() {
	c.Control("RESET ALL")
	if c.state.direct || c.state.restore == nil {
		c.Control("SELECT " + resetCalls)
	} else {
		c.steps = append(c.steps, *c.state.restore)
	}
	c.Control("CLOSE ALL")
	c.Control("DISCARD TEMP")
	if c.db.ResetsFully.Load() {
		c.Control("DISCARD SEQUENCES")
	}
	c.batch.resets = true
}

// reset rolls back any transaction and restores the session to the state in which the pool created it. If it cannot, it
// closes the connection.
func (c *Conn) reset(ctx context.Context) {
	if c.state.cancelPending {
		_ = c.conn.Close(ctx)
		return
	}
	var err error
	if !c.wasReset {
		c.steps = c.steps[:0] // drop any that were never sent
		c.begun = false       // so that Send does not require an open transaction
		if c.conn.PgConn().TxStatus() != txIdle {
			c.Control("ROLLBACK")
		}
		c.queueReset()
		c.Send(ctx)
		err = c.Finish()
	}
	if err == nil {
		err = c.pool.afterConnect(ctx, c.conn)
	}
	if err != nil {
		c.db.Log.WarnContext(ctx, "closing a connection, because resetting its session or running its AfterConnect hook failed", "error", err)
	}
	// If the pooler's settings were never recorded, only a new connection can get them back.
	lostPooledSettings := !c.state.direct && c.state.restore == nil
	if err != nil || lostPooledSettings {
		_ = c.conn.Close(ctx)
	}
	c.state.dirty = false
}

// afterConnect runs the pool's AfterConnect hooks. They must run again after each reset, because PostgreSQL cannot list
// the settings that they made.
func (p *pool) afterConnect(ctx context.Context, conn *pgx.Conn) error {
	config := p.server.config()
	if config.ConnConfig.AfterConnect != nil {
		if err := config.ConnConfig.AfterConnect(ctx, conn.PgConn()); err != nil {
			return err
		}
	}
	if config.AfterConnect == nil {
		return nil
	}
	return config.AfterConnect(ctx, conn)
}
