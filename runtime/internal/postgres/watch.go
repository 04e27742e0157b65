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

const (
	watchEvery  = 25 * time.Millisecond
	cancelEvery = 100 * time.Millisecond // a request to cancel is ignored if it comes between two statements
)

// A watcher interrupts a connection's round trip when its context ends.
//
// It stands in for pgx's, which subscribes to the context of each statement. This one looks now and then for as long as the
// connection is busy, which costs a round trip nothing. It also lets a quick statement outlive a client that leaves. That
// matters, since pgx interrupts by closing the connection, and a new backend costs as much as hundreds of requests.
type watcher struct {
	conn    *pgconn.PgConn
	handler ctxwatch.Handler // the pool's way to interrupt

	mu    sync.Mutex
	timer *time.Timer
	next  time.Time // of the next look; zero if there is to be none
	trip  watched
}

type watched struct {
	ctx    context.Context // nil between round trips
	gentle bool
	seen   bool      // by an earlier look
	since  time.Time // when it was first interrupted
	cut    bool      // by the handler
}

// start begins a round trip. A gentle one must not lose its connection, which would end the embedding program's transaction,
// or leave the outcome of a [Final] one unknown. The server is asked to cancel it, and has cleanupTimeout to answer.
func (w *watcher) start(ctx context.Context, gentle bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.trip = watched{ctx: ctx, gentle: gentle}
	if due, ok := ctx.Deadline(); w.next.IsZero() || ok && due.Before(w.next) {
		w.lookSoon()
	}
}

// stop ends the round trip, and returns the error of its context if that interrupted it. It waits for a request to cancel
// that is under way, which could otherwise hit a later statement.
func (w *watcher) stop() (ended error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.trip.since.IsZero() {
		ended = w.trip.ctx.Err()
	}
	if w.trip.cut && !w.conn.IsClosed() { // while it closes, the socket's deadline is pgx's
		w.handler.HandleUnwatchAfterCancel()
	}
	w.trip = watched{}
	return ended
}

func (w *watcher) look() {
	w.mu.Lock()
	defer w.mu.Unlock()
	t := &w.trip
	w.next = (time.Time{})
	if t.ctx == nil || t.cut {
		return
	}
	if err := t.ctx.Err(); err == nil || !t.seen && errors.Is(err, context.Canceled) {
		t.seen = true
		w.lookSoon()
		return
	}
	if t.since.IsZero() {
		t.since = time.Now()
	}
	if t.gentle && w.cancel(t.since.Add(cleanupTimeout)) {
		w.lookAfter(cancelEvery)
		return
	}
	t.cut = true
	w.handler.HandleCancel(t.ctx)
}

// cancel reports whether the server could be asked in time.
func (w *watcher) cancel(by time.Time) bool {
	ctx, done := context.WithDeadline(context.Background(), by)
	defer done()
	return w.conn.CancelRequest(ctx) == nil && ctx.Err() == nil
}

// lookSoon keeps a deadline to the millisecond.
func (w *watcher) lookSoon() {
	pause := watchEvery
	if due, ok := w.trip.ctx.Deadline(); ok {
		pause = max(min(pause, time.Until(due)), time.Millisecond)
	}
	w.lookAfter(pause)
}

func (w *watcher) lookAfter(pause time.Duration) {
	w.next = time.Now().Add(pause)
	if w.timer == nil {
		w.timer = time.AfterFunc(pause, w.look)
	} else {
		w.timer.Reset(pause)
	}
}

// blame returns the context's error in place of the socket's timeout by which a watcher has acted on it.
func blame(ctx context.Context, err error) error {
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
