package runtime

import (
	"cmp"
	"context"
	"net/http"

	"go.opentelemetry.io/otel/trace"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/stream"
)

// subscribe starts a subscription, and reserves its connection if that is new.
func (h *Handler) subscribe(req *request.Request, execution *plan.Execution) request.Result {
	sub, refusal := h.hub.Subscribe(req, execution)
	if refusal == nil && req.Stream == request.NewStream {
		refusal = h.streams.Reserve(req.Caller.Share)
		if refusal != nil {
			sub.Close()
		}
	}
	if refusal != nil {
		return request.Refused(refusal)
	}
	return request.Result{Subscription: sub}
}

// serveEvents delivers a subscription as server-sent events.
func (h *Handler) serveEvents(ctx context.Context, rw http.ResponseWriter, req *request.Request, sub request.Subscription) {
	if err := h.streams.ServeEvents(ctx, rw, sub, &req.Caller); err != nil {
		h.log.ErrorContext(ctx, "events cannot be sent; a middleware's ResponseWriter needs Unwrap", "error", err)
	}
}

// serveSocket serves a WebSocket. The caller is authenticated once, and every operation on the socket acts as that caller.
func (h *Handler) serveSocket(rw http.ResponseWriter, r *http.Request, span trace.Span) {
	if h.streams == nil {
		observe.Sent(span, http.StatusSwitchingProtocols)
		stream.Decline(rw, r, "WebSockets need [subscriptions] enabled = true")
		return
	}
	ctx := context.WithoutCancel(r.Context()) // the socket outlives this handler
	s := &socket{
		handler: h,
		upgrade: r.Clone(ctx),
		shared:  request.Request{Transport: observe.Socket, Stream: request.OpenStream, Caller: request.Caller{Share: h.shareOfAddress(r)}},
	}

	refusal := stream.CheckOrigin(rw.Header(), s.upgrade.Header, r.Host)
	if refusal == nil && capacity.IsSurplus(ctx) {
		refusal = request.Overloaded(request.TooManyConnections)
	}
	if refusal == nil {
		refusal = h.streams.Reserve(s.shared.Caller.Share)
	}
	if refusal != nil {
		// Browsers do not tell a page why its WebSocket was refused, so the log must.
		h.log.InfoContext(ctx, "a WebSocket was refused", "origin", r.Header.Get("Origin"), "error", refusal.Err)
		responder, _ := graphql.Negotiate(rw, r, false)
		res := h.refuse(ctx, &s.shared, refusal)
		observe.Sent(span, responder.Send(&res, res.Finish(nil, 0)))
		return
	}
	observe.Sent(span, http.StatusSwitchingProtocols)

	err := h.streams.ServeSocket(rw, s.upgrade, stream.Socket{
		MaxBytes:      h.schema.Policy.Limits.MaxBodyBytes,
		MaxOperations: h.schema.Policy.Subscriptions.MaxPerConnection,
		Share:         s.shared.Caller.Share,
		Memory:        h.inFlight,
		Overloaded:    h.observer.Refused,
		Authenticate:  s.authenticate,
		Run:           s.execute,
		Refuse:        s.refuse,
	})
	if err != nil {
		h.log.WarnContext(ctx, "a WebSocket could not be opened", "error", err)
	}
}

// A socket is what the operations of one WebSocket share.
type socket struct {
	handler *Handler
	upgrade *http.Request   // a copy of the request that opened the socket; nil once the caller is known
	ctx     context.Context // has the values from Options.Context
	shared  request.Request // the caller, and what the headers ask for
}

// authenticate handles the message connection_init. authorization is the value in that message, if any, which replaces
// the header.
func (s *socket) authenticate(authorization []string) (*request.Caller, *request.Refusal) {
	h, ctx := s.handler, s.upgrade.Context()
	if authorization != nil {
		s.upgrade.Header["Authorization"] = authorization
	}
	s.shared.WantsExplain = true // a later operation may want it, and Options.Explain is only asked now
	refusal := h.catchPanic(ctx, func() *request.Refusal {
		s.upgrade = s.upgrade.WithContext(h.callbackContext(ctx, s.upgrade))
		return h.authenticate(s.upgrade.Context(), s.upgrade, &s.shared, nil)
	})
	s.ctx, s.upgrade = s.upgrade.Context(), nil
	if refusal == nil {
		return &s.shared.Caller, nil
	}
	formatted := *refusal
	formatted.Err = h.refuse(ctx, &s.shared, refusal).Errors[0]
	return nil, &formatted
}

// refuse reports an operation that the transport has refused, and returns the errors for the client.
func (s *socket) refuse(refusal *request.Refusal) []*request.Error {
	return s.handler.refuse(s.ctx, &s.shared, refusal).Errors
}

// execute executes one operation. clientCtx ends when the client cancels the operation or closes the socket.
func (s *socket) execute(clientCtx context.Context, op request.Operation) stream.Result {
	h := s.handler
	// The operation's context has the values from Options.Context, and ends when clientCtx does.
	ctx, cancel := context.WithCancel(context.WithoutCancel(s.ctx))
	defer cancel()
	stop := context.AfterFunc(clientCtx, cancel)
	defer stop()
	ctx, cancelTimeout := h.withTimeout(ctx)
	defer cancelTimeout()

	req := s.shared
	req.Operation = op
	req.ReadAfter = cmp.Or(op.ReadAfter, s.shared.ReadAfter)
	if refusal := h.checkRate(&req, 1); refusal != nil {
		return stream.Result{Errors: h.refuse(ctx, &req, refusal).Errors}
	}

	w := h.getWriter(req.Caller.Share)
	sent := func() { putWriter(w) }
	w.Raw(request.DataPrefix)
	res := h.execute(ctx, w, &req)
	switch {
	case res.Subscription != nil:
		return stream.Result{Subscription: res.Subscription, Sent: sent}
	case !res.HasData():
		return stream.Result{Errors: res.Errors, Sent: sent}
	}
	w.Buf = res.Finish(w.Buf, 0)
	settle(w, w.Buf)
	return stream.Result{Response: w.Buf, Sent: sent}
}
