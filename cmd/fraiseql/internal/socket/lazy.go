package socket

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// watchAfter is how late a server may learn that a client has left.
const watchAfter = 10 * time.Millisecond

// A lazyConn spares a quick request most of what net/http does to its connection: the deadlines, and the read of one byte
// beside each request, by which it would learn that the client has left. That read returns at once here, with nothing. If
// the request then takes a while, the connection makes the read itself.
type lazyConn struct {
	halfCloser
	reads, writes lazyDeadline
	left          func() // is called once the client has, or the connection is closed

	spared atomic.Bool // the last read was
	timer  *time.Timer

	mu    sync.Mutex // is held by a read
	ahead []byte     // what watch has read
}

func newLazyConn(c halfCloser) *lazyConn {
	lazy := &lazyConn{halfCloser: c, left: func() {}}
	lazy.reads.pass, lazy.writes.pass = c.SetReadDeadline, c.SetWriteDeadline
	lazy.timer = time.AfterFunc(time.Hour, lazy.watch)
	lazy.timer.Stop()
	return lazy
}

func (c *lazyConn) SetReadDeadline(at time.Time) error  { return c.reads.set(at) }
func (c *lazyConn) SetWriteDeadline(at time.Time) error { return c.writes.set(at) }

func (c *lazyConn) SetDeadline(at time.Time) error {
	return errors.Join(c.reads.set(at), c.writes.set(at))
}

func (c *lazyConn) Write(p []byte) (int, error) { return c.writes.keep(c.halfCloser.Write, p) }

// Read never spares two in a row, so whoever does want one byte gets it by asking again.
func (c *lazyConn) Read(p []byte) (int, error) {
	if c.spared.Swap(false) {
		c.timer.Stop()
	} else if len(p) == 1 && c.reads.unset() {
		c.spared.Store(true)
		c.timer.Reset(watchAfter)
		return 0, nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if n := copy(p, c.ahead); n > 0 {
		c.ahead = nil
		return n, nil
	}
	return c.reads.keep(c.halfCloser.Read, p)
}

func (c *lazyConn) watch() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.spared.Load() || len(c.ahead) > 0 {
		return
	}
	one := make([]byte, 1)
	n, err := c.reads.keep(c.halfCloser.Read, one)
	c.ahead = one[:n]
	if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		c.left()
	}
}

func (c *lazyConn) Close() error {
	c.timer.Stop()
	c.left()
	return c.halfCloser.Close()
}
