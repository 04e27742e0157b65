package sqlgen

import (
	"cmp"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
)

// A row is an object that a statement can read fields of: a row of its type's source, or JSON that is nested in one or
// was returned by a function. Filters, sorts and selections work alike on both.
type row struct {
	typ   *artifact.Type
	alias string // of the source
	json  string // otherwise, a jsonb expression
	// It has wholeColumn; it has rowNumber, which stands for its key.
	whole, numbered bool
}

// The columns that a row can have beside its source's.
const (
	wholeColumn = `"#row"`
	rowNumber   = `"#number"`
)

func (r row) wholeRow() string {
	return "(" + r.alias + ".*)::" + r.typ.Source.Relation + " AS " + wholeColumn
}

func (r row) place(f *artifact.Field) *artifact.Place {
	if r.json != "" {
		return &artifact.Place{Keys: f.Keys, Compare: f.Nested}
	}
	return r.typ.Source.Places[f.Name]
}

func (r row) column(p *artifact.Place) string { return r.alias + "." + quote.Identifier(p.Column) }

func (r row) data() string {
	switch {
	case r.json != "":
		return r.json
	case r.typ.Source.Data == "json":
		return r.alias + ".data::jsonb"
	}
	return r.alias + ".data"
}

// stored returns a field as jsonb, from the first place that has it.
func (r row) stored(p *artifact.Place) string {
	exprs := members(r.data(), p.Keys)
	switch {
	case p.ReadColumn && p.ReadAs != "":
		exprs = append(exprs, "to_jsonb("+r.column(p)+"::"+p.ReadAs+")")
	case p.ReadColumn:
		exprs = append(exprs, "to_jsonb("+r.column(p)+")")
	}
	return coalesce(exprs)
}

// comparand returns a field as its type, written as an index on it would be.
func (r row) comparand(p *artifact.Place) string {
	p = p.Compared()
	switch t := p.Compare; {
	case p.CompareColumn && t.Base == artifact.BaseEnum:
		return r.column(p) + "::" + t.Cast // a domain over an enum has no operators of its own
	case p.CompareColumn:
		return r.column(p)
	case t.Array:
		return collated("(CASE jsonb_typeof("+r.stored(p)+") WHEN 'array' THEN ARRAY(SELECT jsonb_array_elements_text("+r.stored(p)+")) END)::"+t.Cast, t)
	case t.IsJSON():
		return "(" + r.stored(p) + ")"
	case t.Base == artifact.BaseGeometry || t.Base == artifact.BaseGeography:
		return postGIS(t) + "ST_GeomFromGeoJSON(" + r.text(p) + ")::" + t.Cast
	}
	return collated(r.text(p)+"::"+p.Compare.Cast, p.Compare)
}

// is returns the condition that a field equals a value of its type.
func (r row) is(p *artifact.Place, value string) string {
	return r.comparand(p) + infix(*p.Compare, "=") + value
}

// text is NULL for JSON's null.
func (r row) text(p *artifact.Place) string {
	switch {
	case len(p.Keys) != 1 || p.ReadColumn:
		return "(" + r.stored(p) + "#>>'{}')"
	case r.json == "":
		return "(" + r.alias + ".data->>" + quote.Literal(p.Keys[0]) + ")"
	}
	return "(" + r.json + "->>" + quote.Literal(p.Keys[0]) + ")"
}

// inside returns what write makes of a nested object. An object's expression is repeated for each spelling of each of
// its fields, and so would grow exponentially with depth if a long one were not given a name.
func (b *builder) inside(t *artifact.Type, json string, write func(row) string) string {
	if len(json) <= 200 {
		return write(row{typ: t, json: json})
	}
	alias := b.alias()
	return "(SELECT " + write(row{typ: t, json: alias + ".value"}) + " FROM (SELECT " + json + " OFFSET 0) " + alias + "(value))"
}

// items returns a FROM item with the elements of a list, as value and n, and none for anything else.
func items(json, alias string) string {
	return "jsonb_array_elements(CASE jsonb_typeof(" + json + ") WHEN 'array' THEN " + json + " END) WITH ORDINALITY " + alias + "(value, n)"
}

// A scope is some rows of a source. Its text can stand in several subqueries, which then share its parameters.
type scope struct {
	row
	relation string // in place of the source's
	where    []string
}

func (b *builder) all(t *artifact.Type) scope {
	b.reads(t.Source.Relation)
	b.reads(b.schema.Nested(t.Name)...)
	return scope{row: row{typ: t, alias: b.alias()}}
}

// and returns a narrower scope.
func (s scope) and(condition string) scope {
	if condition != "" {
		s.where = append(s.where[:len(s.where):len(s.where)], condition)
	}
	return s
}

// selecting returns the scope with what a selection needs beside the source's columns.
func (s scope) selecting(set *selection.Set) scope {
	s.whole = set.WholeRow
	if s.whole {
		s.relation = "(SELECT " + s.alias + ".*, " + s.wholeRow() + " FROM " + s.typ.Source.Relation + " " + s.alias + ")"
	}
	return s
}

func (s scope) from() string {
	relation := cmp.Or(s.relation, s.typ.Source.Relation)
	if s.where == nil {
		return " FROM " + relation + " " + s.alias
	}
	return " FROM " + relation + " " + s.alias + " WHERE " + strings.Join(s.where, " AND ")
}

// columns returns all that the type reads of the source. PostgreSQL drops those that are not used further out.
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

// related returns the rows that a relationship leads to.
func (b *builder) related(r row, rel *artifact.Relationship) scope {
	s := b.all(b.schema.Types[rel.Type.Named()])
	for _, j := range rel.On {
		own, as := b.side(r, j.Own)
		other := j.Other.Place(s.typ.Source)
		s = s.and(equal(s.row, other, own, as))
	}
	return s
}

// equal leaves the row's side as it is, so that an index on it applies.
func equal(r row, p *artifact.Place, value string, as *artifact.SQLType) string {
	if !as.Matches(*p.Compare) {
		value = "(" + value + ")::text::" + p.Compare.Cast
	}
	if as.Collation != "" && as.Collation != p.Compare.Collation { // PostgreSQL would not choose between two
		value = collated(value, p.Compare)
	}
	return r.is(p, value)
}

// side returns the value that a row joins by. JSON lacks the columns that no field declares, so those are looked up.
func (b *builder) side(r row, side artifact.Side) (string, *artifact.SQLType) {
	switch {
	case side.Column == nil:
		p := r.place(r.typ.Field(side.Name))
		return r.comparand(p), p.Compare
	case r.json == "":
		return r.comparand(side.Place(nil)), side.Column
	}
	s := b.same(r)
	return "(SELECT " + s.comparand(side.Place(nil)) + s.from() + " LIMIT 1)", side.Column
}

// same returns the row of the source that has a JSON object's key.
func (b *builder) same(r row) scope {
	s := b.all(r.typ)
	for i, f := range r.typ.KeyFields() {
		s = s.and(equal(s.row, r.typ.Source.Keys()[i], r.comparand(r.place(f)), f.Nested))
	}
	return s
}

func coalesce(exprs []string) string {
	if len(exprs) == 1 {
		return exprs[0]
	}
	return "coalesce(" + list(exprs...) + ")"
}

// members returns the expressions for an object's value under each key.
func members(object string, keys []string) []string {
	exprs := make([]string, len(keys))
	for i, key := range keys {
		exprs[i] = object + "->" + quote.Literal(key)
	}
	return exprs
}
