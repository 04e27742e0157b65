package subscriptions

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
)

// inScheduler runs a test on a fake clock. Its add schedules a read of some length, which is made again if it is interrupted, and
// returns a channel that gets the time from then to the end of the read.
func inScheduler(t *testing.T, slots int, test func(t *testing.T, add func(capacity.Caller, time.Duration) <-chan time.Duration)) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		s := newScheduler(ctx, slots, nil)
		defer s.wait()
		defer stop()
		test(t, func(o capacity.Caller, length time.Duration) <-chan time.Duration {
			added, done, read := time.Now(), make(chan time.Duration, 1), &task{owner: o}
			read.run = func(ctx context.Context) {
				start := time.Now()
				select {
				case <-time.After(length):
					done <- time.Since(added)
				case <-ctx.Done():
					read.took = time.Since(start)
					s.add(read)
				}
			}
			s.add(read)
			return done
		})
	})
}

func TestACallerWithManyReadsDelaysAnotherByOneOfThem(t *testing.T) {
	for _, length := range []time.Duration{100 * time.Millisecond, time.Minute} {
		inScheduler(t, 4, func(t *testing.T, add func(capacity.Caller, time.Duration) <-chan time.Duration) {
			for range 100 {
				add(1, length)
			}
			if waited := <-add(2, 0); waited > 2*min(length, slowRead) {
				t.Errorf("behind reads of %s, another caller waited %s", length, waited)
			}
		})
	}
}

func TestSlowReadsLeaveASlotFreeAndAllFinish(t *testing.T) {
	inScheduler(t, 4, func(t *testing.T, add func(capacity.Caller, time.Duration) <-chan time.Duration) {
		var slow []<-chan time.Duration
		for range 8 {
			slow = append(slow, add(1, time.Minute))
		}
		if waited := <-add(1, 0); waited > 5*slowRead {
			t.Errorf("the first quick read waited %s", waited)
		}
		for range 500 {
			time.Sleep(time.Second)
			if waited := <-add(1, 0); waited > 0 {
				t.Fatalf("a later quick read waited %s", waited)
			}
		}
		for _, done := range slow {
			if took := <-done; took > 3*time.Minute+5*slowRead {
				t.Errorf("a slow read ended after %s", took)
			}
		}
	})
}

func TestABatchThatTurnsSlowIsInterrupted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sizes := make(chan int)
		s := newScheduler(t.Context(), 1, func(ctx context.Context, queries []*liveQuery) {
			<-ctx.Done()
			sizes <- len(queries)
		})
		tasks := make([]*task, maxBatch+3)
		for i := range tasks {
			tasks[i] = &task{batchable: new(liveQuery)}
		}
		start := time.Now()
		s.add(tasks...)
		s.remove(tasks[maxBatch])
		if first, second := <-sizes, <-sizes; first != maxBatch || second != 2 || time.Since(start) != 2*slowRead {
			t.Errorf("batches of %d and %d took %s", first, second, time.Since(start))
		}
	})
}
