package postgres

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// This file keeps what one caller's functions leave in a PostgreSQL session from the next caller.
//
// A read is rolled back, which undoes its settings. After a write the session is reset, in the round trip of COMMIT, since
// PgBouncer hands the backend to another client as soon as that ends. DISCARD ALL would do, but for dropping the prepared
// statements and the cached values of sequences.

// resetCalls do what RESET ALL leaves out.
const resetCalls = "pg_catalog.set_config('session_authorization', NULL, false), pg_catalog.set_config('role', NULL, false), pg_catalog.pg_advisory_unlock_all()"

// pooledSettings are those that PgBouncer can keep for each client. It sets them with SET, so RESET ALL takes them away.
var pooledSettings = []string{"client_encoding", "DateStyle", "IntervalStyle", "TimeZone", "standard_conforming_strings",
	"application_name", "search_path", "default_transaction_read_only"}

// restoreStep returns the statement that follows RESET ALL on a connection that may go through a pooler.
func restoreStep(conn *pgx.Conn) step {
	calls, args := []string{resetCalls}, []any{}
	for _, name := range pooledSettings {
		if value := conn.PgConn().ParameterStatus(name); value != "" {
			args = append(args, value)
			calls = append(calls, fmt.Sprintf("pg_catalog.set_config('%s', $%d, false)", name, len(args)))
		}
	}
	return step{kind: control, sql: "SELECT " + strings.Join(calls, ", "), args: args}
}

// queueCleanup must come last in its round trip, after the transaction has ended.
func (c *Conn) queueCleanup() {
	c.Control("RESET ALL")
	if c.link.direct {
		c.Control("SELECT " + resetCalls)
	} else {
		c.steps = append(c.steps, c.link.restore)
	}
	c.Control("CLOSE ALL")
	c.Control("DISCARD TEMP")
	if c.db.ResetsFully.Load() {
		c.Control("DISCARD SEQUENCES")
	}
	c.cleaning = true
}

// clean ends any transaction and leaves the session as the pool made it, or else closes the connection.
func (c *Conn) clean(ctx context.Context) {
	var err error
	if !c.cleaned {
		c.steps, c.begun = c.steps[:0], false // what was never sent is dropped, and no transaction need be open
		if c.conn.PgConn().TxStatus() != 'I' {
			c.Control("ROLLBACK")
		}
		c.queueCleanup()
		c.send(ctx)
		err = c.Finish()
	}
	if err == nil {
		err = c.gate.afterConnect(ctx, c.conn)
	}
	if err != nil {
		c.db.Log.WarnContext(ctx, "a connection is closed, since its session could not be reset or its AfterConnect run again", "error", err)
		_ = c.conn.Close(ctx)
	}
	c.link.used = false
}

// afterConnect runs the pool's hooks for new connections. They run again after each reset, since PostgreSQL has no way to list
// the settings that they made.
func (g *gate) afterConnect(ctx context.Context, conn *pgx.Conn) error {
	g.configOnce.Do(func() { g.config = g.pool.Config() })
	if hook := g.config.ConnConfig.AfterConnect; hook != nil {
		if err := hook(ctx, conn.PgConn()); err != nil {
			return err
		}
	}
	if g.config.AfterConnect == nil {
		return nil
	}
	return g.config.AfterConnect(ctx, conn)
}
