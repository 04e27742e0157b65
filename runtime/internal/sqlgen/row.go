package sqlgen

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
)

// A row is an object whose fields a statement can read. It is either a row of its type's source, or JSON that is nested in
// such a row or was returned by a function. Filters, sorts and selections work the same way on both.
type row struct {
	typ   *artifact.Type
	alias string // the alias of the source, for a row of the source
	json  string // a jsonb expression, for a JSON object

	whole    bool // the row has wholeColumn
	numbered bool // the row has rowNumber, which stands in for its key
}

// The extra columns that a row can have in addition to its source's.
const (
	wholeColumn = `"#row"`
	rowNumber   = `"#number"`
)

// wholeRow returns the definition of wholeColumn, for a select list.
func (s scope) wholeRow() string {
	value := "(" + s.alias + ".*)"
	if s.table != nil { // it may have more columns than the view, and in another order
		columns := make([]string, len(s.table.viewColumns))
		for i, name := range s.table.viewColumns {
			columns[i] = s.alias + "." + quote.Identifier(name)
		}
		value = "ROW(" + commaList(columns...) + ")"
	}
	return value + "::" + s.typ.Source.Relation + " AS " + wholeColumn
}

// place returns where r stores a field.
func (r row) place(f *artifact.Field) *artifact.Place {
	if r.json != "" {
		return &artifact.Place{Keys: f.Keys, Compare: f.Nested}
	}
	return r.typ.Source.Places[f.Name]
}

func (r row) column(p *artifact.Place) string { return r.alias + "." + quote.Identifier(p.Column) }

// data returns the jsonb object that holds the fields which are not columns.
func (r row) data() string {
	switch {
	case r.json != "":
		return r.json
	case r.typ.Source.Data == "json":
		return r.alias + ".data::jsonb"
	}
	return r.alias + ".data"
}

// stored returns a field as jsonb. It tries each of the field's JSON keys, and then its column.
func (r row) stored(p *artifact.Place) string {
	exprs := keyLookups(r.data(), p.Keys)
	switch {
	case p.ReadColumn && p.ReadAs != "":
		exprs = append(exprs, "to_jsonb("+r.column(p)+"::"+p.ReadAs+")")
	case p.ReadColumn:
		exprs = append(exprs, "to_jsonb("+r.column(p)+")")
	}
	return coalesce(exprs)
}

// comparand returns a field as the SQL type that it is filtered and sorted by. The expression has the form that an index
// on the field would have.
func (r row) comparand(p *artifact.Place) string {
	p = p.Compared()
	t := p.Compare
	switch {
	case p.CompareColumn && t.Base == artifact.BaseEnum:
		return r.column(p) + "::" + t.Cast // a domain over an enum has no operators of its own
	case p.CompareColumn:
		return r.column(p)
	case t.Array:
		json := r.stored(p)
		array := "CASE jsonb_typeof(" + json + ") WHEN 'array' THEN ARRAY(SELECT jsonb_array_elements_text(" + json + ")) END"
		return collated("("+array+")::"+t.Cast, t)
	case t.IsJSON():
		return "(" + r.stored(p) + ")"
	case t.Base == artifact.BaseGeometry || t.Base == artifact.BaseGeography:
		return postGISSchema(t) + "ST_GeomFromGeoJSON(" + r.asText(p) + ")::" + t.Cast
	}
	return collated(r.asText(p)+"::"+p.Compare.Cast, p.Compare)
}

// equals returns the condition that a field equals a value of the same type.
func (r row) equals(p *artifact.Place, value string) string {
	return r.comparand(p) + infix(*p.Compare, "=") + value
}

// asText returns a field as text. The result is NULL for JSON's null.
func (r row) asText(p *artifact.Place) string {
	switch {
	case len(p.Keys) != 1 || p.ReadColumn:
		return "(" + r.stored(p) + "#>>'{}')"
	case r.json == "":
		return "(" + r.alias + ".data->>" + quote.Literal(p.Keys[0]) + ")"
	}
	return "(" + r.json + "->>" + quote.Literal(p.Keys[0]) + ")"
}

// withObject calls write with the row for a nested JSON object, and returns its SQL. The object's expression is repeated
// for each key of each of its fields, so the SQL would grow exponentially with depth. To prevent that, a long expression
// is given an alias in a subquery.
func (b *builder) withObject(t *artifact.Type, json string, write func(row) string) string {
	if len(json) <= 200 {
		return write(row{typ: t, json: json})
	}
	alias := b.newAlias()
	return "(SELECT " + write(row{typ: t, json: alias + ".value"}) + " FROM (SELECT " + json + " OFFSET 0) " + alias + "(value))"
}

// arrayElements returns a FROM item with one row for each element of a JSON array, in the columns value and n. It has no
// rows if the JSON is not an array.
func arrayElements(json, alias string) string {
	return "jsonb_array_elements(CASE jsonb_typeof(" + json + ") WHEN 'array' THEN " + json + " END) WITH ORDINALITY " + alias + "(value, n)"
}

// A scope is the rows of a source that meet some conditions. Its SQL can be used in several subqueries, which then share
// its parameters.
type scope struct {
	row
	relation string // what is read: the source's relation, its projection, a subquery or a WITH query
	table    *Table // is set if the rows come from a projection
	where    []string
}

// allRows returns every row of t's source under a new alias, and records that the statement reads the source.
func (b *builder) allRows(t *artifact.Type) scope {
	s := b.relationRows(t)
	if table, ok := b.projections[t.Source.Projection]; ok {
		s.relation, s.table, s.where = t.Source.Projection.Table, table, table.guard
		b.Projected = true
	}
	return s
}

// relationRows is like allRows, but never reads a projection.
func (b *builder) relationRows(t *artifact.Type) scope {
	b.addReads(t.Source.Relation)
	b.addReads(b.schema.Nested(t.Name)...)
	return scope{row: row{typ: t, alias: b.newAlias()}, relation: t.Source.Relation}
}

// and returns the scope with one more condition. It does not change s.
func (s scope) and(condition string) scope {
	if condition != "" {
		s.where = append(slices.Clip(s.where), condition)
	}
	return s
}

// forSelection returns the scope with wholeColumn added, if the selection needs it.
func (s scope) forSelection(set *selection.Set) scope {
	s.whole = set.WholeRow
	if s.whole {
		s.relation = "(SELECT " + s.alias + ".*, " + s.wholeRow() + " FROM " + s.relation + " " + s.alias + ")"
	}
	return s
}

// from returns the FROM and WHERE clauses.
func (s scope) from() string {
	if s.where == nil {
		return " FROM " + s.relation + " " + s.alias
	}
	return " FROM " + s.relation + " " + s.alias + " WHERE " + strings.Join(s.where, " AND ")
}

// columns returns every column of the source that the type reads. PostgreSQL does not evaluate those that no outer query
// uses.
func (r row) columns() []string {
	names := r.typ.Source.Columns()
	for i, name := range names {
		names[i] = r.alias + "." + quote.Identifier(name)
	}
	if r.whole {
		return append(names, r.alias+"."+wholeColumn)
	}
	return names
}

// related returns the rows that a relationship of r refers to.
func (b *builder) related(r row, rel *artifact.Relationship) scope {
	s := b.allRows(b.schema.Types[rel.Type.Named()])
	for _, j := range rel.On {
		own, as := b.joinValue(r, j.Own)
		other := j.Other.Place(s.typ.Source)
		s = s.and(joinCondition(s.row, other, own, as))
	}
	return s
}

// joinCondition returns the condition that a field of r equals value, whose type is as. Only value is converted, so that
// an index on the field can be used.
func joinCondition(r row, p *artifact.Place, value string, as *artifact.SQLType) string {
	if !as.Matches(*p.Compare) {
		value = "(" + value + ")::text::" + p.Compare.Cast
	}
	if as.Collation != "" && as.Collation != p.Compare.Collation { // PostgreSQL refuses to choose between two collations
		value = collated(value, p.Compare)
	}
	return r.equals(p, value)
}

// joinValue returns the value that r is joined by, and its type. JSON lacks the columns that no field declares, so such a
// column is looked up in the source.
func (b *builder) joinValue(r row, side artifact.Side) (string, *artifact.SQLType) {
	switch {
	case side.Column == nil:
		p := r.place(r.typ.Field(side.Name))
		return r.comparand(p), p.Compare
	case r.json == "":
		return r.comparand(side.Place(nil)), side.Column
	}
	s := b.sourceRow(r)
	return "(SELECT " + s.comparand(side.Place(nil)) + s.from() + " LIMIT 1)", side.Column
}

// sourceRow returns the row of the source that has the same key as the JSON object r.
func (b *builder) sourceRow(r row) scope {
	s := b.allRows(r.typ)
	for i, f := range r.typ.KeyFields() {
		s = s.and(joinCondition(s.row, r.typ.Source.Keys()[i], r.comparand(r.place(f)), f.Nested))
	}
	return s
}

func coalesce(exprs []string) string {
	if len(exprs) == 1 {
		return exprs[0]
	}
	return "coalesce(" + commaList(exprs...) + ")"
}

// keyLookups returns an expression for the object's value under each key.
func keyLookups(object string, keys []string) []string {
	exprs := make([]string, len(keys))
	for i, key := range keys {
		exprs[i] = object + "->" + quote.Literal(key)
	}
	return exprs
}
