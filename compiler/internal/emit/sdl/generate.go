// Package sdl writes the GraphQL schema for a project's checked declarations. [Generate] is its only entry point.
//
// Generate writes the root types first and then the declared types. Writing a field can require further types, such as its
// filter or its connection. Those are queued when first used and written last, so the schema contains only the generated
// types that it needs. Finally Generate checks what depends on the finished schema: default values and trusted documents.
package sdl

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	graphql "github.com/graph-gophers/graphql-go"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/rules"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A generator holds the state of one call of Generate.
type generator struct {
	*model.Decls
	index  artifact.Index
	rules  *rules.Set
	out    bytes.Buffer
	parent string // the type being written
	// owners records what has claimed each type name, and each root field in the form "Query.name".
	owners map[string]owner
	used   map[string]bool // the types that some field refers to
	// The remaining fields track the generated types that are written on first use. See generatedType.
	typeNames map[typeKey]string
	taken     map[string]bool  // every name that is declared, reserved or chosen
	scheduled map[typeKey]bool // the types that have been added to pending
	pending   []func()         // each writes one type, and may append more
}

// An owner is whatever has claimed a name.
type owner struct {
	part        any    // the declaration, or nil for a built-in or generated name
	description string // for error messages
}

// Generate writes the schema to d.SDL. It also runs on declarations that have errors, so that name clashes are reported
// together with those errors.
func Generate(d *model.Decls) {
	g := &generator{Decls: d, index: d.Index(), owners: map[string]owner{}, used: map[string]bool{},
		typeNames: map[typeKey]string{}, taken: map[string]bool{}, scheduled: map[typeKey]bool{}}
	for _, name := range scalar.Names() {
		if d.Reserved(name) {
			g.claim(name, owner{description: "a scalar"})
		}
	}
	for _, name := range []string{"Query", "Mutation", "Subscription"} {
		g.claim(name, owner{description: "a root type"})
	}
	g.reserveNames()
	g.compileRules()

	g.queryRoot()
	g.mutationRoot()
	g.subscriptionRoot()
	for _, t := range d.Types {
		if !t.IsError() { // payloads writes those
			g.object(t)
		}
	}
	for _, u := range d.Unions {
		g.CheckName(u, u.Name)
		if u.Members != nil {
			g.defineUnion(u.Name, typeDescription(u.Doc), owner{u, "the union " + u.Name}, u.Members...)
		}
	}
	for _, t := range d.Inputs {
		g.input(t)
	}
	for _, e := range d.Enums {
		g.enum(e)
	}
	g.payloads()
	for i := 0; i < len(g.pending); i++ {
		g.pending[i]()
	}
	for _, name := range scalar.Names() {
		s := scalar.Lookup(name)
		if s.Description != "" && g.used[name] && g.isScalar(name) {
			g.writeDescription("", s.Description)
			g.printf("scalar %s\n\n", name)
		}
	}
	d.SDL = strings.TrimSuffix(g.out.String(), "\n")

	doc, parseErr := parser.ParseSchemas(validator.Prelude, &ast.Source{Name: "schema.graphql", Input: d.SDL})
	if parseErr == nil { // otherwise some name is invalid, which has already been reported
		g.checkDefaults(slices.DeleteFunc(slices.Clone(doc.Definitions), func(def *ast.Definition) bool { return def.BuiltIn }))
	}
	if d.Findings.Count(diag.Error) == 0 {
		g.verify(doc, parseErr)
	}
	g.addResolvers()
	g.checkCached()
	if parseErr == nil {
		g.checkShareable(doc)
	}
	if d.Findings.Count(diag.Error) == 0 {
		g.checkTrusted()
	}
}

// claim records the owner of a name, or reports a clash if the name already has one.
func (g *generator) claim(name string, claimant owner) {
	first, taken := g.owners[name]
	if !taken {
		g.owners[name] = claimant
		return
	}
	if claimant.part == nil { // report the clash at the declaration, which has a position
		first, claimant = claimant, first
	}
	where := ""
	if first.part != nil {
		where = " (" + g.Pos(first.part).String() + ")"
	}
	g.Error(claimant.part, diag.NameClash, "the name %s is needed by both %s and %s%s", name, claimant.description, first.description, where).
		Fix("rename one; a source's root fields are named with by_id and list")
}

// restrict records that only the given roles may use a type or one of its members. nil roles mean no restriction.
func (g *generator) restrict(element string, roles []string) {
	if roles == nil {
		return
	}
	if g.Restricted == nil {
		g.Restricted = map[string][]string{}
	}
	g.Restricted[element] = roles
}

// verify validates the schema with both gqlparser and graph-gophers, so that no artifact contains a schema that either
// would refuse. err is the error from parsing doc.
func (g *generator) verify(doc *ast.SchemaDocument, err error) {
	if err == nil {
		_, err = validator.ValidateSchemaDocument(doc)
	}
	if err == nil {
		_, err = graphql.ParseSchema(g.SDL, nil, graphql.UseStringDescriptions())
	}
	if err != nil {
		g.Error(nil, diag.BadSDL, "the generated schema is not valid GraphQL: %v", err).Fix("report this to fraiseql's maintainers, with the declarations")
	}
}

func (g *generator) printf(format string, args ...any) { fmt.Fprintf(&g.out, format, args...) }

func (g *generator) object(t *artifact.Type) {
	g.CheckName(t, t.Name)
	g.restrict(t.Name, t.Roles)
	header, isNode := t.Name, t.Source != nil && t.Source.Node != nil
	if isNode {
		header += " implements " + string(g.node())
	}
	g.beginDefinition("type", header, typeDescription(t.Doc), owner{t, "the type " + t.Name})
	for _, f := range t.Fields {
		if f.Type.Nullable() == "JSON" {
			g.writeField(f, newField("path", "String", "Selects a part of the value, as in $.lines[0].city."))
		} else {
			g.writeField(f)
		}
	}
	for _, r := range t.Relationships {
		g.relationship(r)
	}
	for _, op := range g.index.Computed[t.Name] {
		g.function(t.Name, op)
	}
	if isNode {
		g.writeField(nodeID)
	}
	g.endDefinition()
}

func (g *generator) input(t *artifact.Type) {
	g.CheckName(t, t.Name)
	g.define("input", t.Name, typeDescription(t.Doc), owner{t, "the input " + t.Name}, t.Fields...)
}

func (g *generator) enum(e *artifact.Enum) {
	g.CheckName(e, e.Name)
	g.beginDefinition("enum", e.Name, typeDescription(e.Doc), owner{e, "the enum " + e.Name})
	for _, v := range e.Values {
		g.writeDescription("  ", v.Description)
		g.printf("  %s%s\n", v.Name, deprecation(v.Doc))
	}
	g.endDefinition()
}

// typeDescription returns a type's description with any deprecation appended, because GraphQL cannot deprecate a type.
func typeDescription(doc artifact.Doc) string {
	if doc.Deprecated == "" {
		return doc.Description
	}
	return strings.TrimSpace(doc.Description + "\n\nDeprecated: " + doc.Deprecated)
}
