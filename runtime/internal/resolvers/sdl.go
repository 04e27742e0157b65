package resolvers

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/api/resolversdl"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// The names that graph-gophers' schemas have in addition to the user's. Each field is a method of a Go type.
const (
	refField   = "refKey" // the one field of a compiled type
	rowsField  = "rows"   // calls the resolver of a compiled type's field, and has an item for each row
	rowType    = "FraiseqlRow"
	valueField = "value" // of a rowType
)

// An engineSDL writes the schemas that graph-gophers executes.
type engineSDL struct {
	schema *schema.Schema
	// These come from a parse of their own, because the served schema has marks that are not GraphQL.
	defs       map[string]*ast.Definition
	directives ast.DirectiveDefinitionList
}

func newEngineSDL(s *schema.Schema) (*engineSDL, error) {
	doc, err := parser.ParseSchema(&ast.Source{Input: s.Declared.SDL})
	if err != nil {
		return nil, err
	}
	return &engineSDL{s, resolversdl.Definitions(doc), doc.Directives}, nil
}

// field returns a resolver's field as it was declared.
func (e *engineSDL) field(r *artifact.Resolver) *ast.FieldDefinition {
	f := e.defs[r.Of].Fields.ForName(r.Name)
	f.Type.NonNull = f.Type.NonNull || r.NonNull
	return f
}

// ofRoots returns the schema of some queries and mutations.
func (e *engineSDL) ofRoots(queries, mutations []*artifact.Resolver) string {
	query, mutation := object("Query"), object("Mutation")
	for _, r := range queries {
		query.Fields = append(query.Fields, e.field(r))
	}
	for _, r := range mutations {
		mutation.Fields = append(mutation.Fields, e.field(r))
	}
	if query.Fields == nil {
		query = object("Query", &ast.FieldDefinition{Name: "unused", Type: ast.NonNullNamedType("Boolean", nil)})
	}
	if mutation.Fields == nil {
		return e.with(query)
	}
	return e.with(query, mutation)
}

// ofField returns the schema of one field of a compiled type. Each row's value is inside a nullable object, so that one row's
// failure leaves the others alone.
func (e *engineSDL) ofField(r *artifact.Resolver) string {
	f := e.field(r)
	rows := &ast.FieldDefinition{Name: rowsField, Arguments: f.Arguments, Type: ast.NonNullListType(ast.NamedType(rowType, nil), nil)}
	return e.with(object("Query", rows), object(rowType, &ast.FieldDefinition{Name: valueField, Type: f.Type}))
}

// with returns a schema of some types, the resolvers' own types, and the compiled types that any of those refer to.
func (e *engineSDL) with(types ...*ast.Definition) string {
	doc := &ast.SchemaDocument{Directives: e.directives, Definitions: types}
	add := func(name string) {
		def := e.defs[name]
		if def == nil || doc.Definitions.ForName(name) != nil {
			return
		}
		if e.schema.Types[name] != nil {
			def = object(name, &ast.FieldDefinition{Name: refField, Type: ast.NonNullNamedType("String", nil)})
		}
		doc.Definitions = append(doc.Definitions, def)
	}
	addArguments := func(args ast.ArgumentDefinitionList) {
		for _, arg := range args {
			add(arg.Type.Name())
		}
	}
	for _, name := range e.schema.Declared.ResolverTypes {
		add(name)
	}
	for _, d := range e.directives {
		addArguments(d.Arguments)
	}
	for _, def := range slices.Clone(doc.Definitions) {
		for _, member := range def.Types {
			add(member)
		}
		for _, f := range def.Fields {
			add(f.Type.Name())
			addArguments(f.Arguments)
		}
	}
	return resolversdl.Format(doc)
}

func object(name string, fields ...*ast.FieldDefinition) *ast.Definition {
	return &ast.Definition{Kind: ast.Object, Name: name, Fields: fields}
}
