package changes

import (
	"cmp"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A row is an entity as its source has it.
type row struct {
	id string
	// By field, as JSON: the value that a query would give, and the column that it would be filtered by.
	values, columns []string
}

// readRow returns nil for null.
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
	r := &row{id: id.Str, values: make([]string, len(t.Fields)), columns: make([]string, len(t.Fields))}
	if id.Type == gjson.Number {
		r.id = id.Raw
	}
	for i, f := range t.Fields {
		p := t.Source.Places[f.Name]
		for _, key := range p.Keys {
			r.values[i] = cmp.Or(r.values[i], data[key].Raw)
		}
		if r.columns[i] = columns[p.Column].Raw; p.ReadColumn {
			r.values[i] = cmp.Or(r.values[i], r.columns[i])
		}
	}
	return r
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
		if r.values[i] != before.values[i] || r.columns[i] != before.columns[i] {
			fields = append(fields, f.Name)
		}
	}
	return fields
}
