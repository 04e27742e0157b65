// Package watch detects changes to the catalog while a server is running, and reports what is still safe to serve.
//
// Requests call [Watcher.Current], and that drives the checks, so a handler needs no goroutine of its own. If the last
// check is over a second old, the request starts a new one and continues. If it is nearly two seconds old, the request
// waits for the new one. A check is one query for the catalog's fingerprint. The catalog itself is inspected only if
// the fingerprint has changed.
package watch

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/fingerprint"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
)

const (
	// interval is how often the catalog is checked while the server is in use.
	interval = time.Second
	// maxAge is how long after a change a request may still be served as if it had not happened.
	maxAge = 1800 * time.Millisecond
	// retryAfter is how soon a failed check is retried. It is also how long a request waits for the retry, which is
	// short because a replica may be able to answer while the primary is down.
	retryAfter = 250 * time.Millisecond
)

// Watcher checks the catalog of one database against one schema. It is safe for concurrent use.
type Watcher struct {
	server *postgres.Server
	schema *artifact.Schema
	log    *slog.Logger
	last   atomic.Pointer[check]

	hasReplicas, poolHasHook bool

	mu      sync.Mutex
	changed func(now *State, what Change)
	running chan struct{} // is closed when the running check ends; nil if none is running

	// Only the running check uses these.
	inspected   *State
	fingerprint fingerprint.Fingerprint // of the catalog that was inspected
	firstSeen   firstSeen
}

// A check is the result of checking the catalog once. Its state is nil if the catalog has never been read.
type check struct {
	state *State
	at    time.Time // when the check began or, if it failed, when it ended
	err   error
}

// firstSeen holds the definitions that this server saw when it first read a manifest. They are the baseline if the
// manifest has no definitions, or has them as another major version of PostgreSQL printed them.
type firstSeen struct {
	manifestXmin string // identifies the installed version of the function manifest
	definitions  *inspect.Definitions
}

// New returns a watcher. It does not read the database until it is used.
func New(primary *pgxpool.Pool, replicas []*pgxpool.Pool, s *artifact.Schema, log *slog.Logger) *Watcher {
	w := &Watcher{
		server:      postgres.NewServer(primary, func() *slog.Logger { return log }),
		schema:      s,
		log:         log,
		hasReplicas: len(replicas) > 0,
		poolHasHook: hasHook(primary) || slices.ContainsFunc(replicas, hasHook),
		changed:     func(*State, Change) {},
	}
	w.last.Store(new(check))
	return w
}

// A Change says what is different since the previous state.
type Change struct {
	Catalog bool // the catalog has changed, so any earlier result may be stale
	Roles   bool // that includes the attributes or the memberships of roles
}

// OnChange registers f. It is called at once with the current state, if there is one, and then with each new state
// before any request sees it.
func (w *Watcher) OnChange(f func(now *State, what Change)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.changed = f
	state := w.last.Load().state
	if state != nil {
		f(state, Change{})
	}
}

// Last returns the latest state, however old it is, or nil if the catalog has never been read. It starts no check.
func (w *Watcher) Last() *State { return w.last.Load().state }

// Current returns a state that is less than two seconds old. If the catalog cannot be read now, the state is
// Unverified. Current fails if the catalog has never been read.
func (w *Watcher) Current(ctx context.Context) (*State, error) {
	asked := time.Now()
	for {
		last := w.last.Load()
		age := asked.Sub(last.at)
		var giveUp <-chan time.Time
		switch {
		case last.err == nil && age < maxAge:
			if age > interval {
				w.start()
			}
			return last.state, nil
		case last.err == nil: // too old, so wait for a new check
		case last.state == nil && age < 0: // the check failed while this call was waiting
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

// Poll checks the catalog every interval until ctx ends, and calls each after every check. It is for subscriptions,
// which go on without requests.
func (w *Watcher) Poll(ctx context.Context, each func(*State)) {
	for {
		next := time.After(interval)
		select {
		case <-w.start():
		case <-ctx.Done():
			return
		}
		state := w.last.Load().state
		if state != nil {
			each(state)
		}
		select {
		case <-next:
		case <-ctx.Done():
			return
		}
	}
}

// Wait waits for the check that is running, if any, so that the pool can be closed after it. It gives up after a few seconds,
// so that a database that does not answer cannot hold up a shutdown.
func (w *Watcher) Wait() {
	w.mu.Lock()
	running := w.running
	w.mu.Unlock()
	if running == nil {
		return
	}
	select {
	case <-running:
	case <-time.After(fingerprintTimeout):
	}
}

// start starts a check unless one is running, and returns a channel that is closed when the check ends.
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

// check reads the catalog and publishes the result. It uses no request's context, because several requests may be
// waiting for it.
func (w *Watcher) check() {
	last, was := w.last.Load(), w.fingerprint
	now := &check{at: time.Now()}
	if err := w.read(false); err != nil {
		now.err = w.read(true) // try once more, in case the pool returned a broken connection
	}
	now.state = w.inspected
	if now.err != nil {
		now.at, now.state = time.Now(), last.state
		if last.err == nil && last.state != nil {
			now.state = last.state.unverified()
			now.state.logUnverified(w.log, now.err)
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if now.state != last.state {
		now.state.log(w.log, last.state)
		altered := was.Sum != "" && was.Sum != w.fingerprint.Sum
		w.changed(now.state, Change{Catalog: altered, Roles: altered && was.Roles() != w.fingerprint.Roles()})
	}
	w.last.Store(now)
}
