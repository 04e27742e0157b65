// Package stream implements the two transports whose connections stay open: WebSocket, with the graphql-transport-ws
// protocol, and server-sent events.
//
// Call [Server.Reserve] to reserve a connection, and then [Server.ServeSocket] or [Server.ServeEvents]. A client that stops
// reading blocks only its own goroutines, and is disconnected after a timeout.
package stream

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Server serves streaming connections, limits their number, and closes them at shutdown. It is safe for concurrent use.
type Server struct {
	clientTimeout time.Duration // how long a client may take to send connection_init, or to read a short message
	keepAlive     time.Duration // the interval between pings, shorter than the idle timeout of common proxies
	closed        context.Context
	close         context.CancelFunc

	mu   sync.Mutex
	free int
	open sync.WaitGroup
}

// NewServer returns a Server that allows n connections at once.
func NewServer(n int) *Server {
	s := &Server{free: n, clientTimeout: 10 * time.Second, keepAlive: 15 * time.Second}
	s.closed, s.close = context.WithCancel(context.Background())
	return s
}

// Reserve reserves one connection. Unless it returns a refusal, the caller must then call ServeSocket or ServeEvents,
// which release the reservation.
func (s *Server) Reserve() *request.Refusal {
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

func (s *Server) release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free++
	s.open.Done()
}

// Close tells every connection to end, and returns a function that waits until they have.
func (s *Server) Close() (wait func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.close()
	return s.open.Wait
}

// writeTimeout returns how long a client may take to read a message: clientTimeout, plus a tenth of it for each 64 KiB.
func (s *Server) writeTimeout(message []byte) time.Duration {
	return s.clientTimeout + time.Duration(len(message)>>16)*s.clientTimeout/10
}
