package schema

import (
	"cmp"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/secret"
)

// markSecrets marks the arguments and input fields that are declared secret, or that have @secret in the SDL of Go resolvers. It
// then fills in SecretArguments and SecretNames.
func (s *Schema) markSecrets() {
	s.SecretNames = map[string]bool{}
	mark := func(name string, directives *ast.DirectiveList, declared *artifact.Field) {
		if declared != nil && declared.Secret || directives.ForName("secret") != nil {
			input.MarkSecret(directives)
			s.SecretNames[secret.Name(name)] = true
		}
	}
	for _, def := range s.GraphQL.Types {
		if def.Kind != ast.InputObject {
			continue
		}
		for _, f := range def.Fields {
			var declared *artifact.Field
			if t := s.Inputs[def.Name]; t != nil {
				declared = t.Field(f.Name)
			}
			mark(f.Name, &f.Directives, declared)
		}
	}
	injected := map[*ast.FieldDefinition]ast.FieldList{} // the secret arguments that come from claims, which the SDL lacks
	for f, op := range s.rootFields {
		for _, arg := range f.Arguments {
			mark(arg.Name, &arg.Directives, op.Arg(arg.Name))
		}
		for _, arg := range op.Args {
			if arg.Inject != "" && arg.Secret {
				field := &ast.FieldDefinition{Name: arg.Name, Type: ast.NamedType(arg.Type.Named(), nil)}
				mark(arg.Name, &field.Directives, arg)
				injected[f] = append(injected[f], field)
			}
		}
	}
	if len(s.SecretNames) == 0 {
		return
	}

	s.markInputsWithSecrets()
	s.SecretArguments = map[*ast.FieldDefinition]*ast.Definition{}
	for f := range s.rootFields {
		args := secret.Arguments(f)
		args.Fields = append(args.Fields, injected[f]...)
		if s.holdsSecret(args) {
			s.SecretArguments[f] = args
		}
	}
}

// rootFields yields each field of Query, Mutation and Subscription with its declaration, which is empty if it has none.
func (s *Schema) rootFields(yield func(*ast.FieldDefinition, *artifact.Operation) bool) {
	for _, root := range []*ast.Definition{s.GraphQL.Query, s.GraphQL.Mutation, s.GraphQL.Subscription} {
		if root == nil {
			continue
		}
		for _, f := range root.Fields {
			op := s.Mutations[f.Name]
			if root != s.GraphQL.Mutation {
				op = cmp.Or(s.Queries[f.Name].Function, s.Queries[f.Name].Lookup)
			}
			if !yield(f, cmp.Or(op, &artifact.Operation{})) {
				return
			}
		}
	}
}

// markInputsWithSecrets repeats until it finds no more, because inputs can refer to each other in cycles.
func (s *Schema) markInputsWithSecrets() {
	for found := true; found; {
		found = false
		for _, def := range s.GraphQL.Types {
			if def.Kind == ast.InputObject && !input.HoldsSecret(def) && s.holdsSecret(def) {
				input.MarkHoldsSecret(def)
				found = true
			}
		}
	}
}

func (s *Schema) holdsSecret(def *ast.Definition) bool {
	return slices.ContainsFunc(def.Fields, func(f *ast.FieldDefinition) bool {
		return input.IsSecret(f.Directives) || input.HoldsSecret(s.GraphQL.Types[f.Type.Name()])
	})
}
