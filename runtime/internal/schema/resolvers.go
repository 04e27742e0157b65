package schema

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/formatter"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// This file adds the fields of users' Go resolvers.

// ResolverTypes returns the definitions in their SDL, where a root type may be written as one or as an extension.
func ResolverTypes(sdl string) (*ast.SchemaDocument, error) {
	doc, err := parser.ParseSchema(&ast.Source{Name: "SDL", Input: sdl})
	if err != nil {
		return nil, err
	}
	for _, block := range slices.Concat(doc.Schema, doc.SchemaExtension) {
		for _, root := range block.OperationTypes {
			if !strings.EqualFold(root.Type, string(root.Operation)) {
				return nil, fmt.Errorf("the root type %s must be called Query or Mutation", root.Type)
			}
		}
	}
	for _, more := range doc.Extensions {
		switch def := doc.Definitions.ForName(more.Name); {
		case !isRoot(more.Name):
			return nil, fmt.Errorf("it extends %s, and only Query and Mutation can be extended", more.Name)
		case def != nil:
			def.Fields = append(def.Fields, more.Fields...)
		default:
			doc.Definitions = append(doc.Definitions, more)
		}
	}
	if doc.Definitions.ForName("Subscription") != nil {
		return nil, errors.New("a resolver cannot serve a subscription")
	}
	doc.Schema, doc.SchemaExtension, doc.Extensions = nil, nil, nil
	return doc, nil
}

func isRoot(name string) bool { return name == "Query" || name == "Mutation" }

// Format returns a document as text.
func Format(doc *ast.SchemaDocument) string {
	var text strings.Builder
	formatter.NewFormatter(&text, formatter.WithIndent("  ")).FormatSchemaDocument(doc)
	return text.String()
}

// merge returns the compiled SDL, of which own is the schema, with the resolvers' after it.
func merge(compiled string, own *ast.Schema, sdl string) (string, error) {
	doc, err := ResolverTypes(sdl)
	if err != nil {
		return "", err
	}
	added := &ast.SchemaDocument{Directives: doc.Directives}
	for _, def := range doc.Definitions {
		there := own.Types[def.Name]
		if def.Name == "Mutation" {
			for _, f := range def.Fields {
				f.Type.NonNull = false // or its failure would wipe out the results of mutations that committed before it
			}
			if there == nil {
				compiled += "\ndirective @transaction on MUTATION\n"
			}
		}
		switch {
		case isRoot(def.Name) && len(def.Fields) == 0:
		case there == nil:
			added.Definitions = append(added.Definitions, def)
		case isRoot(def.Name):
			if i := slices.IndexFunc(def.Fields, func(f *ast.FieldDefinition) bool { return there.Fields.ForName(f.Name) != nil }); i >= 0 {
				return "", fmt.Errorf("%s.%s is in the compiled schema too; rename one", def.Name, def.Fields[i].Name)
			}
			def.Description, added.Extensions = "", append(added.Extensions, def)
		// Time is a time of day here, and a moment to graph-gophers.
		case def.Kind != ast.Scalar || there.Kind != ast.Scalar || def.Name == "Time":
			return "", fmt.Errorf("the type %s is in the compiled schema too; rename one", def.Name)
		}
	}
	return compiled + "\n" + Format(added), nil
}

// addResolved gives each root field that the compiled schema lacks to the resolvers.
func (s *Schema) addResolved(own *ast.Schema) {
	if own == s.GraphQL {
		return
	}
	for name, def := range s.GraphQL.Types {
		if def.Kind == ast.Scalar && own.Types[name] == nil {
			input.Opaque(def)
		}
	}
	for _, f := range s.GraphQL.Query.Fields {
		if own.Query.Fields.ForName(f.Name) == nil {
			s.Queries[f.Name] = Root{Resolver: true}
		}
	}
	if s.GraphQL.Mutation == nil {
		return
	}
	captured := slices.ContainsFunc(s.Declared.Mutations, func(op *artifact.Operation) bool { return op.AutoCascade })
	for _, f := range s.GraphQL.Mutation.Fields {
		if s.Mutations[f.Name] == nil {
			s.Mutations[f.Name] = &artifact.Operation{Name: f.Name, Kind: artifact.Custom, Cascade: captured, AutoCascade: captured}
		}
	}
}

// Resolved reports a mutation that is a resolver's.
func (s *Schema) Resolved(op *artifact.Operation) bool { return op.Call.Function == "" }
