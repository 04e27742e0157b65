package changes

import (
	"cmp"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A row is an entity as its source has it.
type row struct {
	id      string
	values  []string // by field, as JSON: what a query would give
	columns members
	empty   bool // its data is NULL
}

// readRow returns nil for null.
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
	r := &row{id: id.Str, values: make([]string, len(t.Fields)), columns: columns, empty: t.Source.Data != "" && columns.get("data") == "null"}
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

// members are those of an object, which has too few for a map to pay.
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

// entity returns the row as a function would give it, with every declared field and nothing else.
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

func (r *row) changedFrom(before *row, t *artifact.Type) (fields []string) {
	for i, f := range t.Fields {
		// A field is filtered by its column, even where it is read from data.
		if column := t.Source.Places[f.Name].Column; r.values[i] != before.values[i] || r.columns.get(column) != before.columns.get(column) {
			fields = append(fields, f.Name)
		}
	}
	return fields
}
