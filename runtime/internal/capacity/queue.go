package capacity

import (
	"container/list"
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

// ErrWait means that too many requests are waiting in a [Queue], or that the wait was too long.
var ErrWait = errors.New("no turn came in time")

// The conditions under which a caller may use the reserve.
const (
	aloneFor   = time.Minute            // no other caller has come for this long
	quickTurn  = 100 * time.Millisecond // none of its turns has lasted longer than this so far
	quickTurns = 100                    // nor has any of this many before them, which came without a pause
)

// A Queue gives callers turns at a fixed number of connections. It is safe for concurrent use.
//
// A free connection goes to the waiting caller who holds the fewest. That alone would let one caller fill an idle pool with
// slow statements, so a tenth of the connections is a reserve, which is beyond any one caller's share. To spare a lone client
// that loss, the reserve is lent to a caller who has been alone for a while and whose turns are quick.
type Queue struct {
	share int // the connections that one caller may hold

	mu      sync.Mutex
	started []time.Time // when each connection's turn began, or zero while it is free
	free    []int       // indexes into started
	held    tally
	lines   map[Caller]*line
	order   list.List // of every *line, from the one that was served longest ago

	lastCaller Caller
	lastChange time.Time // when a caller last came after a different one
	lastEnd    time.Time // when a turn last ended
	quick      int       // the quick turns in a row
}

// A line is the waiting requests of one caller, oldest first. Each is sent its turn, or has its channel closed.
type line struct {
	caller   Caller
	requests []chan Turn
	place    *list.Element // in Queue.order
}

// A Turn is the right to hold one connection. It must be ended.
type Turn struct {
	queue  *Queue
	caller Caller
	index  int

	// Waited is how long the request was in the queue.
	Waited time.Duration
}

// NewQueue returns a queue for a pool of the given size. A pool of one or two connections has no reserve.
func NewQueue(size int) *Queue {
	q := &Queue{share: size, started: make([]time.Time, size), held: tally{}, lines: map[Caller]*line{}}
	if size > 2 {
		q.share -= max(1, size/10)
	}
	for i := range size {
		q.free = append(q.free, i)
	}
	return q
}

// Enter waits for a turn, for at most maxWait. crowded says that no more requests may wait. The newest request of the caller
// with the most of them is then refused, which may be this one. The error is [ErrWait] or the context's.
func (q *Queue) Enter(ctx context.Context, c Caller, crowded bool, maxWait time.Duration) (Turn, error) {
	turn, ready, err := q.join(c, crowded)
	if ready == nil {
		return turn, err
	}
	start, timer := time.Now(), time.NewTimer(maxWait)
	defer timer.Stop()
	select {
	case turn, served := <-ready:
		if !served {
			return Turn{}, ErrWait
		}
		turn.Waited = time.Since(start)
		return turn, nil
	case <-timer.C:
		err = ErrWait
	case <-ctx.Done():
		err = ctx.Err()
	}
	q.leave(c, ready)
	turn, served := <-ready
	if served {
		turn.End()
	}
	return Turn{}, err
}

// join returns a turn, or else the channel on which to wait for one.
func (q *Queue) join(c Caller, crowded bool) (_ Turn, ready chan Turn, _ error) {
	now := time.Now()
	q.mu.Lock()
	defer q.mu.Unlock()
	if c != q.lastCaller && (len(q.held) > 0 || !q.lastEnd.IsZero()) {
		q.lastChange = now
	}
	q.lastCaller = c

	l := q.lines[c]
	if l == nil && q.mayStart(c, now) {
		return q.start(c, now), nil, nil
	}
	if l == nil {
		l = &line{caller: c}
	}
	if crowded && !q.displace(len(l.requests)+1) {
		return Turn{}, nil, ErrWait
	}
	if l.place == nil {
		q.lines[c], l.place = l, q.order.PushBack(l)
	}
	ready = make(chan Turn, 1)
	l.requests = append(l.requests, ready)
	return Turn{}, ready, nil
}

// displace refuses the newest request of the longest line, if that has more than n. It reports whether it did.
func (q *Queue) displace(n int) bool {
	var longest *line
	for e := q.order.Front(); e != nil; e = e.Next() {
		if l := e.Value.(*line); len(l.requests) > n {
			longest, n = l, len(l.requests)
		}
	}
	if longest != nil {
		close(q.remove(longest, n-1))
	}
	return longest != nil
}

// leave takes a request out of its line and closes its channel, unless it has been served or displaced.
func (q *Queue) leave(c Caller, ready chan Turn) {
	q.mu.Lock()
	defer q.mu.Unlock()
	l := q.lines[c]
	if l == nil {
		return
	}
	if i := slices.Index(l.requests, ready); i >= 0 {
		close(q.remove(l, i))
	}
}

// remove takes the request at index i out of a line, and returns it.
func (q *Queue) remove(l *line, i int) chan Turn {
	ready := l.requests[i]
	l.requests = slices.Delete(l.requests, i, i+1)
	if len(l.requests) == 0 {
		q.order.Remove(l.place)
		delete(q.lines, l.caller)
	}
	return ready
}

func (q *Queue) mayStart(c Caller, now time.Time) bool {
	return len(q.free) > 0 && (q.held[c] < q.share || q.lendsReserve(now))
}

func (q *Queue) lendsReserve(now time.Time) bool {
	if now.Sub(q.lastChange) < aloneFor || q.quick < quickTurns || now.Sub(q.lastEnd) > quickTurn {
		return false
	}
	return !slices.ContainsFunc(q.started, func(at time.Time) bool { return !at.IsZero() && now.Sub(at) > quickTurn })
}

func (q *Queue) start(c Caller, now time.Time) Turn {
	index := q.free[len(q.free)-1]
	q.free = q.free[:len(q.free)-1]
	q.started[index] = now
	q.held.add(c, 1)
	return Turn{queue: q, caller: c, index: index}
}

// End ends the turn, and gives the next one.
func (t Turn) End() {
	q, now := t.queue, time.Now()
	q.mu.Lock()
	defer q.mu.Unlock()
	q.quick++
	if now.Sub(q.started[t.index]) > quickTurn || now.Sub(q.lastEnd) > quickTurn {
		q.quick = 0
	}
	q.lastEnd, q.started[t.index] = now, time.Time{}
	q.free = append(q.free, t.index)
	q.held.add(t.caller, -1)

	for l := q.next(); l != nil && q.mayStart(l.caller, now); l = q.next() {
		q.order.MoveToBack(l.place)
		q.remove(l, 0) <- q.start(l.caller, now)
	}
}

// next returns the first of the lines whose callers hold the fewest connections, or nil if none waits. It stops at a caller
// who holds none, so it visits no more lines than the pool has connections.
func (q *Queue) next() (best *line) {
	for e := q.order.Front(); e != nil && (best == nil || q.held[best.caller] > 0); e = e.Next() {
		if l := e.Value.(*line); best == nil || q.held[l.caller] < q.held[best.caller] {
			best = l
		}
	}
	return best
}
