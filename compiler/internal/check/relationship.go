package check

import (
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// checkRelationships finds what each side of each join names, and checks that the two can be compared.
func (c *checker) checkRelationships(context.Context) error {
	sources := map[*artifact.Type]*source{}
	for _, s := range c.sources {
		sources[s.typ], s.typ.Source.Joined = s, nil
	}
	for _, t := range c.Types {
		for _, r := range t.Relationships {
			other := sources[c.index.Types[r.Type.Named()]]
			if other == nil || t.Source != nil && sources[t] == nil {
				continue // reported with the source
			}
			sound := true
			for _, j := range r.On {
				sound = c.join(r, j, t, sources[t], other) && sound
			}
			if sound && !r.Type.IsList() {
				c.toOne(t, r, other)
			}
		}
	}
	return nil
}

func (c *checker) join(r *artifact.Relationship, j *artifact.Join, t *artifact.Type, own, other *source) bool {
	a, b := c.side(r, &j.Own, t, own), c.side(r, &j.Other, other.typ, other)
	if a == nil || b == nil {
		return false
	}
	// Inside JSON an ID is text unless the definition shows more, and text or a String can be cast to whatever it meets.
	loose := func(p *artifact.Place, f *artifact.Field) bool {
		return !p.CompareColumn && (p.Compare.Base == "text" || f != nil && f.Type.Named() == "String")
	}
	if !a.Compare.Matches(*b.Compare) && !loose(a, t.Field(j.Own.Name)) && !loose(b, other.typ.Field(j.Other.Name)) {
		c.Error(r, diag.BadRelationship, "%s.%s joins %s, which is compared as %s, with %s, which is compared as %s", t.Name, r.Name, j.Own.Name, a.Compare, j.Other.Name, b.Compare).
			Fix("join two of one type, or cast one in its view")
		return false
	}
	if j.Own.Column != nil && t.KeyFields() == nil && c.arrivesAsJSON(t) {
		c.Error(r, diag.BadRelationship, "%s.%s joins by the column %s, but where a %[1]s is nested or returned as JSON it has neither that column nor an id", t.Name, r.Name, j.Own.Name).
			Fix("declare the field id, or join by a declared field")
	}
	return true
}

// side returns nil for a name that cannot be joined by. s is nil for a type without a source.
func (c *checker) side(r *artifact.Relationship, side *artifact.Side, t *artifact.Type, s *source) *artifact.Place {
	var place *artifact.Place
	side.Column = nil
	switch f := t.Field(side.Name); {
	case f != nil && s == nil:
		place = &artifact.Place{Compare: f.Nested}
	case f != nil:
		place = t.Source.Places[f.Name]
		if place == nil {
			return nil // reported with the field
		}
	case s != nil && s.column(side.Name) != nil:
		column := s.column(side.Name)
		side.Column = c.collate(c.columnCompare("String", column.Type), column.Collation)
		place = (&artifact.Place{CompareColumn: true, Compare: side.Column})
		if !slices.Contains(t.Source.Columns(), side.Name) {
			t.Source.Joined = append(t.Source.Joined, side.Name)
		}
	default:
		var known []string
		for _, f := range t.Fields {
			known = append(known, f.Name)
		}
		if s == nil {
			c.Error(r, diag.BadRelationship, "%s joins by %s, which is no field of %s, and that has no source", r.Name, side.Name, t.Name).
				Fix("declare the field; to add to an exposed type, declare nothing but relationships").Suggest(side.Name, known)
			return nil
		}
		c.Error(r, diag.BadRelationship, "%s joins by %s, which is neither a field of %s nor a column of its source", r.Name, side.Name, t.Name).
			Fix("write on with this type's side first and the other's second").Suggest(side.Name, append(known, columnNames(s.columns)...))
		return nil
	}
	if !place.Compare.Sorts() {
		c.Error(r, diag.BadRelationship, "%s joins by %s of %s, which is no plain value", r.Name, side.Name, t.Name).Fix("join by an id, a number or text")
		return nil
	}
	return place
}

func (c *checker) arrivesAsJSON(t *artifact.Type) bool {
	returns := func(op *artifact.Operation) bool {
		return slices.Contains(c.index.Members(op.Returns.Named()), t.Name) && !op.Exposed || op.Cascade
	}
	nests := func(holder *artifact.Type) bool {
		return slices.ContainsFunc(holder.Fields, func(f *artifact.Field) bool { return f.Type.Named() == t.Name })
	}
	return slices.ContainsFunc(c.Operations(), returns) || slices.ContainsFunc(c.Types, nests)
}

// toOne warns where a table does not promise that there is only one. A view promises nothing either way.
func (c *checker) toOne(t *artifact.Type, r *artifact.Relationship, other *source) {
	src := other.typ.Source
	var columns []string
	var numbers []int
	for _, j := range r.On {
		if p := j.Other.Place(src); p.CompareColumn {
			columns = append(columns, p.Column)
			numbers = append(numbers, other.relation.Column(p.Column).Number)
		}
	}
	if len(columns) < len(r.On) || slices.Contains(columns, src.Key.Column) || !other.relation.IsTable() {
		return
	}
	if !slices.ContainsFunc(other.relation.Indexes(), func(index *catalog.Index) bool { return index.UniqueOn(numbers) }) {
		c.Warn(r, diag.NotUnique, "%s.%s is one %s, but nothing keeps %s (%s) unique; where several rows match, the field is an error", t.Name, r.Name, other.typ.Name, other.name, strings.Join(columns, ", ")).
			Fix("add a unique constraint, or make the field a list")
	}
}
