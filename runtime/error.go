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

// shape applies ErrorDetails and FormatError. It replaces each error and changes none, since some are shared.
func (h *Handler) shape(ctx context.Context, errs []*request.Error) {
	if len(h.details) == 0 && h.opts.FormatError == nil {
		return
	}
	for i, err := range errs {
		e := publicError(err)
		maps.Copy(e.Extensions, h.details.Of(err.Cause))
		if refusal := h.guard(ctx, func() { errs[i] = h.format(ctx, e) }); refusal != nil {
			errs[i] = refusal.Err
			errs[i].Path, errs[i].Locations = err.Path, err.Locations
		}
	}
}

func (h *Handler) format(ctx context.Context, e *Error) *request.Error {
	if h.opts.FormatError != nil {
		h.opts.FormatError(ctx, e)
		if _, err := json.Marshal(e); err != nil {
			panic(fmt.Errorf("FormatError made an error that is not JSON: %w", err))
		}
	}
	return e.internal()
}

// guard calls f, which may call the embedding program. If that panics it logs why, and returns what the client is told.
func (h *Handler) guard(ctx context.Context, f func()) (refusal *request.Refusal) {
	defer func() {
		if r := recover(); r != nil {
			h.log.ErrorContext(ctx, "panic", "error", r, "stack", string(debug.Stack()))
			refusal = deny(status.Internal, "internal error")
		}
	}()
	f()
	return nil
}
