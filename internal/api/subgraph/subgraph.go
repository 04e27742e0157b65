// Package subgraph describes a schema as an Apollo Federation 2 subgraph, which is what composition reads.
package subgraph

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/api/resolversdl"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

const link = `extend schema @link(url: "https://specs.apollo.dev/federation/v2.0", import: ["@key", "@shareable"])` + "\n\n"

// SDL returns the subgraph's schema. It is the served schema with @key and @shareable added, and without what cannot work
// in a supergraph.
func SDL(s *artifact.Schema) (string, error) {
	federation := s.Policy.Federation
	if federation == nil {
		return "", errors.New("the project is not a subgraph; write enabled = true under [federation]")
	}
	doc, err := parser.ParseSchema(&ast.Source{Name: "schema.graphql", Input: s.SDL})
	if err != nil {
		return "", fmt.Errorf("the artifact's GraphQL schema: %w", err)
	}

	// A gateway sends each subgraph its own part of an operation, so it could not keep the promise of @transaction.
	doc.Directives = slices.DeleteFunc(doc.Directives, func(d *ast.DirectiveDefinition) bool { return d.Name == "transaction" })
	index, omitted := s.Index(), omitted(s, doc)
	for _, def := range slices.Concat(doc.Definitions, doc.Extensions) {
		def.Fields = slices.DeleteFunc(def.Fields, func(f *ast.FieldDefinition) bool { return omitted[def.Name+"."+f.Name] })
		if def.Kind == ast.Object {
			annotate(def, index.Types[def.Name], federation, slices.Contains(doc.Extensions, def))
		}
	}
	doc.Definitions = slices.DeleteFunc(doc.Definitions, func(def *ast.Definition) bool {
		return omitted[def.Name] || def.Kind == ast.Object && len(def.Fields) == 0
	})

	return link + resolversdl.Format(doc), nil
}

// omitted returns the types and fields that the subgraph's schema leaves out. Composition adds those of the specification
// itself. The root fields node and cascade would answer for only this subgraph's types, and would clash with another
// subgraph's.
func omitted(s *artifact.Schema, doc *ast.SchemaDocument) map[string]bool {
	names := map[string]bool{
		artifact.AnyScalar: true, artifact.EntityUnion: true, artifact.ServiceType: true,
		"Query." + artifact.EntitiesQuery: true, "Query." + artifact.ServiceQuery: true,
	}
	for _, def := range doc.Definitions {
		node := def.Fields.ForName(artifact.NodeQuery)
		if isRoot(def) && node != nil && node.Arguments.ForName(artifact.NodeID) != nil {
			names[def.Name+"."+node.Name] = true
		}
	}
	if live := s.Policy.Subscriptions; live != nil {
		names["Subscription."+live.Cascade] = true
	}
	return names
}

// annotate adds the directives of an object type. t is nil if the type is generated.
//
// A type without a source is shareable, because its fields come with the object that holds it. That lets two subgraphs
// both have PageInfo and MutationError, and lets one refer to another's entity by its key alone.
func annotate(def *ast.Definition, t *artifact.Type, federation *artifact.Federation, isExtension bool) {
	if slices.Contains(federation.Entities, def.Name) && !isExtension {
		var keys []string
		for _, f := range t.KeyFields() {
			keys = append(keys, f.Name)
		}
		fields := &ast.Argument{Name: "fields", Value: &ast.Value{Kind: ast.StringValue, Raw: strings.Join(keys, " ")}}
		def.Directives = append(def.Directives, &ast.Directive{Name: "key", Arguments: ast.ArgumentList{fields}})
	}

	shareable := &ast.Directive{Name: "shareable"}
	hasSource := t != nil && t.Source != nil
	allShareable := !isRoot(def) && !hasSource || slices.Contains(federation.Shareable, def.Name)
	if allShareable && !isExtension { // the directive does not cover an extension's fields, and cannot be repeated there
		def.Directives = append(def.Directives, shareable)
		return
	}
	for _, f := range def.Fields {
		isNodeID := hasSource && t.Source.Node != nil && f.Name == artifact.NodeID
		if allShareable || isNodeID || slices.Contains(federation.Shareable, def.Name+"."+f.Name) {
			f.Directives = append(f.Directives, shareable)
		}
	}
}

func isRoot(def *ast.Definition) bool {
	return def.Name == "Query" || def.Name == "Mutation" || def.Name == "Subscription"
}
