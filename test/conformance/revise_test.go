package conformance_test

import (
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/formatter"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// firstRevision has every kind of definition. Most are unused, so that they can be removed or change their kind.
const firstRevision = `
directive @a(a: Int = 1, b: Kind) repeatable on FIELD | QUERY
directive @b(c: [String!]!) on MUTATION | FIELD
type Query { a(a: Range = {a: 1}, b: [Kind!] = [A], c: Float! = 1): Post  b(a: ID = 1, d: [[Int]!] = [[1]]): [Thing!]! }
interface Named { a: String }
type Post implements Named { a: String!  b(a: Boolean = true): [[Int!]]  c: User }
type User { a: String  d: Float }
type Spare { a: String }
union Thing = Post | User
enum Kind { A B C }
enum Unused { A }
input Range { a: Int!  b: Int = 2  c: [Kind] }
scalar Odd
`

var (
	memberNames = []string{"a", "b", "c", "d", "e"}
	// Some of these are different spellings of the same value.
	defaultLiterals = []string{"null", "1", "2", "1.0", "1.5", "15e-1", `"1"`, `"a"`, `"""a"""`, "true", "A", "B", "[]", "[1]", "[[1]]", "[A]",
		"[A, B]", "[B, A]", `["a"]`, "{a: 1}", "{a: 1, b: 2}", "{b: 2, a: 1}", "{a: 1, c: A}", "[{a: 1}]"}
)

// revise makes a few random edits to a schema. It tries again until the result is valid.
func revise(d dice, sdl string) string {
	for {
		doc, err := parser.ParseSchema(&ast.Source{Input: sdl})
		if err != nil {
			panic(err)
		}
		r := reviser{d, doc}
		for range 1 + d.IntN(4) {
			pick(d, r.definition, r.directive, r.member, r.member, r.member)()
		}
		r.dropUnfitDefaults()
		var out strings.Builder
		formatter.NewFormatter(&out).FormatSchemaDocument(doc)
		if s, err := gqlparser.LoadSchema(&ast.Source{Input: out.String()}); err == nil && s.Query != nil && s.Query.Kind == ast.Object {
			return out.String()
		}
	}
}

type reviser struct {
	dice
	doc *ast.SchemaDocument
}

// toggle removes item if it is present, and adds it otherwise.
func toggle[T comparable](items []T, item T) []T {
	if i := slices.Index(items, item); i >= 0 {
		return slices.Delete(items, i, i+1)
	}
	return append(items, item)
}

func (r reviser) definition() {
	name := pick(r.dice, "Spare", "Unused", "Odd", "Other", "User")
	if old := r.doc.Definitions.ForName(name); old != nil {
		r.doc.Definitions = toggle(r.doc.Definitions, old)
		if r.chance(40) {
			return
		}
	}
	fields := ast.FieldList{{Name: "a", Type: ast.NamedType("String", nil)}}
	def := pick(r.dice, ast.Definition{Kind: ast.Scalar}, ast.Definition{Kind: ast.Union, Types: []string{"Post"}},
		ast.Definition{Kind: ast.Enum, EnumValues: ast.EnumValueList{{Name: "A"}}},
		ast.Definition{Kind: pick(r.dice, ast.Object, ast.Interface), Fields: fields}, ast.Definition{Kind: ast.InputObject, Fields: fields})
	def.Name = name
	r.doc.Definitions = append(r.doc.Definitions, &def)
}

func (r reviser) directive() {
	name := pick(r.dice, "a", "b")
	dir := r.doc.Directives.ForName(name)
	switch {
	case dir == nil:
		r.doc.Directives = append(r.doc.Directives, &ast.DirectiveDefinition{Name: name, Locations: []ast.DirectiveLocation{ast.LocationField},
			Position: &ast.Position{Src: &ast.Source{}}})
	case r.chance(10):
		r.doc.Directives = toggle(r.doc.Directives, dir)
	case r.chance(20):
		dir.IsRepeatable = !dir.IsRepeatable
	case r.chance(30):
		dir.Locations = toggle(dir.Locations, pick(r.dice, ast.LocationField, ast.LocationQuery, ast.LocationMutation))
	default:
		dir.Arguments = r.argument(dir.Arguments)
	}
}

func (r reviser) member() {
	def := pick(r.dice, append(slices.Clone(r.doc.Definitions), r.doc.Definitions[0], r.doc.Definitions.ForName("Range"))...)
	switch def.Kind {
	case ast.Scalar:
		def.Description = pick(r.dice, "", "Odd.")
	case ast.Union:
		def.Types = toggle(def.Types, pick(r.dice, "Post", "User", "Spare"))
	case ast.Enum:
		name := pick(r.dice, "A", "B", "C", "D")
		if v := def.EnumValues.ForName(name); v != nil {
			def.EnumValues = toggle(def.EnumValues, v)
		} else {
			def.EnumValues = append(def.EnumValues, &ast.EnumValueDefinition{Name: name})
		}
	default:
		r.field(def)
	}
}

func (r reviser) field(def *ast.Definition) {
	names, isInput := []string{"Int", "String", "Post", "Kind", "Thing"}, def.Kind == ast.InputObject
	if isInput {
		names = []string{"Int", "String", "Kind"}
	}
	f := pick(r.dice, append(slices.Clone(def.Fields), nil)...)
	switch {
	case f == nil:
		def.Fields = append(def.Fields, &ast.FieldDefinition{Name: pick(r.dice, memberNames...), Type: r.retype(nil, names)})
	case r.chance(10):
		def.Fields = toggle(def.Fields, f)
	case r.chance(30):
		f.Type = r.retype(f.Type, names)
	case isInput:
		f.DefaultValue = r.defaultFor(f.Type)
	case r.chance(20) && def.Name != "Named":
		def.Interfaces = toggle(def.Interfaces, "Named")
	default:
		f.Arguments = r.argument(f.Arguments)
	}
}

func (r reviser) argument(args ast.ArgumentDefinitionList) ast.ArgumentDefinitionList {
	names, name := []string{"Int", "Float", "ID", "String", "Kind", "Range"}, pick(r.dice, memberNames[:3]...)
	arg := args.ForName(name)
	switch {
	case arg == nil:
		arg = &ast.ArgumentDefinition{Name: name, Type: r.retype(nil, names)}
		if r.chance(30) {
			arg.DefaultValue = r.defaultFor(arg.Type)
		}
		return append(args, arg)
	case r.chance(15):
		return toggle(args, arg)
	case r.chance(40):
		arg.Type = r.retype(arg.Type, names)
	default:
		arg.DefaultValue = r.defaultFor(arg.Type)
	}
	return args
}

// retype changes one thing about a type, at any depth. If t is nil, it generates a type.
func (r reviser) retype(t *ast.Type, names []string) *ast.Type {
	switch {
	case t == nil, r.chance(15):
		return &ast.Type{NamedType: pick(r.dice, names...), NonNull: r.chance(40)}
	case r.chance(18):
		return ast.ListType(t, nil)
	case t.Elem != nil && r.chance(60):
		t.Elem = r.retype(t.Elem, names)
	default:
		t.NonNull = !t.NonNull
	}
	return t
}

func (r reviser) defaultFor(t *ast.Type) *ast.Value {
	fitting := []*ast.Value{nil}
	for _, literal := range defaultLiterals {
		doc, err := parser.ParseQuery(&ast.Source{Input: "{f(v: " + literal + ")}"})
		if err != nil {
			panic(err)
		}
		if v := doc.Operations[0].SelectionSet[0].(*ast.Field).Arguments[0].Value; r.fits(v, t) {
			fitting = append(fitting, v)
		}
	}
	return pick(r.dice, fitting...)
}

func (r reviser) fits(v *ast.Value, t *ast.Type) bool {
	types := map[string]*ast.Definition{}
	for _, def := range r.doc.Definitions {
		types[def.Name] = def
	}
	_, refusal := (&input.Coercer{Types: types}).Value(v, t)
	return refusal == nil
}

// dropUnfitDefaults removes defaults of the wrong type. The compiler would refuse them, and graphql-js would silently
// ignore them.
func (r reviser) dropUnfitDefaults() {
	var args ast.ArgumentDefinitionList
	for _, def := range r.doc.Definitions {
		for _, f := range def.Fields {
			args = append(args, f.Arguments...)
			if f.DefaultValue != nil && !r.fits(f.DefaultValue, f.Type) {
				f.DefaultValue = nil
			}
		}
	}
	for _, dir := range r.doc.Directives {
		args = append(args, dir.Arguments...)
	}
	for _, arg := range args {
		if arg.DefaultValue != nil && !r.fits(arg.DefaultValue, arg.Type) {
			arg.DefaultValue = nil
		}
	}
}
