package render

import (
	"fmt"
	"slices"
	"unsafe"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Text views bytes as a string without copying them. The Writer keeps no part of what it is given, so pgx's row buffers
// can be passed to it this way.
func Text(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// TooLarge stands for a positional value that would pass the limit on a response.
const TooLarge = "true"

// A statement gives one of these in place of a positional value, where the rows are not as unique as the schema says.
const (
	SeveralRows = `"several rows"` // of a to-one relationship
	RepeatedKey = `"repeated key"` // at the end of a connection's page
)

// Value writes a stored value, valid JSON or empty for none, as type t of field f.
func (w *Writer) Value(f *selection.Field, t *ast.Type, raw string) Result {
	switch {
	case raw == "" || raw[0] == 'n':
		if t.NonNull {
			return w.unfit(f, "no value")
		}
		return w.Raw("null")

	case raw == TooLarge && f.Sub != nil && f.Sub.Positional:
		return w.StoredObject(f.Sub, raw)

	case raw == SeveralRows && f.Sub != nil && f.Sub.Positional:
		return w.Fail(f, request.Errorf(request.CodeInvalidData,
			"%s is %s, but several rows match it; join by columns that are unique, or make the field a list", f.Name, f.Def.Type))

	case raw == RepeatedKey && f.Sub != nil && f.Sub.Positional:
		return w.Fail(f, request.Errorf(request.CodeInvalidData,
			"two rows of %s have the same key, so the next page would lose one; make the key unique, and compile again", f.Name))

	case t.Elem != nil && f.Sub != nil && f.Sub.Positional && '0' <= raw[0] && raw[0] <= '9':
		return w.TooManyRows(f, raw) // the statement gives the limit in place of a list that passes it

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
		return w.member(f, raw)
	case raw[0] == '{' && !f.Sub.Positional, raw[0] == '[' && f.Sub.Positional:
		return w.StoredObject(f.Sub, raw)
	}
	return w.misfit(f)
}

// TooManyRows fails a list that was asked for whole, and has more than the most rows that one may hold.
func (w *Writer) TooManyRows(f *selection.Field, most string) Result {
	return w.Fail(f, request.Errorf(request.CodeLimitExceeded,
		"%s has more than the %s rows that one list may hold; page it with limit and offset, or raise [limits] max_rows", f.Name, most))
}

// misfit leaves the value out of the message, since it may be one that no field declares.
func (w *Writer) misfit(f *selection.Field) Result {
	return w.unfit(f, "a value that does not fit that type")
}

func (w *Writer) unfit(f *selection.Field, what string) Result {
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

// member writes a value of a declared union.
func (w *Writer) member(f *selection.Field, raw string) Result {
	if union := f.Sub; union.Positional && raw[0] == '[' {
		return w.StoredObject(union.Members[gjson.Get(raw, "0").Int()].Set, gjson.Get(raw, "1").Raw)
	} else if set := union.Member(raw); raw[0] == '{' && set != nil {
		return w.StoredObject(set, raw)
	}
	return w.unfit(f, "none of its members: it needs the __typename of one, or non-null keys that identify one")
}

// StoredObject writes a JSON object, which it scans once however many fields are selected.
func (w *Writer) StoredObject(set *selection.Set, raw string) Result {
	if raw == TooLarge {
		w.full = true
		return Failed
	}
	base := len(w.values)
	w.values = append(w.values, make([]string, len(set.Fields))...)
	values := w.values[base:]
	gather(values, set, raw)
	result := w.Object(set, func(i int, f *selection.Field) Result {
		if set.Partial && values[i] == "" {
			return Omitted
		}
		if function := w.Function; function != "" && f.Keys == nil { // a relationship, which is not the function's
			w.Function = ""
			defer func() { w.Function = function }()
		}
		return w.Value(f, f.Def.Type, values[i])
	})
	w.values = w.values[:base]
	return result
}

// gather finds each field's value. It stops once all have been seen under their first key, which jsonb never repeats.
func gather(values []string, set *selection.Set, object string) {
	if set.Positional {
		i := 0
		for value := range jsonwalk.Value(object).Items {
			values[i] = value
			i++
		}
		return
	}
	wanted := 0
	for _, f := range set.Fields {
		wanted += min(1, len(f.Keys))
	}
	for key, value := range jsonwalk.Value(object).Members {
		for i, f := range set.Fields {
			switch rank := slices.Index(f.Keys, key); {
			case rank == 0:
				values[i] = value
				wanted--
			case rank > 0 && values[i] == "":
				values[i] = value
			}
		}
		if wanted == 0 {
			return
		}
	}
}

// A Layout says which column of a row holds each field of a selection.
type Layout []Cell

// Cell is one field's column. If Nested is set, the field is an object whose own fields have columns, and its column
// holds only its jsonb_typeof.
type Cell struct {
	Column int
	Nested Layout
}

// Row writes an object from the JSON columns of a row.
func (w *Writer) Row(set *selection.Set, layout Layout, row [][]byte) Result {
	return w.Object(set, func(i int, f *selection.Field) Result {
		switch cell, raw := layout[i], Text(row[layout[i].Column]); {
		case cell.Nested == nil:
			return w.Value(f, f.Def.Type, raw)
		case raw == "object":
			return w.Row(f.Sub, cell.Nested, row)
		case raw == "" || raw == "null":
			return w.Value(f, f.Def.Type, "")
		}
		return w.misfit(f)
	})
}
