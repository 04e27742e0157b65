// Package stream implements the two transports whose connections stay open: WebSocket, with the graphql-transport-ws
// protocol, and server-sent events.
//
// Call [Seats.Take] to reserve a connection, and then [Seats.ServeSocket] or [Seats.ServeEvents]. A client that stops
// reading blocks only its own goroutines, and is disconnected after a timeout.
package stream

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Seats serves streaming connections, limits their number, and closes them at shutdown. It is safe for concurrent use.
type Seats struct {
	clientTimeout time.Duration // how long a client may take to send connection_init, or to read a short message
	keepAlive     time.Duration // the interval between pings, shorter than the idle timeout of common proxies
	closed        context.Context
	close         context.CancelFunc

	mu   sync.Mutex
	free int
	open sync.WaitGroup
}

// NewSeats returns a Seats that allows n connections at once.
func NewSeats(n int) *Seats {
	s := &Seats{free: n, clientTimeout: 10 * time.Second, keepAlive: 15 * time.Second}
	s.closed, s.close = context.WithCancel(context.Background())
	return s
}

// Take reserves one connection. Unless it returns a refusal, the caller must then call ServeSocket or ServeEvents,
// which release the reservation.
func (s *Seats) Take() *request.Refusal {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.free == 0 || s.closed.Err() != nil {
		return &request.Refusal{Status: http.StatusServiceUnavailable, RetryAfter: time.Second,
			Err: request.Errorf(request.CodeOverloaded, "the server is not accepting more connections at the moment; try again")}
	}
	s.free--
	s.open.Add(1)
	return nil
}

func (s *Seats) release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free++
	s.open.Done()
}

// Close tells every connection to end, and returns a function that waits until they have.
func (s *Seats) Close() (wait func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.close()
	return s.open.Wait
}

// writeTimeout returns how long a client may take to read a message: clientTimeout, plus a tenth of it for each 64 KiB.
func (s *Seats) writeTimeout(message []byte) time.Duration {
	return s.clientTimeout + time.Duration(len(message)>>16)*s.clientTimeout/10
}
