package input

import "github.com/vektah/gqlparser/v2/ast"

// What a schema has to say of one of its types travels with the definition, as a directive that no client is shown.
const (
	widened = "#widened"
	opaque  = "#opaque"
	filter  = "#filter"
	sort    = "#sort"
)

// Opaque has a scalar take any JSON, though it have the name of one of ours.
func Opaque(def *ast.Definition) { mark(def, opaque) }

func mark(def *ast.Definition, with string) {
	if def.Directives.ForName(with) == nil {
		def.Directives = append(def.Directives, &ast.Directive{Name: with})
	}
}

func (c *Coercer) marked(name, with string) bool { return hasMark(c.Types[name], with) }

func hasMark(def *ast.Definition, with string) bool {
	return def != nil && def.Directives.ForName(with) != nil
}
