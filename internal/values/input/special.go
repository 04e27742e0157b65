package input

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A Special is a value that its scalar normally refuses, but that some SQL types can return and so must also accept: NaN
// or an infinity for a number, or a time without an offset for a timestamp. When a variable is coerced, its SQL type is
// not yet known. So coercion succeeds, and the code that knows the SQL type accepts the value or returns Refusal.
type Special struct {
	Text    string
	Refusal string
}

// AllowSpecial makes a schema's scalars accept the [Special] values of the SQL type base, if it has any.
func AllowSpecial(types map[string]*ast.Definition, base string) {
	for s := range scalar.All() {
		def := types[s.Name]
		if def != nil && slices.Contains(s.Special.SQLTypes, base) {
			addMark(def, markAllowsSpecial)
		}
	}
}

// RefuseSpecial returns an error for the first [Special] value at any depth of v, or nil if there is none.
func RefuseSpecial(v any) *Error {
	switch v := v.(type) {
	case Special:
		return Errorf("%s", v.Refusal)
	case []any:
		for i, item := range v {
			if err := RefuseSpecial(item); err != nil {
				return err.At(i)
			}
		}
	case Object:
		for _, m := range v {
			if err := RefuseSpecial(m.Value); err != nil {
				return err.In(m.Name)
			}
		}
	}
	return nil
}
