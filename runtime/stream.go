package runtime

import (
	"bytes"
	"cmp"
	"context"
	"net/http"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/stream"
)

// events answers a subscription that came as an HTTP request.
func (h *Handler) events(ctx context.Context, rw http.ResponseWriter, op *operation) {
	if err := h.seats.ServeEvents(ctx, rw, op.subscription, op.session.Expires); err != nil {
		h.log.ErrorContext(ctx, "events cannot be sent; a middleware's ResponseWriter needs Unwrap", "error", err)
	}
}

// socket serves a WebSocket. Who is calling is settled once, and each operation starts as a copy of that.
func (h *Handler) socket(rw http.ResponseWriter, r *http.Request, span trace.Span) {
	if h.seats == nil {
		observe.Sent(span, http.StatusSwitchingProtocols)
		stream.Decline(rw, r, "there are no WebSockets without [subscriptions] enabled = true")
		return
	}
	ctx, caller := r.Context(), operation{event: observe.Event{Transport: observe.Socket}}
	r = r.Clone(ctx)
	if refusal := h.seat(rw, r); refusal != nil {
		h.log.InfoContext(ctx, "a WebSocket was refused", "origin", r.Header.Get("Origin"), "error", refusal.Err) // a page is not told why
		respond, _ := graphql.Negotiate(rw, r, false)
		res := h.refuse(ctx, &caller, refusal)
		observe.Sent(span, respond.Send(&res, res.Finish(nil, 0)))
		return
	}
	observe.Sent(span, http.StatusSwitchingProtocols)

	var explains bool
	err := h.seats.ServeSocket(rw, r, stream.Socket{
		MaxBytes:      h.schema.Policy.Limits.MaxBodyBytes,
		MaxOperations: h.schema.Policy.Subscriptions.MaxPerConnection,
		Admit: func(authorization []string) (_ time.Time, refusal *request.Refusal) {
			if authorization != nil {
				r.Header["Authorization"] = authorization
			}
			panicked := h.guard(ctx, func() {
				r = r.WithContext(h.enrich(r.Context(), r))
				refusal = h.admit(r.Context(), r, &caller, nil)
				explains = refusal == nil && h.opts.Explain != nil && h.opts.Explain(r)
			})
			refusal = cmp.Or(panicked, refusal)
			if refusal != nil {
				refusal = &request.Refusal{Status: refusal.Status, RetryAfter: refusal.RetryAfter, Err: h.refuse(ctx, &caller, refusal).Errors[0]}
			}
			return caller.session.Expires, refusal
		},
		Run: func(wanted context.Context, req request.Operation) stream.Answer {
			ctx, cancel := context.WithCancel(context.WithoutCancel(r.Context())) // with the values of Options.Context
			defer cancel()
			defer context.AfterFunc(wanted, cancel)()
			op := caller
			op.Operation, op.session.Explain = req, explains
			return h.message(ctx, &op)
		},
	})
	if err != nil {
		h.log.WarnContext(ctx, "a WebSocket could not be opened", "error", err)
	}
}

func (h *Handler) seat(rw http.ResponseWriter, r *http.Request) *request.Refusal {
	if refusal := stream.CheckOrigin(rw.Header(), r.Header, r.Host); refusal != nil {
		return refusal
	}
	return h.seats.Take()
}

// message answers one operation of a WebSocket.
func (h *Handler) message(ctx context.Context, op *operation) stream.Answer {
	ctx, cancel := h.limitTime(ctx)
	defer cancel()
	if refusal := h.charge(op, 1); refusal != nil {
		return stream.Answer{Errors: h.refuse(ctx, op, refusal).Errors}
	}
	w := writers.Get().(*render.Writer)
	defer recycle(w)
	op.stream = func() *request.Refusal { return nil } // the connection has its seat
	switch res := h.write(ctx, w, op); {
	case op.subscription != nil:
		return stream.Answer{Subscription: op.subscription}
	case !res.HasData():
		return stream.Answer{Errors: res.Errors}
	}
	return stream.Answer{Response: bytes.Clone(w.Buf)}
}
