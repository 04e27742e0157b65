package runtime

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/session"
)

// Request is an operation for [Handler.Execute].
type Request struct {
	Query         string
	DocumentID    string // of a trusted document, in place of Query
	OperationName string

	// Variables is nil, or whatever encoding/json makes an object of.
	Variables any

	// Caller is who the operation acts as, on the program's word. With nil it is anonymous.
	Caller *Caller

	// Tx, if set, is where the operation runs. It stays the program's to commit or roll back.
	Tx pgx.Tx

	// These are as the headers Idempotency-Key and Fraiseql-Read-After.
	IdempotencyKey, ReadAfter string

	// These ask for the extensions of the same names. Options.Explain is not consulted.
	Cascade, Cost, Explain bool
}

// Response marshals to a GraphQL response.
type Response struct {
	// Data is nil if the operation did not run.
	Data   json.RawMessage `json:"data,omitempty"`
	Errors []*Error        `json:"errors,omitempty"`
	// Extensions may hold "cascade" and "explain" as json.RawMessage, "cost" as an int, and "readAfter" as a string.
	Extensions map[string]any `json:"extensions,omitempty"`
}

// Execute runs an operation without HTTP, under the same rules and limits. Every failure is in the response's Errors.
func (h *Handler) Execute(ctx context.Context, req Request) Response {
	ctx, cancel := h.limitTime(observe.WithID(ctx, observe.ID(ctx)))
	defer cancel()
	w := writers.Get().(*render.Writer)
	defer recycle(w)

	op := operation{event: observe.Event{Transport: observe.Direct}}
	var refusal *request.Refusal
	panicked := h.guard(ctx, func() { refusal = h.admitDirect(ctx, &req, &op) })
	var res request.Result
	refusal = cmp.Or(panicked, refusal)
	if refusal != nil {
		res = h.refuse(ctx, &op, refusal)
	} else {
		res = h.answer(ctx, w, &op)
	}

	out := Response{Extensions: res.Extensions()}
	if res.HasData() {
		out.Data = bytes.Clone(w.Buf)
	}
	for _, err := range res.Errors {
		out.Errors = append(out.Errors, publicError(err))
	}
	return out
}

func (h *Handler) admitDirect(ctx context.Context, req *Request, op *operation) (refusal *request.Refusal) {
	op.Operation = request.Operation{Query: req.Query, DocumentID: req.DocumentID, OperationName: req.OperationName,
		WantsCascade: req.Cascade, WantsCost: req.Cost}
	op.session = session.Session{Tx: req.Tx, IdempotencyKey: req.IdempotencyKey, ReadAfter: req.ReadAfter, Explain: req.Explain}

	switch variables, err := json.Marshal(req.Variables); {
	case err != nil:
		return request.Malformed("the variables are not JSON: %v", err)
	case !utf8.Valid(variables) || !utf8.ValidString(req.Query):
		return request.Malformed("the request is not UTF-8")
	case variables[0] == '{':
		op.Variables = string(variables)
	case string(variables) != "null":
		return request.Malformed("variables must be a JSON object")
	}
	if limit := h.schema.Policy.Limits.MaxBodyBytes; len(op.Query)+len(op.Variables) > limit {
		return request.TooLarge(http.StatusRequestEntityTooLarge, limit)
	}
	op.session.Caller, refusal = h.auth.direct(ctx, req.Caller)
	if refusal == nil {
		refusal = h.charge(op, 1)
	}
	return refusal
}

// RequestID returns the id of the request that a callback's context belongs to, as it is logged, or "".
func RequestID(ctx context.Context) string { return observe.ID(ctx) }
