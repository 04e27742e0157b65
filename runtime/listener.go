package runtime

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime/internal/auth/throttle"
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
)

const (
	// surplusConnections is how many connections are accepted beyond the limit, to be answered with 503 and closed.
	surplusConnections = 1000
	// A request's line and headers may have up to a megabyte. What they have beyond freeHeaderBytes comes out of headerBytes,
	// which all connections share.
	freeHeaderBytes, headerBytes = 16 << 10, 32 << 20
)

// Listener is a listener with a limit on its connections; see [LimitConnections]. It is also a prometheus.Collector, for the number of
// connections that are open and that were dropped.
type Listener struct {
	inner            net.Listener
	regular, surplus *capacity.Quota
	headers          *capacity.Budget
	accepted         atomic.Uint64

	open    prometheus.Gauge
	dropped prometheus.Counter
}

// LimitConnections returns the listener on which to run a server so that it has at most limit connections, including WebSockets.
// The next thousand are accepted for one request each, which a [Handler] answers with status 503 unless it is a probe. Any others
// are closed at once. limit must be positive. The memory for large request headers is limited too.
//
// It wraps the server's Handler, ConnState and ConnContext, so set those first. Give the server a ReadHeaderTimeout and an
// IdleTimeout as well, or connections that do nothing will fill the limit.
func LimitConnections(server *http.Server, listener net.Listener, limit int) *Listener {
	l := &Listener{
		inner:   listener,
		regular: capacity.NewQuota(limit, 0),
		surplus: capacity.NewQuota(surplusConnections, 0),
		headers: capacity.NewBudget(headerBytes),
		open:    prometheus.NewGauge(prometheus.GaugeOpts{Name: "fraiseql_connections", Help: "Connections of clients that are open."}),
		dropped: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "fraiseql_connections_dropped_total", Help: "Connections that were closed at a limit, before a request was read.",
		}),
	}
	l.attach(server)
	return l
}

// Addr returns the listener's address.
func (l *Listener) Addr() net.Addr { return l.inner.Addr() }

// Close stops listening. It leaves the accepted connections open.
func (l *Listener) Close() error { return l.inner.Close() }

// Describe implements prometheus.Collector.
func (l *Listener) Describe(out chan<- *prometheus.Desc) { prometheus.DescribeByCollect(l, out) }

// Collect implements prometheus.Collector.
func (l *Listener) Collect(out chan<- prometheus.Metric) {
	out <- l.open
	out <- l.dropped
}

// Accept returns the next connection for which there is room, and closes those before it.
func (l *Listener) Accept() (net.Conn, error) {
	for {
		conn, err := l.inner.Accept()
		if err != nil {
			return nil, err
		}
		c := &limitedConn{Conn: conn, listener: l, peer: l.peerOf(conn), inHeaders: true}
		for _, quota := range []*capacity.Quota{l.regular, l.surplus} {
			if ok, _ := quota.Take(c.peer); ok {
				c.quota = quota
				c.memory.Open(l.headers, c.peer)
				l.open.Inc()
				return c, nil
			}
		}
		l.dropped.Inc()
		conn.Close()
	}
}

// peerOf returns whose share a connection uses. A peer on a private network may be a proxy, so each of its connections counts
// as another caller's.
func (l *Listener) peerOf(conn net.Conn) capacity.Caller {
	address := throttle.ParseAddress(conn.RemoteAddr().String())
	if throttle.MayBeProxy(address) {
		return capacity.Caller(l.accepted.Add(1))
	}
	return capacity.At(throttle.Network(address))
}

// attach has a server tell each connection when its requests begin and end, and mark the requests on surplus connections.
func (l *Listener) attach(server *http.Server) {
	connState, connContext, next := server.ConnState, server.ConnContext, server.Handler
	if next == nil {
		next = http.DefaultServeMux
	}
	server.ConnState = func(conn net.Conn, state http.ConnState) {
		if c := asLimited(conn); c != nil {
			c.setState(state)
		}
		if connState != nil {
			connState(conn, state)
		}
	}
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		if c := asLimited(conn); c != nil && c.quota == l.surplus {
			ctx = capacity.WithSurplus(ctx)
		}
		if connContext != nil {
			return connContext(ctx, conn)
		}
		return ctx
	}
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if capacity.IsSurplus(r.Context()) {
			w.Header().Set("Connection", "close")
		}
		next.ServeHTTP(w, r)
	})
}

// asLimited returns the connection that a Listener accepted, or nil if conn came from another listener of the server.
func asLimited(conn net.Conn) *limitedConn {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	c, _ := conn.(*limitedConn)
	return c
}

type limitedConn struct {
	net.Conn
	listener *Listener
	quota    *capacity.Quota
	peer     capacity.Caller

	mu        sync.Mutex
	closed    bool
	inHeaders bool // no request is being served, so what arrives is the start of the next one
	arrived   int
	memory    capacity.Account
}

func (c *limitedConn) setState(state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inHeaders = state == http.StateNew || state == http.StateIdle
	if state == http.StateIdle {
		c.arrived = 0
		c.memory.Close()
	}
}

func (c *limitedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.hasRoomFor(n) {
		return n, err
	}
	c.listener.dropped.Inc()
	_ = c.SetWriteDeadline(time.Now().Add(time.Second))
	_, _ = io.WriteString(c, "HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nConnection: close\r\nContent-Length: 0\r\n\r\n")
	return 0, &net.OpError{Op: "read", Err: capacity.ErrMemory} // net/http sends no answer of its own for this kind of error
}

// hasRoomFor counts n bytes that have arrived, and reports whether the request may go on.
func (c *limitedConn) hasRoomFor(n int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.inHeaders || c.closed {
		return true
	}
	c.arrived += n
	return c.arrived <= freeHeaderBytes || c.memory.Resize(c.arrived-freeHeaderBytes)
}

func (c *limitedConn) Close() error {
	c.mu.Lock()
	if !c.closed {
		c.closed = true
		c.memory.Close()
		c.quota.Return(c.peer)
		c.listener.open.Dec()
	}
	c.mu.Unlock()
	return c.Conn.Close()
}

// CloseWrite lets net/http close a connection gently, so that a client which is still sending gets to read its response.
func (c *limitedConn) CloseWrite() error {
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}
