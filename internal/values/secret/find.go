package secret

import (
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
)

// Arguments returns the arguments of a field in the form of an input type, which is what this package walks.
func Arguments(f *ast.FieldDefinition) *ast.Definition {
	def := &ast.Definition{Kind: ast.InputObject}
	for _, arg := range f.Arguments {
		def.Fields = append(def.Fields, &ast.FieldDefinition{Name: arg.Name, Type: arg.Type, Directives: arg.Directives})
	}
	return def
}

// Find adds to v the secrets in a JSON value of the type def, which need not be valid for that type. It returns v, or new Values if
// v is nil and there are any.
func (v *Values) Find(types map[string]*ast.Definition, def *ast.Definition, value string) *Values {
	f := finder{types, v}
	f.find(def, value, 0)
	return f.found
}

type finder struct {
	types map[string]*ast.Definition
	found *Values
}

func (f *finder) find(def *ast.Definition, value string, depth int) {
	if !isInput(def) || depth > input.MaxDepth {
		return
	}
	for item := range jsonwalk.Value(value).Items {
		f.find(def, item, depth+1)
	}
	for name, member := range jsonwalk.Value(value).Members {
		field := def.Fields.ForName(name)
		switch {
		case field == nil:
		case input.IsSecret(field.Directives):
			f.addAll(member, depth)
		default:
			f.find(f.types[field.Type.Name()], member, depth+1)
		}
	}
}

// addAll adds each string and number in a value. A Boolean is not searched for, since its words are in many messages.
func (f *finder) addAll(value string, depth int) {
	if jsonwalk.Null(value) || depth > input.MaxDepth {
		return
	}
	if f.found == nil {
		f.found = &Values{}
	}
	switch value[0] {
	case '[':
		for item := range jsonwalk.Value(value).Items {
			f.addAll(item, depth+1)
		}
	case '{':
		for _, member := range jsonwalk.Value(value).Members {
			f.addAll(member, depth+1)
		}
	case '"':
		f.found.add(jsonwalk.Text(value))
	case 't', 'f':
	default:
		f.found.add(value)
	}
}

func isInput(def *ast.Definition) bool { return def != nil && def.Kind == ast.InputObject }
