// Package feed follows the committed changes of a database by polling the outbox table that change capture writes.
//
// A target is a source or a function whose changes are traced. The feed keeps a logical clock that advances with each
// batch of changes, and records the tick at which each [Key] last fired. To cache a result, call
// [Feed.Now] before reading it, and later ask [Feed.Changed] whether anything that it read has changed since. To be
// woken by changes, wait on [Feed.NextBatch].
package feed

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/scopes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// Tick is a value of a feed's logical clock.
type Tick uint64

// Change says that an entity of a target has changed.
type Change struct {
	Target string
	ID     string       // empty if any entity of the target may have changed
	New    bool         // the entity was inserted
	Rows   *scopes.Rows // what the statement wrote to, or nil if the change may concern any reader
}

// A Batch is the changes that one poll found. A batch may also be empty, and only signal that the feed was lost or is
// back. The other fields must not be read until Done is closed.
type Batch struct {
	Done     chan struct{}
	Changes  []Change
	Keys     []Key  // the keys that the changes fire, each once
	Anything bool   // anything may have changed, whatever Changes and Keys say
	Retrace  bool   // [Feed.Traces] may answer differently from now on
	Position string // a position in the primary's WAL; a replica that has replayed it has the changes
	Next     *Batch
}

// Feed tracks when each part of the data last changed. It is safe for concurrent use.
type Feed struct {
	mu         sync.RWMutex
	now        Tick
	everything Tick            // when it was last assumed that everything had changed
	targets    map[string]Tick // when each last changed in any way
	history    history
	scopes     atomic.Pointer[scopes.Scopes]
	traced     map[string]bool   // the targets that the capture's manifest lists
	untraced   map[string]string // the targets whose triggers may miss a change, even if the manifest lists them
	pending    *Batch
	position   string // the WAL position of the last batch

	// These describe the last poll of the outbox.
	polledAt  time.Time     // when the poll began; zero while the feed is lost
	reached   string        // every commit that reported a WAL position before this one has been seen
	confirmed uint64        // the value of requested when the poll began
	polled    chan struct{} // is closed when the next poll ends

	started   <-chan struct{} // the first value of polled
	requested atomic.Uint64   // incremented whenever CaughtUp must wait for a new poll
	resync    atomic.Bool     // the next poll must assume that everything has changed
	wake      chan struct{}
	stop      context.CancelFunc
	running   sync.WaitGroup
}

// Start follows the capture that is installed in schema until Close is called. It opens one connection beside the pool
// for that. It calls up(true) whenever the feed is established, and up(false) whenever it is lost.
func Start(primary *postgres.Server, schema string, log *slog.Logger, up func(bool)) *Feed {
	ctx, stop := context.WithCancel(context.Background())
	f := &Feed{targets: map[string]Tick{}, pending: &Batch{Done: make(chan struct{})},
		polled: make(chan struct{}), wake: make(chan struct{}, 1), stop: stop}
	f.started = f.polled
	r := &reader{Feed: f, primary: primary, schema: quote.Identifier(schema), log: log, up: up}
	f.running.Go(func() { r.follow(ctx) })
	f.running.Go(func() { r.prune(ctx) })
	return f
}

// Started returns a channel that is closed once the first attempt to read the outbox has succeeded or failed.
func (f *Feed) Started() <-chan struct{} { return f.started }

// Close stops the feed, which then counts as lost.
func (f *Feed) Close() {
	f.stop()
	f.running.Wait()
}

// Now returns the current tick, for a read that is about to begin. It also returns the WAL position that a replica must
// have replayed for that read to see every change up to the tick.
func (f *Feed) Now() (Tick, string) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return f.now, f.position
}

// NextBatch returns the next batch, which has not been filled in yet.
func (f *Feed) NextBatch() *Batch {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return f.pending
}

// Changed reports whether the result of any of the reads may have changed after the tick since.
func (f *Feed) Changed(reads []sqlgen.Read, since Tick) bool {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return f.everything > since || slices.ContainsFunc(reads, func(r sqlgen.Read) bool {
		if r.Rows != nil && r.Rows.Under != f.scopes.Load() {
			return true
		}
		var few [8]Key
		return f.targets[r.Target] > since &&
			slices.ContainsFunc(appendKeys(few[:0], r), func(key Key) bool { return f.history.mayHaveFired(key, since) })
	})
}

// Scopes returns the scopes that were last given to [Feed.SetCatalog].
func (f *Feed) Scopes() *scopes.Scopes { return f.scopes.Load() }

// SetCatalog tells the feed what an inspection of the catalog has found: the scopes for the values in later changes, and the
// targets whose triggers may miss a change. It must be called before any read uses those scopes. altered says that the catalog has
// changed, which can change any result without firing a trigger.
func (f *Feed) SetCatalog(s *scopes.Scopes, untraced map[string]string, altered bool) {
	old := f.scopes.Swap(s)
	// Results that were read under other scopes wait for keys that no longer fire.
	if altered || old != nil && old != s {
		f.assumeEverythingChanged()
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if !maps.Equal(untraced, f.untraced) { // a needless batch would have subscribers read now, and again after the next poll
		f.untraced = untraced
		f.publish(Batch{Retrace: true})
	}
}

// Traces reports whether the feed is up and would report every change that affects the reads.
func (f *Feed) Traces(reads []sqlgen.Read) bool {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return !f.polledAt.IsZero() && !slices.ContainsFunc(reads, func(r sqlgen.Read) bool { return !f.traced[r.Target] || f.untraced[r.Target] != "" })
}

// AssumeUntracedChanged publishes a batch which says that any entity of each untraced target may have changed. It is for
// subscribers that do not poll and rely on batches alone.
func (f *Feed) AssumeUntracedChanged() {
	f.mu.Lock()
	defer f.mu.Unlock()
	var changes []Change
	for target := range f.untraced {
		changes = append(changes, Change{Target: target})
	}
	if changes != nil {
		f.publish(Batch{Changes: changes, Keys: fired(changes, nil)})
	}
}

// assumeEverythingChanged takes effect with the next poll, which finds the WAL position that replicas must reach. Until then
// CaughtUp does not return true.
func (f *Feed) assumeEverythingChanged() {
	f.resync.Store(true)
	f.requested.Add(1)
	f.pollNow()
}

// pollNow wakes the reader, so that it polls without waiting for its pause to end.
func (f *Feed) pollNow() {
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// Committed records that this server has committed a write. CaughtUp then waits until the feed has seen that commit, so
// the mutation itself does not have to wait.
func (f *Feed) Committed() { f.requested.Add(1) }

const (
	maxLag  = 2 * time.Second        // if the last poll is older, the feed counts as lost even though its connection has not failed
	maxWait = 100 * time.Millisecond // how long CaughtUp waits for a poll
)

// CaughtUp reports whether the feed has seen all of this server's commits, and the commit at a WAL position, which may
// be empty. It waits up to maxWait for that.
func (f *Feed) CaughtUp(ctx context.Context, position string) bool {
	need := f.requested.Load()
	var giveUp <-chan time.Time
	for {
		f.mu.RLock()
		polledAt, reached, confirmed, polled := f.polledAt, f.reached, f.confirmed, f.polled
		f.mu.RUnlock()
		if position != "" && !postgres.Before(position, reached) {
			need, position = f.requested.Add(1), ""
		}
		switch {
		case time.Since(polledAt) > maxLag:
			return false
		case confirmed >= need:
			return true
		case giveUp == nil:
			giveUp = time.After(maxWait)
		}
		f.pollNow()
		select {
		case <-polled:
		case <-giveUp:
			return false
		case <-ctx.Done():
			return false
		}
	}
}

// A poll is the result of reading the outbox once. The zero poll means that the feed is lost.
type poll struct {
	polledAt          time.Time
	requested         uint64
	reached, position string
	logs              int
	changes           []Change
	nullIDs           []Change // changes to a row with a null id, which affect lists, but no read by id
	everything        bool
	triggerError      string          // the error of a trigger that failed
	traced            map[string]bool // from the manifest; nil unless this poll read it
}

// apply records the result of a poll, and publishes a batch if anything changed or the feed went up or down.
func (f *Feed) apply(p poll) {
	keys := fired(p.changes, p.nullIDs)
	f.mu.Lock()
	defer f.mu.Unlock()
	changed := p.changes != nil || p.nullIDs != nil || p.everything
	wentUpOrDown := p.polledAt.IsZero() != f.polledAt.IsZero()
	f.polledAt, f.reached, f.confirmed = p.polledAt, p.reached, p.requested
	if p.traced != nil {
		f.traced = p.traced
	}
	if changed {
		f.now, f.position = f.now+1, p.position
		f.history.add(keys, f.now)
	}
	if p.everything {
		f.everything = f.now
	}
	for _, c := range slices.Concat(p.changes, p.nullIDs) {
		f.targets[c.Target] = f.now
	}
	close(f.polled)
	f.polled = make(chan struct{})
	if changed || wentUpOrDown {
		f.publish(Batch{Changes: p.changes, Keys: keys, Anything: p.everything, Retrace: wentUpOrDown || p.traced != nil})
	}
}

// publish completes the pending batch with what found has, and starts the next one. The caller must hold mu.
func (f *Feed) publish(found Batch) {
	b := f.pending
	f.pending = &Batch{Done: make(chan struct{})}
	b.Changes, b.Keys, b.Anything, b.Retrace = found.Changes, found.Keys, found.Anything, found.Retrace
	b.Position, b.Next = f.position, f.pending
	close(b.Done)
}
