package deadline

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestWhenAndWhyItEnds(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		own, parents, leaves, cancels time.Duration
		at                            time.Duration
		want                          error
	}{
		"at its deadline":                  {own: 130 * ms, at: 130 * ms, want: context.DeadlineExceeded},
		"at its parent's":                  {own: time.Hour, parents: 70 * ms, at: 70 * ms, want: context.DeadlineExceeded},
		"at the poll after its parent":     {own: time.Hour, leaves: 60 * ms, at: 2 * pollEvery, want: context.Canceled},
		"at once when it is cancelled":     {own: time.Hour, cancels: 3 * ms, at: 3 * ms, want: context.Canceled},
		"at once with no time to start in": {own: 0, want: context.DeadlineExceeded},
	} {
		for waiter, derive := range map[string]func(context.Context) (context.Context, context.CancelFunc){
			"itself":  func(ctx context.Context) (context.Context, context.CancelFunc) { return ctx, func() {} },
			"a child": context.WithCancel,
		} {
			t.Run(name+"/"+waiter, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					start := time.Now()
					parent, leave := context.WithCancel(t.Context())
					defer leave()
					if c.parents > 0 {
						var stop func()
						parent, stop = After(parent, c.parents)
						defer stop()
					}
					ctx, cancel := After(parent, c.own)
					defer cancel()
					if c.leaves > 0 {
						time.AfterFunc(c.leaves, leave)
					}
					if c.cancels > 0 {
						time.AfterFunc(c.cancels, cancel)
					}
					ctx, stop := derive(ctx)
					defer stop()
					<-ctx.Done()
					if took := time.Since(start); took != c.at || !errors.Is(ctx.Err(), c.want) {
						t.Errorf("ended after %v with %v, want %v and %v", took, ctx.Err(), c.at, c.want)
					}
				})
			})
		}
	}
}

func TestErrTellsOfTheParentAtOnce(t *testing.T) {
	parent, leave := context.WithCancel(t.Context())
	ctx, cancel := After(parent, time.Hour)
	defer cancel()
	done := ctx.Done()
	leave()
	if !errors.Is(ctx.Err(), context.Canceled) {
		t.Fatalf("Err is %v", ctx.Err())
	}
	select {
	case <-done:
	default:
		t.Error("Done is open though Err is not nil")
	}
}

// late is a context whose timer has yet to fire.
type late struct{ context.Context }

func (late) Deadline() (time.Time, bool) { return time.Now().Add(-time.Second), true }

func TestItDoesNotEndBeforeAParentThatIsLate(t *testing.T) {
	ctx, cancel := After(late{t.Context()}, time.Hour)
	defer cancel()
	if ctx.Err() != nil {
		t.Errorf("it ended with %v, which would be taken for its own timeout", ctx.Err())
	}
}

func TestAStoppedWaiterIsNotCalled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := After(t.Context(), time.Hour)
		var stopped, kept bool
		stop := context.AfterFunc(ctx, func() { stopped = true })
		context.AfterFunc(ctx, func() { kept = true })
		stop()
		cancel()
		synctest.Wait()
		if stopped || !kept {
			t.Errorf("the stopped one was called: %t; the other: %t", stopped, kept)
		}
	})
}
