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
	nested bool
}

func (at site) String() string { return at.owner.Name + "." + at.field.Name }

// in returns the site of a field of the object at this site. Its path is still the object's.
func (at site) in(owner *artifact.Type, f *artifact.Field) site {
	return site{source: at.source, owner: owner, field: f, path: at.path, nested: true}
}

type visit struct {
	typ   *artifact.Type
	shape *shape.Shape
}

type presence int

const (
	absent presence = iota
	present
	unknown
)

// lookup finds a field in an object. It returns the keys that may hold it.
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

// fits reports whether values of the shape may be read as t, looking into lists but not into objects.
func (c *checker) fits(t artifact.TypeRef, sh *shape.Shape) bool {
	l, isLeaf := c.leaf(t.Named())
	switch {
	case sh == nil || sh.Kinds == 0 || t.Nullable() == "JSON":
		return true
	case t.IsList():
		return sh.Kinds&shape.Array != 0 && c.fits(t.Elem(), sh.Elem)
	case c.spatial(t) == artifact.BaseRaster:
		return sh.Kinds&shape.String != 0
	case !isLeaf:
		return sh.Kinds&shape.Object != 0
	}
	from := c.madeFrom(sh)
	return sh.Kinds&storedKinds(l) != 0 && (from == nil || accepts(l, l.Reads|family.JSON, from))
}

// value holds a field against the shape that the definition builds for it.
func (c *checker) value(at site, t artifact.TypeRef, sh *shape.Shape) {
	s := at.source
	switch {
	case t == "" || t.Nullable() == "JSON", sh == nil && c.spatial(t) != "":
	case sh == nil:
		s.unproven = true
	case !c.fits(t, sh):
		c.Error(at.field, diag.KeyType, "%s is %s, but %s builds %s as %s", at, at.field.Type, s.name, at.path, c.describe(sh)).
			Fix("%s", c.shapeMend(t, sh))
	case sh.Kinds == 0: // always null, or the element of an array that is always empty
	case t.IsList():
		if sh.NullWhenEmpty && t.NonNull() {
			c.Warn(at.field, diag.NullWhenEmpty, "%s is %s, but %s builds %s as NULL when there are no rows to aggregate", at, at.field.Type, s.name, at.path).
				Fix("wrap the aggregate in coalesce(…, '[]'), or make the field nullable")
		}
		at.path += "[]"
		c.value(at, t.Elem(), sh.Elem)
	case c.index.Types[t.Named()] != nil:
		c.object(at, c.index.Types[t.Named()], sh)
	default:
		c.labels(t.Named(), c.madeFrom(sh), true)
		s.loose = s.loose || c.loose(t.Named(), sh)
	}
}

func (c *checker) shapeMend(t artifact.TypeRef, sh *shape.Shape) string {
	if from := c.madeFrom(sh); c.spatial(t) != "" && from != nil && from == c.catalog.PostGIS(artifact.BaseGeography) {
		return "cast it to geometry in the view, since only that becomes GeoJSON"
	}
	return "change the field's type, or what the view builds"
}

// loose reports an enum that is stored as text, or a number that is stored as text or may have a fraction.
func (c *checker) loose(named string, sh *shape.Shape) bool {
	stored := family.Text
	if from := c.madeFrom(sh); from != nil {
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

func (c *checker) object(parent site, t *artifact.Type, sh *shape.Shape) {
	// Views share what they nest, so without this a chain of them takes exponential time.
	if parent.source.visited[visit{t, sh}] {
		return
	}
	parent.source.visited[visit{t, sh}] = true
	for _, f := range t.Fields {
		at := parent.in(t, f)
		switch keys, inner, found := lookup(sh, f.Keys); {
		case f.Type == "":
		case found == absent:
			c.missingKey(at, sh)
		case found == unknown:
			at.source.unproven = true
		default:
			at.path += "." + keys[0]
			c.value(at, f.Type, inner)
			c.nestedTypes[f] = append(c.nestedTypes[f], c.compareJSON(f.Type, inner))
			c.needUsage(at, inner)
		}
	}
}

func (c *checker) missingKey(at site, object *shape.Shape) {
	key, name := at.field.Keys[0], at.source.name
	switch {
	case !c.recursionMayEnd(at):
		mend := "add the key to the view, or name another with key"
		if other := c.index.Types[at.field.Type.Named()]; other != nil && other.Source != nil {
			mend += ", or join " + other.Name + " with on"
		}
		c.Error(at.field, diag.NoKey, "%s does not build the key %q in %s, which %s needs", name, key, at.path, at).
			Fix("%s", mend).Suggest(key, slices.Collect(maps.Keys(object.Keys)))
	case at.field.Type.NonNull():
		c.Warn(at.field, diag.RecursionEnds, "%s stops nesting at %s, so selecting %s there gives an error", name, at.path, at).
			Fix("make the field nullable")
	}
}

// recursionMayEnd reports a nested field that leads back to its own type. No view can build those for ever.
func (c *checker) recursionMayEnd(at site) bool {
	next := c.index.Types[at.field.Type.Named()]
	return at.nested && next != nil && (next == at.owner || c.nests(next, at.owner))
}

// nests reports whether one type has another in a field, at any depth.
func (c *checker) nests(outer, inner *artifact.Type) bool {
	seen := map[*artifact.Type]bool{}
	var leads func(f *artifact.Field) bool
	leads = func(f *artifact.Field) bool {
		next := c.index.Types[f.Type.Named()]
		if next == nil || seen[next] {
			return false
		}
		seen[next] = true
		return next == inner || slices.ContainsFunc(next.Fields, leads)
	}
	return slices.ContainsFunc(outer.Fields, leads)
}

func (c *checker) describe(sh *shape.Shape) string {
	if from := c.madeFrom(sh); from != nil {
		return "a value of type " + from.Display
	}
	if sh.Kinds == shape.Array && sh.Elem != nil && sh.Elem.Kinds != 0 {
		return "an array, each element " + c.describe(sh.Elem)
	}
	return sh.Kinds.String()
}
