// Package cache caches the results of queries until the feed shows that their data has changed.
//
// A change does not evict anything. Each entry records the feed's tick at which its read began, and a lookup checks
// whether anything that it read has changed since then. So the result of a read that overlaps a write is stale as soon
// as the feed reports that write.
//
// Callers share an entry where package share proves that they would read the same.
package cache

import (
	"bytes"
	"context"
	"hash/maphash"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/bounded"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/share"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/query"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// Cache holds query results in memory. It is safe for concurrent use.
type Cache struct {
	policy  *artifact.Cache
	reader  *query.Reader
	feed    *feed.Feed
	metrics *observe.Live
	entries bounded.Cache[request.Key, *entry]
	// loading maps the key of each read in progress to a channel, which is closed after the read's entry, if any, is stored.
	loading sync.Map
	// proofs holds the proof that each document had last, by a hash of the document. With it, a hit needs no SQL to be written. A wrong
	// one only leads to a key that nothing is stored under.
	proofs [1024]atomic.Pointer[share.Proof]
	seed   maphash.Seed
}

type entry struct {
	data  []byte
	reads []sqlgen.Read // what the result depends on
	since feed.Tick     // when the read began
}

// New returns an empty cache, which must be closed.
func New(policy *artifact.Cache, reader *query.Reader, f *feed.Feed, metrics *observe.Live) *Cache {
	const overhead, perRead = 256, 48
	return &Cache{policy: policy, reader: reader, feed: f, metrics: metrics, seed: maphash.MakeSeed(),
		entries: otter.Must(&otter.Options[request.Key, *entry]{
			MaximumWeight: uint64(policy.MaxBytes),
			Weigher: func(_ request.Key, e *entry) uint32 {
				return uint32(min(1<<31, overhead+len(e.data)+perRead*len(e.reads)))
			},
			ExpiryCalculator: otter.ExpiryWriting[request.Key, *entry](time.Duration(policy.TTLMS) * time.Millisecond),
			OnAtomicDeletion: func(e otter.DeletionEvent[request.Key, *entry]) {
				switch e.Cause {
				case otter.CauseExpiration:
					metrics.Expired.Inc()
				case otter.CauseOverflow:
					metrics.Displaced.Inc()
				case otter.CauseInvalidation:
					metrics.Outdated.Inc()
				}
			},
		})}
}

// Close stops the goroutine that removes expired entries.
func (c *Cache) Close() { c.entries.StopAllGoroutines() }

// Run writes the data of a query to w, from the cache if possible.
func (c *Cache) Run(ctx context.Context, w *render.Writer, req *request.Request, ex *plan.Execution) request.Result {
	// What a pool's hook sets is in no key, so only an id keeps the results of two callers apart.
	isUnidentified := c.reader.Watch.PoolHasHook() && req.Caller.ID == ""
	usable := req.Tx == nil && !req.Explain() && !isUnidentified && c.knowsCatalog(ctx) && c.feed.CaughtUp(ctx, req.ReadAfter)
	if !usable {
		return c.bypass(ctx, w, c.reader.Prepare(req, ex))
	}
	lastProof := &c.proofs[maphash.Comparable(c.seed, [2]string{req.Query, req.OperationName})%uint64(len(c.proofs))]
	guess := c.reader.Proofs().Renew(&req.Caller, lastProof.Load())
	key := keyOf(req, guess)
	if data, ok := c.lookup(key, len(w.Buf)); ok {
		return write(w, data)
	}
	query := c.reader.Prepare(req, ex)
	reads, ok := c.reads(ex, query)
	if !ok {
		return c.bypass(ctx, w, query)
	}
	proof := query.Proof()
	if proof != guess {
		lastProof.Store(proof)
		key = keyOf(req, proof)
	}

	// Requests that miss at the same time wait for the first one's read. They wait only once: if that result is already
	// stale, as it may be under steady writes, each makes its own read.
	done, inProgress := c.loading.LoadOrStore(key, make(chan struct{}))
	if inProgress {
		select {
		case <-done.(chan struct{}):
		case <-ctx.Done():
		}
	} else {
		defer close(done.(chan struct{}))
		defer c.loading.Delete(key)
	}
	if data, ok := c.lookup(key, len(w.Buf)); ok {
		return write(w, data)
	}

	c.metrics.Misses.Inc()
	since, position := c.feed.Now()
	query.ReadAfter(position) // otherwise a replica could return rows from before that tick
	start, mark := len(w.Buf), w.Mark()
	res, verdict := query.RunShared(ctx, w, proof)
	if verdict == share.Holds && len(w.ErrorsSince(mark)) == 0 && !c.feed.Changed(reads, since) {
		c.entries.Set(key, &entry{bytes.Clone(w.Buf[start:]), reads, since})
	}
	return res
}

// keyOf returns the key of a request's result under a proof, which may be nil.
func keyOf(req *request.Request, proof *share.Proof) request.Key {
	if proof == nil { // the query may have a resolver, which can read the caller's id
		return req.Caller.KeyOf(req.Query, req.OperationName, req.Variables, req.Caller.ID)
	}
	return proof.Key(&req.Caller, &req.Operation)
}

// write writes cached data, unless there is no memory for the copy.
func write(w *render.Writer, data []byte) request.Result {
	if !w.Reserve(len(data)) {
		return request.Refused(request.Overloaded(request.NoMemory))
	}
	w.Buf = append(w.Buf, data...)
	return request.Result{}
}

// knowsCatalog reports whether the catalog was checked recently, so that a change to privileges or definitions would
// have been noticed.
func (c *Cache) knowsCatalog(ctx context.Context) bool {
	state, err := c.reader.Watch.Current(ctx)
	return err == nil && !state.Unverified
}

func (c *Cache) bypass(ctx context.Context, w *render.Writer, query query.Query) request.Result {
	c.metrics.Bypasses.Inc()
	return query.Run(ctx, w)
}

// lookup returns the cached data for key if it is still valid. written is the size of the response so far, which in a
// batch includes earlier results. Data that would take the response past its size limit counts as a miss.
func (c *Cache) lookup(key request.Key, written int) ([]byte, bool) {
	e, ok := c.entries.GetIfPresent(key)
	if ok && c.feed.Changed(e.reads, e.since) {
		c.entries.Invalidate(key)
		return nil, false
	}
	if !ok || written+len(e.data) > c.reader.Schema.Policy.Limits.MaxResponseBytes {
		return nil, false
	}
	c.metrics.Hits.Inc()
	return e.data, true
}

// reads returns what a query depends on, and whether it may be cached.
func (c *Cache) reads(ex *plan.Execution, query query.Query) (all []sqlgen.Read, ok bool) {
	seen := map[sqlgen.Read]bool{}
	for i, step := range ex.Steps {
		reads, known := query.Reads(i)
		traced := known && c.feed.Traces(reads)
		cacheable := traced || slices.Contains(c.policy.Untraced, step.Field.Name)
		if !cacheable || step.Field.ResolvesRows || slices.Contains(c.policy.Exclude, step.Field.Name) {
			return nil, false
		}
		for _, r := range reads {
			if !seen[r] {
				all = append(all, r)
				seen[r] = true
			}
		}
	}
	return all, true
}
