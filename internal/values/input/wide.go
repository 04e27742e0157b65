package input

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Wide is a value that its scalar refuses, but that some SQL types need in order to take back what they give: NaN or an
// infinity for a number, and a time without an offset for a timestamp. A variable does not say where it will go, so the
// refusal waits.
type Wide struct {
	Text    string
	Refusal string
}

// Widen has a schema's scalars let through the Wide values of a SQL type, if that has any.
func Widen(types map[string]*ast.Definition, base string) {
	for s := range scalar.All() {
		def := types[s.Name]
		if def != nil && slices.Contains(s.Special.SQLTypes, base) {
			mark(def, widened)
		}
	}
}

// RefuseWide returns the refusal of the first Wide value at any depth of v, or nil.
func RefuseWide(v any) *Error {
	switch v := v.(type) {
	case Wide:
		return Errorf("%s", v.Refusal)
	case []any:
		for i, item := range v {
			if err := RefuseWide(item); err != nil {
				return err.At(i)
			}
		}
	case Object:
		for _, m := range v {
			if err := RefuseWide(m.Value); err != nil {
				return err.In(m.Name)
			}
		}
	}
	return nil
}
