package fraiseqltest

import (
	"io"
	"sync"
)

// A testLog writes to a test's output until it is closed. A very slow check of the catalog can outlast its handler, and report
// that the pool is closed. Writing that to a test that has ended would panic.
type testLog struct {
	mu  sync.Mutex
	out io.Writer
}

func (l *testLog) Write(text []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.out.Write(text)
}

func (l *testLog) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.out = io.Discard
}
