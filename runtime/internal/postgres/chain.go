package postgres

import (
	"context"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Chain lets one batch have the [ReadOnly] transactions of several sessions. It queues a rollback, which undoes the role and the
// settings, and the start of a transaction for s. The connection must be from the pool, and is taken to be as far in the WAL as s needs.
// If a statement fails, the later transactions do not run.
func (c *Conn) Chain(ctx context.Context, s *Session) error {
	if err := checkIdentity(&s.Caller); err != nil {
		return err
	}
	c.steps[0].setCaller(c.caller)
	c.session, c.caller = s, &s.Caller
	if err := c.escapeCaller(ctx); err != nil {
		return err
	}
	c.queueChain()
	c.queueIdentity(c.queueFormats()...)
	return nil
}

// ChainAsPool is like [Conn.Chain], for statements of the server's own. They run as the role that the pool connects as.
func (c *Conn) ChainAsPool() {
	c.steps[0].setCaller(c.caller)
	c.caller = &request.Caller{UsePoolRole: true}
	c.queueChain()
	c.queueFormats() // the server's own statements need no timeouts
}

func (c *Conn) queueChain() {
	c.steps = append(c.steps, step{kind: stepControl, sql: "ROLLBACK AND CHAIN", caller: c.caller})
}

// setCaller gives a step a caller, unless it has one.
func (s *step) setCaller(caller *request.Caller) {
	if s.caller == nil {
		s.caller = caller
	}
}
