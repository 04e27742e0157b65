package subscriptions

import (
	"io"
	"sync/atomic"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const (
	// subscriptionBytes estimates the memory of a subscription, besides its request and its results.
	subscriptionBytes = 1 << 10
	// sendRetry is how long a message waits before it asks again for the memory to be sent.
	sendRetry = 100 * time.Millisecond
)

// Limits are what the subscriptions of a hub may hold together.
type Limits struct {
	Count    *capacity.Quota
	Kept     *capacity.Budget // for each subscription's request, each group's latest result, and cascades in queues
	InFlight *capacity.Budget // for results while they are read, and messages while they are sent
	// Refused is called when a subscription that had started is ended for lack of something.
	Refused func(request.Shortage)
}

// admit counts a new subscription against the limits, or refuses it. free undoes that.
func (s *Subscription) admit(op *request.Operation) *request.Refusal {
	limits, share := &s.hub.Limits, s.caller.Share
	ok, overShare := limits.Count.Take(share)
	switch {
	case overShare:
		return request.Overloaded(request.CallerSubscriptions)
	case !ok:
		return request.Overloaded(request.NoMoreSubscriptions)
	}
	s.kept.Open(limits.Kept, share)
	s.sending.Open(limits.InFlight, share)
	if !s.kept.Resize(subscriptionBytes + op.DecodedSize()) {
		s.free()
		return request.Overloaded(request.NoMemory)
	}
	return nil
}

func (s *Subscription) free() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hub.Limits.Count.Return(s.caller.Share)
	s.discard(len(s.queue))
	s.kept.Close()
	s.sending.Close()
	if s.retry != nil {
		s.retry.Stop()
	}
}

// reserve reports whether there is memory to send a message: for the transport's copy, and for the message itself, which a client that
// does not read keeps alive. If not, it has the transport ask again soon. The caller must hold s.mu.
func (s *Subscription) reserve(message []byte) bool {
	if s.sending.Resize(2 * len(message)) {
		return true
	}
	if s.retry == nil {
		s.retry = time.AfterFunc(sendRetry, func() { s.update(func() {}) })
	}
	s.retry.Reset(sendRetry)
	return false
}

// keep reports whether there is memory to keep a message as the group's latest. If not, it ends the group with an error. The caller
// must hold hub.mu.
func (g *group) keep(message []byte) bool {
	if g.kept.Resize(len(message)) {
		return true
	}
	res := request.Refused(request.Overloaded(request.NoMemory))
	refusal := res.Finish(nil, 0)
	for s := range g.members {
		g.hub.Limits.Refused(request.NoMemory)
		s.replace(refusal)
	}
	g.end(io.EOF)
	return false
}

// A sharedAccount holds the memory of a cascade until the last queue has let go of it.
type sharedAccount struct {
	account capacity.Account
	holders atomic.Int64
}

// charge returns an account for a cascade, which must be released, and reports whether there was room.
func (g *group) charge(cascade []byte) (_ *sharedAccount, fits bool) {
	a := new(sharedAccount)
	a.account.Open(g.hub.Limits.Kept, g.caller.Share)
	return a.hold(), a.account.Resize(len(cascade))
}

func (a *sharedAccount) hold() *sharedAccount {
	a.holders.Add(1)
	return a
}

// release undoes one hold. It does nothing if a is nil.
func (a *sharedAccount) release() {
	if a != nil && a.holders.Add(-1) == 0 {
		a.account.Close()
	}
}
