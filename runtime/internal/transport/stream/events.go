package stream

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
)

// ServeEvents sends a subscription as server-sent events, until it ends, the client disconnects, or expires is reached.
// A zero expires means never. No complete event is sent, so that the client reconnects. The returned error is for the
// log.
func (s *Server) ServeEvents(ctx context.Context, w http.ResponseWriter, sub request.Subscription, expires time.Time) error {
	defer s.release()
	defer sub.Close()
	if !expires.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, expires)
		defer cancel()
	}
	h := w.Header()
	h.Set("Content-Type", graphql.EventStream+"; charset=utf-8")
	h.Set("Cache-Control", "no-store, no-transform")
	h.Set("X-Accel-Buffering", "no") // for nginx
	h.Set("X-Content-Type-Options", "nosniff")

	const comment = ":\n\n" // sent first, and as a keep-alive
	event := []byte(comment)
	for {
		err := s.send(w, event)
		if errors.Is(err, http.ErrNotSupported) {
			return err // w cannot flush
		}
		if err != nil {
			return nil // the client has disconnected
		}
		waiting, stop := context.WithTimeout(ctx, s.keepAlive)
		response, err := sub.Next(waiting)
		stop()
		switch {
		case ctx.Err() != nil:
			return nil
		case err == nil:
			event = graphql.AppendEvent(nil, response)
		case errors.Is(err, context.DeadlineExceeded):
			event = []byte(comment)
		default:
			return nil
		}
	}
}

// send writes and flushes one event. If the ResponseWriter supports deadlines, writeTimeout replaces the server's
// WriteTimeout.
func (s *Server) send(w http.ResponseWriter, event []byte) error {
	control := http.NewResponseController(w)
	_ = control.SetWriteDeadline(time.Now().Add(s.writeTimeout(event)))
	if _, err := w.Write(event); err != nil {
		return err
	}
	err := control.Flush()
	if err == nil {
		_ = control.SetWriteDeadline(time.Time{}) // or HTTP/2 would reset the stream at the deadline, even while it is idle
	}
	return err
}
