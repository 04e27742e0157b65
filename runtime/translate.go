package runtime

import (
	"net/http"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// executeCall serves a REST or gRPC request. It authenticates the caller, has decode read the call, translates the call to
// a GraphQL document and executes that. The response's body may share memory with w. target is the query or mutation
// that the request's path names, or nil.
//
// executeCall returns nil if decode returns neither a call nor a refusal. Such a request asks for the API's description,
// and only needed to be authenticated.
func (h *Handler) executeCall(r *http.Request, w *render.Writer, transport string, target *surface.Call, decode translate.Decode) *translate.Response {
	ctx, cancel := h.withTimeout(r.Context())
	defer cancel()

	req := &request.Request{Transport: transport, Caller: request.Caller{Share: w.Memory.Caller()}}
	var call *translate.Request
	refusal := h.catchPanic(ctx, func() (refusal *request.Refusal) {
		ctx = h.callbackContext(ctx, r)
		if refusal := admit(w, r); refusal != nil {
			return refusal
		}
		if refusal := h.authenticate(ctx, r, req, nil); refusal != nil {
			return refusal
		}
		call, refusal = decode()
		if call == nil {
			return refusal
		}
		req.Variables, req.WantsCascade = call.Variables, call.IsMutation()
		req.Query, refusal = h.translator.Document(call, req.Caller.Role)
		return refusal
	})

	var res request.Result
	switch {
	case refusal != nil:
		if h.audit != nil && target != nil && target.IsMutation() {
			h.audit.Refused(ctx, req, []request.Call{{Mutation: target.Operation.Name}}, refusal.Err)
		}
		res = h.refuse(ctx, req, refusal)
	case call == nil:
		return nil
	default:
		res = h.execute(ctx, w, req)
	}
	return h.translator.Response(call, w.Buf, res)
}
