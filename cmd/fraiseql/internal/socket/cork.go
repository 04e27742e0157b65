// Package socket makes the connections of `fraiseql run` cheaper. Most of a small request's time goes on its system calls.
package socket

import (
	"context"
	"net"
	"net/http"
	"sync"
)

// net/http sends through a buffer of 4 KiB, so a longer response takes two system calls and wakes its client twice. Up to
// corkTo, copying it costs less than that.
const corkFrom, corkTo = 3500, 256 << 10

// Corked has a server send each such response in one write, over [Direct] connections. Serve the listener that it returns.
func Corked(server *http.Server, listener net.Listener) net.Listener {
	type key struct{}
	next := server.Handler
	server.ConnContext = func(ctx context.Context, c net.Conn) context.Context {
		if corked, ok := c.(*corkConn); ok {
			ctx, corked.left = context.WithCancel(ctx)
		}
		return context.WithValue(ctx, key{}, c)
	}
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if c, ok := r.Context().Value(key{}).(*corkConn); ok && r.ProtoMajor == 1 {
			w = corkWriter{w, c}
		}
		next.ServeHTTP(w, r)
	})
	return corkListener{listener}
}

type corkListener struct{ net.Listener }

func (l corkListener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if tcp, ok := Direct(c).(halfCloser); ok {
		return &corkConn{lazyConn: newLazyConn(tcp)}, nil
	}
	return c, err
}

// net/http closes one half first, so that a client whose body it has not read still gets the response.
type halfCloser interface {
	net.Conn
	CloseWrite() error
}

// A corkConn holds back what is written to it while held is set. In HTTP/1 only the handler's goroutine writes.
type corkConn struct {
	*lazyConn
	held *[]byte
}

var corkBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (c *corkConn) Write(p []byte) (int, error) {
	if c.held == nil {
		return c.lazyConn.Write(p)
	}
	*c.held = append(*c.held, p...)
	return len(p), nil
}

type corkWriter struct {
	http.ResponseWriter
	conn *corkConn
}

func (w corkWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w corkWriter) Write(body []byte) (int, error) {
	if len(body) < corkFrom || len(body) > corkTo {
		return w.ResponseWriter.Write(body)
	}
	held := corkBuffers.Get().(*[]byte)
	defer corkBuffers.Put(held)
	*held, w.conn.held = (*held)[:0], held
	n, err := w.ResponseWriter.Write(body)
	w.Flush()
	w.conn.held = nil
	if _, failed := w.conn.Write(*held); failed != nil {
		_ = w.conn.Close() // since net/http believes that all was sent
		return 0, failed
	}
	return n, err
}

func (w corkWriter) Flush() { _ = w.FlushError() }

func (w corkWriter) FlushError() error { return http.NewResponseController(w.ResponseWriter).Flush() }
