// Package gqlerr is the error that a GraphQL response carries.
package gqlerr

import (
	"encoding/json"
	"fmt"

	"github.com/vektah/gqlparser/v2/ast"
)

// Codes, beside those of package status. Clients may depend on them.
const (
	BadRequest       = "BAD_REQUEST"
	ParseFailed      = "GRAPHQL_PARSE_FAILED"
	ValidationFailed = "GRAPHQL_VALIDATION_FAILED"
	BadInput         = "BAD_USER_INPUT"
	LimitExceeded    = "LIMIT_EXCEEDED"
	InvalidData      = "INVALID_DATA"
	Overloaded       = "OVERLOADED"
	NotTrusted       = "DOCUMENT_NOT_TRUSTED"

	// Apollo's clients act on these.
	NotPersisted  = "PERSISTED_QUERY_NOT_FOUND"
	NoPersistence = "PERSISTED_QUERY_NOT_SUPPORTED"
)

// Error is one entry of a response's errors.
type Error struct {
	Message    string     `json:"message"`
	Locations  []Location `json:"locations,omitempty"`
	Path       []any      `json:"path,omitempty"`
	Extensions Extensions `json:"extensions"`
	// Cause is the error behind it, which is never sent as it is.
	Cause error `json:"-"`
}

// Location is a place in the request's document.
type Location struct {
	Line   int `json:"line"`
	Column int `json:"column"`
}

// Extensions is the part of an Error that is meant for programs.
type Extensions struct {
	Code string `json:"code"`
	// These are for a failed mutation that is declared to return Boolean.
	Status     string `json:"status,omitempty"`
	HTTPStatus int    `json:"httpStatus,omitempty"`
	Errors     any    `json:"errors,omitempty"`
	// More is what the embedding program asks for or adds. Its keys are none of those above.
	More map[string]any `json:"-"`
}

// MarshalJSON puts More beside the other members.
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

// New returns an error with no location.
func New(code, format string, args ...any) *Error {
	return &Error{Message: fmt.Sprintf(format, args...), Extensions: Extensions{Code: code}}
}

// At sets the error's location.
func (e *Error) At(pos *ast.Position) *Error {
	if pos != nil {
		e.Locations = []Location{{pos.Line, pos.Column}}
	}
	return e
}

func (e *Error) Error() string { return e.Message }
