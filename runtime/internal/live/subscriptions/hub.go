// Package subscriptions serves subscriptions, whatever their transport. Subscribers that are alike form a group, which has one
// goroutine that reads for all of them, and that never waits for any.
package subscriptions

import (
	"context"
	"errors"
	"log/slog"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/query"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// ErrClosed ends the subscriptions of a hub that was closed.
var ErrClosed = errors.New("the server is shutting down or reloading; subscribe again")

// Hub is safe for concurrent use.
type Hub struct {
	Options
	turns chan struct{} // for reads, so that they leave connections for requests

	mu      sync.Mutex
	groups  map[request.Key]*group // nil once it is closed
	running sync.WaitGroup
}

// Options are all needed, but for Feed.
type Options struct {
	Reader   *query.Reader
	Readable *selection.Readable
	Feed     *feed.Feed
	Changes  *changes.Deriver
	Count    *observe.Live
	Log      *slog.Logger
	Reads    int // at once
	// Shape readies errors for the client, in place.
	Shape func(context.Context, []*request.Error)
}

// New returns a hub, which must be closed.
func New(opts Options) *Hub {
	return &Hub{Options: opts, turns: make(chan struct{}, opts.Reads), groups: map[request.Key]*group{}}
}

// Close ends every subscription, and waits for the reads under way.
func (h *Hub) Close() {
	h.mu.Lock()
	for _, g := range h.groups {
		g.stop()
	}
	h.groups = nil
	h.mu.Unlock()
	h.running.Wait()
}

type group struct {
	hub      *Hub
	key      request.Key
	identity request.Caller
	ended    <-chan struct{}
	stop     context.CancelFunc

	mu      sync.Mutex
	members map[*Subscription]struct{}
	// latest stands for all messages so far, to one who has just joined or has fallen behind. It is nil until there is one.
	latest []byte
}

// Subscribe joins the group of subscribers with the same operation, role, claims and settings, or starts one. It takes no
// context, because a group outlives any one subscriber.
func (h *Hub) Subscribe(req *request.Request, ex *plan.Execution) *Subscription {
	key := req.Caller.KeyOf(req.Query, req.OperationName, req.Variables)
	h.mu.Lock()
	defer h.mu.Unlock()
	g := h.groups[key]
	if g == nil {
		ctx, stop := context.WithCancel(context.Background())
		g = &group{hub: h, key: key, identity: req.Caller, ended: ctx.Done(), stop: stop, members: map[*Subscription]struct{}{}}
		if h.groups == nil {
			stop()
		} else {
			h.groups[key] = g
			h.running.Go(func() { g.serve(ctx, ex) })
		}
	}
	s := &Subscription{group: g, ready: make(chan struct{}, 1)}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.members[s] = struct{}{}
	if g.latest != nil {
		s.queue = append(s.queue, g.latest)
	}
	h.Count.Subscribers.Inc()
	return s
}

func (g *group) serve(ctx context.Context, ex *plan.Execution) {
	defer func() {
		// No request is there to take a panic, which would end the process.
		if r := recover(); r != nil {
			g.hub.Log.ErrorContext(ctx, "panic", "error", r, "stack", string(debug.Stack()))
			g.stop()
		}
	}()
	if ex.Steps[0].Field.Name == g.hub.Reader.Schema.Policy.Subscriptions.Cascade {
		g.stream(ctx, ex.Steps[0].Field.Alias)
	} else {
		g.watch(ctx, ex)
	}
}

// read calls f in its turn, with a request that sees every write up to a position. It does not call f if the group ends first.
func (g *group) read(ctx context.Context, position string, f func(*request.Request)) {
	select {
	case <-ctx.Done():
	case g.hub.turns <- struct{}{}:
		defer func() { <-g.hub.turns }()
		g.hub.Count.Runs.Inc()
		f(&request.Request{Operation: request.Operation{ReadAfter: position}, Caller: g.identity})
	}
}

// publish queues a message for each member. A queue that has more than most is replaced by latest.
func (g *group) publish(message, latest []byte, most int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.latest = latest
	for s := range g.members {
		s.queue = append(s.queue, message)
		if len(s.queue) > most {
			clear(s.queue)
			s.queue = append(s.queue[:0], latest)
		}
		select {
		case s.ready <- struct{}{}:
		default:
		}
	}
}

// Subscription is one subscriber's. Next is for one goroutine.
type Subscription struct {
	group *group
	ready chan struct{}
	queue [][]byte // under the group's lock
}

// Next waits for a GraphQL response, which the caller must not change. The error is the context's, or ErrClosed.
func (s *Subscription) Next(ctx context.Context) ([]byte, error) {
	for g := s.group; ; {
		g.mu.Lock()
		var message []byte
		if len(s.queue) > 0 {
			message = s.queue[0]
			s.queue = slices.Delete(s.queue, 0, 1)
		}
		g.mu.Unlock()
		if message != nil {
			return message, nil
		}
		select {
		case <-s.ready:
		case <-g.ended:
			return nil, ErrClosed
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Close must be called once.
func (s *Subscription) Close() {
	g, h := s.group, s.group.hub
	h.mu.Lock()
	defer h.mu.Unlock()
	g.mu.Lock()
	defer g.mu.Unlock()
	h.Count.Subscribers.Dec()
	delete(g.members, s)
	if len(g.members) == 0 {
		g.stop()
		delete(h.groups, g.key)
	}
}
