package check

import (
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/family"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A site is a declared field at one place in a source's JSON.
type site struct {
	source *source
	owner  *artifact.Type
	field  *artifact.Field
	path   string // such as data.author.name
	nested bool   // it is a field of a nested object, not of the source's own type
}

func (at site) String() string { return at.owner.Name + "." + at.field.Name }

// in returns the site of a field of the object that is at this site. The caller adds the field's key to the path.
func (at site) in(owner *artifact.Type, f *artifact.Field) site {
	return site{source: at.source, owner: owner, field: f, path: at.path, nested: true}
}

// A visit is one comparison of an object type with a shape.
type visit struct {
	typ   *artifact.Type
	shape *shape.Shape
}

// A presence says whether a view's definition shows that an object has a key.
type presence int

const (
	absent presence = iota
	present
	unknown
)

// lookup looks for a field's keys in an object. It returns the keys that may hold the field, and the shape of its value.
func lookup(object *shape.Shape, keys []string) ([]string, *shape.Shape, presence) {
	if object == nil {
		return keys, nil, unknown
	}
	built := slices.DeleteFunc(slices.Clone(keys), func(key string) bool {
		_, ok := object.Keys[key]
		return !ok
	})
	switch {
	case len(built) > 0:
		return built, object.Keys[built[0]], present
	case object.Open:
		return keys, nil, unknown
	}
	return nil, nil, absent
}

// canRead reports whether values of a shape can be read as t. It checks the elements of lists, but not the fields of
// objects.
func (c *checker) canRead(t artifact.TypeRef, sh *shape.Shape) bool {
	l, isLeaf := c.leaf(t.Named())
	switch {
	case sh == nil || sh.Kinds == 0 || t.Nullable() == "JSON":
		return true
	case t.IsList():
		return sh.Kinds&shape.Array != 0 && c.canRead(t.Elem(), sh.Elem)
	case c.postGISType(t) == artifact.BaseRaster:
		return sh.Kinds&shape.String != 0
	case !isLeaf:
		return sh.Kinds&shape.Object != 0
	}
	from := c.builtFrom(sh)
	return sh.Kinds&storedKinds(l) != 0 && (from == nil || accepts(l, l.Reads|family.JSON, from))
}

// checkValue checks the type t of a field, or of its elements, against the shape that the view builds for it. null says why
// the value can be null.
func (c *checker) checkValue(at site, t artifact.TypeRef, sh *shape.Shape, null *shape.Null) {
	s := at.source
	if t != "" && c.canRead(t, sh) {
		at.noteNull(t, null)
	}
	switch {
	case t == "" || t.Nullable() == "JSON", sh == nil && c.postGISType(t) != "":
	case sh == nil:
		s.unproven = true
	case !c.canRead(t, sh):
		c.Error(at.field, diag.KeyType, "%s is %s, but %s builds %s as %s", at, at.field.Type, s.name, at.path, c.describe(sh)).
			Fix("%s", c.shapeFix(t, sh))
	case sh.Kinds == 0: // always null, or the element of an array that is always empty
	case t.IsList():
		at.path += "[]"
		c.checkValue(at, t.Elem(), sh.Elem, sh.ElemNull)
	case c.index.Types[t.Named()] != nil:
		c.checkObject(at, c.index.Types[t.Named()], sh)
	default:
		c.checkLabels(t.Named(), c.builtFrom(sh), true)
		s.allowsInvalid = s.allowsInvalid || c.allowsInvalidValues(t.Named(), sh)
	}
}

// shapeFix returns advice for a shape that cannot be read as t.
func (c *checker) shapeFix(t artifact.TypeRef, sh *shape.Shape) string {
	from := c.builtFrom(sh)
	if c.postGISType(t) != "" && from != nil && from == c.catalog.PostGIS(artifact.BaseGeography) {
		return "cast it to geometry in the view, because PostGIS converts only geometry to GeoJSON"
	}
	return "change the field's type, or change what the view builds"
}

// allowsInvalidValues reports whether the stored type allows values that the named scalar or enum does not. That is the
// case for an enum or a number that is stored as text, and for an integer that is stored as a type with fractions.
func (c *checker) allowsInvalidValues(named string, sh *shape.Shape) bool {
	stored := family.Text
	if from := c.builtFrom(sh); from != nil {
		stored = familyOf(from)
	}
	l, _ := c.leaf(named)
	switch {
	case l.JSON == scalar.JSONInteger:
		return !stored.Has(family.Integers)
	case l.Quoted:
		return stored == family.Text
	}
	return c.index.Enums[named] != nil && stored != family.Enum
}

// checkObject checks the fields of the object type t against the shape that the view builds for it.
func (c *checker) checkObject(parent site, t *artifact.Type, sh *shape.Shape) {
	// Views share the shapes of the views that they nest. Checking those each time would take exponential time for a chain of views.
	if parent.source.visited[visit{t, sh}] {
		return
	}
	parent.source.visited[visit{t, sh}] = true
	if t.Source == nil && t.Relationships != nil {
		parent.source.nulls.nested[t] = append(parent.source.nulls.nested[t], sh)
	}
	for _, f := range t.Fields {
		at := parent.in(t, f)
		keys, inner, found := lookup(sh, f.Keys)
		switch {
		case f.Type == "":
		case found == absent:
			c.reportMissingKey(at, sh)
		case found == unknown:
			at.source.unproven = true
		default:
			at.path += "." + keys[0]
			c.checkValue(at, f.Type, inner, keyNull(sh, keys))
			c.nestedTypes[f] = append(c.nestedTypes[f], c.jsonComparison(f.Type, inner))
			c.checkComparisonPrivileges(at, inner)
		}
	}
}

// reportMissingKey reports a field whose key the view does not build. Every view must stop nesting a recursive field at
// some depth, so for such a field it only warns, and only if the field is non-null.
func (c *checker) reportMissingKey(at site, object *shape.Shape) {
	key, name := at.field.Keys[0], at.source.name
	switch {
	case !c.isRecursive(at):
		fix := "add the key to the view, or name another one with the option key"
		other := c.index.Types[at.field.Type.Named()]
		if other != nil && other.Source != nil {
			fix += ", or make it a relationship to " + other.Name + " with the option on"
		}
		readable := slices.DeleteFunc(slices.Collect(maps.Keys(object.Keys)), func(key string) bool { return !c.canRead(at.field.Type, object.Keys[key]) })
		c.Error(at.field, diag.NoKey, "%s does not build the key %q in %s, which %s needs", name, key, at.path, at).
			Fix("%s", fix).Suggest(key, readable)
	case at.field.Type.NonNull():
		at.source.nulls.recursionEnds[at.field] = true
		c.Warn(at.field, diag.RecursionEnds, "%s stops nesting at %s, so selecting %s there gives an error", name, at.path, at).
			Fix("make the field nullable")
	}
}

// isRecursive reports whether a nested field leads back to its own type, directly or indirectly.
func (c *checker) isRecursive(at site) bool {
	next := c.index.Types[at.field.Type.Named()]
	return at.nested && next != nil && (next == at.owner || c.index.Nests(next, at.owner))
}

// describe describes a shape for a finding.
func (c *checker) describe(sh *shape.Shape) string {
	if from := c.builtFrom(sh); from != nil {
		return "a value of type " + from.Display
	}
	if sh.Kinds == shape.Array && sh.Elem != nil && sh.Elem.Kinds != 0 {
		return "an array in which each element is " + c.describe(sh.Elem)
	}
	return sh.Kinds.String()
}
