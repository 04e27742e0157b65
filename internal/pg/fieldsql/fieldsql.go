// Package fieldsql writes the SQL expressions that read and compare the fields of a declared type. The runtime builds its
// statements from them, and the compiler builds the functions that read the payloads of events.
package fieldsql

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// A Row is an object whose fields a statement can read. It is either a row of its type's source, or JSON that is nested in
// such a row or was returned by a function. Filters, sorts and selections work the same way on both.
type Row struct {
	Type  *artifact.Type
	Alias string // the alias of the source, for a row of the source
	JSON  string // a jsonb expression, for a JSON object
}

// Place returns where r stores a field.
func (r Row) Place(f *artifact.Field) *artifact.Place {
	if r.JSON != "" {
		return &artifact.Place{Keys: f.Keys, Compare: f.Nested}
	}
	return r.Type.Source.Places[f.Name]
}

// Column returns the column of a field.
func (r Row) Column(p *artifact.Place) string { return r.Alias + "." + quote.Identifier(p.Column) }

// Data returns the jsonb object that holds the fields which are not columns.
func (r Row) Data() string {
	switch {
	case r.JSON != "":
		return r.JSON
	case r.Type.Source.Data == "json":
		return r.Alias + ".data::jsonb"
	}
	return r.Alias + ".data"
}

// Stored returns a field as jsonb. It tries each of the field's JSON keys, and then its column.
func (r Row) Stored(p *artifact.Place) string {
	exprs := KeyLookups(r.Data(), p.Keys)
	switch {
	case p.ReadColumn && p.ReadAs != "":
		exprs = append(exprs, "to_jsonb("+r.Column(p)+"::"+p.ReadAs+")")
	case p.ReadColumn:
		exprs = append(exprs, "to_jsonb("+r.Column(p)+")")
	}
	return Coalesce(exprs)
}

// Comparand returns a field as the SQL type that it is filtered and sorted by. The expression has the form that an index
// on the field would have.
func (r Row) Comparand(p *artifact.Place) string {
	p = p.Compared()
	t := p.Compare
	switch {
	case p.CompareColumn && t.Base == artifact.BaseEnum:
		return r.Column(p) + "::" + t.Cast // a domain over an enum has no operators of its own
	case p.CompareColumn:
		return r.Column(p)
	case t.Array:
		json := r.Stored(p)
		array := "CASE jsonb_typeof(" + json + ") WHEN 'array' THEN ARRAY(SELECT jsonb_array_elements_text(" + json + ")) END"
		return collated("("+array+")::"+t.Cast, t)
	case t.IsJSON():
		return "(" + r.Stored(p) + ")"
	case t.Base == artifact.BaseGeometry || t.Base == artifact.BaseGeography:
		return PostGISSchema(t) + "ST_GeomFromGeoJSON(" + r.AsText(p) + ")::" + t.Cast
	}
	return collated(r.AsText(p)+"::"+p.Compare.Cast, p.Compare)
}

// Equals returns the condition that a field equals a value of the same type.
func (r Row) Equals(p *artifact.Place, value string) string {
	return r.Comparand(p) + " " + p.Compare.Operator("=") + " " + value
}

// Joins returns the condition that a field equals value, whose type is as. Only value is converted, so that an index on the
// field can be used.
func (r Row) Joins(p *artifact.Place, value string, as *artifact.SQLType) string {
	if !as.Matches(*p.Compare) {
		value = "(" + value + ")::text::" + p.Compare.Cast
	}
	if as.Collation != "" && as.Collation != p.Compare.Collation { // PostgreSQL refuses to choose between two collations
		value = collated(value, p.Compare)
	}
	return r.Equals(p, value)
}

// JoinValue returns the value that r has for one side of a join, and its type. The value is "" if r is JSON and the side is a column
// that no field declares. The caller must then look it up in the source, with [Row.HasKeyOf].
func (r Row) JoinValue(side artifact.Side) (string, *artifact.SQLType) {
	switch {
	case side.Column == nil:
		p := r.Place(r.Type.Field(side.Name))
		return r.Comparand(p), p.Compare
	case r.JSON == "":
		return r.Comparand(side.Place(nil)), side.Column
	}
	return "", side.Column
}

// HasKeyOf returns the condition that r, a row of a source, has the key of a JSON object of the same type. It is false if the type
// does not declare its key.
func (r Row) HasKeyOf(object Row) string {
	var conditions []string
	for i, f := range r.Type.KeyFields() {
		conditions = append(conditions, r.Joins(r.Type.Source.Keys()[i], object.Comparand(object.Place(f)), f.Nested))
	}
	return cmp.Or(strings.Join(conditions, " AND "), "false")
}

// AsText returns a field as text. The result is NULL for JSON's null.
func (r Row) AsText(p *artifact.Place) string {
	switch {
	case len(p.Keys) != 1 || p.ReadColumn:
		return "(" + r.Stored(p) + "#>>'{}')"
	case r.JSON == "":
		return "(" + r.Alias + ".data->>" + quote.Literal(p.Keys[0]) + ")"
	}
	return "(" + r.JSON + "->>" + quote.Literal(p.Keys[0]) + ")"
}

// WithDataOnce returns the columns with data replaced by an expression that evaluates it once for each row. Otherwise
// every selected field would decompress the stored value again, or make the view build it again.
func (r Row) WithDataOnce(columns []string) []string {
	i := slices.Index(columns, r.Alias+`."data"`)
	if i < 0 || r.Type.Source.Data == "" {
		return columns
	}
	columns = slices.Clone(columns)
	columns[i] = r.Data() + " AS data"
	if r.Type.Source.Data == "jsonb" {
		columns[i] = r.Data() + "#>'{}' AS data"
	}
	return columns
}

// Objects returns calls of jsonb_build_object that together have all of members, each of which is a key, a comma and a value.
func Objects(members []string) (calls []string) {
	const maxPairs = 50 // a function accepts at most 100 arguments
	for some := range slices.Chunk(members, maxPairs) {
		calls = append(calls, "jsonb_build_object("+strings.Join(some, ", ")+")")
	}
	return calls
}

// ArrayElements returns a FROM item with one row for each element of a JSON array, in the columns value and n. It has no
// rows if the JSON is not an array.
func ArrayElements(json, alias string) string {
	return "jsonb_array_elements(CASE jsonb_typeof(" + json + ") WHEN 'array' THEN " + json + " END) WITH ORDINALITY " + alias + "(value, n)"
}

// collated applies the type's collation to an expression. Text loses its collation when it is stored inside JSON.
func collated(expr string, as *artifact.SQLType) string {
	if as.Collation == "" {
		return expr
	}
	return "(" + expr + " COLLATE " + as.Collation + ")"
}

// PostGISSchema returns the schema of a PostGIS type, followed by a dot.
func PostGISSchema(t *artifact.SQLType) string { return strings.TrimSuffix(t.Cast, t.Base) }

// Coalesce returns the first of some expressions that is not NULL.
func Coalesce(exprs []string) string {
	if len(exprs) == 1 {
		return exprs[0]
	}
	return "coalesce(" + strings.Join(exprs, ", ") + ")"
}

// KeyLookups returns an expression for the object's value under each key.
func KeyLookups(object string, keys []string) []string {
	exprs := make([]string, len(keys))
	for i, key := range keys {
		exprs[i] = object + "->" + quote.Literal(key)
	}
	return exprs
}
