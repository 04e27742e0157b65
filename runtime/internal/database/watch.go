package database

import (
	"context"
	"time"
)

// watch returns the context for a round trip, and what to call after it. When its context ends pgx closes the connection,
// which would end the embedding program's transaction, or leave the outcome of a [Final] one unknown. For those, the server
// is asked to cancel the statement, and its answer is waited for.
func (c *Conn) watch(ctx context.Context) (context.Context, func() (ended error)) {
	if c.loan == nil && c.access != Final {
		return ctx, func() error { return nil }
	}
	detached, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	pg, quiet := c.conn.PgConn(), make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(quiet)
		defer giveUp()
		patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
		defer cancel()
		for detached.Err() == nil && pg.CancelRequest(patience) == nil && patience.Err() == nil {
			select {
			case <-detached.Done():
			case <-time.After(100 * time.Millisecond): // a request that comes between two statements is ignored
			}
		}
	})
	return detached, func() error {
		if giveUp(); stop() {
			return nil
		}
		<-quiet // or the request could cancel a later statement
		return ctx.Err()
	}
}
