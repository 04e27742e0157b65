// Package render writes stored JSON into a response, shaped by a selection and checked against its types. It copies
// bytes and decodes nothing, so numbers stay exact and a row costs no allocation.
package render

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// maxErrors keeps a fault in every row of a long list from making the errors larger than the data.
const maxErrors = 1000

// Writer builds a response's data and gathers its errors. The zero value is ready.
type Writer struct {
	Buf    []byte
	Errors []*request.Error

	// Function names what returned the value being written, if something did, for errors in it.
	Function string

	limit int // on len(Buf); 0 for none
	full  bool

	values []string // a stack of the stored values of the objects being written
}

// Result is how writing a value ended.
type Result int

// The results.
const (
	Written Result = iota
	Failed         // an error is recorded, and null must stand in at the nearest place that allows it
	Omitted        // the member is left out of its object
)

// Mark is a point that a Writer can return to.
type Mark struct{ bytes, errors int }

// Mark returns the current point.
func (w *Writer) Mark() Mark { return Mark{len(w.Buf), len(w.Errors)} }

// ErrorsSince returns the errors recorded after m.
func (w *Writer) ErrorsSince(m Mark) []*request.Error { return w.Errors[m.errors:] }

// Rewind forgets the bytes and errors after m.
func (w *Writer) Rewind(m Mark) { w.Buf, w.Errors = w.Buf[:m.bytes], w.Errors[:m.errors] }

// Reset empties the Writer for another response, and lets go of what the last one referred to.
func (w *Writer) Reset() {
	clear(w.values[:cap(w.values)])
	*w = Writer{Buf: w.Buf[:0], values: w.values[:0]}
}

// Within calls write, and undoes it if the response then passes limit bytes. Past the limit every object fails at once,
// so write soon returns.
func (w *Writer) Within(limit int, write func()) *request.Error {
	start := w.Mark()
	w.limit = limit
	write()
	full := w.full
	w.limit, w.full = 0, false
	if !full {
		return nil
	}
	w.Rewind(start)
	return Overflow(limit)
}

// Overflow is the error for a response that passes its limit.
func Overflow(limit int) *request.Error {
	return request.Errorf(request.CodeLimitExceeded, "the response would be larger than %d bytes", limit)
}

// Fail records an error for a field. Its path is filled in by the objects and lists around it.
func (w *Writer) Fail(f *selection.Field, err *request.Error) Result {
	if len(w.Errors) < maxErrors {
		own := new(*err) // one error may stand for several fields
		if f.Node != nil {
			own = own.At(f.Node.Position)
		}
		w.Errors = append(w.Errors, own)
	}
	return Failed
}

// Raw writes JSON as it is.
func (w *Writer) Raw(json string) Result {
	w.Buf = append(w.Buf, json...)
	return Written
}

// Data writes the root object, or null if a failure bubbles up to it.
func (w *Writer) Data(set *selection.Set, member func(i int, f *selection.Field) Result) {
	start := len(w.Buf)
	if w.Object(set, member) == Failed {
		w.Buf = append(w.Buf[:start], "null"...)
	}
}

// Object writes an object, calling member to write the value of each field but __typename.
func (w *Writer) Object(set *selection.Set, member func(i int, f *selection.Field) Result) Result {
	w.Buf = append(w.Buf, '{')
	first := len(w.Buf)
	for i, f := range set.Fields {
		if w.overflows() {
			return Failed
		}
		before := len(w.Buf)
		if before > first {
			w.Buf = append(w.Buf, ',')
		}
		// GraphQL names need no escaping.
		w.Buf = append(append(append(w.Buf, '"'), f.Alias...), '"', ':')
		if f.Def == nil {
			w.Buf = append(append(append(w.Buf, '"'), set.Type...), '"')
			continue
		}
		m := w.Mark()
		result := member(i, f)
		if result == Omitted {
			w.Buf = w.Buf[:before]
			continue
		}
		if len(w.Errors) > m.errors {
			w.locate(m, f.Alias)
		}
		if result == Failed && !w.nullify(m, f.Def.Type) {
			return Failed
		}
	}
	w.Buf = append(w.Buf, '}')
	if w.overflows() {
		return Failed
	}
	return Written
}

func (w *Writer) overflows() bool {
	w.full = w.full || w.limit > 0 && len(w.Buf) > w.limit
	return w.full
}

// List writes a list an item at a time. Its methods are small so that a loop over them costs no closure.
type List struct {
	w    *Writer
	elem *ast.Type
	n    int
	item Mark
}

// List starts a list of type t.
func (w *Writer) List(t *ast.Type) List {
	w.Buf = append(w.Buf, '[')
	return List{w: w, elem: t.Elem, item: w.Mark()}
}

// Add takes the result of writing one item, and reports whether the list can go on.
func (l *List) Add(result Result) bool {
	w := l.w
	if len(w.Errors) > l.item.errors {
		w.locate(l.item, l.n)
	}
	if result == Failed && !w.nullify(l.item, l.elem) {
		l.n = -1
		return false
	}
	w.Buf = append(w.Buf, ',')
	l.n, l.item = l.n+1, w.Mark()
	return true
}

// End closes the list.
func (l *List) End() Result {
	switch {
	case l.n < 0:
		return Failed
	case l.n > 0:
		l.w.Buf = l.w.Buf[:len(l.w.Buf)-1]
	}
	return l.w.Raw("]")
}

func (w *Writer) locate(since Mark, step any) {
	for _, err := range w.ErrorsSince(since) {
		err.Path = slices.Insert(err.Path, 0, step)
	}
}

// nullify replaces what was written since m with null, if t allows that.
func (w *Writer) nullify(m Mark, t *ast.Type) bool {
	w.Buf = append(w.Buf[:m.bytes], "null"...)
	return !t.NonNull
}
