// Package sdl writes the GraphQL schema of checked declarations.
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
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

type generator struct {
	*model.Decls
	index  artifact.Index
	out    bytes.Buffer
	parent string // the type being written
	// owners says who has each type name, and each root field as "Query.name".
	owners map[string]owner
	used   map[string]bool // the types that some field refers to
	// The types that give way to declared ones: their names by what they are for, all names so far, and those that are yet
	// to be written.
	chosen  map[purpose]string
	taken   map[string]bool
	emitted map[purpose]bool
	pending []func()
}

// An owner is a declaration, or nil for what every schema has, and how messages call it.
type owner struct {
	part any
	what string
}

// Generate sets d.SDL. It runs on faulty declarations too, so that clashing names are reported with all the rest.
func Generate(d *model.Decls) {
	g := &generator{Decls: d, index: d.Index(), owners: map[string]owner{}, used: map[string]bool{},
		chosen: map[purpose]string{}, taken: map[string]bool{}, emitted: map[purpose]bool{}}
	for _, name := range scalar.Names() {
		if d.Reserved(name) {
			g.claim(name, owner{what: "a scalar"})
		}
	}
	for _, name := range []string{"Query", "Mutation", "Subscription"} {
		g.claim(name, owner{what: "a root type"})
	}
	g.reserve()

	g.queryRoot()
	g.mutationRoot()
	g.subscriptionRoot()
	g.checkCached()
	for _, t := range d.Types {
		g.object(t)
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
		if s := scalar.Lookup(name); s.Description != "" && g.used[name] && g.isScalar(name) {
			g.describe("", s.Description)
			g.printf("scalar %s\n\n", name)
		}
	}
	d.SDL = strings.TrimSuffix(g.out.String(), "\n")

	doc, unreadable := parser.ParseSchemas(validator.Prelude, &ast.Source{Name: "schema.graphql", Input: d.SDL})
	if unreadable == nil { // or else a name is bad, which has its own finding
		g.checkDefaults(slices.DeleteFunc(slices.Clone(doc.Definitions), func(def *ast.Definition) bool { return def.BuiltIn }))
	}
	if d.Findings.Count(diag.Error) == 0 {
		g.verify(doc, unreadable)
		g.checkTrusted()
	}
}

// claim reports a name that is already taken.
func (g *generator) claim(name string, by owner) {
	first, taken := g.owners[name]
	if !taken {
		g.owners[name] = by
		return
	}
	if by.part == nil {
		first, by = by, first
	}
	where := ""
	if first.part != nil {
		where = " (" + g.Pos(first.part).String() + ")"
	}
	g.Error(by.part, diag.NameClash, "the name %s is needed by both %s and %s%s", name, by.what, first.what, where).
		Fix("rename one; a source's root fields are named with by_id and list")
}

// restrict closes a type, or a member of one, to all but some roles.
func (g *generator) restrict(element string, roles []string) {
	if roles == nil {
		return
	}
	if g.Restricted == nil {
		g.Restricted = map[string][]string{}
	}
	g.Restricted[element] = roles
}

// verify has two implementations of GraphQL read the schema, so that no artifact holds one that they would refuse.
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
	g.open("type", header, typeDescription(t.Doc), owner{t, "the type " + t.Name})
	for _, f := range t.Fields {
		if f.Type.Nullable() == "JSON" {
			g.field(f, field("path", "String", "Selects a part of the value, as in $.lines[0].city."))
		} else {
			g.field(f)
		}
	}
	for _, r := range t.Relationships {
		g.relationship(r)
	}
	for _, op := range g.index.Computed[t.Name] {
		g.function(t.Name, op)
	}
	if isNode {
		g.field(nodeID)
	}
	g.close()
}

func (g *generator) input(t *artifact.Type) {
	g.CheckName(t, t.Name)
	g.define("input", t.Name, typeDescription(t.Doc), owner{t, "the input " + t.Name}, t.Fields...)
}

func (g *generator) enum(e *artifact.Enum) {
	g.CheckName(e, e.Name)
	g.open("enum", e.Name, typeDescription(e.Doc), owner{e, "the enum " + e.Name})
	for _, v := range e.Values {
		g.describe("  ", v.Description)
		g.printf("  %s%s\n", v.Name, deprecation(v.Doc))
	}
	g.close()
}

// typeDescription keeps a deprecation in the text, since GraphQL cannot deprecate a type.
func typeDescription(doc artifact.Doc) string {
	if doc.Deprecated == "" {
		return doc.Description
	}
	return strings.TrimSpace(doc.Description + "\n\nDeprecated: " + doc.Deprecated)
}
