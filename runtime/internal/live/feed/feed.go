// Package feed follows the committed changes of a database, from the outbox of its change capture.
//
// It keeps a clock that ticks with each batch of them, and the tick at which each target and entity last changed. A result
// that began to be read at some tick is right for as long as nothing that it read has a later one.
package feed

import (
	"context"
	"hash/maphash"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// Tick is a time by a feed's clock.
type Tick uint64

// Change is one item of the capture's log.
type Change struct {
	Target string
	ID     string // empty for any entity
	New    bool
}

// A Batch is the changes that came in at once, or word that the feed was lost or found. All but Done is set when that closes.
type Batch struct {
	Done     chan struct{}
	Changes  []Change
	Anything bool   // may have changed
	Position string // in the primary's log; a read that has reached it sees the changes
	Next     *Batch
}

// Feed is safe for concurrent use.
type Feed struct {
	mu            sync.RWMutex
	now, anything Tick
	targets       map[string]target
	// By a hash of target and id. Entities that share a place only evict each other, and the memory stays fixed.
	entities [1 << 16]Tick
	seed     maphash.Seed
	traced   map[string]bool
	doubted  map[string]string // the targets whose triggers may miss a change, whatever the manifest says
	coming   *Batch
	position string // of the last batch

	// Of the last look at the outbox.
	asked   time.Time     // zero while the feed is lost
	reached string        // all commits that were answered with an earlier position had been seen
	served  uint64        // wanted, as it was when that began
	looked  chan struct{} // closes after the next

	wanted  atomic.Uint64
	resync  atomic.Bool // the next look is to take everything for changed
	kick    chan struct{}
	stop    context.CancelFunc
	running sync.WaitGroup
}

// A target has the ticks of its last change, and of the last that may have been to any entity.
type target struct{ some, any Tick }

// Start follows the capture in a schema until Close, on a connection that it takes out of the pool. It calls up whenever
// the feed is found or lost.
func Start(pool *pgxpool.Pool, schema string, log *slog.Logger, up func(bool)) *Feed {
	ctx, stop := context.WithCancel(context.Background())
	f := &Feed{targets: map[string]target{}, seed: maphash.MakeSeed(), coming: &Batch{Done: make(chan struct{})},
		looked: make(chan struct{}), kick: make(chan struct{}, 1), stop: stop}
	r := &reader{Feed: f, pool: pool, schema: quote.Identifier(schema), log: log, up: up}
	f.running.Go(func() { r.follow(ctx) })
	f.running.Go(func() { r.prune(ctx) })
	return f
}

// Close leaves the feed lost.
func (f *Feed) Close() {
	f.stop()
	f.running.Wait()
}

// Now returns the tick for a read that is about to begin, and the position that a replica must have reached for it.
func (f *Feed) Now() (Tick, string) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return f.now, f.position
}

// Coming returns the next batch.
func (f *Feed) Coming() *Batch {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return f.coming
}

// Changed reports whether any of the reads may give something else than at a tick.
func (f *Feed) Changed(reads []sqlgen.Read, since Tick) bool {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return f.anything > since || slices.ContainsFunc(reads, func(r sqlgen.Read) bool {
		t := f.targets[r.Target]
		return t.some > since && (r.ID == "" || t.any > since || *f.entity(r.Target, r.ID) > since)
	})
}

func (f *Feed) entity(target, id string) *Tick {
	return &f.entities[maphash.Comparable(f.seed, sqlgen.Read{Target: target, ID: id})%uint64(len(f.entities))]
}

// Traces reports whether the feed is being followed, and would tell of any change to the reads.
func (f *Feed) Traces(reads []sqlgen.Read) bool {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return !f.asked.IsZero() && !slices.ContainsFunc(reads, func(r sqlgen.Read) bool { return !f.traced[r.Target] || f.doubted[r.Target] != "" })
}

// Doubt sets the targets whose triggers may miss a change.
func (f *Feed) Doubt(targets map[string]string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.doubted = targets
	f.publish(nil, false) // so that those who wait ask Traces again
}

// AssumeChanged takes any entity of each doubted target for changed, for those who hear only of batches.
func (f *Feed) AssumeChanged() {
	f.mu.Lock()
	defer f.mu.Unlock()
	var changes []Change
	for target := range f.doubted {
		changes = append(changes, Change{Target: target})
	}
	if changes != nil {
		f.publish(changes, false)
	}
}

// Resync takes everything for changed, after something that fires no trigger. It does so with the next look, which has the
// position that a replica must reach. Until then CaughtUp is false.
func (f *Feed) Resync() {
	f.resync.Store(true)
	f.wanted.Add(1)
	f.hurry()
}

// hurry has the reader look now.
func (f *Feed) hurry() {
	select {
	case f.kick <- struct{}{}:
	default:
	}
}

// Committed notes a commit of this server's. From then on CaughtUp waits for it, so the commit itself need not.
func (f *Feed) Committed() { f.wanted.Add(1) }

const (
	mostLag  = 2 * time.Second // past which the feed counts as lost, though its connection has yet to fail
	patience = 100 * time.Millisecond
)

// CaughtUp reports whether the clock has ticked for all commits of this server's, and for that of a position, which may be
// empty. It waits briefly for that.
func (f *Feed) CaughtUp(ctx context.Context, position string) bool {
	need := f.wanted.Load()
	var giveUp <-chan time.Time
	for {
		f.mu.RLock()
		asked, reached, served, looked := f.asked, f.reached, f.served, f.looked
		f.mu.RUnlock()
		if position != "" && !postgres.Before(position, reached) {
			need, position = f.wanted.Add(1), ""
		}
		switch {
		case time.Since(asked) > mostLag:
			return false
		case served >= need:
			return true
		case giveUp == nil:
			giveUp = time.After(patience)
		}
		f.hurry()
		select {
		case <-looked:
		case <-giveUp:
			return false
		case <-ctx.Done():
			return false
		}
	}
}

// A look is what one reading of the outbox found. With no time, the feed is lost.
type look struct {
	asked             time.Time
	wanted            uint64
	reached, position string
	logs              int
	changes           []Change
	doubted           []string // the targets of which other entities than those may have changed
	nameless          []string // those where an id was null, which no read by id can have found, but a list can
	anything          bool
	fault             string
	traced            map[string]bool // nil unless it was read again
}

func (f *Feed) take(l look) {
	f.mu.Lock()
	defer f.mu.Unlock()
	news := l.changes != nil || l.doubted != nil || l.nameless != nil || l.anything
	wake := news || l.asked.IsZero() != f.asked.IsZero()
	f.asked, f.reached, f.served = l.asked, l.reached, l.wanted
	if l.traced != nil {
		f.traced = l.traced
	}
	if news {
		f.now, f.position = f.now+1, l.position
	}
	if l.anything {
		f.anything = f.now
	}
	for _, c := range l.changes {
		t := f.targets[c.Target]
		t.some = f.now
		if c.ID == "" {
			t.any = f.now
		} else {
			*f.entity(c.Target, c.ID) = f.now
		}
		f.targets[c.Target] = t
	}
	for _, name := range l.nameless {
		f.targets[name] = target{f.now, f.targets[name].any}
	}
	for _, name := range l.doubted {
		f.targets[name] = target{f.now, f.now}
		l.changes = append(l.changes, Change{Target: name})
	}
	close(f.looked)
	f.looked = make(chan struct{})
	if wake {
		f.publish(l.changes, l.anything)
	}
}

// publish ends the coming batch. The caller holds the lock.
func (f *Feed) publish(changes []Change, anything bool) {
	b := f.coming
	f.coming = &Batch{Done: make(chan struct{})}
	b.Changes, b.Anything, b.Position, b.Next = changes, anything, f.position, f.coming
	close(b.Done)
}
