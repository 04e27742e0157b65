package input

import (
	"time"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/scalar"
)

// Wide is a value that its scalar refuses, but that one SQL type needs in order to take back what it gives: NaN for a
// float, and a time without an offset for a timestamp. A variable does not say where it will go, so the refusal waits.
type Wide struct {
	Text    string
	Refusal string
}

var wideScalars = map[string]string{"float4": "Float", "float8": "Float", "timestamp": "DateTime"}

// Widen has a schema's scalar let through the Wide values of a SQL type, if that has any.
func Widen(types map[string]*ast.Definition, base string) {
	if def := types[wideScalars[base]]; def != nil {
		mark(def, widened)
	}
}

// Suits reports whether the SQL type takes the value.
func (w Wide) Suits(base string) bool { return wideScalars[base] == wideScalar(w.Text) }

func wideScalar(text string) string {
	if scalar.NonFinite(text) {
		return "Float"
	}
	if _, err := time.Parse("2006-01-02T15:04:05", text); err == nil {
		return "DateTime"
	}
	return ""
}
