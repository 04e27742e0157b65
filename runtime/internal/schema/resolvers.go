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

// This file adds the fields of Go resolvers to a compiled schema.

// ResolverTypes parses the SDL of Go resolvers. Query and Mutation may be written as definitions or as extensions, and the
// result has them as definitions.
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
	for _, extension := range doc.Extensions {
		def := doc.Definitions.ForName(extension.Name)
		switch {
		case !isRootType(extension.Name):
			return nil, fmt.Errorf("it extends %s, and only Query and Mutation can be extended", extension.Name)
		case def != nil:
			def.Fields = append(def.Fields, extension.Fields...)
		default:
			doc.Definitions = append(doc.Definitions, extension)
		}
	}
	if doc.Definitions.ForName("Subscription") != nil {
		return nil, errors.New("a resolver cannot serve a subscription")
	}
	doc.Schema, doc.SchemaExtension, doc.Extensions = nil, nil, nil
	return doc, nil
}

func isRootType(name string) bool { return name == "Query" || name == "Mutation" }

// Format prints a schema document as SDL.
func Format(doc *ast.SchemaDocument) string {
	var text strings.Builder
	formatter.NewFormatter(&text, formatter.WithIndent("  ")).FormatSchemaDocument(doc)
	return text.String()
}

// mergeSDL appends the resolvers' SDL to the compiled SDL. withoutResolvers is the parsed form of compiledSDL.
func mergeSDL(compiledSDL string, withoutResolvers *ast.Schema, sdl string) (string, error) {
	doc, err := ResolverTypes(sdl)
	if err != nil {
		return "", err
	}
	added := &ast.SchemaDocument{Directives: doc.Directives}
	for _, def := range doc.Definitions {
		existing := withoutResolvers.Types[def.Name]
		if def.Name == "Mutation" {
			for _, f := range def.Fields {
				f.Type.NonNull = false // otherwise its failure would erase the results of earlier mutations, which have committed
			}
			if existing == nil {
				compiledSDL += "\ndirective @transaction on MUTATION\n"
			}
		}
		switch {
		case isRootType(def.Name) && len(def.Fields) == 0:
		case existing == nil:
			added.Definitions = append(added.Definitions, def)
		case isRootType(def.Name):
			if i := slices.IndexFunc(def.Fields, func(f *ast.FieldDefinition) bool { return existing.Fields.ForName(f.Name) != nil }); i >= 0 {
				return "", fmt.Errorf("%s.%s is in the compiled schema too; rename one", def.Name, def.Fields[i].Name)
			}
			def.Description = "" // an extension cannot have one
			added.Extensions = append(added.Extensions, def)
		// Both may declare the same scalar, except for Time: it is a time of day here, but a timestamp in graph-gophers.
		case def.Kind != ast.Scalar || existing.Kind != ast.Scalar || def.Name == "Time":
			return "", fmt.Errorf("the type %s is in the compiled schema too; rename one", def.Name)
		}
	}
	return compiledSDL + "\n" + Format(added), nil
}

// addResolverRoots registers each root field that the compiled schema lacks as a Go resolver's. It also makes the
// resolvers' own scalars accept any JSON.
func (s *Schema) addResolverRoots(withoutResolvers *ast.Schema) {
	if withoutResolvers == s.GraphQL {
		return
	}
	for name, def := range s.GraphQL.Types {
		if def.Kind == ast.Scalar && withoutResolvers.Types[name] == nil {
			input.Opaque(def)
		}
	}
	for _, f := range s.GraphQL.Query.Fields {
		if withoutResolvers.Query.Fields.ForName(f.Name) == nil {
			s.Queries[f.Name] = Root{Resolver: true}
		}
	}
	if s.GraphQL.Mutation == nil {
		return
	}
	autoCascade := slices.ContainsFunc(s.Declared.Mutations, func(op *artifact.Operation) bool { return op.AutoCascade })
	for _, f := range s.GraphQL.Mutation.Fields {
		if s.Mutations[f.Name] == nil {
			s.Mutations[f.Name] = &artifact.Operation{Name: f.Name, Kind: artifact.Custom, Cascade: autoCascade, AutoCascade: autoCascade}
		}
	}
}

// HasResolver reports whether a mutation is implemented by a Go resolver instead of a SQL function.
func (s *Schema) HasResolver(op *artifact.Operation) bool { return op.Call.Function == "" }
