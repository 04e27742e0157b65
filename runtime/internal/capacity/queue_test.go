package capacity

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

const ada, bob Caller = 1, 2

// flood has n clients of one caller take turns of the given length, one after another, until the duration has passed. It
// returns a function that waits for them and counts their turns.
func flood(q *Queue, c Caller, n int, length, duration time.Duration) (turns func() int) {
	ctx, cancel := context.WithTimeout(context.Background(), duration)
	var clients sync.WaitGroup
	var count atomic.Int64
	for range n {
		clients.Go(func() {
			for ctx.Err() == nil {
				turn, err := q.Enter(ctx, c, false, time.Hour)
				if err != nil {
					return
				}
				time.Sleep(length)
				turn.End()
				count.Add(1)
			}
		})
	}
	return func() int {
		defer cancel()
		clients.Wait()
		return int(count.Load())
	}
}

// waitOf returns how long a caller waits for a turn in a crowded queue.
func waitOf(t *testing.T, q *Queue, c Caller) time.Duration {
	t.Helper()
	start := time.Now()
	turn, err := q.Enter(t.Context(), c, true, time.Hour)
	if err != nil {
		t.Fatal(err)
	}
	turn.End()
	return time.Since(start)
}

func TestSlowTurnsOfOneCallerLeaveAConnectionForOthers(t *testing.T) {
	for name, before := range map[string]func(*Queue){
		"on an idle pool":        func(*Queue) {},
		"after a few quick ones": func(q *Queue) { flood(q, ada, 1, time.Millisecond, 20*time.Millisecond)() },
		"after many quick ones, where others have been": func(q *Queue) {
			flood(q, bob, 1, time.Millisecond, time.Millisecond)()
			flood(q, ada, 20, time.Millisecond, 50*time.Millisecond)()
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			q := NewQueue(10)
			before(q)
			defer flood(q, ada, 50, 30*time.Second, time.Minute)()
			time.Sleep(time.Second)
			if wait := waitOf(t, q, bob); wait > 0 {
				t.Errorf("%s: another caller waited %v", name, wait)
			}
		})
	}
}

func TestALoneCallerWithQuickTurnsUsesTheWholePool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if turns := flood(NewQueue(4), ada, 20, 5*time.Millisecond, 5*time.Second)(); turns < 4000*99/100 {
			t.Errorf("%d turns of a possible 4000", turns)
		}
	})
}

func TestBusyCallersGetEqualSharesHoweverManyRequestsEachSends(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := NewQueue(10)
		many, few := flood(q, ada, 500, time.Second, 100*time.Second), flood(q, bob, 10, time.Second, 100*time.Second)
		if a, b := many(), few(); a < 480 || b < 480 {
			t.Errorf("%d and %d turns, of 1000", a, b)
		}
	})
}

func TestAFullQueueRefusesTheCallerWhoFilledIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := NewQueue(1)
		defer flood(q, ada, 1001, time.Second, 3*time.Second)()
		synctest.Wait()
		if _, err := q.Enter(t.Context(), ada, true, time.Hour); !errors.Is(err, ErrWait) {
			t.Errorf("one more of that caller's requests: %v", err)
		}
		if wait := waitOf(t, q, bob); wait > 2*time.Second {
			t.Errorf("another caller waited %v", wait)
		}
	})
}

func TestNoTurnIsLostOrGivenTwiceWhenRequestsGiveUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const size = 5
		q := NewQueue(size)
		var running atomic.Int64
		var all sync.WaitGroup
		for i := range 60 {
			all.Go(func() {
				random := rand.New(rand.NewPCG(1, uint64(i)))
				some := func() time.Duration { return time.Duration(random.IntN(4)) * time.Millisecond }
				for range 100 {
					ctx, cancel := context.WithTimeout(t.Context(), some())
					turn, err := q.Enter(ctx, Caller(random.IntN(4)), random.IntN(3) == 0, some())
					cancel()
					if err == nil && running.Add(1) > size {
						t.Error("more turns than connections")
					}
					time.Sleep(some())
					if err == nil {
						running.Add(-1)
						turn.End()
					}
				}
			})
		}
		all.Wait()
		if len(q.free) != size || len(q.held)+len(q.lines)+q.order.Len() > 0 {
			t.Errorf("left over: %+v", q)
		}
	})
}
