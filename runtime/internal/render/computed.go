package render

import (
	"slices"
	"strconv"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A Resolver is an object that the gateway makes itself, such as a mutation's payload. It returns the value of one field,
// in any form that [Writer.Computed] accepts.
type Resolver func(f *selection.Field) any

// Stored is JSON from the database. It is empty if there is no value.
type Stored string

// StoredField returns the value of the field f in a stored object.
func StoredField(f *selection.Field, object string) Stored {
	var value [1]string
	findValues(value[:], &selection.Set{Fields: []*selection.Field{f}}, object)
	return Stored(value[0])
}

// Rendered is a value that another writer has already produced. The paths of its errors are relative to the value. JSON is
// empty if the value failed.
type Rendered struct {
	JSON   string
	Errors []*request.Error
}

// Member is a value of a union.
type Member struct {
	Typename string
	Value    any // a Resolver, or a Stored object
}

// Computed writes a value that the gateway made. v is nil, a bool, an int, a string, a *string, a [Resolver], a [Stored],
// a [Member], a [Rendered], a *request.Error, or a []any of such values. Only a Stored value is checked against t.
func (w *Writer) Computed(f *selection.Field, t *ast.Type, v any) Result {
	switch v := v.(type) {
	case bool:
		w.Buf = strconv.AppendBool(w.Buf, v)
	case int:
		w.Buf = strconv.AppendInt(w.Buf, int64(v), 10)
	case string:
		w.Buf = scalar.AppendQuoted(w.Buf, v)
	case *string:
		if v == nil {
			return w.Raw("null")
		}
		w.Buf = scalar.AppendQuoted(w.Buf, *v)
	case Stored:
		return w.Value(f, t, string(v))
	case Resolver:
		return w.resolveObject(f.Sub, v)
	case Member:
		if stored, ok := v.Value.(Stored); ok {
			return w.StoredObject(f.On(v.Typename), string(stored))
		}
		return w.resolveObject(f.On(v.Typename), v.Value.(Resolver))
	case Rendered:
		for _, err := range v.Errors {
			clone := new(*err)
			clone.Path = slices.Clone(err.Path)
			w.Errors = append(w.Errors, clone)
		}
		if v.JSON == "" {
			return Failed
		}
		w.Raw(v.JSON)
	case *request.Error:
		return w.Fail(f, v)
	case []any:
		list := w.List(t)
		for _, item := range v {
			if !list.Add(w.Computed(f, t.Elem, item)) {
				break
			}
		}
		return list.End()
	default:
		w.Raw("null")
	}
	return Written
}

func (w *Writer) resolveObject(set *selection.Set, resolve Resolver) Result {
	return w.Object(set, func(_ int, f *selection.Field) Result { return w.Computed(f, f.Def.Type, resolve(f)) })
}

// Each converts items to a list for [Writer.Computed]. It leaves out the items for which resolve returns nil.
func Each[T any](items []T, resolve func(T) any) []any {
	out := make([]any, 0, len(items))
	for _, item := range items {
		if v := resolve(item); v != nil {
			out = append(out, v)
		}
	}
	return out
}

// Optional returns text, or nil if text is empty, so that [Writer.Computed] writes null.
func Optional(text string) any {
	if text == "" {
		return nil
	}
	return text
}
