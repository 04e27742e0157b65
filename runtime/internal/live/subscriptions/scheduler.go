package subscriptions

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
)

const (
	// A read that takes this long counts as slow.
	slowRead = 500 * time.Millisecond
	// No result of a batch is sent before all have been read. So a batch has at most maxBatch reads, which took at most
	// maxBatchTime together when they last ran.
	maxBatch     = 32
	maxBatchTime = 20 * time.Millisecond
)

// A task is a read that waits for its turn. Its fields must not change while it waits.
type task struct {
	owner capacity.Caller // on whose account the read is made
	took  time.Duration   // how long it ran last time; 0 if it has not run
	// run makes the read by itself. If its context ends, the read should be added again, with how long it has taken.
	run func(context.Context)
	// batchable is the live query that the task reads, if that may be read in a batch.
	batchable *liveQuery
}

// A scheduler runs tasks in a fixed number of slots, each of which stands for a connection. It is safe for concurrent use.
//
// Owners take turns, so a caller with many reads delays another by no more than one of them. That is not enough if reads are slow,
// and anonymous callers may all look like one owner. So slow reads wait in a line of their own, and never keep the last slot from
// the others. A read's pace is not known beforehand: if all slots turn out to hold slow ones, the youngest is interrupted.
type scheduler struct {
	ctx      context.Context
	slots    int
	runBatch func(context.Context, []*liveQuery)
	done     sync.WaitGroup

	mu          sync.Mutex
	quick, slow line
	running     []*turn // oldest first
}

// A turn is the use of a slot, by one task or by a batch.
type turn struct {
	slow      bool
	interrupt context.CancelFunc
}

// newScheduler returns a scheduler that starts nothing once ctx has ended.
func newScheduler(ctx context.Context, slots int, runBatch func(context.Context, []*liveQuery)) *scheduler {
	return &scheduler{ctx: ctx, slots: slots, runBatch: runBatch, quick: newLine(), slow: newLine()}
}

// add lets tasks wait for their turns. It does not block.
func (s *scheduler) add(tasks ...*task) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range tasks {
		if t.took < slowRead {
			s.quick.push(t)
		} else {
			s.slow.push(t)
		}
	}
	s.dispatch()
}

// remove takes a task out of its line, and reports whether it was waiting.
func (s *scheduler) remove(t *task) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.quick.remove(t) || s.slow.remove(t)
}

// wait returns when no task is running. The scheduler's context must have ended.
func (s *scheduler) wait() {
	s.add() // so that a dispatch which has seen the context alive is over
	s.done.Wait()
}

// dispatch fills the free slots. Slow reads come first for half of the slots, and last for the rest.
func (s *scheduler) dispatch() {
	for s.ctx.Err() == nil {
		slow := 0
		for _, t := range s.running {
			if t.slow {
				slow++
			}
		}
		quickWaits, slowWaits := s.quick.first() != nil, s.slow.first() != nil
		switch {
		case len(s.running) == s.slots:
			if quickWaits && slow == s.slots && s.slots > 1 {
				s.running[s.slots-1].interrupt()
			}
			return
		case slowWaits && (slow < s.slots/2 || !quickWaits && slow < max(1, s.slots-1)):
			s.start(true, s.slow.pop())
		case quickWaits:
			s.start(false, s.quick.popBatch()...)
		default:
			return
		}
	}
}

func (s *scheduler) start(slow bool, tasks ...*task) {
	ctx, interrupt := context.WithCancel(s.ctx)
	t := &turn{slow, interrupt}
	s.running = append(s.running, t)
	change := func(f func()) {
		s.mu.Lock()
		defer s.mu.Unlock()
		f()
		s.dispatch()
	}
	run := tasks[0].run
	overdue := func() { change(func() { t.slow = true }) }
	if len(tasks) > 1 {
		queries := make([]*liveQuery, len(tasks))
		for i, each := range tasks {
			queries[i] = each.batchable
		}
		run = func(ctx context.Context) { s.runBatch(ctx, queries) }
		overdue = interrupt // one read has become slow, and the others must not wait for it
	}
	s.done.Go(func() {
		timer := time.AfterFunc(slowRead, overdue)
		run(ctx)
		timer.Stop()
		interrupt()
		change(func() { s.running = slices.DeleteFunc(s.running, func(other *turn) bool { return other == t }) })
	})
}

// A line holds waiting tasks. Their owners take turns, and the tasks of one owner keep their order.
type line struct {
	owners  []capacity.Caller
	byOwner map[capacity.Caller][]*task
}

func newLine() line { return line{byOwner: map[capacity.Caller][]*task{}} }

func (l *line) push(t *task) {
	if l.byOwner[t.owner] == nil {
		l.owners = append(l.owners, t.owner)
	}
	l.byOwner[t.owner] = append(l.byOwner[t.owner], t)
}

// first returns the task that pop would, or nil if there is none.
func (l *line) first() *task {
	if len(l.owners) == 0 {
		return nil
	}
	return l.byOwner[l.owners[0]][0]
}

func (l *line) pop() *task {
	o := l.owners[0]
	tasks := l.byOwner[o]
	t := tasks[0]
	l.owners, tasks[0] = l.owners[1:], nil
	if len(tasks) == 1 {
		delete(l.byOwner, o)
	} else {
		l.owners, l.byOwner[o] = append(l.owners, o), tasks[1:]
	}
	return t
}

// popBatch returns the first task, and those that can go in one batch with it.
func (l *line) popBatch() []*task {
	batch := []*task{l.pop()}
	for took := batch[0].took; batch[0].batchable != nil && len(batch) < maxBatch; {
		next := l.first()
		if next == nil || next.batchable == nil || took+next.took > maxBatchTime {
			break
		}
		batch, took = append(batch, l.pop()), took+next.took
	}
	return batch
}

func (l *line) remove(t *task) bool {
	tasks := l.byOwner[t.owner]
	i := slices.Index(tasks, t)
	switch {
	case i < 0:
		return false
	case len(tasks) > 1:
		l.byOwner[t.owner] = slices.Delete(tasks, i, i+1)
	default:
		delete(l.byOwner, t.owner)
		l.owners = slices.DeleteFunc(l.owners, func(o capacity.Caller) bool { return o == t.owner })
	}
	return true
}
