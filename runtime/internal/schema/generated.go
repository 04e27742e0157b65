package schema

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// markGenerated marks the generated filter and sort types, to which package input applies extra rules. It skips the types
// and fields that Go resolvers add.
func (s *Schema) markGenerated() {
	for name, def := range s.GraphQL.Types {
		if slices.Contains(s.Declared.ResolverTypes, name) {
			continue
		}
		if s.isGeneratedInput(def) && def.Fields.ForName(operator.Or) != nil {
			input.MarkFilter(def)
		}
		for _, f := range def.Fields {
			if len(f.Arguments) > 0 && s.Resolver(name, f.Name) == nil {
				s.markArguments(def, f)
			}
		}
	}
}

func (s *Schema) markArguments(parent *ast.Definition, f *ast.FieldDefinition) {
	lookup := s.Queries[f.Name].Lookup
	if parent != s.GraphQL.Query && parent != s.GraphQL.Subscription {
		lookup = nil
	}
	for _, arg := range f.Arguments {
		switch {
		case lookup != nil && (lookup.Lookup.WhereInput || lookup.Arg(arg.Name) != nil): // it is not generated for lists
		case arg.Name == "orderBy" || arg.Name == "order_by":
			s.markSort(s.GraphQL.Types[arg.Type.Name()])
		case arg.Name == "limit" && s.Policy.HasuraNames && !s.isFunction(parent, f):
			arg.DefaultValue = nil // an older artifact's SDL has a default limit, which would truncate the list
		}
	}
}

func (s *Schema) isGeneratedInput(def *ast.Definition) bool {
	return def != nil && def.Kind == ast.InputObject && s.Inputs[def.Name] == nil
}

// markSort marks a sort type and the sort types nested in it, because a variable can have any of those types.
func (s *Schema) markSort(def *ast.Definition) {
	if !s.isGeneratedInput(def) || input.IsSort(def) {
		return
	}
	input.MarkSort(def)
	for _, f := range def.Fields {
		s.markSort(s.GraphQL.Types[f.Type.Name()])
	}
}

// isFunction reports whether a compiled field calls a SQL function, in which case its arguments are declared and not
// generated.
func (s *Schema) isFunction(parent *ast.Definition, f *ast.FieldDefinition) bool {
	switch parent {
	case s.GraphQL.Mutation:
		return true
	case s.GraphQL.Query, s.GraphQL.Subscription:
		return s.Queries[f.Name].Source == nil
	}
	return s.ComputedField(parent.Name, f.Name) != nil
}
