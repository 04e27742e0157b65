package check

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/family"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// This file settles the type that each field is filtered and sorted as.

func (c *checker) comparison(at site, p *artifact.Place, column *catalog.Column, sh *shape.Shape) {
	f := at.field
	if column != nil {
		stored := column.Type.Innermost()
		if !f.Type.IsList() {
			c.labels(f.Type.Named(), stored, false)
		}
		if !c.respelt(stored, f.Type, sh) && (!f.Type.IsList() || c.hasLabels(f.Type.Named(), stored)) {
			p.Compare = c.collate(c.compareColumn(f.Type, column.Type.Base()), column.Collation)
		}
		p.CompareColumn = p.Compare != nil
	}
	if p.Compare == nil {
		p.Compare = c.compareJSON(f.Type, sh)
		c.needUsage(at, sh)
	}
}

// respelt reports a field whose column holds bytes, a range or the like, but which is read from text that the view makes of
// that, as with encode. A client sends that text back, and the column's type would misread it.
func (c *checker) respelt(column *catalog.Type, t artifact.TypeRef, sh *shape.Shape) bool {
	from := c.madeFrom(elementOf(t, sh))
	const addressNumberOrInterval = "INT" // categories whose usual spellings the type itself reads
	return from != nil && familyOf(from) == family.Text && familyOf(column) == family.Other && !strings.ContainsAny(column.Category, addressNumberOrInterval)
}

// elementOf returns the shape of a list's elements, or the shape itself if t is no list.
func elementOf(t artifact.TypeRef, sh *shape.Shape) *shape.Shape {
	if sh != nil && t.IsList() {
		return sh.Elem
	}
	return sh
}

// needUsage reports a value that is compared as text only because its type, operators or collation cannot be named. An
// artifact that was compiled that way goes on being served.
func (c *checker) needUsage(at site, sh *shape.Shape) {
	sh = elementOf(at.field.Type, sh)
	named, from := at.field.Type.Named(), c.madeFrom(sh)
	if l, _ := c.leaf(named); from == nil || from.Equals() == nil || l.CompareAs != "text" || c.sortsAsDeclared(named, from) {
		return
	}
	needed := []*catalog.Object{&from.Object, &from.Equals().Object}
	if collation := c.catalog.Collation(sh.Collation); collation != nil {
		needed = append(needed, &collation.Object)
	}
	i := slices.IndexFunc(needed, func(o *catalog.Object) bool { return !o.SchemaUsable })
	if i < 0 {
		return
	}
	report := c.Error
	if c.compiled != nil {
		report = c.Warn
	}
	report(at.field, diag.Privilege, "%s may not use the schema of %s, so %s cannot be compared as PostgreSQL compares it", c.catalog.Who(), needed[i].SQL, at).
		Fix("GRANT USAGE ON SCHEMA %s TO %s", needed[i].SchemaSQL, c.catalog.CallersSQL())
}

// sortsAsDeclared reports a declared enum that has the labels of a PostgreSQL enum in the same order. Its text will then do.
func (c *checker) sortsAsDeclared(named string, stored *catalog.Type) bool {
	e := c.index.Enums[named]
	if e == nil || stored.Kind != "e" {
		return false
	}
	return slices.IsSortedFunc(e.Values, func(a, b *artifact.EnumValue) int {
		return slices.Index(stored.Labels, a.Label) - slices.Index(stored.Labels, b.Label)
	})
}

// collate returns t, which may be nil, under a collation.
func (c *checker) collate(t *artifact.SQLType, oid uint32) *artifact.SQLType {
	collation := c.catalog.Collation(oid)
	if t == nil || collation == nil || !collation.SchemaUsable || t.IsJSON() {
		return t
	}
	t.Collation, t.Nondeterministic = collation.SQL, !collation.Deterministic
	return t
}

// hasLabels reports false for a PostgreSQL enum that lacks a label of the named one.
func (c *checker) hasLabels(named string, stored *catalog.Type) bool {
	e := c.index.Enums[named]
	return e == nil || stored.Kind != "e" || !slices.ContainsFunc(e.Values, func(v *artifact.EnumValue) bool { return !slices.Contains(stored.Labels, v.Label) })
}

// compareColumn returns nil unless the column can be compared as it stands.
func (c *checker) compareColumn(t artifact.TypeRef, column *catalog.Type) *artifact.SQLType {
	_, isLeaf := c.leaf(t.Named())
	switch elem := column.Elem(); {
	case t.IsList():
		if !isLeaf || t.Elem().IsList() || elem == nil || !column.SchemaUsable || c.columnCompare(t.Named(), elem) == nil {
			return nil
		}
		array := c.sqlType(column) // operators on arrays take no other type of element
		array.Zoned = elem.Zoned()
		return &array
	case t.Named() == "JSON" && column.Builtin() == "jsonb":
		return builtin("jsonb")
	case c.spatial(t) != "" && c.spatial(t) == column.Name:
		return &artifact.SQLType{Cast: column.SQL, Base: column.Name}
	case !isLeaf:
		return nil
	}
	return c.columnCompare(t.Named(), column)
}

// compareJSON returns nil for an object, and for a list of anything but plain values.
func (c *checker) compareJSON(t artifact.TypeRef, sh *shape.Shape) *artifact.SQLType {
	_, isLeaf := c.leaf(t.Named())
	switch kind := c.spatial(t); {
	case t.IsList():
		if !isLeaf || t.Elem().IsList() {
			return nil
		}
		return new(c.jsonCompare(t.Named(), elementOf(t, sh)).ArrayOf())
	case t.Named() == "JSON":
		return builtin("jsonb")
	case kind != "" && c.catalog.PostGIS(kind) != nil:
		return &artifact.SQLType{Cast: c.catalog.PostGIS(kind).SQL, Base: kind}
	case !isLeaf:
		return nil
	}
	return c.jsonCompare(t.Named(), sh)
}

func builtin(name string) *artifact.SQLType {
	return &artifact.SQLType{Cast: "pg_catalog." + name, Base: name}
}

// columnCompare returns the type to compare a column with as it stands, or nil if it must be converted first.
func (c *checker) columnCompare(named string, column *catalog.Type) *artifact.SQLType {
	base := column.Base()
	l, _ := c.leaf(named)
	switch f := familyOf(base); {
	case f.Has(family.JSON | family.Structured), f == family.Text && l.CompareAs != "text":
		return nil
	case base.Equals() == nil || !base.SchemaUsable || !base.Equals().SchemaUsable:
		return nil
	case f.Has(family.Integers) && l.JSON == scalar.JSONNumber:
		return builtin("numeric")
	case f.Has(family.Integers):
		return builtin("int8") // so that a value too large for the column matches nothing, rather than fails
	case f == family.Timestamp:
		t := builtin(base.Name)
		t.Zoned = base.Zoned()
		return t
	case base.Builtin() == "varchar":
		return builtin("text") // whose operators it uses, so that a change from one to the other is no drift
	}
	t := c.sqlType(base)
	if base.Equals().Schema != "pg_catalog" {
		t.Operators = base.Equals().SchemaSQL
	}
	t.Zoned = base.Zoned()
	return &t
}

// jsonCompare returns the type to compare a value inside JSON as: the one that it was made from, if the definition shows that.
// Otherwise it is the usual one for the scalar.
func (c *checker) jsonCompare(named string, sh *shape.Shape) *artifact.SQLType {
	l, _ := c.leaf(named)
	from := c.madeFrom(sh)
	if from == nil {
		return builtin(l.CompareAs)
	}
	switch f := familyOf(from); {
	case f == family.Numeric, f == family.BigInt && named == "Float":
		return builtin("numeric") // the text may be 5.00, which is no integer to a cast, or have more digits than a float
	case f.Has(family.Integers) && named != "ID", f == family.Float && named == "Decimal", c.sortsAsDeclared(named, from):
		return builtin(l.CompareAs) // which loses nothing
	}
	return cmp.Or(c.collate(c.columnCompare(named, from), sh.Collation), builtin(l.CompareAs))
}

// spatial returns the name of the PostGIS type behind a scalar, and "" for any other type.
func (c *checker) spatial(t artifact.TypeRef) string {
	name := t.Named()
	s := scalar.Lookup(name)
	if s == nil || !s.Spatial() || c.index.Types[name] != nil || c.index.Inputs[name] != nil || c.index.Enums[name] != nil {
		return ""
	}
	return s.PostGIS
}

// checkPostGIS reports each spatial field whose type the database lacks.
func (c *checker) checkPostGIS(context.Context) error {
	for _, t := range c.Types {
		for _, f := range t.Fields {
			if kind := c.lacking(f.Type); kind != "" {
				c.Error(f, diag.ColumnType, "%s.%s is %s, but the database has no type %s", t.Name, f.Name, f.Type, kind).
					Fix("CREATE EXTENSION %s, or make the field JSON", map[bool]string{false: "postgis", true: "postgis_raster"}[kind == artifact.BaseRaster])
			}
		}
	}
	return nil
}

// lacking returns the name of the PostGIS type behind a scalar, if the database does not have it.
func (c *checker) lacking(t artifact.TypeRef) string {
	if kind := c.spatial(t); c.catalog.PostGIS(kind) == nil {
		return kind
	}
	return ""
}

// chooseNestedComparisons settles how fields are compared inside JSON. A type with a source compares there as it does in that, and any
// other as the views that nest it show, if they agree.
func (c *checker) chooseNestedComparisons(context.Context) error {
	for _, t := range c.Types {
		for _, f := range t.Fields {
			f.Nested = c.compareJSON(f.Type, nil)
			if f.Nested == nil {
				continue
			}
			shown := c.nestedTypes[f]
			if t.Source != nil && t.Source.Places[f.Name] != nil {
				shown = []*artifact.SQLType{t.Source.Places[f.Name].Compare}
			}
			if shown != nil && !slices.ContainsFunc(shown, func(other *artifact.SQLType) bool { return *other != *shown[0] }) {
				f.Nested = shown[0]
			}
		}
	}
	return nil
}

// spelling returns the one of a field's keys that an index on the table reads, or "". A filter that tried each could not use
// that index.
func (c *checker) spelling(s *source, keys []string) string {
	if len(keys) < 2 {
		return ""
	}
	expressions := s.relation.IndexExpressions()
	indexed := slices.DeleteFunc(slices.Clone(keys), func(key string) bool {
		return !strings.Contains(expressions, "(data ->> "+quote.Literal(key)) && !strings.Contains(expressions, "(data -> "+quote.Literal(key))
	})
	if len(indexed) == 1 {
		return indexed[0]
	}
	return ""
}
