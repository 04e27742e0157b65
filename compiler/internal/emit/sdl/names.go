package sdl

import (
	"cmp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// This file names the generated types. If a name is already taken, an underscore is appended, so a project keeps compiling
// when a release adds a type with a name that the project uses. The runtime never refers to these types by name.

// A typeKey identifies a generated type, such as the kind "BoolExp" of the type "Post". The field of is empty for a type
// that the whole schema shares.
type typeKey struct{ of, kind string }

// reserveNames reserves the declared names, and then the names of the kinds of types that earlier releases also generated.
// A newer kind of type therefore never takes the name of an older one.
func (g *generator) reserveNames() {
	for _, name := range slices.Concat(g.FixedNames(), g.TypeNames()) {
		g.taken[name] = true
	}
	for _, t := range g.Types {
		if t.Source != nil {
			g.chooseName(typeKey{t.Name, "BoolExp"}, g.nameFor(t, "BoolExp"))
			g.chooseName(typeKey{t.Name, "OrderBy"}, g.nameFor(t, "OrderBy"))
		}
	}
	for _, e := range g.Enums {
		g.chooseName(typeKey{e.Name, "ComparisonExp"}, g.Suffixed(e.Name, "ComparisonExp"))
	}
}

// chooseName returns the name of a generated type. The first call for a key chooses it, by appending underscores to name
// until it is free.
func (g *generator) chooseName(key typeKey, name string) string {
	if g.typeNames[key] == "" {
		for g.taken[name] {
			name += "_"
		}
		g.typeNames[key] = name
		g.taken[name] = true
	}
	return g.typeNames[key]
}

// generatedType returns the name of a generated type. The first call for a key queues write, which runs after the declared
// types are written. A type that is generated for a declared type is restricted to the same roles.
func (g *generator) generatedType(key typeKey, wanted string, write func(name string)) artifact.TypeRef {
	name := g.chooseName(key, wanted)
	if !g.scheduled[key] {
		g.scheduled[key] = true
		if t := g.index.Types[key.of]; t != nil {
			g.restrict(name, t.Roles)
		}
		g.pending = append(g.pending, func() { write(name) })
	}
	return artifact.TypeRef(name)
}

// derivedType is generatedType for an input or object type that is named after the declared type t. fields is called
// later, so it may refer to the type itself.
func (g *generator) derivedType(keyword string, t *artifact.Type, kind, description string, fields func() []*artifact.Field) artifact.TypeRef {
	return g.generatedType(typeKey{t.Name, kind}, g.nameFor(t, kind), func(name string) { g.defineGenerated(keyword, name, description, fields()...) })
}

// nameFor returns the preferred name of one kind of generated type for t.
func (g *generator) nameFor(t *artifact.Type, kind string) string {
	if g.mayBelongToAnotherSubgraph(t) {
		kind = "Ref" + kind
	}
	if g.Policy.HasuraNames && (t.Source == nil || !t.Source.Exposed) {
		return g.Suffixed(names.Snake(t.Name), kind)
	}
	return g.Suffixed(t.Name, kind)
}

// spell returns a generated name as it is given, or in snake_case under Hasura's names.
func (g *generator) spell(name string) string {
	if g.Policy.HasuraNames {
		return names.Snake(name)
	}
	return name
}

// spelledField returns a generated field or argument whose name follows the project's naming.
func (g *generator) spelledField(name string, t artifact.TypeRef) *artifact.Field {
	return newField(g.spell(name), t, "")
}

// isScalar reports whether name refers to a built-in scalar, and not to a declared type of the same name.
func (g *generator) isScalar(name string) bool {
	return scalar.Lookup(name) != nil && g.index.Types[name] == nil && g.index.Inputs[name] == nil && g.index.Enums[name] == nil
}

// scalarName returns the name that a field's named type has in the SDL. It differs from the declared name only for a
// scalar under Hasura's names. The runtime passes the values of those scalars through as JSON in both directions. They are
// therefore numbers where Hasura's are, and accept whatever PostgreSQL accepts.
func (g *generator) scalarName(f *artifact.Field) string {
	name := f.Type.Named()
	if !g.Policy.HasuraNames || !g.isScalar(name) {
		return name
	}
	hasuraName := cmp.Or(f.Scalar, scalar.Lookup(name).HasuraName)
	if hasuraName == "" {
		return name
	}
	return string(g.customScalar(hasuraName, ""))
}

func (g *generator) customScalar(wanted, description string) artifact.TypeRef {
	return g.generatedType(typeKey{wanted, "scalar"}, wanted, func(name string) {
		g.claim(name, generatedOwner(name))
		g.writeDescription("", description)
		g.printf("scalar %s\n\n", name)
	})
}
