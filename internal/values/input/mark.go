package input

import "github.com/vektah/gqlparser/v2/ast"

// A mark changes how values of one type are coerced. It is stored as a directive on the type's definition, so a Coercer
// needs nothing but the definitions. Clients never see these directives.
const (
	markAllowsSpecial = "#widened"
	markOpaque        = "#opaque"
	markFilter        = "#filter"
	markSort          = "#sort"
)

// Opaque makes a scalar accept any JSON, even if it has the name of a built-in scalar.
func Opaque(def *ast.Definition) { addMark(def, markOpaque) }

func addMark(def *ast.Definition, mark string) {
	if def.Directives.ForName(mark) == nil {
		def.Directives = append(def.Directives, &ast.Directive{Name: mark})
	}
}

func (c *Coercer) marked(name, mark string) bool { return hasMark(c.Types[name], mark) }

func hasMark(def *ast.Definition, mark string) bool {
	return def != nil && def.Directives.ForName(mark) != nil
}
