// Package stream is the two transports that stay open: WebSocket, by the protocol graphql-transport-ws, and server-sent
// events. A client that does not read holds up only its own goroutines, and is closed in the end.
package stream

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Seats bounds the connections that are open, and ends them. It is safe for concurrent use.
type Seats struct {
	patience  time.Duration // with a client that should say or take something
	keepAlive time.Duration // shorter than proxies wait on a quiet connection
	closed    context.Context
	close     context.CancelFunc

	mu    sync.Mutex
	free  int
	taken sync.WaitGroup
}

// NewSeats returns room for n connections.
func NewSeats(n int) *Seats {
	s := &Seats{free: n, patience: 10 * time.Second, keepAlive: 15 * time.Second}
	s.closed, s.close = context.WithCancel(context.Background())
	return s
}

// Take is followed by ServeSocket or ServeEvents, unless it refuses.
func (s *Seats) Take() *request.Refusal {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.free == 0 || s.closed.Err() != nil {
		return &request.Refusal{Status: http.StatusServiceUnavailable, RetryAfter: time.Second,
			Err: request.Errorf(request.CodeOverloaded, "the server takes no more connections for now; try again")}
	}
	s.free--
	s.taken.Add(1)
	return nil
}

func (s *Seats) leave() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free++
	s.taken.Done()
}

// Close has every connection end, and returns what waits for that.
func (s *Seats) Close() (wait func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.close()
	return s.taken.Wait
}

// timeFor returns how long a client may take over a message: a second more for each 64 KiB.
func (s *Seats) timeFor(message []byte) time.Duration {
	return s.patience + time.Duration(len(message)>>16)*s.patience/10
}
