package status

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A function that returns a plain value has no status, and tells of a failure in one of two ways.

// SuccessKey is the key of a plain result that is false after a failure.
const SuccessKey = "success"

// SuccessField returns the field that shows SuccessKey, or nil.
func SuccessField(t *artifact.Type) *artifact.Field {
	for _, f := range t.Fields {
		if slices.Contains(f.Keys, SuccessKey) {
			return f
		}
	}
	return nil
}

// IsErrorMember reports whether the named member of a union is one that stands for a failure.
func IsErrorMember(typename string) bool { return strings.HasSuffix(typename, "Error") }
