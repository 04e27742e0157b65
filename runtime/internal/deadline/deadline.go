// Package deadline is context.WithTimeout for work that nearly always ends in a few milliseconds.
//
// Its context polls the parent rather than subscribe to it, and sets no timer until someone waits on it, so nesting them
// costs next to nothing.
package deadline

import (
	"context"
	"slices"
	"sync"
	"time"
)

// pollEvery is how late Done may tell that the parent has ended. Err tells at once, and a deadline is kept to the millisecond.
const pollEvery = 50 * time.Millisecond

// After returns a context that ends after d, with its parent, or when cancel is called, as it must be.
func After(parent context.Context, d time.Duration) (_ context.Context, cancel func()) {
	c := newPolling(parent, d)
	return c, c.cancel
}

type polling struct {
	context.Context
	own, due time.Time // its own deadline, and the earlier of that and its parent's

	mu      sync.Mutex
	err     error
	done    chan struct{} // nil until it is asked for
	timer   *time.Timer   // running while done is open
	waiters []*func()
}

func newPolling(parent context.Context, d time.Duration) *polling {
	own := time.Now().Add(d)
	c := &polling{Context: parent, own: own, due: own}
	if due, ok := parent.Deadline(); ok && due.Before(own) {
		c.due = due
	}
	return c
}

func (c *polling) Deadline() (time.Time, bool) { return c.due, true }

func (c *polling) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.check()
}

func (c *polling) check() error {
	if c.err != nil {
		return c.err
	}
	if err := c.Context.Err(); err != nil {
		c.end(err)
	} else if time.Until(c.own) <= 0 {
		c.end(context.DeadlineExceeded)
	}
	return c.err
}

func (c *polling) Done() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watch()
	return c.done
}

func (c *polling) watch() {
	if c.done != nil {
		return
	}
	ended := c.check() != nil
	c.done = make(chan struct{})
	if ended {
		close(c.done)
	} else {
		c.timer = time.AfterFunc(c.pause(), c.poll)
	}
}

// pause has a least length, since a parent can be late for its deadline, and a child must not end before it.
func (c *polling) pause() time.Duration {
	return max(min(pollEvery, time.Until(c.due)), time.Millisecond)
}

func (c *polling) poll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.check() == nil {
		c.timer.Reset(c.pause())
	}
}

// AfterFunc is what package context looks for, to derive from this one without a goroutine.
func (c *polling) AfterFunc(f func()) (stop func() bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watch()
	if c.err != nil {
		go f()
	} else {
		c.waiters = append(c.waiters, &f)
	}
	return func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		i := slices.Index(c.waiters, &f)
		if i >= 0 {
			c.waiters = slices.Delete(c.waiters, i, i+1)
		}
		return i >= 0
	}
}

func (c *polling) cancel() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err == nil {
		c.end(context.Canceled)
	}
}

func (c *polling) end(err error) {
	c.err = err
	if c.done != nil {
		c.timer.Stop()
		close(c.done)
	}
	for _, f := range c.waiters {
		go (*f)()
	}
	c.waiters = nil
}
