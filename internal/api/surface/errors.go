package surface

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"
)

// ErrorKey is the member of a failure's body that holds a typed error's __typename and its own fields.
const ErrorKey = "error"

// addErrors fills in a.Errors, and the Errors of each mutation.
func (a *API) addErrors() {
	byName := map[string]*ast.Definition{}
	for _, t := range a.Declared.ErrorTypes() {
		own := new(*a.GraphQL.Types[t.Name])
		own.Fields = slices.DeleteFunc(slices.Clone(own.Fields), func(f *ast.FieldDefinition) bool { return t.Field(f.Name) == nil })
		a.Errors, byName[t.Name] = append(a.Errors, own), own
	}
	for _, c := range a.Mutations {
		for _, name := range c.Operation.Errors {
			c.Errors = append(c.Errors, byName[name])
		}
	}
}
