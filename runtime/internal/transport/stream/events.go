package stream

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
)

// ServeEvents sends a subscription until it ends, the client leaves, or expires has come, which may be zero. It sends no
// complete event, so a client connects again. The error is one for the operator.
func (s *Seats) ServeEvents(ctx context.Context, w http.ResponseWriter, sub request.Subscription, expires time.Time) error {
	defer s.leave()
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

	const comment = ":\n\n"
	for event := []byte(comment); ; {
		if err := s.send(w, event); errors.Is(err, http.ErrNotSupported) {
			return err
		} else if err != nil {
			return nil // the client has gone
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

// send has a deadline of its own in place of the server's WriteTimeout, where the ResponseWriter allows.
func (s *Seats) send(w http.ResponseWriter, event []byte) error {
	control := http.NewResponseController(w)
	_ = control.SetWriteDeadline(time.Now().Add(s.timeFor(event)))
	if _, err := w.Write(event); err != nil {
		return err
	}
	err := control.Flush()
	if err == nil {
		_ = control.SetWriteDeadline(time.Time{}) // HTTP/2 would end the stream then, though nothing is being written
	}
	return err
}
