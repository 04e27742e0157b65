package conformance_test

import (
	"fmt"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

// A generator writes one valid document.
type generator struct {
	dice
	schema   *ast.Schema
	outcomes int
	seen     tally

	meanings    map[string]string   // the field behind each response key; with one field per key, all merges are valid
	calls       map[string][]string // the arguments that each root field has been given so far
	fragments   []fragment
	definitions []string // of variables
	variables   map[string]any
	switches    []string // the Boolean variables of directives
}

type fragment struct {
	name, on, body string
	depth          int
}

// A scope is one selection set together with the fragments written inside it.
type scope struct {
	keys      map[string]bool
	ancestors []string
}

func (g generator) document() (query string, variables map[string]any) {
	g.meanings, g.calls, g.variables = map[string]string{}, map[string][]string{}, map[string]any{}
	query, root, depth := "query", g.schema.Query, 2+g.IntN(4)
	if g.chance(30) {
		query, root, depth = "mutation", g.schema.Mutation, 5+g.IntN(3)
	}
	body := g.selections(root, depth, scope{keys: map[string]bool{}})
	if g.definitions != nil {
		query += "(" + strings.Join(g.definitions, ", ") + ")"
	}
	query += " " + body
	for _, f := range g.fragments {
		query += fmt.Sprintf("\nfragment %s on %s %s", f.name, f.on, f.body)
	}
	return query, g.variables
}

// selections generates a selection set. Fragments use up depth as fields do, which bounds the size of a document.
func (g *generator) selections(on *ast.Definition, depth int, in scope) string {
	var parts []string
	for range 1 + g.IntN(3) {
		switch {
		case on.Kind == ast.Union && g.chance(80):
			parts = append(parts, g.fragment(on, max(0, depth-g.IntN(2)), in))
		case depth > 0 && g.chance(20):
			parts = append(parts, g.fragment(on, depth-1, in))
		default:
			parts = append(parts, g.field(on, depth, in))
		}
	}
	return "{ " + strings.Join(parts, " ") + " }"
}

func (g *generator) field(on *ast.Definition, depth int, in scope) string {
	var choices []*ast.FieldDefinition
	for _, f := range on.Fields {
		leaf := g.schema.Types[f.Type.Name()].IsLeafType()
		switch {
		case strings.HasPrefix(f.Name, "__"):
		case leaf:
			choices = append(choices, f)
		case depth > 0 && (f.Name == "cascade" || f.Type.Name() == "CascadeNode"):
			choices = append(choices, slices.Repeat(ast.FieldList{f}, 6)...) // Otherwise few documents would reach these fields.
		case depth > 0:
			choices = append(choices, f, f)
		}
	}
	f := &ast.FieldDefinition{Name: "__typename", Type: ast.NonNullNamedType("String", nil)}
	if choices != nil && g.chance(90) {
		f = pick(g.dice, choices...)
	}
	g.seen.add(on.Name + "." + f.Name)

	text := f.Name + g.arguments(f)
	key, typ := g.key(f.Name, text+": "+f.Type.String()), g.schema.Types[f.Type.Name()]
	if key != f.Name {
		text = key + ": " + text
		g.seen.add("alias")
	}
	g.seen.addIf(in.keys[key] && typ.IsLeafType(), "repeated leaf")
	g.seen.addIf(in.keys[key] && !typ.IsLeafType(), "merged object")
	in.keys[key] = true
	text += g.directives("field")
	if typ.IsLeafType() {
		return text
	}
	g.seen.addIf(slices.Contains(in.ancestors, typ.Name), "recursive object")
	return text + " " + g.selections(typ, depth-1, scope{map[string]bool{}, append(slices.Clip(in.ancestors), typ.Name)})
}

func (g *generator) key(name, meaning string) string {
	key := name
	if g.chance(25) {
		key = pick(g.dice, "a", "b", "id", "title", "data", "author", "vote_count", strings.Repeat("long", 20))
	}
	for g.meanings[key] != "" && g.meanings[key] != meaning {
		key += "_"
	}
	g.meanings[key] = meaning
	return key
}

// conditions returns the type conditions that a fragment may have inside a selection on a type. "" means no condition.
//
// It leaves out three cases that the specification allows and that TestValidationAgreesWithGraphQLJS covers.
// graph-gophers panics on a union's fragment unless it is directly on that union. Inside an interface's fragment, it
// panics on a fragment of another member, and it drops a fragment without a type.
func (g *generator) conditions(on *ast.Definition) []string {
	switch on.Kind {
	case ast.Interface:
		return []string{on.Name}
	case ast.Union:
		return slices.Concat([]string{"", on.Name}, on.Types, on.Types, on.Types[:1], g.schema.Types[on.Types[0]].Interfaces)
	}
	return append([]string{"", on.Name, on.Name}, on.Interfaces...)
}

func (g *generator) fragment(on *ast.Definition, depth int, in scope) string {
	condition := pick(g.dice, g.conditions(on)...)
	if condition == "" {
		g.seen.add("fragment without a type")
		return "..." + g.directives("inline fragment") + " " + g.selections(on, max(0, depth-1), in)
	}
	target := g.schema.Types[condition]
	g.seen.add("fragment on " + string(target.Kind))
	if target.Kind == ast.Union {
		depth = max(0, depth-1)
	}
	if g.chance(50) {
		g.seen.add("inline fragment")
		return "... on " + condition + g.directives("inline fragment") + " " + g.selections(target, depth, in)
	}
	// Only a finished fragment is spread again, so there are no cycles.
	i := slices.IndexFunc(g.fragments, func(f fragment) bool { return f.on == condition && f.depth <= depth })
	if i >= 0 && g.chance(60) {
		g.seen.add("fragment spread twice")
	} else {
		g.seen.add("named fragment")
		body := g.selections(target, depth, in)
		i = len(g.fragments)
		g.fragments = append(g.fragments, fragment{fmt.Sprint("F", i), condition, body, depth})
	}
	return "..." + g.fragments[i].name + g.directives("spread")
}

func (g *generator) directives(place string) (text string) {
	for _, i := range g.Perm(2) {
		if !g.chance(10) {
			continue
		}
		name := []string{"@skip", "@include"}[i]
		g.seen.add(name + " on " + place)
		g.seen.addIf(text != "", "both directives")
		condition := g.variableOr("condition", "Boolean!", false, func() value { return plain(g.chance(50)) })
		if strings.HasPrefix(condition, "$") {
			g.switches = append(g.switches, condition)
		} else if g.switches != nil && g.chance(30) {
			condition = pick(g.dice, g.switches...)
		}
		text += " " + name + "(if: " + condition + ")"
	}
	return text
}
