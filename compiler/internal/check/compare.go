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

// This file chooses the SQL type that each field is filtered and sorted as.

// chooseComparison sets the type that a field is filtered and sorted as. It uses the field's column if it can, so that the
// column's indexes apply, and otherwise the value in the JSON. column may be nil.
func (c *checker) chooseComparison(at site, p *artifact.Place, column *catalog.Column, sh *shape.Shape) {
	f := at.field
	if column != nil {
		stored := column.Type.Innermost()
		if !f.Type.IsList() {
			c.checkLabels(f.Type.Named(), stored, false)
		}
		if !c.isEncodedAsText(stored, f.Type, sh) && (!f.Type.IsList() || c.hasAllLabels(f.Type.Named(), stored)) {
			p.Compare = c.withCollation(c.columnComparison(f.Type, column.Type.Base()), column.Collation)
		}
		p.CompareColumn = p.Compare != nil
	}
	if p.Compare == nil {
		p.Compare = c.jsonComparison(f.Type, sh)
		c.checkComparisonPrivileges(at, sh)
	}
}

// isEncodedAsText reports whether a field is read from text that the view computes from a column of another type, as
// encode does for bytea. A client sends that text back in filters, and a cast to the column's type would misread it.
func (c *checker) isEncodedAsText(column *catalog.Type, t artifact.TypeRef, sh *shape.Shape) bool {
	from := c.builtFrom(elementOf(t, sh))
	// Network addresses (I), numbers (N) and intervals (T) can parse the text that views usually compute from them.
	parsesText := strings.ContainsAny(column.Category, "INT")
	return from != nil && familyOf(from) == family.Text && familyOf(column) == family.Other && !parsesText
}

// elementOf returns the shape of a list's elements, or sh itself if t is not a list.
func elementOf(t artifact.TypeRef, sh *shape.Shape) *shape.Shape {
	if sh != nil && t.IsList() {
		return sh.Elem
	}
	return sh
}

// checkComparisonPrivileges reports a value in JSON that has to be compared as text, only because the callers may not use
// the schema of its type, its operators or its collation.
func (c *checker) checkComparisonPrivileges(at site, sh *shape.Shape) {
	sh = elementOf(at.field.Type, sh)
	named, from := at.field.Type.Named(), c.builtFrom(sh)
	l, _ := c.leaf(named)
	if from == nil || from.Equals() == nil || l.CompareAs != "text" || c.sortsAsDeclared(named, from) {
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
	c.errorOrWarn(at.field, diag.Privilege, "%s may not use the schema of %s, so %s cannot be compared as PostgreSQL compares it", c.catalog.Who(), needed[i].SQL, at).
		Fix("GRANT USAGE ON SCHEMA %s TO %s", needed[i].SchemaSQL, c.catalog.CallersSQL())
}

// withCollation sets the collation of t, if there is one that the callers may use, and returns t. t may be nil.
func (c *checker) withCollation(t *artifact.SQLType, oid uint32) *artifact.SQLType {
	collation := c.catalog.Collation(oid)
	if t == nil || collation == nil || !collation.SchemaUsable || t.IsJSON() {
		return t
	}
	t.Collation, t.Nondeterministic = collation.SQL, !collation.Deterministic
	return t
}

// columnComparison returns the SQL type for comparing a column directly with values of type t, or nil if that is not
// possible.
func (c *checker) columnComparison(t artifact.TypeRef, column *catalog.Type) *artifact.SQLType {
	_, isLeaf := c.leaf(t.Named())
	elem := column.Elem()
	switch {
	case t.IsList():
		if !isLeaf || t.Elem().IsList() || elem == nil || !column.SchemaUsable || c.leafColumnComparison(t.Named(), elem) == nil {
			return nil
		}
		array := sqlType(column) // array operators need exactly the same element type on both sides
		array.Zoned = elem.Zoned()
		return &array
	case t.Named() == "JSON" && column.Builtin() == "jsonb":
		return builtin("jsonb")
	case c.postGISType(t) != "" && c.postGISType(t) == column.Name:
		return &artifact.SQLType{Cast: column.SQL, Base: column.Name}
	case !isLeaf:
		return nil
	}
	return c.leafColumnComparison(t.Named(), column)
}

// jsonComparison returns the SQL type for comparing a value in JSON with values of type t. It returns nil for an object,
// and for a list of anything but scalars and enums.
func (c *checker) jsonComparison(t artifact.TypeRef, sh *shape.Shape) *artifact.SQLType {
	_, isLeaf := c.leaf(t.Named())
	kind := c.postGISType(t)
	switch {
	case t.IsList():
		if !isLeaf || t.Elem().IsList() {
			return nil
		}
		return new(c.leafJSONComparison(t.Named(), elementOf(t, sh)).ArrayOf())
	case t.Named() == "JSON":
		return builtin("jsonb")
	case kind != "" && c.catalog.PostGIS(kind) != nil:
		return &artifact.SQLType{Cast: c.catalog.PostGIS(kind).SQL, Base: kind}
	case !isLeaf:
		return nil
	}
	return c.leafJSONComparison(t.Named(), sh)
}

func builtin(name string) *artifact.SQLType {
	return &artifact.SQLType{Cast: "pg_catalog." + name, Base: name}
}

// leafColumnComparison is columnComparison for the named scalar or enum.
func (c *checker) leafColumnComparison(named string, column *catalog.Type) *artifact.SQLType {
	base := column.Base()
	l, _ := c.leaf(named)
	f := familyOf(base)
	switch {
	case f.Has(family.JSON | family.Structured), f == family.Text && l.CompareAs != "text":
		return nil
	case base.Equals() == nil || !base.SchemaUsable || !base.Equals().SchemaUsable:
		return nil
	case f.Has(family.Integers) && l.JSON == scalar.JSONNumber:
		return builtin("numeric")
	case f.Has(family.Integers):
		return builtin("int8") // a value that is too large for the column then matches nothing, instead of failing
	case f == family.Timestamp:
		t := builtin(base.Name)
		t.Zoned = base.Zoned()
		return t
	case base.Builtin() == "varchar":
		return builtin("text") // varchar uses the operators of text, so changing a column between the two is not drift
	}
	t := sqlType(base)
	if base.Equals().Schema != "pg_catalog" {
		t.Operators = base.Equals().SchemaSQL
	}
	t.Zoned = base.Zoned()
	return &t
}

// leafJSONComparison is jsonComparison for the named scalar or enum. If the view's definition shows which SQL type the
// value was built from, it is compared as that type. Otherwise it is compared as the scalar's default type.
func (c *checker) leafJSONComparison(named string, sh *shape.Shape) *artifact.SQLType {
	l, _ := c.leaf(named)
	from := c.builtFrom(sh)
	if from == nil {
		return builtin(l.CompareAs)
	}
	f := familyOf(from)
	switch {
	case f == family.Numeric, f == family.BigInt && named == "Float":
		return builtin("numeric") // the text may be 5.00, which cannot be cast to an integer, or may be too precise for a float
	case f.Has(family.Integers) && named != "ID", f == family.Float && named == "Decimal", c.sortsAsDeclared(named, from):
		return builtin(l.CompareAs) // the default type holds these values exactly
	}
	return cmp.Or(c.withCollation(c.leafColumnComparison(named, from), sh.Collation), builtin(l.CompareAs))
}

// chooseNestedComparisons sets the type that each field is compared as when its object is nested in JSON. For a type with
// a source, that is the type that the source uses. For any other it is the type that the nesting views build, if they all
// agree.
func (c *checker) chooseNestedComparisons(context.Context) error {
	for _, t := range c.Types {
		for _, f := range t.Fields {
			f.Nested = c.jsonComparison(f.Type, nil)
			if f.Nested == nil {
				continue
			}
			seen := c.nestedTypes[f]
			if t.Source != nil && t.Source.Places[f.Name] != nil {
				seen = []*artifact.SQLType{t.Source.Places[f.Name].Compare}
			}
			if seen != nil && !slices.ContainsFunc(seen, func(other *artifact.SQLType) bool { return *other != *seen[0] }) {
				f.Nested = seen[0]
			}
		}
	}
	return nil
}

// indexedKey returns the one key, among a field's possible keys, that an index on the source reads. Otherwise it returns
// "". Filters use only that key, because a filter that tried every key could not use the index.
func (c *checker) indexedKey(s *source, keys []string) string {
	if len(keys) < 2 {
		return ""
	}
	table := s.relation
	if declared := s.typ.Source.Projection; declared != nil {
		_, name, _ := s.relation.Sibling(declared.Table)
		projection, _ := c.catalog.FindRelation(name)
		table = cmp.Or(projection, table)
	}
	expressions := table.IndexExpressions()
	indexed := slices.DeleteFunc(slices.Clone(keys), func(key string) bool {
		return !strings.Contains(expressions, "(data ->> "+quote.Literal(key)) && !strings.Contains(expressions, "(data -> "+quote.Literal(key))
	})
	if len(indexed) == 1 {
		return indexed[0]
	}
	return ""
}
