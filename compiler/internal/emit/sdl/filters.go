package sdl

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// like returns an input's member for a declared field or relationship.
func like(name string, doc artifact.Doc, t artifact.TypeRef) *artifact.Field {
	return &artifact.Field{Name: name, Type: t, Doc: inherited(doc)}
}

func inherited(doc artifact.Doc) artifact.Doc {
	doc.Description = ""
	return doc
}

func logic(exp artifact.TypeRef) []*artifact.Field {
	return []*artifact.Field{field("_and", "["+exp+"!]", ""), field("_or", "["+exp+"!]", ""), field("_not", exp, "")}
}

// nestedType returns the type of an object or of a flat list of objects, and otherwise nil.
func (g *generator) nestedType(f *artifact.Field) *artifact.Type {
	if f.Type.IsList() && f.Type.Elem().IsList() {
		return nil
	}
	return g.index.Types[f.Type.Named()]
}

func (g *generator) boolExp(t *artifact.Type) artifact.TypeRef {
	return g.derived("input", t, "BoolExp", "A condition on "+t.Name+". All of its parts must hold.", func() []*artifact.Field {
		members := logic(g.boolExp(t))
		add := func(name string, doc artifact.Doc, exp artifact.TypeRef) {
			if !slices.ContainsFunc(members, func(f *artifact.Field) bool { return f.Name == name }) {
				members = append(members, like(name, doc, exp))
			}
		}
		for _, f := range t.Fields {
			if isLogic := f.Name == "_and" || f.Name == "_or" || f.Name == "_not"; isLogic && t.Source != nil && t.Source.List != "" && f.Nested.Sorts() {
				g.Error(f, diag.NameClash, "%s.%s has the name of a filter operator", t.Name, f.Name).Fix("rename it")
			}
			if inner := g.nestedType(f); inner != nil {
				add(f.Name, f.Doc, g.boolExp(inner))
			} else if f.Nested != nil {
				add(f.Name, f.Doc, g.comparison(f))
			}
		}
		for _, r := range t.Relationships {
			other := g.index.Types[r.Type.Named()]
			add(r.Name, r.Doc, g.boolExp(other))
			if r.Aggregate != "" {
				add(r.Aggregate, r.Doc, g.aggregateBoolExp(other))
			}
		}
		return members
	})
}

// comparison returns the input with the operators that fit a field's type.
func (g *generator) comparison(f *artifact.Field) artifact.TypeRef {
	named, kind := artifact.TypeRef(f.Type.Named()), "ComparisonExp"
	if f.Type.IsList() {
		kind = "ArrayComparisonExp"
	}
	spelt := g.scalarName(f)
	return g.later(purpose{spelt, kind}, g.Suffixed(spelt, kind), func(name string) {
		var operators []*artifact.Field
		add := func(t artifact.TypeRef, names string) {
			for name := range strings.FieldsSeq(names) {
				operator := g.member(name, t)
				if t.Named() == string(named) {
					operator.Scalar = f.Scalar
				}
				operators = append(operators, operator)
			}
		}
		list, of := "["+named+"!]", "a value of type "+spelt
		switch isScalar := g.isScalar(string(named)); {
		case f.Type.IsList():
			add("["+named+"]", "_eq _neq") // an array can hold nulls, which are equal to each other there
			add(list, "_contains _containedIn")
			of = "a list of " + spelt
		case isScalar && scalar.Lookup(string(named)).Spatial():
			operators = g.spatialOperators(named)
		case named == "JSON":
			add(named, "_eq _neq _contains _containedIn")
			add(list, "_in _nin")
			add("String", "_hasKey")
			add("[String!]", "_hasKeysAny _hasKeysAll")
		default:
			add(named, "_eq _neq")
			if isScalar {
				add(named, "_gt _gte _lt _lte")
			}
			add(list, "_in _nin")
			if named == "String" {
				add(named, "_like _nlike _ilike _nilike _similar _nsimilar _regex _nregex _iregex _niregex")
			}
		}
		g.fixed("input", name, "Comparisons with "+of+".", append(operators, g.member("_isNull", "Boolean"))...)
	})
}

func (g *generator) spatialOperators(named artifact.TypeRef) (operators []*artifact.Field) {
	input := func(name string, fields ...*artifact.Field) artifact.TypeRef {
		return g.later(purpose{kind: name}, g.word(name), func(name string) { g.fixed("input", name, "", fields...) })
	}
	distance, from := field("distance", "Float!", ""), field("from", named+"!", "")
	if g.Policy.HasuraNames {
		from.Type = named // Hasura lets a nullable variable stand here; a null is refused all the same
	}
	// The other spatial type, which a cast or a raster's operator takes, cannot be had if a declared type has its name.
	cast := func(to artifact.TypeRef) {
		if g.isScalar(string(to)) {
			member := field(strings.ToLower(string(to)), g.comparison(field("", to, "")), "")
			operators = append(operators, field("_cast", input(string(named)+"CastExp", member), ""))
		}
	}
	switch named {
	case "Geometry":
		for name := range strings.FieldsSeq("_stContains _stCrosses _stEquals _stIntersects _stOverlaps _stTouches _stWithin") {
			operators = append(operators, g.member(name, named))
		}
		operators = append(operators, g.member("_stDWithin", input("StDWithinInput", distance, from)))
		cast("Geography")
	case "Geography":
		spheroid := g.member("useSpheroid", "Boolean")
		spheroid.Default = []byte("true")
		operators = append(operators, g.member("_stIntersects", named),
			g.member("_stDWithin", input("StDWithinGeographyInput", distance, from, spheroid)))
		cast("Geometry")
	default:
		operators = append(operators, g.member("_stIntersectsRast", named))
		if g.isScalar("Geometry") {
			shape := field("geommin", "Geometry!", "")
			operators = append(operators,
				g.member("_stIntersectsNbandGeom", input("StIntersectsNbandGeomInput", field("nband", "Int!", ""), shape)),
				g.member("_stIntersectsGeomNband", input("StIntersectsGeomNbandInput", shape, field("nband", "Int", ""))))
		}
	}
	return operators
}
