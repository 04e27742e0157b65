package socket

import (
	"net"
	"os"
	"sync"
	"time"
)

// dozeFor is how late a server may learn that a client has left.
const dozeFor = 10 * time.Millisecond

// A lazyConn spares a quick request most of what net/http does to its connection.
//
// That sets the deadline for reading six times, and reads once: here a deadline is passed on only to a read. It also reads one
// byte beside each request, to learn if the client leaves, and interrupts that with a deadline long past. Here a read of one
// byte waits a moment before it asks the kernel, and is nearly always interrupted by then.
type lazyConn struct {
	halfCloser
	wake  chan struct{}
	timer *time.Timer

	mu               sync.Mutex
	deadline, passed time.Time
	dozing           bool
	reading          int
}

func newLazyConn(c halfCloser) *lazyConn {
	return &lazyConn{halfCloser: c, wake: make(chan struct{}, 1), timer: time.NewTimer(dozeFor)}
}

func (c *lazyConn) SetDeadline(at time.Time) error {
	if err := c.SetReadDeadline(at); err != nil {
		return err
	}
	return c.SetWriteDeadline(at)
}

func (c *lazyConn) SetReadDeadline(at time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.deadline = at; c.dozing {
		select {
		case c.wake <- struct{}{}:
		default:
		}
	}
	if c.reading == 0 {
		return nil
	}
	return c.pass()
}

func (c *lazyConn) pass() error {
	if c.deadline.Equal(c.passed) {
		return nil
	}
	c.passed = c.deadline
	return c.halfCloser.SetReadDeadline(c.deadline)
}

func (c *lazyConn) Read(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(p) == 1 && c.deadline.IsZero() && !c.dozing {
		c.doze()
	}
	if !c.deadline.IsZero() && c.deadline.Before(longPast) {
		return 0, errInterrupted
	}
	if err := c.pass(); err != nil {
		return 0, err
	}
	c.reading++
	c.mu.Unlock()
	n, err := c.halfCloser.Read(p)
	c.mu.Lock()
	c.reading--
	return n, err
}

var (
	longPast       = time.Unix(1<<20, 0) // which takes no look at the clock
	errInterrupted = &net.OpError{Op: "read", Net: "tcp", Err: os.ErrDeadlineExceeded}
)

// doze lets go of the lock until the deadline is set, or for dozeFor.
func (c *lazyConn) doze() {
	c.dozing = true
	c.mu.Unlock()
	c.timer.Reset(dozeFor)
	select {
	case <-c.wake:
	case <-c.timer.C:
	}
	c.mu.Lock()
	c.dozing = false
}
