package postgres

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// A loan is the use of the embedding program's transaction, under a savepoint.
type loan struct {
	tx       pgx.Tx
	names    []any // of the settings that a mutation changes
	previous []any // each name, and then its value from before
	ended    bool
}

func (c *Conn) borrow(ctx context.Context, tx pgx.Tx) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// Through tx, which knows if it has ended and its connection is another's by now.
	quick, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
	defer cancel()
	if _, err := tx.Exec(quick, "SAVEPOINT fraiseql"); err != nil {
		return fmt.Errorf("the caller's transaction cannot be used: %w", err)
	}
	c.conn, c.link, c.loan = tx.Conn(), linkOf(tx.Conn()), &loan{tx: tx}
	outer := holder(c.conn)
	foreign := foreignSettings(outer, c.session)
	if c.access == ReadWrite {
		c.link.used = true
		c.queuePrevious(foreign)
	}
	c.queueFormats()
	if outer != c.session {
		if outer != nil {
			c.queueReset(foreign)
		}
		c.queueIdentity()
	}
	if c.access != ReadWrite {
		c.Control("SET TRANSACTION READ ONLY") // a read is always rolled back, and this with it
	}
	return nil
}

// foreignSettings names those that only the outer session has, which may be nil.
func foreignSettings(outer, inner *Session) (names []any) {
	if outer == nil {
		return nil
	}
	for name := range outer.Settings {
		if _, own := inner.Settings[name]; !own {
			names = append(names, name)
		}
	}
	return names
}

// queueReset keeps an operation that one caller's hook or resolver runs from acting with any of that caller's identity.
func (c *Conn) queueReset(settings []any) {
	args := []any{"role", nil}
	for _, name := range settings {
		args = append(args, name, nil)
	}
	c.steps = append(c.steps, step{kind: control, sql: setSQL(len(args) / 2), args: args})
}

// queuePrevious reads the settings that keep will put back, since releasing a savepoint does not.
func (c *Conn) queuePrevious(foreign []any) {
	l := c.loan
	l.names = append([]any{"role", "jit"}, foreign...) // the role first, which had the right to the others
	for name := range c.session.Settings {
		l.names = append(l.names, name)
	}
	for _, f := range formats {
		l.names = append(l.names, f.name)
	}
	calls := make([]string, len(l.names))
	for i := range calls {
		calls[i] = fmt.Sprintf("pg_catalog.current_setting($%d, true)", i+1)
	}
	c.steps = append(c.steps, step{kind: previous, sql: "SELECT " + strings.Join(calls, ", "), args: l.names})
}

func (l *loan) remember(rows *Rows) {
	for rows.Next() {
		for i, value := range rows.Values() {
			l.previous = append(l.previous, l.names[i], string(value))
		}
	}
}

// keep leaves a mutation's work in the transaction.
func (c *Conn) keep(ctx context.Context) error {
	c.steps = append(c.steps, step{kind: control, sql: setSQL(len(c.loan.names)), args: c.loan.previous})
	c.Control("RELEASE SAVEPOINT fraiseql")
	err := c.ready(ctx)
	c.loan.ended = err == nil
	return err
}

// undo closes the connection if it cannot roll back, so that the program can neither commit a failed mutation nor go on
// with the caller's role.
func (c *Conn) undo(ctx context.Context) {
	if c.loan.ended {
		return
	}
	if err := c.exec(ctx, "ROLLBACK TO SAVEPOINT fraiseql; RELEASE SAVEPOINT fraiseql"); err != nil {
		_ = c.conn.Close(ctx)
	}
}
