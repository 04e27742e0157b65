package runtime

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Error is one entry of a response's errors, and marshals as one.
type Error struct {
	Message    string
	Code       string // sent as extensions.code
	Locations  []Location
	Path       []any          // of strings and ints
	Extensions map[string]any // those beside code; never nil in an Error from this package

	cause error
}

// Location is a place in a document. Both count from 1.
type Location struct{ Line, Column int }

func (e *Error) Error() string {
	if e == nil {
		return "a nil *runtime.Error was returned as an error"
	}
	return e.Message
}

// Unwrap returns the cause, such as a *pgconn.PgError, or nil. Its text can hold values from rows.
func (e *Error) Unwrap() error { return cmp.Or(e, new(Error)).cause }

// MarshalJSON leaves out the cause.
func (e *Error) MarshalJSON() ([]byte, error) { return json.Marshal(e.internal()) }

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

func (e *Error) internal() *request.Error {
	to := &request.Error{Message: e.Message, Path: e.Path, Cause: e.cause, Extensions: request.Extensions{Code: e.Code, More: maps.Clone(e.Extensions)}}
	delete(to.Extensions.More, "code")
	for _, l := range e.Locations {
		to.Locations = append(to.Locations, request.Location(l))
	}
	return to
}

// formatErrors applies Options.ErrorDetails and Options.FormatError. It replaces the items of errs rather than change the
// errors themselves, because some errors are shared between requests.
func (h *Handler) formatErrors(ctx context.Context, errs []*request.Error) {
	if len(h.details) == 0 && h.opts.FormatError == nil {
		return
	}
	for i, err := range errs {
		errs[i] = h.formatError(ctx, err)
	}
}

func (h *Handler) formatError(ctx context.Context, err *request.Error) *request.Error {
	e := publicError(err)
	maps.Copy(e.Extensions, h.details.Of(err.Cause))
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
