// Package cache keeps the results of queries for as long as the feed shows them to be right.
//
// Nothing is done when a change comes. An entry has the tick at which its read began, and is held against the feed when it
// is looked up. So a read that overlaps a write is out of date from the moment that the feed tells of that write.
package cache

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/bounded"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/query"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// Cache is safe for concurrent use.
type Cache struct {
	policy  *artifact.Cache
	reader  *query.Reader
	feed    *feed.Feed
	count   *observe.Live
	entries bounded.Cache[request.Key, *entry]

	mu      sync.Mutex
	flights map[request.Key]chan struct{} // the reads under way; each closes after its entry, if any, is in
}

type entry struct {
	data  []byte
	reads []sqlgen.Read
	since feed.Tick
}

// New returns an empty cache, which must be closed.
func New(policy *artifact.Cache, reader *query.Reader, f *feed.Feed, count *observe.Live) *Cache {
	const overhead, perRead = 256, 48
	return &Cache{policy: policy, reader: reader, feed: f, count: count, flights: map[request.Key]chan struct{}{},
		entries: otter.Must(&otter.Options[request.Key, *entry]{
			MaximumWeight: uint64(policy.MaxBytes),
			Weigher: func(_ request.Key, e *entry) uint32 {
				return uint32(min(1<<31, overhead+len(e.data)+perRead*len(e.reads)))
			},
			ExpiryCalculator: otter.ExpiryWriting[request.Key, *entry](time.Duration(policy.TTLMS) * time.Millisecond),
			OnAtomicDeletion: func(e otter.DeletionEvent[request.Key, *entry]) {
				switch e.Cause {
				case otter.CauseExpiration:
					count.Expired.Inc()
				case otter.CauseOverflow:
					count.Displaced.Inc()
				case otter.CauseInvalidation:
					count.Outdated.Inc()
				}
			},
		})}
}

// Close ends the goroutine that clears expired entries away.
func (c *Cache) Close() { c.entries.StopAllGoroutines() }

// Run writes the data of a query, from the cache if it can.
func (c *Cache) Run(ctx context.Context, w *render.Writer, req *request.Request, ex *plan.Execution) request.Result {
	if req.Tx != nil || req.Explain() || !c.knowsCatalog(ctx) || !c.feed.CaughtUp(ctx, req.ReadAfter) {
		return c.bypass(ctx, w, c.reader.Prepare(req, ex))
	}
	// The caller's id is part of the key because a resolver can read it.
	key := req.Caller.KeyOf(req.Query, req.OperationName, req.Variables, req.Caller.ID)
	if c.hit(w, key) {
		return request.Result{}
	}
	query := c.reader.Prepare(req, ex)
	reads, ok := c.reads(ex, query)
	if !ok {
		return c.bypass(ctx, w, query)
	}

	// One that waits does so once. If that read is of no use to it, as under steady writes, it makes its own.
	flight, leads := c.join(key)
	if leads {
		defer c.land(key, flight)
	} else {
		select {
		case <-flight:
		case <-ctx.Done():
		}
	}
	if c.hit(w, key) {
		return request.Result{}
	}

	c.count.Misses.Inc()
	since, position := c.feed.Now()
	query.ReadAfter(position) // or a replica could give rows from before the tick
	start, mark := len(w.Buf), w.Mark()
	res := query.Run(ctx, w)
	if len(w.ErrorsSince(mark)) == 0 && !c.feed.Changed(reads, since) {
		c.entries.Set(key, &entry{bytes.Clone(w.Buf[start:]), reads, since})
	}
	return res
}

// knowsCatalog reports whether a change to privileges or definitions would have been noticed by now.
func (c *Cache) knowsCatalog(ctx context.Context) bool {
	state, err := c.reader.Watch.Current(ctx)
	return err == nil && !state.Unverified
}

func (c *Cache) bypass(ctx context.Context, w *render.Writer, query query.Query) request.Result {
	c.count.Bypasses.Inc()
	return query.Run(ctx, w)
}

// hit is false too for a result that, with what a batch has written already, would pass the limit on a response.
func (c *Cache) hit(w *render.Writer, key request.Key) bool {
	e, ok := c.entries.GetIfPresent(key)
	if ok && c.feed.Changed(e.reads, e.since) {
		c.entries.Invalidate(key)
		return false
	}
	if !ok || len(w.Buf)+len(e.data) > c.reader.Schema.Policy.Limits.MaxResponseBytes {
		return false
	}
	c.count.Hits.Inc()
	w.Buf = append(w.Buf, e.data...)
	return true
}

// reads returns what a query depends on, and whether it may be cached.
func (c *Cache) reads(ex *plan.Execution, query query.Query) (all []sqlgen.Read, ok bool) {
	seen := map[sqlgen.Read]bool{}
	for i, step := range ex.Steps {
		reads, known := query.Reads(i)
		if name := step.Field.Name; slices.Contains(c.policy.Exclude, name) || (!known || !c.feed.Traces(reads)) && !slices.Contains(c.policy.Untraced, name) {
			return nil, false
		}
		for _, r := range reads {
			if !seen[r] {
				all, seen[r] = append(all, r), true
			}
		}
	}
	return all, true
}

func (c *Cache) join(key request.Key) (flight chan struct{}, leads bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	flight = c.flights[key]
	if flight == nil {
		flight, leads = make(chan struct{}), true
		c.flights[key] = flight
	}
	return flight, leads
}

func (c *Cache) land(key request.Key, flight chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.flights, key)
	close(flight)
}
