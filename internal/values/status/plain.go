package status

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A function that does not return a mutation_response has no status. It reports a failure in one of two ways: its result
// has "success": false, or is a member of a union whose name ends in Error.

// SuccessKey is the key in a function's result that is false after a failure.
const SuccessKey = "success"

// SuccessField returns the field of t that is read from [SuccessKey], or nil.
func SuccessField(t *artifact.Type) *artifact.Field {
	for _, f := range t.Fields {
		if slices.Contains(f.Keys, SuccessKey) {
			return f
		}
	}
	return nil
}

// IsErrorMember reports whether the member of a union with this name represents a failure.
func IsErrorMember(typename string) bool { return strings.HasSuffix(typename, "Error") }
