package render

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A SQL statement reports a problem by returning one of these markers in place of a positional value, which is otherwise
// always an array. See selection.Set.Positional.
const (
	TooLarge    = "true"           // the value would exceed the limit on the size of a response
	SeveralRows = `"several rows"` // a to-one relationship matched more than one row
	RepeatedKey = `"repeated key"` // the last row of a connection's page has the same key as the next row
)

// Value writes a stored value of field f as type t. raw is valid JSON, or empty if there is no value.
func (w *Writer) Value(f *selection.Field, t *ast.Type, raw string) Result {
	positional := f.Sub != nil && f.Sub.Positional
	switch {
	case raw == "" || raw[0] == 'n':
		if t.NonNull {
			return w.invalidData(f, "no value")
		}
		return w.Raw("null")

	case raw == TooLarge && positional:
		return w.StoredObject(f.Sub, raw)

	case raw == SeveralRows && positional:
		return w.Fail(f, request.Errorf(request.CodeInvalidData,
			"%s is %s, but several rows match it; join by columns that are unique, or make the field a list", f.Name, f.Def.Type))

	case raw == RepeatedKey && positional:
		return w.Fail(f, request.Errorf(request.CodeInvalidData,
			"two rows of %s have the same key, so the next page would lose one; make the key unique, and compile again", f.Name))

	case t.Elem != nil && positional && '0' <= raw[0] && raw[0] <= '9':
		return w.TooManyRows(f, raw) // the statement returns max_rows in place of a list that is longer

	case t.Elem != nil:
		if raw[0] != '[' {
			break
		}
		list := w.List(t)
		for item := range jsonwalk.Value(raw).Items {
			if !list.Add(w.Value(f, t.Elem, item)) {
				break
			}
		}
		return list.End()

	case f.Leaf != nil:
		var ok bool
		w.Buf, ok = f.Leaf(w.Buf, raw)
		if ok {
			return Written
		}

	case f.Sub.Members != nil:
		return w.unionMember(f, raw)

	case raw[0] == '{' && !positional, raw[0] == '[' && positional:
		return w.StoredObject(f.Sub, raw)
	}
	return w.wrongType(f)
}

// TooManyRows records the error for a list that was requested without a limit and has more than maxRows rows.
func (w *Writer) TooManyRows(f *selection.Field, maxRows string) Result {
	return w.Fail(f, request.Errorf(request.CodeLimitExceeded,
		"%s has more than the %s rows that one list may hold; page it with limit and offset, or raise [limits] max_rows", f.Name, maxRows))
}

// wrongType records the error for a value that does not match the field's type. The message leaves the value out, because
// it may contain data that the schema does not expose.
func (w *Writer) wrongType(f *selection.Field) Result {
	return w.invalidData(f, "a value that does not fit that type")
}

// invalidData records an error that says what was found in place of a valid value, and where it came from.
func (w *Writer) invalidData(f *selection.Field, what string) Result {
	switch {
	case w.Function != "" && f.Keys != nil:
		what = fmt.Sprintf("under the key %q %s returned %s", f.Keys[0], w.Function, what)
	case w.Function != "":
		what = w.Function + " returned " + what
	case what == "no value":
		what = "the database has no value for it"
	default:
		what = "the database has " + what
	}
	return w.Fail(f, request.Errorf(request.CodeInvalidData, "%s is %s, but %s", f.Name, f.Def.Type, what))
}

// unionMember writes a value of a declared union.
func (w *Writer) unionMember(f *selection.Field, raw string) Result {
	union := f.Sub
	if union.Positional && raw[0] == '[' {
		index, object := gjson.Get(raw, "0").Int(), gjson.Get(raw, "1").Raw
		return w.StoredObject(union.Members[index].Set, object)
	}
	set := union.Member(raw)
	if raw[0] == '{' && set != nil {
		return w.StoredObject(set, raw)
	}
	return w.invalidData(f, "none of its members: it needs the __typename of one, or non-null keys that identify one")
}

// StoredObject writes the selected fields of a stored object. It scans the object once, however many fields are selected.
func (w *Writer) StoredObject(set *selection.Set, raw string) Result {
	if raw == TooLarge {
		w.overLimit = true
		return Failed
	}
	base := len(w.values)
	w.values = append(w.values, make([]string, len(set.Fields))...)
	values := w.values[base:]
	findValues(values, set, raw)
	result := w.Object(set, func(i int, f *selection.Field) Result {
		if set.Partial && values[i] == "" {
			return Omitted
		}
		function := w.Function
		if function != "" && f.Keys == nil { // a relationship or a computed field, which the function did not return
			w.Function = ""
			defer func() { w.Function = function }()
		}
		if f.Needs != nil {
			return w.Resolve(w, f, values[i])
		}
		return w.Value(f, f.Def.Type, values[i])
	})
	w.values = w.values[:base]
	return result
}

// findValues sets values[i] to the JSON of set.Fields[i]. A field can have several keys, and its first key has priority.
// The scan stops once every field has been found under its first key, because jsonb never repeats a key.
func findValues(values []string, set *selection.Set, object string) {
	if set.Positional {
		i := 0
		for value := range jsonwalk.Value(object).Items {
			values[i] = value
			i++
		}
		return
	}
	remaining := 0
	for _, f := range set.Fields {
		if len(f.Keys) > 0 {
			remaining++
		}
	}
	for key, value := range jsonwalk.Value(object).Members {
		for i, f := range set.Fields {
			rank := slices.Index(f.Keys, key)
			switch {
			case rank == 0:
				values[i] = value
				remaining--
			case rank > 0 && values[i] == "":
				values[i] = value
			}
		}
		if remaining == 0 {
			return
		}
	}
}

// A Layout says which column of a row holds each field of a selection.
type Layout []Cell

// A Cell is the column of one field. If Nested is set, the field is an object whose own fields have columns, and the
// field's column holds only the object's jsonb_typeof.
type Cell struct {
	Column int
	Nested Layout
}

// Row writes an object from the JSON columns of a row.
func (w *Writer) Row(set *selection.Set, layout Layout, row [][]byte) Result {
	// Copy all the columns into one string, so that a row costs one allocation.
	size := 0
	for _, column := range row {
		size += len(column)
	}
	var text strings.Builder
	text.Grow(size)
	base := len(w.values)
	for _, column := range row {
		start := text.Len()
		text.Write(column)
		w.values = append(w.values, text.String()[start:])
	}
	result := w.columns(set, layout, w.values[base:])
	w.values = w.values[:base]
	return result
}

// columns writes an object whose fields are the columns of row that layout gives.
func (w *Writer) columns(set *selection.Set, layout Layout, row []string) Result {
	return w.Object(set, func(i int, f *selection.Field) Result {
		cell := layout[i]
		raw := row[cell.Column]
		switch {
		case cell.Nested == nil:
			return w.Value(f, f.Def.Type, raw)
		case raw == "object":
			return w.columns(f.Sub, cell.Nested, row)
		case raw == "" || raw == "null":
			return w.Value(f, f.Def.Type, "")
		}
		return w.wrongType(f)
	})
}
