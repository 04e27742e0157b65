package sdl

import (
	"cmp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// The types of the query language are written when they are first used. One whose name is taken gets an underscore
// after it, so that no project stops compiling for a name that a release has added. The runtime knows none by name.

// A purpose is one kind of generated type for one declared type or scalar, or for the schema.
type purpose struct{ of, kind string }

// reserve takes the declared names, and then those that have been generated for longest.
func (g *generator) reserve() {
	for _, name := range slices.Concat(g.FixedNames(), g.TypeNames()) {
		g.taken[name] = true
	}
	for _, t := range g.Types {
		if t.Source != nil {
			g.choose(purpose{t.Name, "BoolExp"}, g.nameFor(t, "BoolExp"))
			g.choose(purpose{t.Name, "OrderBy"}, g.nameFor(t, "OrderBy"))
		}
	}
	for _, e := range g.Enums {
		g.choose(purpose{e.Name, "ComparisonExp"}, g.Suffixed(e.Name, "ComparisonExp"))
	}
}

func (g *generator) choose(p purpose, name string) string {
	if g.chosen[p] == "" {
		for g.taken[name] {
			name += "_"
		}
		g.chosen[p], g.taken[name] = name, true
	}
	return g.chosen[p]
}

// later returns the name of a generated type, and has it written once.
func (g *generator) later(p purpose, wanted string, write func(name string)) artifact.TypeRef {
	name := g.choose(p, wanted)
	if !g.emitted[p] {
		g.emitted[p] = true
		if t := g.index.Types[p.of]; t != nil {
			g.restrict(name, t.Roles)
		}
		g.pending = append(g.pending, func() { write(name) })
	}
	return artifact.TypeRef(name)
}

// derived is later for an input or object type that is called after a declared one.
func (g *generator) derived(keyword string, t *artifact.Type, kind, description string, fields func() []*artifact.Field) artifact.TypeRef {
	return g.later(purpose{t.Name, kind}, g.nameFor(t, kind), func(name string) { g.fixed(keyword, name, description, fields()...) })
}

func (g *generator) nameFor(t *artifact.Type, kind string) string {
	if g.Policy.HasuraNames && (t.Source == nil || !t.Source.Exposed) {
		return g.Suffixed(names.Snake(t.Name), kind)
	}
	return g.Suffixed(t.Name, kind)
}

// word spells a generated field or argument, which is given in camelCase.
func (g *generator) word(name string) string {
	if g.Policy.HasuraNames {
		return names.Snake(name)
	}
	return name
}

// member returns a generated field or argument, spelt by the naming.
func (g *generator) member(name string, t artifact.TypeRef) *artifact.Field {
	return field(g.word(name), t, "")
}

func (g *generator) isScalar(name string) bool {
	return scalar.Lookup(name) != nil && g.index.Types[name] == nil && g.index.Inputs[name] == nil && g.index.Enums[name] == nil
}

// scalarName returns what the schema calls a field's named type. The runtime passes Hasura's scalars on as JSON, in
// both directions, and so they are numbers where Hasura's are and take what PostgreSQL takes.
func (g *generator) scalarName(f *artifact.Field) string {
	name := f.Type.Named()
	if !g.Policy.HasuraNames || !g.isScalar(name) {
		return name
	}
	spelt := cmp.Or(f.Scalar, scalar.Lookup(name).HasuraName)
	if spelt == "" {
		return name
	}
	return string(g.customScalar(spelt, ""))
}

func (g *generator) customScalar(wanted, description string) artifact.TypeRef {
	return g.later(purpose{wanted, "scalar"}, wanted, func(name string) {
		g.claim(name, generated(name))
		g.describe("", description)
		g.printf("scalar %s\n\n", name)
	})
}
