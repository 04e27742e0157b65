package stream

import (
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
)

// ServeEvents sends a subscription as server-sent events, until it ends, the client disconnects, or the caller's token expires.
// It sends the event complete only if the subscription is over for good. Otherwise the client reconnects. The returned error is
// for the log.
func (s *Server) ServeEvents(ctx context.Context, w http.ResponseWriter, sub request.Subscription, caller *request.Caller) error {
	defer s.release(caller.Share)
	defer sub.Close()
	if !caller.Expires.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, caller.Expires)
		defer cancel()
	}
	h := w.Header()
	h.Set("Content-Type", graphql.EventStream+"; charset=utf-8")
	h.Set("Cache-Control", "no-store, no-transform")
	h.Set("X-Accel-Buffering", "no") // for nginx
	h.Set("X-Content-Type-Options", "nosniff")

	ready := make(chan struct{}, 1)
	sub.Notify(func() {
		select {
		case ready <- struct{}{}:
		default:
		}
	})
	event, more := []byte(comment), true
	for event != nil {
		err := s.send(w, event)
		if errors.Is(err, http.ErrNotSupported) {
			return err // w cannot flush
		}
		if err != nil || !more {
			break // an error means that the client has disconnected
		}
		event, more = s.nextEvent(ctx, sub, ready)
	}
	return nil
}

const comment = ":\n\n" // sent first, and as a keep-alive

// nextEvent waits for the next event to send, and reports whether others may follow. The event is nil if the stream must end without one.
func (s *Server) nextEvent(ctx context.Context, sub request.Subscription, ready <-chan struct{}) (event []byte, more bool) {
	keepAlive := time.After(s.keepAlive)
	for ctx.Err() == nil {
		response, err := sub.Next()
		switch {
		case errors.Is(err, io.EOF):
			return []byte(graphql.CompleteEvent), false
		case err != nil:
			return nil, false
		case response != nil:
			return graphql.AppendEvent(nil, response), true
		}
		select {
		case <-ready:
		case <-ctx.Done():
		case <-keepAlive:
			return []byte(comment), true
		}
	}
	return nil, false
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
