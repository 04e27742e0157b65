package postgres

import "errors"

// This file adds the server's own statements to a caller's transaction, at no cost in round trips.

// ErrServerRole is wrapped by the error of a statement that the pool's own role lacks a privilege for. The caller is not to blame.
var ErrServerRole = errors.New("the server's own role lacks a privilege")

// An epilogue is what runs just before a transaction commits.
type epilogue struct {
	runsDeferred bool
	asCaller     []step
	steps        []step
}

// SetLocal adds a statement to the next batch that changes a setting until the end of the transaction.
func (c *Conn) SetLocal(name, value string) {
	c.steps = append(c.steps, step{kind: stepControl, sql: setSQL(1), args: []any{name, value}})
}

// BeforeCommit arranges for a statement to run in the round trip of COMMIT, and just before it. In the embedding program's
// transaction it runs before the savepoint is released. It runs as the role that the pool connects as, so it can use what no caller
// may. Its result is skipped, and its error is that of the commit.
func (c *Conn) BeforeCommit(sql string, args []any) {
	c.epilogue.steps = append(c.epilogue.steps, step{kind: stepServer, sql: sql, args: args})
}

// WithCommit is like [Conn.BeforeCommit], for a statement that runs as the caller. It runs before those of BeforeCommit.
func (c *Conn) WithCommit(sql string, args []any) {
	c.epilogue.asCaller = append(c.epilogue.asCaller, step{kind: stepControl, sql: sql, args: args})
}

// RunDeferredFirst makes deferred constraints and triggers run before the statements of [Conn.BeforeCommit].
func (c *Conn) RunDeferredFirst() { c.epilogue.runsDeferred = true }

func (c *Conn) queueEpilogue() {
	e := c.epilogue
	c.epilogue = epilogue{}
	c.steps = append(c.steps, e.asCaller...)
	if e.steps == nil {
		return
	}
	if e.runsDeferred {
		c.Control("SET CONSTRAINTS ALL IMMEDIATE")
	}
	// The embedding program may have set a role of its own, which releaseSavepoint restores.
	if c.caller.Role != "" || c.callerTx != nil {
		c.Control("SET LOCAL role TO DEFAULT")
	}
	c.steps = append(c.steps, e.steps...)
	if c.caller.Role != "" && c.callerTx == nil {
		c.SetLocal("role", c.caller.Role) // for the triggers that COMMIT runs
	}
}
