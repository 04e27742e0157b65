package runtime

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Request is an operation for [Handler.Execute].
type Request struct {
	Query         string
	DocumentID    string // names a trusted document, to use instead of Query
	OperationName string

	// Variables is nil, or any value that encoding/json marshals to an object.
	Variables any

	// Caller is who the operation acts as. No token is checked: the handler trusts your program. If Caller is nil, the
	// operation is anonymous.
	Caller *Caller

	// Tx, if set, is the transaction to run the operation in. Your program still commits it or rolls it back.
	Tx pgx.Tx

	// IdempotencyKey and ReadAfter work like the headers Idempotency-Key and Fraiseql-Read-After.
	IdempotencyKey, ReadAfter string

	// Cascade, Cost and Explain ask for the response extensions of the same names. Options.Explain is not consulted.
	Cascade, Cost, Explain bool
}

// Response is the result of [Handler.Execute]. It marshals to a GraphQL response.
type Response struct {
	// Data is nil if the operation did not run.
	Data   json.RawMessage `json:"data,omitempty"`
	Errors []*Error        `json:"errors,omitempty"`
	// Extensions may hold "cascade" and "explain" as json.RawMessage, "cost" as an int, and "readAfter" as a string.
	Extensions map[string]any `json:"extensions,omitempty"`
}

// Execute runs an operation without HTTP, under the same rules and limits. Every failure is reported in the response's
// Errors.
func (h *Handler) Execute(ctx context.Context, req Request) Response {
	response, _ := h.executeDirect(ctx, req, req.internal())
	return response
}

// executeDirect runs req, of which internal is the converted part. It also returns the outcomes of the mutations.
func (h *Handler) executeDirect(ctx context.Context, req Request, internal *request.Request) (Response, []request.Outcome) {
	ctx, cancel := h.withTimeout(observe.WithID(ctx, observe.ID(ctx)))
	defer cancel()
	w := h.getWriter(0)
	defer putWriter(w)

	refusal := h.catchPanic(ctx, func() (refusal *request.Refusal) {
		internal.Variables, refusal = req.encodeVariables(h.schema.Policy.Limits.MaxBodyBytes)
		if refusal != nil {
			return refusal
		}
		internal.Caller, refusal = h.auth.fromProgram(ctx, req.Caller)
		if refusal != nil {
			return refusal
		}
		return h.checkRate(internal, 1)
	})

	var res request.Result
	if refusal != nil {
		res = h.refuse(ctx, internal, refusal)
	} else {
		res = h.execute(ctx, w, internal)
	}

	out := Response{Extensions: res.Extensions()}
	if res.HasData() {
		out.Data = bytes.Clone(w.Buf)
	}
	for _, err := range res.Errors {
		out.Errors = append(out.Errors, publicError(err))
	}
	return out, res.Mutations
}

// internal converts all of the request but its variables and its caller, which must be checked first.
func (r *Request) internal() *request.Request {
	req := &request.Request{
		Operation: request.Operation{
			Query:         r.Query,
			DocumentID:    r.DocumentID,
			OperationName: r.OperationName,
			ReadAfter:     r.ReadAfter,
			WantsCascade:  r.Cascade,
			WantsCost:     r.Cost,
			WantsExplain:  r.Explain,
		},
		Transport:  observe.Direct,
		Tx:         r.Tx,
		MayExplain: true,
	}
	if r.IdempotencyKey != "" {
		req.IdempotencyKey = new(r.IdempotencyKey)
	}
	return req
}

// encodeVariables returns the variables as a JSON object, or "" if there are none. It refuses a request that would not be
// accepted over HTTP: one that is not UTF-8, or is larger than maxBytes.
func (r *Request) encodeVariables(maxBytes int) (string, *request.Refusal) {
	variables, err := json.Marshal(r.Variables)
	switch {
	case err != nil:
		return "", request.Malformed("the variables are not JSON: %v", err)
	case !utf8.Valid(variables) || !utf8.ValidString(r.Query):
		return "", request.Malformed("the request is not UTF-8")
	case string(variables) == "null":
		variables = nil
	case variables[0] != '{':
		return "", request.Malformed("variables must be a JSON object")
	}
	if len(r.Query)+len(variables) > maxBytes {
		return "", request.TooLarge(http.StatusRequestEntityTooLarge, maxBytes)
	}
	return string(variables), nil
}

// RequestID returns the request id that appears in the log, given the context that a callback received. It returns "" for
// any other context.
func RequestID(ctx context.Context) string { return observe.ID(ctx) }
