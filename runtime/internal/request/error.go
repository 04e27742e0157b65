package request

import (
	"encoding/json"
	"fmt"

	"github.com/vektah/gqlparser/v2/ast"
)

// Error codes, in addition to those of package status. Clients may depend on them.
const (
	CodeBadRequest       = "BAD_REQUEST"
	CodeParseFailed      = "GRAPHQL_PARSE_FAILED"
	CodeValidationFailed = "GRAPHQL_VALIDATION_FAILED"
	CodeBadInput         = "BAD_USER_INPUT"
	CodeLimitExceeded    = "LIMIT_EXCEEDED"
	CodeInvalidData      = "INVALID_DATA"
	CodeOverloaded       = "OVERLOADED"
	CodeUnreachable      = "DATABASE_UNAVAILABLE"
	CodeNotTrusted       = "DOCUMENT_NOT_TRUSTED"
	CodeKeyReused        = "IDEMPOTENCY_KEY_REUSED"
	CodeNoIdempotency    = "IDEMPOTENCY_UNAVAILABLE"

	// Apollo's clients react to these two by sending the whole document.
	CodeNotPersisted  = "PERSISTED_QUERY_NOT_FOUND"
	CodeNoPersistence = "PERSISTED_QUERY_NOT_SUPPORTED"
)

// Error is one entry of a GraphQL response's errors.
type Error struct {
	Message    string     `json:"message"`
	Locations  []Location `json:"locations,omitempty"`
	Path       []any      `json:"path,omitempty"`
	Extensions Extensions `json:"extensions"`
	// Cause is the underlying error. It is never sent to the client.
	Cause error `json:"-"`
}

// Location is a position in the request's document.
type Location struct {
	Line   int `json:"line"`
	Column int `json:"column"`
}

// Extensions is the part of an Error that is meant for programs.
type Extensions struct {
	Code string `json:"code"`

	// These three describe the failure of a mutation that has no MutationError type to return.
	Status     string `json:"status,omitempty"`
	HTTPStatus int    `json:"httpStatus,omitempty"`
	Errors     any    `json:"errors,omitempty"`

	// More holds the members that the embedding program adds or asks for. It must not repeat a member above.
	More map[string]any `json:"-"`
}

// MarshalJSON writes the members of More beside the others.
func (x Extensions) MarshalJSON() ([]byte, error) {
	type members Extensions
	known, err := json.Marshal(members(x))
	if err != nil || len(x.More) == 0 {
		return known, err
	}
	more, err := json.Marshal(x.More)
	if err != nil {
		return nil, err
	}
	known[len(known)-1] = ','
	return append(known, more[1:]...), nil
}

// Errorf returns an error with a code and a formatted message.
func Errorf(code, format string, args ...any) *Error {
	return &Error{Message: fmt.Sprintf(format, args...), Extensions: Extensions{Code: code}}
}

// At sets the error's location, unless pos is nil, and returns the error.
func (e *Error) At(pos *ast.Position) *Error {
	if pos != nil {
		e.Locations = []Location{{pos.Line, pos.Column}}
	}
	return e
}

func (e *Error) Error() string { return e.Message }
