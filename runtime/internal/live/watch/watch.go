// Package watch notices when the database changes under a running server, and says what may still be served.
//
// Requests drive it, so a handler needs no goroutine of its own. A request that finds the last check a second old starts
// another and goes on, and one that finds it older waits for that. Each check is one query for the catalog's fingerprint, and
// only when that has changed is the catalog inspected.
package watch

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/fingerprint"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

const (
	// Interval is how often the catalog is checked while the server is in use.
	Interval = time.Second
	// maxAge is how long after a change a request may still be served as if it had not happened.
	maxAge = 1800 * time.Millisecond
	// retryAfter is how soon a check that has failed is made again, and how long a request then waits for it. Replicas may
	// still be able to answer.
	retryAfter = 250 * time.Millisecond
)

// Watcher is safe for concurrent use.
type Watcher struct {
	pool   *pgxpool.Pool
	schema *artifact.Schema
	log    *slog.Logger
	last   atomic.Pointer[check]

	mu      sync.Mutex
	changed func(now *State, altered bool)
	running chan struct{} // closes when the check under way has ended; nil if there is none

	// Only the check under way uses these.
	inspected   *State
	fingerprint fingerprint.Fingerprint // of the catalog that was inspected
	firstSeen   firstSeen
}

// A check is what was known at one time. It has no state if the catalog has never been read.
type check struct {
	state *State
	at    time.Time // when it began or, if it failed, ended
	err   error
}

// firstSeen stands in for the definitions of a manifest that has none that this version of PostgreSQL printed.
type firstSeen struct {
	manifest    string
	definitions *inspect.Definitions
}

// New returns a watcher that has yet to read the database.
func New(pool *pgxpool.Pool, s *artifact.Schema, log *slog.Logger) *Watcher {
	w := &Watcher{pool: pool, schema: s, log: log, changed: func(*State, bool) {}}
	w.last.Store(new(check))
	return w
}

// OnChange has f called with the present state, if there is one, and with each new one before any request gets that. altered
// says that the catalog has changed, so that any earlier result may be out of date.
func (w *Watcher) OnChange(f func(now *State, altered bool)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.changed = f
	if state := w.last.Load().state; state != nil {
		f(state, false)
	}
}

// Current returns the state of the database as of less than two seconds ago or, if it cannot be read now, one that trusts as
// little as it can. It fails if the catalog has never been read.
func (w *Watcher) Current(ctx context.Context) (*State, error) {
	asked := time.Now()
	for {
		last := w.last.Load()
		age := asked.Sub(last.at)
		var giveUp <-chan time.Time
		switch {
		case last.err == nil && age < maxAge:
			if age > Interval {
				w.start()
			}
			return last.state, nil
		case last.err == nil:
		case last.state == nil && age < 0:
			return nil, last.err
		case last.state != nil && age < retryAfter:
			return last.state, nil
		case last.state != nil:
			giveUp = time.After(retryAfter)
		}
		select {
		case <-w.start():
		case <-giveUp:
			return last.state, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Poll checks at each interval until the context ends, for those who make no request, and calls each after every check.
func (w *Watcher) Poll(ctx context.Context, each func(*State)) {
	for {
		next := time.After(Interval)
		select {
		case <-w.start():
		case <-ctx.Done():
			return
		}
		if state := w.last.Load().state; state != nil {
			each(state)
		}
		select {
		case <-next:
		case <-ctx.Done():
			return
		}
	}
}

// start begins a check unless one is under way, and returns what closes at its end.
func (w *Watcher) start() <-chan struct{} {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.running == nil {
		w.running = make(chan struct{})
		go func() {
			w.check()
			w.mu.Lock()
			defer w.mu.Unlock()
			close(w.running)
			w.running = nil
		}()
	}
	return w.running
}

// check belongs to no one request, so that none can cancel it for the others.
func (w *Watcher) check() {
	last, now, sum := w.last.Load(), &check{at: time.Now()}, w.fingerprint.Sum
	if w.read() != nil {
		now.err = w.read() // the pool may have held a connection that was broken
	}
	now.state = w.inspected
	if now.err != nil {
		now.at, now.state = time.Now(), last.state
		if last.err == nil && last.state != nil {
			now.state = last.state.unverified()
			w.log.Warn("the database's catalog cannot be checked, so the cache is bypassed and automatic cascades are truncated", "error", now.err)
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if now.state != last.state {
		now.state.log(w.log, last.state)
		w.changed(now.state, sum != "" && sum != w.fingerprint.Sum)
	}
	w.last.Store(now)
}
