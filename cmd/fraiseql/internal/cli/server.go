package cli

import (
	"net/http"
	"time"
)

// How long a client may take.
const (
	headerTimeout  = 10 * time.Second
	requestTimeout = time.Minute // with its body
	idleTimeout    = 2 * time.Minute
	pieceTimeout   = time.Minute // over each piece of a response
	pieceBytes     = 512 << 10   // more than corkTo
)

// newServer returns a server that drops clients that are too slow. It has no WriteTimeout, which would count the time that
// a request runs, and could not tell a long download from a stalled one.
func newServer(handler http.Handler) *http.Server {
	return &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			paced := &pacedWriter{ResponseWriter: w}
			handler.ServeHTTP(paced, r)
			if !paced.timed {
				paced.allow() // for the headers or trailers that are yet to be sent
			}
		}),
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       requestTimeout,
		IdleTimeout:       idleTimeout,
	}
}

// A pacedWriter gives up on a client that stops reading, which would otherwise keep its response in memory for ever.
type pacedWriter struct {
	http.ResponseWriter
	timed bool
	owned bool // the deadline is the handler's, as a stream sets one
}

func (w *pacedWriter) SetWriteDeadline(at time.Time) error {
	w.owned, w.timed = !at.IsZero(), !at.IsZero()
	return http.NewResponseController(w.ResponseWriter).SetWriteDeadline(at)
}

func (w *pacedWriter) allow() { w.setDeadline(time.Now().Add(pieceTimeout)) }

func (w *pacedWriter) setDeadline(at time.Time) {
	if w.owned {
		return
	}
	w.timed = !at.IsZero()
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(at) // it fails only for a closed connection
}

func (w *pacedWriter) Write(p []byte) (written int, err error) {
	for more := true; more; more = err == nil && written < len(p) {
		w.allow()
		var n int
		n, err = w.ResponseWriter.Write(p[written:min(written+pieceBytes, len(p))])
		written += n
	}
	return written, err
}

// FlushError leaves no deadline behind, at which HTTP/2 would end a stream that is only quiet.
func (w *pacedWriter) FlushError() error {
	w.allow()
	err := http.NewResponseController(w.ResponseWriter).Flush()
	if err == nil {
		w.setDeadline(time.Time{})
	}
	return err
}

func (w *pacedWriter) Flush() { _ = w.FlushError() }

func (w *pacedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
