package changes

import (
	"cmp"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A row is an entity as it was read from its source.
type row struct {
	id      string
	values  []string // the JSON that a query would return for each field, in the order of the type's fields
	columns map[string]gjson.Result
	empty   bool // the column data is NULL
}

// readRow reads a row from a JSON object of its columns. It returns nil for null.
func readRow(t *artifact.Type, object gjson.Result) *row {
	if !object.IsObject() {
		return nil
	}
	columns := object.Map()
	var data map[string]gjson.Result
	if t.Source.Data != "" {
		data = columns["data"].Map()
	}
	id := columns[t.Source.Key.Column]
	if id.Exists() && t.Source.Key.Compare.IsZoned() {
		id = gjson.ParseBytes(scalar.AppendInUTC(nil, id.Raw))
	}
	r := &row{id: id.Str, values: make([]string, len(t.Fields)), columns: columns}
	r.empty = t.Source.Data != "" && columns["data"].Raw == "null"
	if id.Type == gjson.Number {
		r.id = id.Raw
	}
	for i, f := range t.Fields {
		p := t.Source.Places[f.Name]
		for _, key := range p.Keys {
			r.values[i] = cmp.Or(r.values[i], data[key].Raw)
		}
		if p.ReadColumn {
			r.values[i] = cmp.Or(r.values[i], columns[p.Column].Raw)
		}
	}
	return r
}

// entity returns the row as the JSON object of a cascade entry, with every declared field and nothing else.
func (r *row) entity(t *artifact.Type) []byte {
	object := make(input.Object, 0, len(t.Fields))
	for i, f := range t.Fields {
		object.Add(f.Keys[0], input.JSON(cmp.Or(r.values[i], "null")))
	}
	return []byte(input.Marshal(object))
}

// changedFrom returns the names of the fields that differ between before and r.
func (r *row) changedFrom(before *row, t *artifact.Type) (fields []string) {
	for i, f := range t.Fields {
		// Compare the column too, because filters use it even when the field's value is read from data.
		column := t.Source.Places[f.Name].Column
		if r.values[i] != before.values[i] || r.columns[column].Raw != before.columns[column].Raw {
			fields = append(fields, f.Name)
		}
	}
	return fields
}
