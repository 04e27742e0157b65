package subscriptions

import (
	"bytes"
	"context"
	"io"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/share"
	"github.com/fraiseql-go/fraiseql/runtime/internal/query"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// maxBatchedBytes is the size of the largest result that is read in a batch, all of whose results are in memory at once.
const maxBatchedBytes = 64 << 10

// A liveQuery is a group that runs a query whenever something that it depends on has changed, and publishes each result that
// differs from the last.
type liveQuery struct {
	*group
	op      *operation
	secrets *secret.Values

	// These are guarded by hub.mu.
	task     task
	busy     bool               // it is scheduled or being read
	cancel   context.CancelFunc // ends the read that it is making by itself, if any
	reads    []sqlgen.Read      // what the last result depends on
	since    feed.Tick          // when the read of that result began
	retry    bool               // the last read failed for a reason that may pass without a change that the feed reports
	failures int                // how many reads in a row have failed for a transient reason
}

// startQuery makes the group a live query, and schedules its first read. The caller must hold hub.mu.
func (g *group) startQuery(op *operation) {
	h := g.hub
	q := &liveQuery{group: g, op: op, secrets: access.Secrets(h.Reader.Schema, op.ex.Steps, g.caller.Claims), busy: true}
	q.task = task{owner: g.caller.Share, run: q.run}
	g.stop = func() {
		h.queries.remove(q)
		delete(h.polled, q)
		h.scheduler.remove(&q.task)
		if q.cancel != nil {
			q.cancel()
		}
	}
	h.scheduler.add(&q.task)
}

// review reports whether the query's result may have changed, and decides whether it is polled. The caller must hold hub.mu.
func (q *liveQuery) review() (changed bool) {
	f := q.hub.Feed
	if q.retry || q.op.hasResolver() || f == nil || !f.Traces(q.reads) {
		q.hub.polled[q] = struct{}{}
	} else {
		delete(q.hub.polled, q)
	}
	return f != nil && f.Changed(q.reads, q.since)
}

// A moment is when some reads begin.
type moment struct {
	time     time.Time
	tick     feed.Tick
	position string // the WAL position that a replica must have reached
}

func (h *Hub) now() moment {
	m := moment{time: time.Now()}
	if h.Feed != nil {
		m.tick, m.position = h.Feed.Now()
	}
	return m
}

// prepare writes the SQL of a read. It reports false if the members no longer belong together, and have been put in other groups.
func (q *liveQuery) prepare(start moment) (_ query.Shared, ok bool) {
	prepared := q.hub.Reader.Prepare(q.request(start.position), q.op.ex)
	proof := prepared.Proof()
	if q.op.key(&q.caller, proof) != q.key {
		q.regroup(proof)
		return query.Shared{}, false
	}
	w := &render.Writer{Memory: new(capacity.Account)}
	w.Memory.Open(q.hub.Limits.InFlight, q.caller.Share)
	w.Raw(request.DataPrefix)
	q.hub.Metrics.Runs.Inc()
	return query.Shared{Query: prepared, Proof: proof, Writer: w}, true
}

// regroup ends the group, and puts each member in the group that it belongs to under a proof, which may be nil.
func (q *liveQuery) regroup(proof *share.Proof) {
	q.hub.mu.Lock()
	defer q.hub.mu.Unlock()
	for s := range q.disband() {
		q.hub.join(s, q.op, q.op.key(&s.caller, proof))
	}
}

// run reads the query by itself.
func (q *liveQuery) run(turn context.Context) {
	h := q.hub
	defer h.endOnPanic(q.group)
	ctx, cancel := context.WithCancel(secret.With(turn, q.secrets))
	defer cancel()
	h.mu.Lock()
	q.cancel = cancel
	ended := q.members == nil
	h.mu.Unlock()
	if ended {
		return
	}

	start := h.now()
	read, ok := q.prepare(start)
	if !ok {
		return
	}
	defer read.Writer.Memory.Close()
	_, verdict := read.Query.RunShared(ctx, read.Writer, read.Proof)
	outcome := outcomeOf(read.Writer.Errors)
	if verdict == share.Unchecked && mayQuoteDatabase(read.Writer.Errors) {
		verdict = read.Query.Check(ctx, read.Proof)
		if verdict == share.Unchecked {
			outcome = unshareable
		}
	}
	took := time.Since(start.time)
	switch {
	case verdict == share.Outdated:
		q.regroup(nil)
	case ctx.Err() != nil:
		q.reschedule(max(took, slowRead))
	default:
		q.finish(ctx, read, outcome, start, took)
	}
}

// runBatch reads some queries in one round trip. If anything goes wrong, each is then read by itself.
func (h *Hub) runBatch(ctx context.Context, queries []*liveQuery) {
	groups := make([]*group, len(queries))
	for i, q := range queries {
		groups[i] = q.group
	}
	defer h.endOnPanic(groups...)

	start := h.now()
	var batch []query.Shared
	var prepared []*liveQuery
	for _, q := range queries {
		if read, ok := q.prepare(start); ok {
			defer read.Writer.Memory.Close()
			batch, prepared = append(batch, read), append(prepared, q)
		}
	}
	if batch == nil {
		return
	}
	ok := h.Reader.RunBatch(ctx, batch)
	took := time.Since(start.time) / time.Duration(len(batch))
	for i, q := range prepared {
		if ok {
			q.finish(ctx, batch[i], succeeded, start, took)
		} else {
			q.reschedule(0)
		}
	}
}

// reschedule has the query read again by itself, after a read that gave no result.
func (q *liveQuery) reschedule(took time.Duration) {
	q.hub.mu.Lock()
	defer q.hub.mu.Unlock()
	if q.members != nil {
		q.cancel, q.task.took, q.task.batchable = nil, took, nil
		q.hub.scheduler.add(&q.task)
	}
}

// finish publishes the result of a read, and has the query wait for the next reason to read it.
func (q *liveQuery) finish(ctx context.Context, read query.Shared, outcome outcome, start moment, took time.Duration) {
	h, w := q.hub, read.Writer
	h.FormatErrors(ctx, w.Errors)
	result := request.Result{Errors: w.Errors}
	message := result.Finish(w.Buf, 0)
	reads, _ := read.Query.Reads(0) // a subscription has one root field, whose reads are always known
	keys := feed.Keys(reads)

	h.mu.Lock()
	defer h.mu.Unlock()
	if q.members == nil {
		return
	}
	q.failures++
	if !outcome.isTransient() {
		q.failures = 0
	}
	withheld := outcome == unshareable || outcome.isTransient() && q.latest != nil && q.failures <= maxTransientFailures
	if !withheld && !bytes.Equal(message, q.latest) {
		if !q.keep(message) {
			return
		}
		q.latest = bytes.Clone(message) // without the buffer's spare room
		for s := range q.members {
			s.replace(q.latest)
		}
	}
	if !withheld && (outcome == permanent || outcome == timedOut) {
		q.end(io.EOF)
		return
	}

	q.cancel, q.task.took, q.task.batchable = nil, took, nil
	if outcome == succeeded && len(message) <= maxBatchedBytes && q.secrets == nil && !q.op.hasResolver() {
		q.task.batchable = q
	}
	q.reads, q.since, q.retry = reads, start.tick, outcome != succeeded && outcome != failed
	h.queries.put(q, keys)
	q.busy = q.review()
	if q.busy {
		h.scheduler.add(&q.task)
	}
}
