package cli

import (
	"bufio"
	"net"
	"net/http"
	"time"
)

// The limits on how long a client may take.
const (
	headerTimeout  = 10 * time.Second
	requestTimeout = time.Minute // for reading a request, including its body
	idleTimeout    = 2 * time.Minute
	chunkTimeout   = time.Minute // for receiving each chunk of a response
	chunkBytes     = 512 << 10
)

// newServer returns a server that disconnects clients that are too slow. It does not use WriteTimeout, which would include
// the time that a request runs, and cannot tell a long download from a stalled one.
func newServer(handler http.Handler) *http.Server {
	return &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			paced := &pacedWriter{ResponseWriter: w}
			handler.ServeHTTP(paced, r)
			if !paced.hasDeadline {
				paced.extendDeadline() // net/http has yet to send the headers or trailers
			}
		}),
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       requestTimeout,
		IdleTimeout:       idleTimeout,
	}
}

// A pacedWriter disconnects a client that stops reading, whose response would otherwise stay in memory indefinitely.
type pacedWriter struct {
	http.ResponseWriter
	hasDeadline     bool
	handlerDeadline bool // the handler has set its own deadline, as streams do
}

func (w *pacedWriter) SetWriteDeadline(at time.Time) error {
	w.handlerDeadline, w.hasDeadline = !at.IsZero(), !at.IsZero()
	return http.NewResponseController(w.ResponseWriter).SetWriteDeadline(at)
}

// Hijack leaves the deadlines to the connection's new owner. A WebSocket stays open after its handler has returned.
func (w *pacedWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffers, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err == nil {
		w.handlerDeadline = true
	}
	return conn, buffers, err
}

func (w *pacedWriter) extendDeadline() { w.setDeadline(time.Now().Add(chunkTimeout)) }

func (w *pacedWriter) setDeadline(at time.Time) {
	if w.handlerDeadline {
		return
	}
	w.hasDeadline = !at.IsZero()
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(at) // this fails only on a closed connection
}

// Write sends p in chunks, and gives the client a new deadline for each.
func (w *pacedWriter) Write(p []byte) (int, error) {
	written := 0
	for {
		w.extendDeadline()
		n, err := w.ResponseWriter.Write(p[written:min(written+chunkBytes, len(p))])
		written += n
		if err != nil || written == len(p) {
			return written, err
		}
	}
}

// FlushError flushes, and then clears the deadline. HTTP/2 would otherwise end a stream that merely has nothing to send.
func (w *pacedWriter) FlushError() error {
	w.extendDeadline()
	err := http.NewResponseController(w.ResponseWriter).Flush()
	if err == nil {
		w.setDeadline(time.Time{})
	}
	return err
}

func (w *pacedWriter) Flush() { _ = w.FlushError() }

func (w *pacedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
