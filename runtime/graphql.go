package runtime

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth/throttle"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/stream"
)

// serveGraphQL serves the GraphQL route: it decodes the request, authenticates the caller, executes the operation and
// sends the response.
func (h *Handler) serveGraphQL(rw http.ResponseWriter, r *http.Request) {
	received, span := h.observer.Receive(rw, r)
	if stream.IsSocket(r) {
		h.serveSocket(rw, r.WithContext(received), span)
		return
	}
	ctx, cancel := h.withTimeout(received)
	defer cancel()

	req := &request.Request{Transport: observe.HTTP, Caller: request.Caller{Share: h.shareOfAddress(r)}}
	w := h.getWriter(req.Caller.Share)
	defer func() {
		if w != nil {
			putWriter(w)
		}
	}()
	var batch []request.Operation
	responder, unacceptable := graphql.Negotiate(rw, r, !h.opts.DisableGzip)
	refusal := h.catchPanic(ctx, func() (refusal *request.Refusal) {
		ctx = h.callbackContext(ctx, r)
		if unacceptable != nil {
			return unacceptable
		}
		if refusal := admit(w, r); refusal != nil {
			return refusal
		}
		req.Operation, batch, refusal = graphql.Decode(rw, chargeBody(w, r), &h.schema.Policy.Limits)
		if refusal != nil {
			return refusal
		}
		return h.authenticate(ctx, r, req, batch)
	})

	var res request.Result
	switch {
	case refusal != nil:
		for _, op := range batch {
			h.auditRefusal(ctx, req, op, refusal.Err)
		}
		res = h.refuse(ctx, req, refusal)
		w.Buf = res.Finish(w.Buf, 0)
	case batch != nil:
		res = h.executeBatch(ctx, w, req, batch)
	default:
		if responder.TakesEvents() {
			req.Stream = request.NewStream
		}
		w.Raw(request.DataPrefix)
		res = h.execute(ctx, w, req)
		w.Buf = res.Finish(w.Buf, 0)
	}

	if res.Subscription != nil {
		putWriter(w)
		w = nil
		cancel() // the time limit does not apply to the stream
		observe.Sent(span, http.StatusOK)
		h.serveEvents(received, rw, req, res.Subscription)
		return
	}
	if hangUp(rw, r, &res) {
		observe.Sent(span, status.Canceled.HTTP)
		return
	}
	settle(w, w.Buf)
	observe.Sent(span, responder.Send(&res, w.Buf))
}

// hangUp closes the connection of a request that was canceled before it had any effect, and reports whether it did. net/http
// cannot tell a client that has left from one that has only closed its sending half. That one is still reading, and must not
// take the cancellation for its answer.
func hangUp(rw http.ResponseWriter, r *http.Request, res *request.Result) bool {
	if res.Committed || !errors.Is(r.Context().Err(), context.Canceled) {
		return false
	}
	conn, _, err := http.NewResponseController(rw).Hijack() // fails for HTTP/2, which cancels only when a client has left
	if err == nil {
		conn.Close()
	}
	return err == nil
}

// callbackContext applies Options.Context.
func (h *Handler) callbackContext(ctx context.Context, r *http.Request) context.Context {
	if h.opts.Context == nil {
		return ctx
	}
	ctx = h.opts.Context(r.WithContext(ctx))
	if ctx == nil {
		panic("Options.Context returned nil") // panic now, while the client can still be sent an error
	}
	return ctx
}

// authenticate finds the caller of an HTTP request and checks the caller's rate. It then fills in the rest of req from the
// headers. batch is nil unless the request is one. An anonymous caller keeps the share that req has.
//
// ctx is separate from r because http.Request.WithContext makes a copy, which is only worth making for a callback.
func (h *Handler) authenticate(ctx context.Context, r *http.Request, req *request.Request, batch []request.Operation) (refusal *request.Refusal) {
	if h.throttle != nil || h.audit != nil {
		req.Address = throttle.Address(r, h.opts.TrustedProxies)
	}
	share := req.Caller.Share
	req.Caller, refusal = h.auth.fromHTTP(ctx, r)
	if refusal != nil {
		return refusal
	}
	req.Caller.Share = cmp.Or(req.Caller.Share, share)
	if refusal := h.checkRate(req, max(1, len(batch))); refusal != nil {
		return refusal
	}

	if keys := r.Header[graphql.IdempotencyKeyHeader]; keys != nil && req.IdempotencyKey == nil {
		req.IdempotencyKey = &keys[0]
	}
	req.ReadAfter = cmp.Or(req.ReadAfter, r.Header.Get(graphql.ReadAfterHeader))
	wantsExplain := req.WantsExplain || slices.ContainsFunc(batch, func(op request.Operation) bool { return op.WantsExplain })
	if wantsExplain && h.opts.Explain != nil {
		req.MayExplain = h.opts.Explain(r.WithContext(ctx))
	}
	return nil
}

// executeBatch executes operations in order, and writes their responses as a JSON list. shared has the caller and the
// headers. Each operation sees the writes of those before it, and all of them share the limit on a response's size.
// The result has only the position of the last write, and whether any operation committed.
func (h *Handler) executeBatch(ctx context.Context, w *render.Writer, shared *request.Request, batch []request.Operation) (all request.Result) {
	var digest string
	if shared.IdempotencyKey != nil {
		digest = mutation.BatchDigest(batch)
	}
	w.Raw("[")
	for i, op := range batch {
		req := *shared
		req.Operation = op
		req.ReadAfter = cmp.Or(all.ReadAfter, op.ReadAfter, shared.ReadAfter)
		if op.IdempotencyKey == nil {
			req.IdempotencyKey = shared.IdempotencyKey
			req.Batch = request.Batch{Digest: digest, Index: i, Len: len(batch)}
		}

		start := len(w.Buf)
		w.Raw(request.DataPrefix)
		res := h.execute(ctx, w, &req)
		w.Buf, w.Errors = res.Finish(w.Buf, start), nil
		w.Raw(",")
		all.ReadAfter, all.Committed = cmp.Or(res.ReadAfter, all.ReadAfter), all.Committed || res.Committed
	}
	w.Buf[len(w.Buf)-1] = ']'
	return all
}
