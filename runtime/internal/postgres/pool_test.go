package postgres

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestARequestBeyondMaxWaitingIsShed(t *testing.T) {
	t.Parallel()
	pool := pgtest.Open(t, pgtest.URL(t)+"&pool_max_conns=1")
	db := New(pool, nil, 3)
	held := must(pool.Acquire(t.Context())) // as the embedding program might
	defer held.Release()
	var waiters sync.WaitGroup
	for range 3 {
		waiters.Go(func() { expect(t, db, as("", nil), SingleRead, "1", "SELECT '1'") })
	}
	Await(t, "three wait", func() bool { return db.primary.acquiring.Load() == 3 })

	fresh, committed := as("", nil), &Session{Caller: poolRole, Committed: true}
	for _, s := range []*Session{fresh, committed} {
		if _, err := run(t.Context(), db, s, ReadWrite, "SELECT"); !errors.Is(err, ErrBusy) || (s.Shed != nil) == s.Committed {
			t.Errorf("got %v and %+v", err, s)
		}
	}
	held.Release()
	waiters.Wait()

	expect(t, db, committed, ReadWrite, "1", "SELECT '1'")
	if _, err := run(t.Context(), db, fresh, ReadWrite, "SELECT"); !errors.Is(err, ErrBusy) {
		t.Errorf("an operation that was shed went on: %v", err)
	}
}

func TestTheWaitIsBounded(t *testing.T) {
	t.Parallel()
	pool := pgtest.Open(t, pgtest.URL(t)+"&pool_max_conns=1")
	db, s := New(pool, nil, 0), as("", nil)
	defer must(pool.Acquire(t.Context())).Release()

	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if _, err := run(ctx, db, s, SingleRead, "SELECT"); !errors.Is(err, context.DeadlineExceeded) || s.Shed != nil {
		t.Errorf("past the request's own deadline: got %v and %+v", err, s)
	}
	db.primary.maxWait = time.Millisecond
	if _, err := run(t.Context(), db, s, SingleRead, "SELECT"); !errors.Is(err, ErrBusy) || s.Shed == nil {
		t.Errorf("got %v and %+v", err, s)
	}
}

func TestAnOrdinaryBurstIsNotShed(t *testing.T) {
	t.Parallel()
	db := New(pgtest.Open(t, pgtest.URL(t)+"&pool_max_conns=4"), nil, 0)
	var all sync.WaitGroup
	for range 800 {
		all.Go(func() { expect(t, db, as("", nil), SingleRead, "1", "SELECT '1'") })
	}
	all.Wait()
}
