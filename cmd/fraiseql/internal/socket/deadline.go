package socket

import (
	"errors"
	"os"
	"sync"
	"time"
)

// A lazyDeadline is that of one direction. A request sets the two eight times, and each would move a timer. Here the
// connection keeps an earlier deadline than is wanted, and a transfer that runs into that one is taken up again.
type lazyDeadline struct {
	pass func(time.Time) error // to the connection

	mu             sync.Mutex
	wanted, passed time.Time
	transfers      int // under way
}

func (d *lazyDeadline) set(at time.Time) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.wanted = at
	if d.transfers == 0 {
		return nil
	}
	return d.tighten()
}

func (d *lazyDeadline) unset() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.wanted.IsZero()
}

func (d *lazyDeadline) tighten() error {
	if d.wanted.IsZero() || !d.passed.IsZero() && !d.wanted.Before(d.passed) {
		return nil
	}
	d.passed = d.wanted
	return d.pass(d.passed)
}

// keep runs a read or a write.
func (d *lazyDeadline) keep(transfer func([]byte) (int, error), p []byte) (done int, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for err = d.tighten(); err == nil; err = d.pass(d.passed) {
		d.transfers++
		d.mu.Unlock()
		n, err := transfer(p[done:])
		d.mu.Lock()
		d.transfers--
		done += n
		if !errors.Is(err, os.ErrDeadlineExceeded) || !d.wanted.IsZero() && time.Until(d.wanted) <= 0 {
			return done, err
		}
		d.passed = d.wanted
	}
	return done, err
}
