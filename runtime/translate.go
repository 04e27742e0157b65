package runtime

import (
	"cmp"
	"net/http"

	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// call answers a request of REST or gRPC, which decode reads once its caller is admitted, by running a GraphQL document.
// If decode gives neither a call nor a refusal there is no answer: the request is for the schema, and may have it.
func (h *Handler) call(r *http.Request, w *render.Writer, transport string, decode translate.Decode) *translate.Answer {
	ctx, cancel := h.limitTime(r.Context())
	defer cancel()

	op := operation{event: observe.Event{Transport: transport}}
	var req *translate.Request
	var refusal *request.Refusal
	panicked := h.guard(ctx, func() {
		ctx = h.enrich(ctx, r)
		refusal = h.admit(ctx, r, &op, nil)
		if refusal == nil {
			req, refusal = decode()
		}
		if req != nil {
			op.Variables, op.WantsCascade = req.Variables, req.IsMutation()
			op.Query, refusal = h.translator.Document(req, op.session.Role)
		}
	})

	var res request.Result
	refusal = cmp.Or(panicked, refusal)
	switch {
	case refusal != nil:
		res = h.refuse(ctx, &op, refusal)
	case req == nil:
		return nil
	default:
		res = h.answer(ctx, w, &op)
	}
	return h.translator.Answer(req, w.Buf, res, op.event.Code)
}
