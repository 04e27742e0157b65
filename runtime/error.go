package runtime

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Error is one entry of a GraphQL response's errors, and marshals as such. Your callbacks and resolvers can return one to
// choose what the client is told.
type Error struct {
	Message    string
	Code       string // sent as extensions.code
	Locations  []Location
	Path       []any          // field names as strings, and list indexes as ints
	Extensions map[string]any // the extensions other than code; never nil in an Error that this package made

	cause error
}

// Location is a position in a GraphQL document. Lines and columns count from 1.
type Location struct{ Line, Column int }

func (e *Error) Error() string {
	if e == nil {
		return "a nil *runtime.Error was returned as an error"
	}
	return e.Message
}

// Unwrap returns the cause, such as a *pgconn.PgError, or nil. The cause's text can contain values from rows, so do not send
// it to clients.
func (e *Error) Unwrap() error {
	if e == nil {
		return nil
	}
	return e.cause
}

// MarshalJSON returns the error as it appears in a response, which is without its cause.
func (e *Error) MarshalJSON() ([]byte, error) { return json.Marshal(e.internal()) }

// publicError converts the runtime's own error to an Error.
func publicError(from *request.Error) *Error {
	x := from.Extensions
	e := &Error{Message: from.Message, Code: x.Code, Path: slices.Clone(from.Path), Extensions: map[string]any{}, cause: from.Cause}
	for _, l := range from.Locations {
		e.Locations = append(e.Locations, Location(l))
	}
	maps.Copy(e.Extensions, x.More)
	if x.Status != "" {
		e.Extensions["status"] = x.Status
	}
	if x.HTTPStatus != 0 {
		e.Extensions["httpStatus"] = x.HTTPStatus
	}
	if x.Errors != nil {
		e.Extensions["errors"] = x.Errors
	}
	return e
}

// internal is the reverse of publicError.
func (e *Error) internal() *request.Error {
	to := &request.Error{
		Message:    e.Message,
		Path:       e.Path,
		Extensions: request.Extensions{Code: e.Code, More: maps.Clone(e.Extensions)},
		Cause:      e.cause,
	}
	delete(to.Extensions.More, "code")
	for _, l := range e.Locations {
		to.Locations = append(to.Locations, request.Location(l))
	}
	return to
}

// formatErrors hides secrets, and applies Options.ErrorDetails and Options.FormatError. It replaces the items of errs rather than
// change the errors themselves, because some errors are shared between requests.
func (h *Handler) formatErrors(ctx context.Context, errs []*request.Error) {
	hideSecrets(ctx, errs)
	if len(h.details) == 0 && h.opts.FormatError == nil {
		return
	}
	for i, err := range errs {
		errs[i] = h.formatError(ctx, err)
	}
}

func (h *Handler) formatError(ctx context.Context, err *request.Error) *request.Error {
	e := publicError(err)
	maps.Copy(e.Extensions, h.details.Of(ctx, err.Cause))
	if h.opts.FormatError == nil {
		return e.internal()
	}
	refusal := h.catchPanic(ctx, func() *request.Refusal {
		h.opts.FormatError(ctx, e)
		if _, err := json.Marshal(e); err != nil {
			panic(fmt.Errorf("FormatError made an error that is not JSON: %w", err))
		}
		return nil
	})
	if refusal != nil {
		refusal.Err.Path, refusal.Err.Locations = err.Path, err.Locations
		return refusal.Err
	}
	return e.internal()
}

// hideSecrets removes the request's secrets, and signed tokens, from the message and the extensions of each error. It replaces the
// items of errs, because some errors are shared between requests.
func hideSecrets(ctx context.Context, errs []*request.Error) {
	for i, err := range errs {
		secrets, hidden := secret.From(ctx), *err
		hidden.Message = secrets.Hide(err.Message)
		hidden.Extensions.More = maps.Clone(err.Extensions.More)
		for name, value := range hidden.Extensions.More {
			if text, ok := value.(string); ok {
				hidden.Extensions.More[name] = secrets.Hide(text)
			}
		}
		errs[i] = &hidden
	}
}

// catchPanic returns the result of f, which calls the embedding program's code. If f panics, catchPanic logs the panic and
// returns an internal error.
func (h *Handler) catchPanic(ctx context.Context, f func() *request.Refusal) (refusal *request.Refusal) {
	defer func() {
		if value := recover(); value != nil {
			refusal = h.logPanic(ctx, value)
		}
	}()
	return f()
}

// logPanic logs a recovered panic with its stack, and returns the refusal to send to the client.
func (h *Handler) logPanic(ctx context.Context, value any) *request.Refusal {
	h.log.ErrorContext(ctx, "panic", "error", value, "stack", string(debug.Stack()))
	return refuseAs(status.Internal, "internal error")
}
