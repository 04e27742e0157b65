// Package stream implements the two transports whose connections stay open: WebSocket, with the graphql-transport-ws
// protocol, and server-sent events.
//
// Call [Server.Reserve] to reserve a connection, and then [Server.ServeSocket] or [Server.ServeEvents]. A client that stops
// reading blocks only its own goroutines, and is disconnected after a timeout.
package stream

import (
	"context"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Server serves streaming connections, limits their number, and closes them at shutdown. It is safe for concurrent use.
type Server struct {
	clientTimeout time.Duration // how long a client may take to send connection_init, or to read a short message
	keepAlive     time.Duration // the interval between pings, shorter than the idle timeout of common proxies
	closed        context.Context
	close         context.CancelFunc

	mu    sync.Mutex
	quota *capacity.Quota
	open  sync.WaitGroup
}

// NewServer returns a Server whose connections count against a quota.
func NewServer(quota *capacity.Quota) *Server {
	s := &Server{quota: quota, clientTimeout: 10 * time.Second, keepAlive: 15 * time.Second}
	s.closed, s.close = context.WithCancel(context.Background())
	return s
}

// Reserve reserves one connection for a caller. Unless it returns a refusal, the caller must then call ServeSocket or ServeEvents,
// which release the reservation.
func (s *Server) Reserve(c capacity.Caller) *request.Refusal {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed.Err() != nil {
		return request.Overloaded(request.NoMoreStreams)
	}
	ok, overShare := s.quota.Take(c)
	switch {
	case overShare:
		return request.Overloaded(request.CallerStreams)
	case !ok:
		return request.Overloaded(request.NoMoreStreams)
	}
	s.open.Add(1)
	return nil
}

// transfer moves a reservation to another caller, and reports whether that one had room for it.
func (s *Server) transfer(from, to capacity.Caller) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.quota.Return(from)
	ok, _ := s.quota.Take(to)
	if !ok {
		s.quota.Take(from)
	}
	return ok
}

func (s *Server) release(c capacity.Caller) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.quota.Return(c)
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
