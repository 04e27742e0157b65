package changes

import (
	"cmp"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A row is an entity as it was read from its source.
type row struct {
	id      string
	values  []string // the JSON that a query would return for each field, in the order of the type's fields
	columns members
	empty   bool // the column data is NULL
}

// readRow reads a row from a JSON object of its columns. It returns nil for null.
func readRow(t *artifact.Type, object gjson.Result) *row {
	if !object.IsObject() {
		return nil
	}
	columns := membersOf(object)
	var data members
	if t.Source.Data != "" {
		data = membersOf(gjson.Parse(columns.get("data")))
	}
	id := gjson.Parse(columns.get(t.Source.Key.Column))
	if id.Exists() && t.Source.Key.Compare.IsZoned() {
		id = gjson.ParseBytes(scalar.AppendInUTC(nil, id.Raw))
	}
	r := &row{id: id.Str, values: make([]string, len(t.Fields)), columns: columns}
	r.empty = t.Source.Data != "" && columns.get("data") == "null"
	if id.Type == gjson.Number {
		r.id = id.Raw
	}
	for i, f := range t.Fields {
		p := t.Source.Places[f.Name]
		for _, key := range p.Keys {
			r.values[i] = cmp.Or(r.values[i], data.get(key))
		}
		if p.ReadColumn {
			r.values[i] = cmp.Or(r.values[i], columns.get(p.Column))
		}
	}
	return r
}

// members holds the members of a JSON object. There are few, so a slice is quicker than a map.
type members []member

type member struct{ key, raw string }

func membersOf(object gjson.Result) members {
	all := make(members, 0, 8)
	for key, value := range object.ForEach {
		all = append(all, member{key.Str, value.Raw})
	}
	return all
}

// get returns a value as JSON, or "" if there is none.
func (m members) get(key string) string {
	for _, one := range m {
		if one.key == key {
			return one.raw
		}
	}
	return ""
}

// entity returns the row as the JSON object of a cascade entry, with every declared field and nothing else.
func (r *row) entity(t *artifact.Type) []byte {
	out := []byte{'{'}
	for i, f := range t.Fields {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(append(gjson.AppendJSONString(out, f.Keys[0]), ':'), cmp.Or(r.values[i], "null")...)
	}
	return append(out, '}')
}

// changedFrom returns the names of the fields that differ between before and r.
func (r *row) changedFrom(before *row, t *artifact.Type) (fields []string) {
	for i, f := range t.Fields {
		// Compare the column too, because filters use it even when the field's value is read from data.
		column := t.Source.Places[f.Name].Column
		if r.values[i] != before.values[i] || r.columns.get(column) != before.columns.get(column) {
			fields = append(fields, f.Name)
		}
	}
	return fields
}
