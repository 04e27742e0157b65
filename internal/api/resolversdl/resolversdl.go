// Package resolversdl adds the fields of Go resolvers to a compiled schema. They are declared in GraphQL's schema language.
//
// The compiler calls [Add] with the project's file, and a server calls it with any SDL that the embedding program gives it. So
// both follow the same rules, and the rest of the runtime cannot tell them apart.
package resolversdl

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/formatter"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// An adder holds the state of one call of Add.
type adder struct {
	schema   *artifact.Schema
	index    artifact.Index
	file     string
	findings *diag.List
	compiled *ast.SchemaDocument
	existing map[string]*ast.Definition // the types of compiled, with the fields of their extensions
	added    ast.SchemaDocument
	needs    map[*artifact.Resolver]*ast.Position
}

// Add appends the resolvers' SDL to s.SDL, which must be valid, and records their fields, types and roles in s. It reports each
// mistake to findings, at its position in file. After a mistake, s must not be served.
func Add(s *artifact.Schema, file, sdl string, findings *diag.List) {
	a := &adder{schema: s, index: s.Index(), file: file, findings: findings, needs: map[*artifact.Resolver]*ast.Position{}}
	before := findings.Count(diag.Error)
	doc, err := parser.ParseSchema(&ast.Source{Name: file, Input: sdl})
	if err == nil {
		a.compiled, err = parser.ParseSchemas(validator.Prelude, &ast.Source{Input: s.SDL})
	}
	if err != nil {
		a.invalid(err)
		return
	}
	a.existing = Definitions(a.compiled)
	a.document(doc)
	for _, def := range slices.Concat(a.added.Definitions, a.added.Extensions) {
		a.checkReferences(def)
	}
	if findings.Count(diag.Error) > before {
		return
	}

	text := Format(&a.added) // first, because validation changes the definitions
	a.compiled.Merge(&a.added)
	merged, err := validator.ValidateSchemaDocument(a.compiled)
	if err != nil {
		a.invalid(err)
		return
	}
	a.index = s.Index()
	for r, pos := range a.needs {
		a.checkNeeds(merged, r, pos)
	}
	s.SDL += "\n" + text
}

// Fields returns the fields that an SDL gives its types, without checking them. It is for what must know their names before [Add]
// can be called.
func Fields(sdl string) (fields []*artifact.Resolver) {
	doc, err := parser.ParseSchema(&ast.Source{Input: sdl})
	if err != nil {
		return nil
	}
	for _, def := range slices.Concat(doc.Definitions, doc.Extensions) {
		for _, f := range def.Fields {
			fields = append(fields, &artifact.Resolver{Of: def.Name, Name: f.Name})
		}
	}
	return fields
}

// Definitions returns a document's types by name, each with the fields of its extensions. It does not change the document.
func Definitions(doc *ast.SchemaDocument) map[string]*ast.Definition {
	defs := map[string]*ast.Definition{}
	for _, def := range slices.Concat(doc.Definitions, doc.Extensions) {
		if first := defs[def.Name]; first != nil {
			first.Fields = slices.Concat(first.Fields, def.Fields)
		} else {
			defs[def.Name] = new(*def)
		}
	}
	return defs
}

// Format prints a schema document as SDL.
func Format(doc *ast.SchemaDocument) string {
	var text strings.Builder
	formatter.NewFormatter(&text, formatter.WithIndent("  ")).FormatSchemaDocument(doc)
	return text.String()
}

func (a *adder) report(at *ast.Position, code diag.Code, format string, args ...any) *diag.Finding {
	return a.findings.Error(diag.Pos{File: a.file, Line: at.Line, Column: at.Column}, code, format, args...)
}

// invalid reports an error of gqlparser.
func (a *adder) invalid(err error) {
	at, message := &ast.Position{Line: 1, Column: 1}, err.Error()
	if e, ok := errors.AsType[*gqlerror.Error](err); ok && len(e.Locations) > 0 {
		at, message = &ast.Position{Line: e.Locations[0].Line, Column: e.Locations[0].Column}, e.Message
	}
	a.report(at, diag.BadResolver, "%s", strings.TrimSuffix(message, ".")).Fix("correct the SDL, which must be valid together with the compiled schema")
}

func isRoot(name string) bool { return name == "Query" || name == "Mutation" }

// document sorts the parts of doc into new types, and new fields of existing ones. Query and Mutation may be written as
// definitions or as extensions.
func (a *adder) document(doc *ast.SchemaDocument) {
	for _, block := range slices.Concat(doc.Schema, doc.SchemaExtension) {
		for _, root := range block.OperationTypes {
			if !strings.EqualFold(root.Type, string(root.Operation)) {
				a.report(root.Position, diag.BadResolver, "the root type %s must be called Query or Mutation", root.Type).Fix("rename it")
			}
		}
	}
	a.added.Directives = slices.DeleteFunc(doc.Directives, func(d *ast.DirectiveDefinition) bool {
		return d.Name == "roles" || d.Name == "needs" // a file may define these for the sake of an editor
	})
	for i, def := range slices.Concat(doc.Definitions, doc.Extensions) {
		a.refuseMisplacedDirectives(def)
		switch {
		case def.Name == "Subscription":
			a.report(def.Position, diag.BadResolver, "a resolver cannot serve a subscription").Fix("add the field to a compiled type, and subscribe to that")
		case isRoot(def.Name) || i >= len(doc.Definitions):
			a.extend(def)
		default:
			a.define(def)
		}
	}
}

// define adds one of the resolvers' own types.
func (a *adder) define(def *ast.Definition) {
	existing := a.existing[def.Name]
	switch {
	case existing == nil:
		a.added.Definitions = append(a.added.Definitions, def)
		a.schema.ResolverTypes = append(a.schema.ResolverTypes, def.Name)
		for _, f := range def.Fields {
			a.readRoles(def, f)
		}
	// Both may declare the same scalar, except for Time: it is a time of day here, but a timestamp in graph-gophers.
	case def.Kind != ast.Scalar || existing.Kind != ast.Scalar || def.Name == "Time":
		a.report(def.Position, diag.NameClash, "the type %s is in the compiled schema too", def.Name).
			Fix("rename one, or write `extend type` to add fields to a compiled type")
	}
}

// extend adds resolvers to a root type or a declared type.
func (a *adder) extend(def *ast.Definition) {
	t, existing := a.index.Types[def.Name], a.existing[def.Name]
	if !isRoot(def.Name) && (t == nil || t.IsError()) || def.Kind != ast.Object || def.Interfaces != nil {
		a.report(def.Position, diag.BadResolver, "%s cannot be extended in this way", def.Name).
			Fix("add only fields, and only to Query, Mutation or a compiled object type that is neither generated nor an error")
		return
	}
	holds := func(e *artifact.Type) bool { return e.IsError() && a.index.Nests(e, t) }
	if i := slices.IndexFunc(a.schema.Types, holds); i >= 0 {
		a.report(def.Position, diag.BadResolver, "%s cannot have a resolver, because the error %s holds it and is sent after the rollback", def.Name, a.schema.Types[i].Name).
			Fix("give the error a type of its own for that field")
	}
	for _, f := range def.Fields {
		if existing != nil && existing.Fields.ForName(f.Name) != nil {
			a.report(f.Position, diag.NameClash, "%s.%s is in the compiled schema too", def.Name, f.Name).Fix("rename one")
		}
		r := &artifact.Resolver{Of: def.Name, Name: f.Name}
		if def.Name == "Mutation" {
			r.NonNull, f.Type.NonNull = f.Type.NonNull, false
		}
		a.schema.Resolvers = append(a.schema.Resolvers, r)
		a.readRoles(def, f)
		if !r.IsRoot() {
			a.readNeeds(r, f)
		}
	}
	switch {
	case len(def.Fields) == 0:
	case existing == nil: // the project has no other mutation
		a.existing[def.Name] = &ast.Definition{Name: def.Name, Kind: ast.Object}
		a.added.Definitions = append(a.added.Definitions, def)
		a.added.Directives = append(a.added.Directives,
			&ast.DirectiveDefinition{Name: "transaction", Locations: []ast.DirectiveLocation{ast.LocationMutation}, Position: def.Position})
	default:
		def.Description = "" // an extension cannot have one
		a.added.Extensions = append(a.added.Extensions, def)
	}
}

// checkReferences checks each use that def makes of a type that the resolvers do not define.
func (a *adder) checkReferences(def *ast.Definition) {
	for _, name := range slices.Concat(def.Types, def.Interfaces) {
		a.checkReference(def.Name, name, def.Position)
	}
	for _, f := range def.Fields {
		where := fmt.Sprintf("%s.%s", def.Name, f.Name)
		a.checkReference(where, f.Type.Name(), f.Position)
		for _, arg := range f.Arguments {
			a.checkReference(where, arg.Type.Name(), arg.Position)
		}
	}
}

func (a *adder) checkReference(where, name string, at *ast.Position) {
	def, t := a.existing[name], a.index.Types[name]
	switch {
	case slices.Contains(a.schema.ResolverTypes, name):
	case def == nil:
		// The compiled schema has only the scalars that it uses. Validation reports any other name.
		if s := scalar.Lookup(name); s != nil {
			a.existing[name] = &ast.Definition{Kind: ast.Scalar, Name: name, Description: s.Description, Position: at}
			a.added.Definitions = append(a.added.Definitions, a.existing[name])
		}
	case def.IsLeafType():
	case t == nil || t.Source == nil || len(t.Source.Keys()) != 1:
		a.report(at, diag.ResolverType, "%s uses the compiled type %s, which is not a scalar, an enum, or a type whose source has a key of one field", where, name).
			Fix("define a type with another name for the resolver")
	}
}
