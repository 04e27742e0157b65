package postgres

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// A callerTx is a transaction of the embedding program, in which a Conn runs under a savepoint. The Conn never commits
// it, and leaves its role and settings as they were.
type callerTx struct {
	tx       pgx.Tx
	names    []any // the settings that the Conn changes
	previous []any // each of those names, followed by its earlier value
	released bool  // the savepoint has been released
}

// joinCallerTx sets a savepoint in tx, and queues the statements that switch to the session's role and settings.
func (c *Conn) joinCallerTx(ctx context.Context, tx pgx.Tx) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// Use tx rather than its connection. If tx has ended, the connection may belong to someone else, and only tx knows.
	limited, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
	defer cancel()
	if _, err := tx.Exec(limited, "SAVEPOINT fraiseql"); err != nil {
		return fmt.Errorf("the caller's transaction cannot be used: %w", err)
	}
	c.conn, c.state = tx.Conn(), stateOf(tx.Conn())
	c.callerTx = &callerTx{tx: tx}

	// If a hook or resolver passed its own transaction, that already has the identity of the outer operation.
	outer := c.state.holder
	outerOnly := outerOnlySettings(outer, c.session)
	if c.access == ReadWrite {
		c.state.dirty = true
		c.queueSaveSettings(outerOnly)
	}
	c.queueReplan()
	c.queueFormats()
	if outer != c.session {
		if outer != nil {
			c.queueClearIdentity(outerOnly)
		}
		c.queueIdentity()
	}
	if c.access != ReadWrite {
		c.Control("SET TRANSACTION READ ONLY") // undone when the read is rolled back to the savepoint
	}
	return nil
}

// outerOnlySettings returns the names of the settings that outer has and inner lacks. outer may be nil.
func outerOnlySettings(outer, inner *Session) (names []any) {
	if outer == nil {
		return nil
	}
	for name := range outer.Settings {
		if _, ok := inner.Settings[name]; !ok {
			names = append(names, name)
		}
	}
	return names
}

// queueClearIdentity resets the role and the named settings. It keeps an operation that a hook or resolver runs from
// inheriting any of the outer caller's identity.
func (c *Conn) queueClearIdentity(settings []any) {
	args := []any{"role", nil}
	for _, name := range settings {
		args = append(args, name, nil)
	}
	c.steps = append(c.steps, step{kind: stepControl, sql: setSQL(len(args) / 2), args: args})
}

// queueSaveSettings reads the settings that releaseSavepoint must restore, since RELEASE SAVEPOINT itself does not.
func (c *Conn) queueSaveSettings(outerOnly []any) {
	t := c.callerTx
	// The role is restored first, because the caller's role may not be allowed to set the others.
	t.names = append([]any{"role", "jit"}, outerOnly...)
	for name := range c.session.Settings {
		t.names = append(t.names, name)
	}
	for _, f := range formats {
		t.names = append(t.names, f.name)
	}
	calls := make([]string, len(t.names))
	for i := range calls {
		calls[i] = fmt.Sprintf("pg_catalog.current_setting($%d, true)", i+1)
	}
	c.steps = append(c.steps, step{kind: stepSaveSettings, sql: "SELECT " + strings.Join(calls, ", "), args: t.names})
}

func (t *callerTx) saveSettings(rows *Rows) {
	for rows.Next() {
		for i, value := range rows.Values() {
			t.previous = append(t.previous, t.names[i], string(value))
		}
	}
}

// releaseSavepoint restores the settings, and keeps the mutation's writes in the transaction.
func (c *Conn) releaseSavepoint(ctx context.Context) error {
	c.queueEpilogue()
	c.steps = append(c.steps, step{kind: stepControl, sql: setSQL(len(c.callerTx.names)), args: c.callerTx.previous})
	c.Control("RELEASE SAVEPOINT fraiseql")
	err := c.flush(ctx)
	c.callerTx.released = err == nil
	return err
}

// rollbackSavepoint undoes everything since the savepoint, unless that has been released. If it cannot, it closes the
// connection, so that the program can neither commit a failed mutation nor continue with the caller's role.
func (c *Conn) rollbackSavepoint(ctx context.Context) {
	if c.callerTx.released {
		return
	}
	if err := c.exec(ctx, "ROLLBACK TO SAVEPOINT fraiseql; RELEASE SAVEPOINT fraiseql"); err != nil {
		_ = c.conn.Close(ctx)
	}
}
