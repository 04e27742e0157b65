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
		sources[s.typ] = s
		s.typ.Source.Joined = nil // an artifact's list is rebuilt below
	}
	for _, t := range c.Types {
		for _, r := range t.Relationships {
			other := sources[c.index.Types[r.Type.Named()]]
			if other == nil || t.Source != nil && sources[t] == nil {
				continue // the missing source has been reported
			}
			valid := true
			for _, j := range r.On {
				if !c.checkJoin(r, j, t, sources[t], other) {
					valid = false
				}
			}
			if valid && !r.Type.IsList() {
				c.checkToOne(t, r, other)
			}
			if valid && !r.Type.IsList() && r.Type.NonNull() {
				c.checkRelationshipNull(t, r, sources[t], other)
			}
		}
	}
	return nil
}

// checkJoin checks one equality of the relationship r, and returns false if its sides cannot be compared. own is nil if t
// has no source.
func (c *checker) checkJoin(r *artifact.Relationship, j *artifact.Join, t *artifact.Type, own, other *source) bool {
	a, b := c.checkJoinSide(r, &j.Own, t, own), c.checkJoinSide(r, &j.Other, other.typ, other)
	if a == nil || b == nil {
		return false
	}
	// A String or other text in JSON can be cast to the other side's type. That includes an ID whose SQL type is not known.
	castable := func(p *artifact.Place, f *artifact.Field) bool {
		return !p.CompareColumn && (p.Compare.Base == "text" || f != nil && f.Type.Named() == "String")
	}
	if !a.Compare.Matches(*b.Compare) && !castable(a, t.Field(j.Own.Name)) && !castable(b, other.typ.Field(j.Other.Name)) {
		c.Error(r, diag.BadRelationship, "%s.%s joins %s, which is compared as %s, with %s, which is compared as %s", t.Name, r.Name, j.Own.Name, a.Compare, j.Other.Name, b.Compare).
			Fix("join two values of the same type, or cast one of them in its view")
		return false
	}
	if j.Own.Column != nil && t.KeyFields() == nil && c.mayComeFromJSON(t) {
		c.Error(r, diag.BadRelationship, "%s.%s joins by the column %s, but a %[1]s that is nested or returned as JSON has neither that column nor an id", t.Name, r.Name, j.Own.Name).
			Fix("declare the field id, or join by a declared field")
	}
	return true
}

// checkJoinSide finds the field or column of t that one side of a join names. It returns nil if there is none, or if it
// cannot be joined by. s is nil if t has no source.
func (c *checker) checkJoinSide(r *artifact.Relationship, side *artifact.Side, t *artifact.Type, s *source) *artifact.Place {
	var place *artifact.Place
	side.Column = nil
	f := t.Field(side.Name)
	switch {
	case f != nil && s == nil:
		place = &artifact.Place{Compare: f.Nested}
	case f != nil:
		place = t.Source.Places[f.Name]
		if place == nil {
			return nil // the field itself has been reported
		}
	case s != nil && s.column(side.Name) != nil:
		column := s.column(side.Name)
		side.Column = c.withCollation(c.leafColumnComparison("String", column.Type), column.Collation)
		place = &artifact.Place{CompareColumn: true, Compare: side.Column}
		if !slices.Contains(t.Source.Columns(), side.Name) {
			t.Source.Joined = append(t.Source.Joined, side.Name)
		}
	default:
		known := t.FieldNames()
		if s == nil {
			c.Error(r, diag.BadRelationship, "%s joins by %s, but %s has no such field, and no source that could have such a column", r.Name, side.Name, t.Name).
				Fix("declare the field; if you mean to extend an exposed type, declare only relationships on it").Suggest(side.Name, known)
			return nil
		}
		c.Error(r, diag.BadRelationship, "%s joins by %s, which is neither a field of %s nor a column of its source", r.Name, side.Name, t.Name).
			Fix("in the option on, put this type's field or column first and the related type's second").Suggest(side.Name, append(known, columnNames(s.columns)...))
		return nil
	}
	if !place.Compare.Sorts() {
		c.Error(r, diag.BadRelationship, "%s joins by %s of %s, whose type cannot be compared in a join", r.Name, side.Name, t.Name).Fix("join by an id, a number or text")
		return nil
	}
	return place
}

// mayComeFromJSON reports whether an object of type t can come from JSON rather than from a row of its source. It can if
// it is nested in another type, returned by a declared function, or part of a cascade.
func (c *checker) mayComeFromJSON(t *artifact.Type) bool {
	returns := func(op *artifact.Operation) bool {
		return slices.Contains(c.index.Members(op.Returns.Named()), t.Name) && !op.Exposed || op.Cascade
	}
	nests := func(holder *artifact.Type) bool {
		return slices.ContainsFunc(holder.Fields, func(f *artifact.Field) bool { return f.Type.Named() == t.Name })
	}
	return slices.ContainsFunc(c.Operations(), returns) || slices.ContainsFunc(c.Types, nests)
}

// checkToOne warns about a to-one relationship to a table that has no unique index on the joined columns. It does not check
// views, whose rows may well be unique without one.
func (c *checker) checkToOne(t *artifact.Type, r *artifact.Relationship, other *source) {
	src := other.typ.Source
	var columns []string
	var numbers []int
	for _, j := range r.On {
		p := j.Other.Place(src)
		if p.CompareColumn {
			columns = append(columns, p.Column)
			numbers = append(numbers, other.relation.Column(p.Column).Number)
		}
	}
	if len(columns) < len(r.On) || slices.Contains(columns, src.Key.Column) || !other.relation.IsTable() {
		return
	}
	if !slices.ContainsFunc(other.relation.Indexes(), func(index *catalog.Index) bool { return index.UniqueOn(numbers) }) {
		c.Warn(r, diag.NotUnique, "%s.%s is a single %s, but %s (%s) has no unique index, so the field gives an error whenever several rows match", t.Name, r.Name, other.typ.Name, other.name, strings.Join(columns, ", ")).
			Fix("add a unique constraint, or make the field a list")
	}
}
