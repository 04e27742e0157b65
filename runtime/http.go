package runtime

import (
	"cmp"
	"context"
	"net/http"
	"strconv"

	"github.com/fraiseql-go/fraiseql/runtime/internal/graphqlhttp"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/project"
	"github.com/fraiseql-go/fraiseql/runtime/internal/throttle"
)

// graphql answers GraphQL over HTTP.
func (h *Handler) graphql(rw http.ResponseWriter, r *http.Request) {
	ctx, span := h.observer.Receive(rw, r)
	ctx, cancel := h.limitTime(ctx)
	defer cancel()
	w := writers.Get().(*project.Writer)
	defer recycle(w)

	op := operation{event: observe.Event{Transport: observe.HTTP}}
	var batch []graphqlhttp.Request
	respond, refusal := graphqlhttp.Negotiate(rw, r, !h.opts.DisableGzip)
	panicked := h.guard(ctx, func() {
		if r = r.WithContext(ctx); h.opts.Context != nil {
			r = r.WithContext(h.opts.Context(r))
		}
		if refusal == nil {
			op.Request, batch, refusal = graphqlhttp.Decode(rw, r, &h.schema.Policy.Limits)
		}
		if refusal == nil {
			refusal = h.admit(r, &op, batch)
		}
	})
	ctx, refusal = r.Context(), cmp.Or(panicked, refusal)

	var res graphqlhttp.Result
	switch {
	case refusal != nil:
		res = h.refuse(ctx, &op, refusal)
		w.Buf = res.Finish(w.Buf, 0)
	case batch != nil:
		res.ReadAfter = h.writeBatch(ctx, w, &op, batch)
	default:
		res = h.write(ctx, w, &op)
	}
	observe.Sent(span, respond.Send(&res, w.Buf))
}

// admit fills in the session from what the request's headers and the embedding program say.
func (h *Handler) admit(r *http.Request, op *operation, batch []graphqlhttp.Request) (refusal *graphqlhttp.Refusal) {
	s := &op.session
	if s.Identity, refusal = h.auth.request(r); refusal != nil {
		return refusal
	}
	if h.throttle != nil {
		if refusal = h.throttle.Take(s.ID, throttle.Address(r, h.opts.TrustedProxies), max(1, len(batch))); refusal != nil {
			return refusal
		}
	}
	s.IdempotencyKey = r.Header.Get(graphqlhttp.IdempotencyKeyHeader)
	s.ReadAfter = r.Header.Get(graphqlhttp.ReadAfterHeader)
	wanted := op.WantsExplain
	for i := range batch {
		wanted = wanted || batch[i].WantsExplain
	}
	s.Explain = wanted && h.opts.Explain != nil && h.opts.Explain(r)
	return nil
}

// write appends an operation's whole response to w.
func (h *Handler) write(ctx context.Context, w *project.Writer, op *operation) graphqlhttp.Result {
	s, start := &op.session, len(w.Buf)
	s.ReadAfter, s.Explain = cmp.Or(op.ReadAfter, s.ReadAfter), s.Explain && op.WantsExplain
	w.Raw(graphqlhttp.DataPrefix)
	res := h.answer(ctx, w, op)
	w.Buf = res.Finish(w.Buf, start)
	return res
}

// writeBatch runs operations in order, each with a copy of the request's session, and returns the position of their last
// write. They share w, and so the limit on a response's size.
func (h *Handler) writeBatch(ctx context.Context, w *project.Writer, request *operation, batch []graphqlhttp.Request) (written string) {
	w.Raw("[")
	for i, req := range batch {
		op := &operation{Request: req, session: request.session, event: request.event}
		op.ReadAfter = cmp.Or(written, op.ReadAfter)
		if op.session.IdempotencyKey != "" {
			op.session.IdempotencyKey += "#" + strconv.Itoa(i)
		}
		written = cmp.Or(h.write(ctx, w, op).ReadAfter, written)
		w.Raw(",")
	}
	w.Buf[len(w.Buf)-1] = ']'
	return written
}
