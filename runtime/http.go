package runtime

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/http"

	"github.com/fraiseql-go/fraiseql/runtime/internal/auth/throttle"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/payload"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/stream"
)

// graphql answers all that comes to its route.
func (h *Handler) graphql(rw http.ResponseWriter, r *http.Request) {
	ctx, span := h.observer.Receive(rw, r)
	if stream.IsSocket(r) {
		h.socket(rw, r.WithContext(ctx), span)
		return
	}
	op := operation{event: observe.Event{Transport: observe.HTTP}}
	observe.Sent(span, h.respond(ctx, rw, r, &op))
	if op.subscription != nil {
		h.events(ctx, rw, &op)
	}
}

// respond answers GraphQL over HTTP, unless the operation is a subscription that is taken. It returns the status.
func (h *Handler) respond(ctx context.Context, rw http.ResponseWriter, r *http.Request, op *operation) int {
	ctx, cancel := h.limitTime(ctx)
	defer cancel()
	w := writers.Get().(*render.Writer)
	defer recycle(w)

	var batch []request.Operation
	respond, refusal := graphql.Negotiate(rw, r, !h.opts.DisableGzip)
	panicked := h.guard(ctx, func() {
		ctx = h.enrich(ctx, r)
		if refusal == nil {
			op.Operation, batch, refusal = graphql.Decode(rw, r, &h.schema.Policy.Limits)
		}
		if refusal == nil {
			refusal = h.admit(ctx, r, op, batch)
		}
	})
	refusal = cmp.Or(panicked, refusal)

	var res request.Result
	switch {
	case refusal != nil:
		res = h.refuse(ctx, op, refusal)
		w.Buf = res.Finish(w.Buf, 0)
	case batch != nil:
		res.ReadAfter = h.writeBatch(ctx, w, op, batch)
	default:
		if respond.TakesEvents() {
			op.stream = h.seats.Take
		}
		res = h.write(ctx, w, op)
		if op.subscription != nil {
			return http.StatusOK
		}
	}
	return respond.Send(&res, w.Buf)
}

// enrich applies Options.Context.
func (h *Handler) enrich(ctx context.Context, r *http.Request) context.Context {
	if h.opts.Context == nil {
		return ctx
	}
	ctx = h.opts.Context(r.WithContext(ctx))
	if ctx == nil {
		panic("Options.Context returned nil") // here, while that can be answered
	}
	return ctx
}

// admit fills in the session from what the request's headers and the embedding program say. Only a callback is given ctx as
// the request's own, since that takes a copy of it.
func (h *Handler) admit(ctx context.Context, r *http.Request, op *operation, batch []request.Operation) (refusal *request.Refusal) {
	s := &op.session
	s.Caller, refusal = h.auth.request(ctx, r)
	if refusal != nil {
		return refusal
	}
	if h.throttle != nil {
		op.address = throttle.Address(r, h.opts.TrustedProxies)
	}
	refusal = h.charge(op, max(1, len(batch)))
	if refusal != nil {
		return refusal
	}
	if keys := r.Header[graphql.IdempotencyKeyHeader]; keys != nil && op.IdempotencyKey == nil {
		op.IdempotencyKey = &keys[0]
	}
	s.ReadAfter = r.Header.Get(graphql.ReadAfterHeader)
	wanted := op.WantsExplain
	for i := range batch {
		wanted = wanted || batch[i].WantsExplain
	}
	s.Explain = wanted && h.opts.Explain != nil && h.opts.Explain(r.WithContext(ctx))
	return nil
}

// write appends an operation's whole response to w.
func (h *Handler) write(ctx context.Context, w *render.Writer, op *operation) request.Result {
	s, start := &op.session, len(w.Buf)
	s.ReadAfter, s.Explain = cmp.Or(op.ReadAfter, s.ReadAfter), s.Explain && op.WantsExplain
	w.Raw(request.DataPrefix)
	res := h.answer(ctx, w, op)
	w.Buf = res.Finish(w.Buf, start)
	return res
}

// writeBatch runs operations in order, each with a copy of the request's session, and returns the position of their last
// write. They share w, and so the limit on a response's size.
func (h *Handler) writeBatch(ctx context.Context, w *render.Writer, shared *operation, batch []request.Operation) (written string) {
	var digest string
	if shared.IdempotencyKey != nil {
		digest = digestOf(batch)
	}
	w.Raw("[")
	for i, req := range batch {
		op := &operation{Operation: req, session: shared.session, event: shared.event, address: shared.address}
		op.ReadAfter = cmp.Or(written, op.ReadAfter)
		if op.IdempotencyKey == nil {
			op.IdempotencyKey, op.session.Batch = shared.IdempotencyKey, request.Batch{Digest: digest, Index: i, Len: len(batch)}
		}
		written = cmp.Or(h.write(ctx, w, op).ReadAfter, written)
		w.Raw(",")
	}
	w.Buf[len(w.Buf)-1] = ']'
	return written
}

// digestOf tells a repeat of a batch from any other request. It goes into a stored hash.
func digestOf(batch []request.Operation) string {
	hash := sha256.New()
	for _, r := range batch {
		_ = json.NewEncoder(hash).Encode([]any{r.Query, r.DocumentID, r.Hash, r.OperationName, payload.SortedKeys(r.Variables), r.WantsCascade})
	}
	return hex.EncodeToString(hash.Sum(nil))
}
