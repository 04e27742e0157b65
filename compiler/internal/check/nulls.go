package check

import (
	"cmp"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// nullFindings collects what the checks of sources find out about nulls. A field is reported once for each reason, although many
// views may nest its type.
type nullFindings struct {
	possible      map[*artifact.Field][]possibleNull
	recursionEnds map[*artifact.Field]bool          // the fields that have already been reported as FQ405
	nested        map[*artifact.Type][]*shape.Shape // the objects that each type is read from where it is nested
}

// A possibleNull is a place where a non-null field, or one of its non-null elements, can be null.
type possibleNull struct {
	at  site
	typ artifact.TypeRef
	*shape.Null
}

func newNullFindings() *nullFindings {
	return &nullFindings{map[*artifact.Field][]possibleNull{}, map[*artifact.Field]bool{}, map[*artifact.Type][]*shape.Shape{}}
}

// noteNull records that the value at a site, whose type is t, can be null. It does nothing if null is nil or t allows it.
func (at site) noteNull(t artifact.TypeRef, null *shape.Null) {
	if null == nil || !t.NonNull() {
		return
	}
	known := at.source.nulls.possible[at.field]
	i := slices.IndexFunc(known, func(p possibleNull) bool { return p.Reason == null.Reason && p.typ == t })
	switch {
	case i < 0:
		at.source.nulls.possible[at.field] = append(known, possibleNull{at, t, null})
	case !at.nested:
		known[i].at = at // the type's own source is the clearest place to name
	}
}

// fieldNull returns why the place of one of a source's own fields can hold null. found says whether its data has the field.
func (c *checker) fieldNull(s *source, p *artifact.Place, found presence) *shape.Null {
	switch found {
	case present:
		return keyNull(s.data, p.Keys)
	case absent:
		return c.shapes.ColumnNull(s.relation, p.Column)
	}
	return nil
}

// keyNull returns why an object can have no value for a field that it builds under keys. If it builds several spellings, each
// may be missing only where another is there.
func keyNull(object *shape.Shape, keys []string) *shape.Null {
	if len(keys) > 1 {
		return nil
	}
	return object.Nulls[keys[0]]
}

// reportNulls warns about the non-null fields that can be null, once all sources have been checked.
func (c *checker) reportNulls(nulls *nullFindings) {
	for f, all := range nulls.possible {
		if !nulls.recursionEnds[f] {
			for _, p := range all {
				c.reportNull(p)
			}
		}
	}
	for _, s := range c.sources {
		c.checkDataNull(s)
	}
}

func (c *checker) reportNull(p possibleNull) {
	f := p.at.field
	code, fix, relax := diag.MayBeNull, p.Fix, "make the field nullable"
	if p.NoRows && p.typ.IsList() {
		code, fix = diag.NullWhenEmpty, "wrap the aggregate in coalesce(…, '[]')"
	}
	if p.typ != f.Type {
		relax = "make the list's elements nullable"
	}
	c.Warn(f, code, "%s is %s, but %s can have null in %s, because %s", p.at, f.Type, p.at.source.name, p.at.path, p.Reason).Fix("%s, or %s", fix, relax)
}

// checkDataNull warns if a source's whole data column can be null, and some non-null field is read from it.
func (c *checker) checkDataNull(s *source) {
	src := s.typ.Source
	needsData := func(f *artifact.Field) bool {
		return f.Type.NonNull() && src.Places[f.Name] != nil && !src.Places[f.Name].ReadColumn
	}
	i := slices.IndexFunc(s.typ.Fields, needsData)
	if src.Data == "" || i < 0 {
		return
	}
	if null := c.shapes.ColumnNull(s.relation, "data"); null != nil {
		c.Warn(src, diag.MayBeNull, "%s has non-null fields such as %s, but all of %s.data can be null, because %s", s.typ.Name, s.typ.Fields[i].Name, s.name, null.Reason).
			Fix("%s, or leave such rows out with WHERE", null.Fix)
	}
}

// checkRelationshipNull warns unless a foreign key shows that a non-null relationship always finds its row. own is nil if t has no
// source, and then the relationship is checked wherever a view nests t.
func (c *checker) checkRelationshipNull(t *artifact.Type, r *artifact.Relationship, own, other *source) {
	var owners []*source
	if own != nil {
		owners = append(owners, own)
	} else {
		for _, object := range other.nulls.nested[t] {
			owners = append(owners, &source{typ: t, data: object})
		}
	}
	for _, owner := range owners {
		var from, to []shape.Operand
		for _, j := range r.On {
			a, foundOwn := owner.operand(j.Own)
			b, foundOther := other.operand(j.Other)
			if !foundOwn || !foundOther {
				return // already reported
			}
			from, to = append(from, a), append(to, b)
		}
		null := c.shapes.NoMatch(from, other.relation, to)
		if null != nil {
			c.Warn(r, diag.MayNotMatch, "%s.%s is %s, but may find no row in %s: %s", t.Name, r.Name, r.Type, other.name, null.Reason).
				Fix("%s, or make the field nullable", cmp.Or(null.Fix, "join by a foreign key to a source that has every row of its table"))
			return
		}
	}
}

// operand returns the column or the key of data that one side of a join compares.
func (s *source) operand(side artifact.Side) (_ shape.Operand, found bool) {
	var place *artifact.Place
	if s.relation != nil {
		place = side.Place(s.typ.Source)
	} else if f := s.typ.Field(side.Name); f != nil {
		keys, _, _ := lookup(s.data, f.Keys)
		place = &artifact.Place{Keys: keys}
	}
	switch {
	case place == nil:
		return shape.Operand{}, false
	case place.Column != "":
		return shape.Operand{Relation: s.relation, Column: place.Column}, true
	case len(place.Keys) == 0:
		return shape.Operand{}, false
	}
	return shape.Operand{Relation: s.relation, Object: s.data, Key: place.Keys[0]}, true
}
