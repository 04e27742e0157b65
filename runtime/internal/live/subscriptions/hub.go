// Package subscriptions serves subscriptions, independently of their transport.
//
// [Hub.Subscribe] puts subscribers with the same operation and identity in one group. Each group has a goroutine that
// reads from the database for all its members, and never waits for a slow one. It serves either a query, which it runs
// again when the data changes, or the stream of cascades.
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

// ErrClosed is returned by [Subscription.Next] after the hub has been closed.
var ErrClosed = errors.New("the server is shutting down or reloading; subscribe again")

// Hub holds the groups of subscribers. It is safe for concurrent use.
type Hub struct {
	Options
	readSlots chan struct{} // a semaphore that limits concurrent reads, to leave connections for requests

	mu      sync.Mutex
	groups  map[request.Key]*group // nil after Close
	running sync.WaitGroup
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
	// FormatErrors formats errors for the client, in place.
	FormatErrors func(context.Context, []*request.Error)
}

// New returns a hub, which must be closed.
func New(opts Options) *Hub {
	return &Hub{Options: opts, readSlots: make(chan struct{}, opts.Reads), groups: map[request.Key]*group{}}
}

// Close ends every subscription, and waits for the reads in progress.
func (h *Hub) Close() {
	h.mu.Lock()
	for _, g := range h.groups {
		g.stop()
	}
	h.groups = nil
	h.mu.Unlock()
	h.running.Wait()
}

// A group is the subscribers that get the same messages.
type group struct {
	hub    *Hub
	key    request.Key
	caller request.Caller
	ended  <-chan struct{}
	stop   context.CancelFunc

	mu      sync.Mutex
	members map[*Subscription]struct{}
	// latest is a message that can replace all earlier ones, for a subscriber that has just joined or has fallen
	// behind. It is nil until the first message is published.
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
		g = &group{hub: h, key: key, caller: req.Caller, ended: ctx.Done(), stop: stop, members: map[*Subscription]struct{}{}}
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
	h.Metrics.Subscribers.Inc()
	return s
}

func (g *group) serve(ctx context.Context, ex *plan.Execution) {
	defer func() {
		// This goroutine is outside any HTTP handler, so a panic would end the process.
		if r := recover(); r != nil {
			g.hub.Log.ErrorContext(ctx, "panic", "error", r, "stack", string(debug.Stack()))
			g.stop()
		}
	}()
	if ex.Steps[0].Field.Name == g.hub.Reader.Schema.Policy.Subscriptions.Cascade {
		g.serveCascades(ctx, ex.Steps[0].Field.Alias)
	} else {
		g.serveQuery(ctx, ex)
	}
}

// read waits for a free slot, and then calls f with a request that sees every write up to a WAL position. It does not
// call f if the group ends first.
func (g *group) read(ctx context.Context, position string, f func(*request.Request)) {
	select {
	case <-ctx.Done():
	case g.hub.readSlots <- struct{}{}:
		defer func() { <-g.hub.readSlots }()
		g.hub.Metrics.Runs.Inc()
		f(&request.Request{Operation: request.Operation{ReadAfter: position}, Caller: g.caller})
	}
}

// publish queues a message for each member. A member whose queue grows beyond maxQueued gets latest instead of the
// whole queue.
func (g *group) publish(message, latest []byte, maxQueued int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.latest = latest
	for s := range g.members {
		s.queue = append(s.queue, message)
		if len(s.queue) > maxQueued {
			clear(s.queue)
			s.queue = append(s.queue[:0], latest)
		}
		select {
		case s.ready <- struct{}{}:
		default:
		}
	}
}

// Subscription is one subscriber's membership of a group. Only one goroutine may call Next.
type Subscription struct {
	group *group
	ready chan struct{}
	queue [][]byte // guarded by group.mu
}

// Next waits for the next GraphQL response, which the caller must not modify. The error is the context's, or
// [ErrClosed].
func (s *Subscription) Next(ctx context.Context) ([]byte, error) {
	g := s.group
	for {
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

// Close leaves the group, and stops the group if it is now empty. It must be called exactly once.
func (s *Subscription) Close() {
	g, h := s.group, s.group.hub
	h.mu.Lock()
	defer h.mu.Unlock()
	g.mu.Lock()
	defer g.mu.Unlock()
	h.Metrics.Subscribers.Dec()
	delete(g.members, s)
	if len(g.members) == 0 {
		g.stop()
		delete(h.groups, g.key)
	}
}
