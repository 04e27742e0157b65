package document

import (
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/validator/core"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// markSecretVariables marks each variable that is passed as a secret, or as a part of one. It reports nothing.
func markSecretVariables(observe *core.Events, _ core.AddErrFunc) {
	observe.OnField(func(_ *core.Walker, f *ast.Field) {
		for _, arg := range f.Arguments {
			markVariables(arg.Value, isSecretArgument(f, arg))
		}
	})
}

func isSecretArgument(f *ast.Field, arg *ast.Argument) bool {
	if f.Definition == nil {
		return false
	}
	def := f.Definition.Arguments.ForName(arg.Name)
	return def != nil && input.IsSecret(def.Directives)
}

func markVariables(v *ast.Value, isSecret bool) {
	if isSecret && v.VariableDefinition != nil {
		input.MarkSecret(&v.VariableDefinition.Directives)
	}
	for _, child := range v.Children {
		var field *ast.FieldDefinition
		if v.Definition != nil {
			field = v.Definition.Fields.ForName(child.Name)
		}
		markVariables(child.Value, isSecret || field != nil && input.IsSecret(field.Directives))
	}
}
