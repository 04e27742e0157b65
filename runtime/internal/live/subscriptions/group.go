package subscriptions

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A group is the subscribers that get the same messages.
type group struct {
	hub    *Hub
	key    request.Key
	caller request.Caller // of the member who started it; every read is made as this caller

	// These are guarded by hub.mu.
	members map[*Subscription]struct{} // nil once the group has ended
	// latest is a message that can replace all earlier ones, for a subscriber that has just joined or has fallen
	// behind. It is nil until the first message is published.
	latest []byte
	kept   capacity.Account // for latest
	stop   func()           // stops the group's reads
}

// disband stops the group, and returns its members. The caller must hold hub.mu.
func (g *group) disband() map[*Subscription]struct{} {
	members := g.members
	if members != nil {
		g.members = nil
		g.kept.Close()
		g.stop()
		delete(g.hub.groups, g.key)
	}
	return members
}

// end stops the group. Each member gets err after its last message. The caller must hold hub.mu.
func (g *group) end(err error) {
	for s := range g.disband() {
		s.end(err)
	}
}

// startCascades starts the goroutine that serves a stream of cascades. The caller must hold hub.mu.
func (g *group) startCascades(alias string) {
	ctx, stop := context.WithCancel(g.hub.open)
	g.stop = stop
	g.hub.running.Go(func() {
		defer g.hub.endOnPanic(g)
		g.serveCascades(ctx, alias)
	})
}

// request returns a request as the group's caller that sees every write up to a WAL position.
func (g *group) request(position string) *request.Request {
	return &request.Request{Operation: request.Operation{ReadAfter: position}, Caller: g.caller}
}

// read waits for a turn, and then calls f with [group.request]. It calls f again if f was interrupted to make room for others, and
// not at all if ctx ends first.
func (g *group) read(ctx context.Context, position string, f func(context.Context, *request.Request)) {
	t := &task{owner: g.caller.Share}
	interrupted := make(chan bool, 1)
	t.run = func(turn context.Context) {
		start := time.Now()
		turn, cancel := context.WithCancel(turn)
		defer func() {
			t.took = time.Since(start)
			interrupted <- turn.Err() != nil
			cancel()
		}()
		defer g.hub.endOnPanic(g)
		defer context.AfterFunc(ctx, cancel)()
		g.hub.Metrics.Runs.Inc()
		f(turn, g.request(position))
	}
	for again := true; again && ctx.Err() == nil; {
		g.hub.scheduler.add(t)
		select {
		case again = <-interrupted:
		case <-ctx.Done():
			if !g.hub.scheduler.remove(t) {
				<-interrupted
			}
		}
	}
}

// publish queues a cascade for each member. A member gets truncated in place of its whole queue if that is full, or if there is no
// memory to keep the cascade.
func (g *group) publish(cascade, truncated []byte) {
	memory, fits := g.charge(cascade)
	defer memory.release()
	g.hub.mu.Lock()
	defer g.hub.mu.Unlock()
	g.latest = truncated
	for s := range g.members {
		s.update(func() {
			if fits && len(s.queue) < maxQueued {
				s.queue = append(s.queue, message{cascade, memory.hold()})
			} else {
				s.discard(len(s.queue))
				s.queue = append(s.queue, message{text: truncated})
			}
		})
	}
}

// Subscription is one subscriber's membership of a group. It implements [request.Subscription].
type Subscription struct {
	hub    *Hub
	caller request.Caller

	// These are guarded by hub.mu.
	group *group // changes when the catalog does; nil if the hub was closed first
	last  []byte // the last message that was given to replace

	mu            sync.Mutex
	queue         []message
	err           error // follows the queue
	ready         func()
	kept, sending capacity.Account // for its request, and for the message that Next last returned
	retry         *time.Timer      // runs while a message waits for memory
}

// A message waits in a subscriber's queue. Only a cascade has memory of its own, since a query's result is charged to its group.
type message struct {
	text   []byte
	memory *sharedAccount
}

// discard removes the first n messages from the queue. The caller must hold s.mu.
func (s *Subscription) discard(n int) {
	for _, m := range s.queue[:n] {
		m.memory.release()
	}
	s.queue = slices.Delete(s.queue, 0, n)
}

// update changes what Next will return, and tells the transport.
func (s *Subscription) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	if s.ready != nil {
		s.ready()
	}
}

// replace queues a message in place of those that are waiting, unless the subscriber has it already. The caller must hold hub.mu.
func (s *Subscription) replace(text []byte) {
	if !bytes.Equal(text, s.last) {
		s.update(func() {
			s.discard(len(s.queue))
			s.queue = append(s.queue, message{text: text})
		})
	}
	s.last = text
}

func (s *Subscription) end(err error) { s.update(func() { s.err = cmp.Or(s.err, err) }) }

// Notify implements [request.Subscription].
func (s *Subscription) Notify(ready func()) { s.update(func() { s.ready = ready }) }

// Next implements [request.Subscription].
func (s *Subscription) Next() ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sending.Close() // the transport has sent the last message
	if len(s.queue) == 0 {
		return nil, s.err
	}
	text := s.queue[0].text
	if !s.reserve(text) {
		return nil, nil
	}
	s.discard(1)
	return text, nil
}

// Close leaves the group, and stops the group if it is now empty. It must be called exactly once.
func (s *Subscription) Close() {
	h := s.hub
	h.Metrics.Subscribers.Dec()
	defer s.free() // once nothing more can be queued
	h.mu.Lock()
	defer h.mu.Unlock()
	if g := s.group; g != nil {
		delete(g.members, s)
		if len(g.members) == 0 {
			g.disband()
		}
	}
}
