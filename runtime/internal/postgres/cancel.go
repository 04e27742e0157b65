package postgres

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
)

// This file stops a round trip when its context ends, with pgx's context watcher.
//
// If the context were passed to pgx directly, the pool's handler would always be used. By default that handler closes
// the connection and then cancels the statement. Closing is wrong in two cases: it would destroy the embedding program's
// transaction, and it would leave the outcome of an [AutoCommit] batch unknown. So those two send a cancel request and
// wait for the server's answer.

// cancelDelay is how long a statement may keep running after its context has ended. Most statements finish in that time,
// which saves the connection: a new backend costs as much as hundreds of requests.
const cancelDelay = 25 * time.Millisecond

// cancelRetry is the pause before another cancel request. PostgreSQL ignores one that arrives between two statements.
const cancelRetry = 100 * time.Millisecond

// newPoolWatcher returns a watcher that uses the handler which the pool is configured with.
func newPoolWatcher(pg *pgconn.PgConn, config *pgconn.Config) *ctxwatch.ContextWatcher {
	handler := config.BuildContextWatcherHandler(pg)
	if closing, ok := handler.(*pgconn.DeadlineContextWatcherHandler); ok {
		closing.DeadlineDelay = max(closing.DeadlineDelay, cancelDelay)
	}
	return ctxwatch.NewContextWatcher(handler)
}

// A cancelHandler is a [ctxwatch.Handler] that sends cancel requests, and closes the connection only if the statement is
// still running after cleanupTimeout.
//
// pgx's CancelRequestContextWatcherHandler is not used, because it hangs up on a cancel request as soon as the statement
// has ended. The request could then still cancel the next statement, and the hang-up crashes PgBouncer 1.18.
type cancelHandler struct {
	conn     *pgconn.PgConn
	state    *connState
	deadline time.Time
	finished chan struct{} // is closed when the round trip has ended
	sending  sync.WaitGroup
}

func (h *cancelHandler) HandleCancel(context.Context) {
	h.deadline, h.finished = time.Now().Add(cleanupTimeout), make(chan struct{})
	_ = h.conn.Conn().SetDeadline(h.deadline)
	h.sending.Go(func() {
		ctx, cancel := context.WithDeadline(context.Background(), h.deadline)
		defer cancel()
		for delay := cancelDelay; ctx.Err() == nil; delay = cancelRetry {
			select {
			case <-h.finished:
				return
			case <-time.After(delay):
				_ = h.conn.CancelRequest(ctx) // returns once the server has delivered the request
			}
		}
	})
}

func (h *cancelHandler) HandleUnwatchAfterCancel() {
	close(h.finished)
	h.sending.Wait()
	if !h.conn.IsClosed() {
		_ = h.conn.Conn().SetDeadline(time.Time{})
	}
	if !time.Now().Before(h.deadline) {
		h.state.dirty, h.state.cancelPending = true, true
	}
}

// A watch interrupts one round trip if its context ends, or if its connection has gone silent.
type watch struct {
	ctx     context.Context
	watcher *ctxwatch.ContextWatcher
	trip    *trip
	monitor *monitor // nil in the embedding program's transaction
}

// watch starts watching ctx. The caller must call stop on the result when the round trip has ended.
func (c *Conn) watch(ctx context.Context) watch {
	w := watch{ctx: ctx, watcher: c.state.poolWatcher, trip: &c.trip}
	c.trip.began = time.Now()
	if c.callerTx == nil {
		pg := c.conn.PgConn()
		c.trip.steps, c.trip.socket, c.trip.serverID = c.steps, pg.Conn(), c.state.serverID
		if c.state.direct {
			c.trip.backend = pg.PID()
		}
		w.monitor = &c.pool.server.monitor
		w.monitor.add(w.trip)
	}
	if c.callerTx != nil || c.access == AutoCommit {
		w.watcher = c.state.cancelWatcher
	}
	w.watcher.Watch(ctx)
	return w
}

// stop ends the watch. It returns the context's error if the round trip may have been interrupted, and otherwise nil.
func (w watch) stop() error {
	w.watcher.Unwatch()
	if w.monitor != nil {
		w.monitor.remove(w.trip)
	}
	w.trip.ended = time.Now()
	if w.trip.ended.Sub(w.trip.began) < cancelDelay {
		return nil
	}
	return w.ctx.Err()
}

// contextError replaces the socket timeout with which a watcher interrupts a round trip by the context's own error. It
// returns other errors unchanged.
func contextError(ctx context.Context, err error) error {
	netErr, ok := errors.AsType[net.Error](err)
	if ok && netErr.Timeout() && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
