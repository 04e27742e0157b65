// Package subscriptions serves subscriptions, independently of their transport.
//
// [Hub.Subscribe] puts the subscribers who would get the same messages in one group, which reads from the database for all its
// members and never waits for a slow one. Package share says who those are. A group serves either a live query or the stream of
// cascades.
//
// A live query has no goroutine. It waits in an index under the feed's keys, so a change costs nothing for the queries that it does
// not concern. One that is woken goes to the [scheduler], which shares the hub's connections among callers and sends quick reads in
// batches.
package subscriptions

import (
	"context"
	"crypto/rand"
	"errors"
	"iter"
	"log/slog"
	"maps"
	"runtime/debug"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/share"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/query"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// errClosed is returned by [Subscription.Next] after the hub has been closed.
var errClosed = errors.New("the server is shutting down or reloading; subscribe again")

// Hub holds the groups of subscribers. It is safe for concurrent use.
type Hub struct {
	Options
	scheduler *scheduler
	open      context.Context // ends when the hub is closed
	close     context.CancelFunc
	running   sync.WaitGroup
	inboxes   inboxes

	mu      sync.Mutex // also guards the groups' members, and the state of each live query
	groups  map[request.Key]*group
	queries index[*liveQuery]
	polled  map[*liveQuery]struct{}
}

// Options configures a Hub. Every field is required except Feed, without which queries are polled.
type Options struct {
	Reader   *query.Reader
	Readable *selection.Readable
	Feed     *feed.Feed
	Changes  *changes.Deriver
	Metrics  *observe.Live
	Log      *slog.Logger
	Reads    int // the most reads that may run at once
	Limits   Limits
	// FormatErrors formats errors for the client, in place.
	FormatErrors func(context.Context, []*request.Error)
}

// New returns a hub, which must be closed.
func New(opts Options) *Hub {
	h := &Hub{
		Options: opts,
		inboxes: inboxes{index: newIndex[*inbox]()},
		groups:  map[request.Key]*group{},
		queries: newIndex[*liveQuery](),
		polled:  map[*liveQuery]struct{}{},
	}
	h.open, h.close = context.WithCancel(context.Background())
	h.scheduler = newScheduler(h.open, opts.Reads, h.runBatch)
	batch := new(feed.Batch) // without a feed, it never ends
	if h.Feed != nil {
		batch = h.Feed.NextBatch()
	}
	h.running.Go(func() { h.follow(batch) })
	return h
}

// Close ends every subscription, and waits for the reads in progress.
func (h *Hub) Close() {
	h.mu.Lock()
	h.close()
	for _, g := range h.groups {
		g.end(errClosed)
	}
	h.mu.Unlock()
	h.running.Wait()
	h.scheduler.wait()
}

// follow passes on each batch of the feed, starting with batch, until the hub is closed. It wakes the queries that are polled all at
// once, so that their reads can be sent together.
func (h *Hub) follow(batch *feed.Batch) {
	poll := time.NewTicker(h.pollInterval())
	defer poll.Stop()
	for {
		select {
		case <-h.open.Done():
			return
		case <-poll.C:
			h.wake(maps.Keys(h.polled), func(*liveQuery) bool { return true })
		case <-batch.Done:
			h.wake(h.queries.concerned(batch), (*liveQuery).review)
			h.inboxes.deliver(batch)
			batch = batch.Next
		}
	}
}

// wake schedules the candidates that are due, and holds mu while it goes through them. It skips one that is scheduled or being read,
// which is reviewed after its read.
func (h *Hub) wake(candidates iter.Seq[*liveQuery], isDue func(*liveQuery) bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var tasks []*task
	for q := range candidates {
		if !q.busy && isDue(q) {
			q.busy = true
			tasks = append(tasks, &q.task)
		}
	}
	h.scheduler.add(tasks...)
}

// An operation is what the members of a group have subscribed to.
type operation struct {
	text request.Operation
	ex   *plan.Execution
	// private is random text if the operation selects a resolver, so that its group has one member. Go code can tell any two
	// callers apart, and the value that it last gave may be out of date.
	private string
}

func (op *operation) key(caller *request.Caller, proof *share.Proof) request.Key {
	if op.private != "" {
		return caller.KeyOf(op.private)
	}
	return proof.Key(caller, &op.text)
}

// hasResolver reports whether the result depends on Go code, whose changes no feed reports.
func (op *operation) hasResolver() bool { return op.ex.Steps[0].Field.ResolvesRows }

func (h *Hub) isCascade(op *operation) bool {
	return op.ex.Steps[0].Field.Name == h.Reader.Schema.Policy.Subscriptions.Cascade
}

// Subscribe joins the group of subscribers who get the same messages, or starts one. It takes no context, because a group
// outlives any one subscriber.
func (h *Hub) Subscribe(req *request.Request, ex *plan.Execution) (*Subscription, *request.Refusal) {
	s, op := &Subscription{hub: h, caller: req.Caller}, &operation{text: req.Operation, ex: ex}
	if op.hasResolver() {
		op.private = rand.Text()
	}
	if refusal := s.admit(&req.Operation); refusal != nil {
		return nil, refusal
	}
	var proof *share.Proof
	if !h.isCascade(op) {
		proof = h.Reader.Prepare(req, ex).Proof()
	}
	key := op.key(&s.caller, proof)
	h.Metrics.Subscribers.Inc()
	h.mu.Lock()
	defer h.mu.Unlock()
	h.join(s, op, key)
	return s, nil
}

// join adds a subscriber to the group that has a key, and starts that if necessary. The caller must hold mu.
func (h *Hub) join(s *Subscription, op *operation, key request.Key) {
	if h.open.Err() != nil {
		s.end(errClosed)
		return
	}
	g := h.groups[key]
	if g == nil {
		g = &group{hub: h, key: key, caller: s.caller, members: map[*Subscription]struct{}{}}
		g.kept.Open(h.Limits.Kept, s.caller.Share)
		h.groups[key] = g
		if h.isCascade(op) {
			g.startCascades(op.ex.Steps[0].Field.Alias)
		} else {
			g.startQuery(op)
		}
	}
	s.group, g.members[s] = g, struct{}{}
	if g.latest != nil {
		s.replace(g.latest)
	}
}

// endOnPanic must be deferred by whatever reads for some groups. That runs outside any HTTP handler, where a panic would end the process.
func (h *Hub) endOnPanic(groups ...*group) {
	if r := recover(); r != nil {
		h.Log.Error("panic", "error", r, "stack", string(debug.Stack()))
		h.mu.Lock()
		defer h.mu.Unlock()
		for _, g := range groups {
			g.end(errClosed)
		}
	}
}

func (h *Hub) pollInterval() time.Duration {
	return time.Duration(h.Reader.Schema.Policy.Subscriptions.PollMS) * time.Millisecond
}
