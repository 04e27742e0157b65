// Package render writes the data of a GraphQL response. It takes JSON from the database, keeps the selected fields, checks
// them against their types, and propagates nulls as the specification requires.
//
// Start with [Writer.Data] or [Writer.Object]. Write each field with [Writer.Value] for stored JSON, [Writer.Row] for a
// row of columns, or [Writer.Computed] for a value that the gateway makes itself. [Writer.Within] limits the size of the
// response.
//
// Stored values are copied without being decoded, so numbers stay exact and writing a row allocates only its copy.
package render

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// maxErrors limits the errors of one response. Without it, a problem in every row of a long list would make the errors
// larger than the data.
const maxErrors = 1000

// A Writer builds a response's data and collects its errors. The zero value is ready to use.
type Writer struct {
	Buf    []byte
	Errors []*request.Error

	// Function is the name of the function that returned the value being written, if any. Error messages mention it.
	Function string
	// Resolve writes a field of a compiled type that Go code answers. needs is the positional value of f.Needs.
	Resolve func(w *Writer, f *selection.Field, needs string) Result

	// Memory is charged for what is written under [Writer.Within]. It may be nil.
	Memory *capacity.Account

	limit     int // on len(Buf); 0 for none
	nextCheck int // the len(Buf) beyond which the limit and the memory are checked again
	overLimit bool
	noMemory  bool // overLimit is set because Memory has no room

	values []string // a stack of the stored values of the objects being written
}

// A Result is the outcome of writing one value.
type Result int

// The results.
const (
	Written Result = iota
	Failed         // an error is recorded, and the nearest nullable field or item must become null
	Omitted        // the field is left out of its object
)

// A Mark is a position in a Writer's output and errors.
type Mark struct{ bytes, errors int }

// Mark returns the current position.
func (w *Writer) Mark() Mark { return Mark{len(w.Buf), len(w.Errors)} }

// ErrorsSince returns the errors recorded after m.
func (w *Writer) ErrorsSince(m Mark) []*request.Error { return w.Errors[m.errors:] }

// Rewind discards the bytes and errors written after m.
func (w *Writer) Rewind(m Mark) { w.Buf, w.Errors = w.Buf[:m.bytes], w.Errors[:m.errors] }

// Reset empties the Writer for another response. It keeps the buffers, but no references to the last response's values.
func (w *Writer) Reset() {
	clear(w.values[:cap(w.values)])
	*w = Writer{Buf: w.Buf[:0], Memory: w.Memory, values: w.values[:0]}
}

// Within calls write with a limit on the size of the response. If the response exceeds limit bytes, Within discards what
// write wrote and returns an error. It does the same if w.Memory has no room, and the error's cause is then capacity.ErrMemory.
// Once the limit is exceeded every object fails immediately, so write returns quickly.
func (w *Writer) Within(limit int, write func()) *request.Error {
	start := w.Mark()
	w.limit, w.nextCheck = limit, min(limit, checkEvery)
	write()
	overLimit, noMemory := w.overLimit, w.noMemory
	w.limit, w.overLimit, w.noMemory = 0, false, false
	if !overLimit {
		return nil
	}
	w.Rewind(start)
	w.Buf = slices.Clone(w.Buf) // frees the rest of the buffer
	if noMemory {
		return outOfMemory()
	}
	return Overflow(limit)
}

// Overflow returns the error for a response that exceeds its limit.
func Overflow(limit int) *request.Error {
	return request.Errorf(request.CodeLimitExceeded, "the response would be larger than %d bytes", limit)
}

// Fail records an error for a field and returns Failed. The enclosing objects and lists add the error's path.
func (w *Writer) Fail(f *selection.Field, err *request.Error) Result {
	if len(w.Errors) < maxErrors {
		clone := new(*err) // the caller may report the same error for several fields
		if f.Node != nil {
			clone = clone.At(f.Node.Position)
		}
		w.Errors = append(w.Errors, clone)
	}
	return Failed
}

// Raw writes JSON as it is.
func (w *Writer) Raw(json string) Result {
	w.Buf = append(w.Buf, json...)
	return Written
}

// Data writes the root object, or null if the failure of a non-null field propagates to it.
func (w *Writer) Data(set *selection.Set, member func(i int, f *selection.Field) Result) {
	start := len(w.Buf)
	if w.Object(set, member) == Failed {
		w.Buf = append(w.Buf[:start], "null"...)
	}
}

// Object writes an object. It writes __typename itself, and calls member to write the value of every other field.
func (w *Writer) Object(set *selection.Set, member func(i int, f *selection.Field) Result) Result {
	w.Buf = append(w.Buf, '{')
	first := len(w.Buf)
	for i, f := range set.Fields {
		if w.checkLimit() {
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
			w.prependPath(m, f.Alias)
		}
		if result == Failed && !w.nullify(m, f.Def.Type) {
			return Failed
		}
	}
	w.Buf = append(w.Buf, '}')
	if w.checkLimit() {
		return Failed
	}
	return Written
}

// IsOverLimit reports whether the response has exceeded the limit of [Writer.Within], so that it will be discarded.
func (w *Writer) IsOverLimit() bool { return w.overLimit }

// checkLimit records whether the response has exceeded its limit, and reports that.
func (w *Writer) checkLimit() bool {
	w.overLimit = w.overLimit || w.limit > 0 && len(w.Buf) > w.nextCheck && w.exceeds()
	return w.overLimit
}

// A List writes a list one item at a time: write an item, pass its Result to Add, and finally call End. It takes no
// callback, so that a loop over the items allocates no closure.
type List struct {
	w    *Writer
	elem *ast.Type
	n    int  // the number of items so far, or -1 after a failure
	item Mark // the start of the item being written
}

// List starts a list of type t.
func (w *Writer) List(t *ast.Type) List {
	w.Buf = append(w.Buf, '[')
	return List{w: w, elem: t.Elem, item: w.Mark()}
}

// Add finishes the item that was just written, and reports whether the list can continue. It cannot if a non-null item
// failed, or if the response has exceeded its limit.
func (l *List) Add(result Result) bool {
	w := l.w
	if len(w.Errors) > l.item.errors {
		w.prependPath(l.item, l.n)
	}
	if result == Failed && !w.nullify(l.item, l.elem) || w.checkLimit() {
		l.n = -1
		return false
	}
	w.Buf = append(w.Buf, ',')
	l.n++
	l.item = w.Mark()
	return true
}

// End closes the list.
func (l *List) End() Result {
	switch {
	case l.n < 0:
		return Failed
	case l.n > 0:
		l.w.Buf = l.w.Buf[:len(l.w.Buf)-1] // the last comma
	}
	return l.w.Raw("]")
}

// prependPath adds a field's alias or an item's index to the paths of the errors recorded after since.
func (w *Writer) prependPath(since Mark, step any) {
	for _, err := range w.ErrorsSince(since) {
		err.Path = slices.Insert(err.Path, 0, step)
	}
}

// nullify replaces what was written after m with null, and reports whether t allows null.
func (w *Writer) nullify(m Mark, t *ast.Type) bool {
	w.Buf = append(w.Buf[:m.bytes], "null"...)
	return !t.NonNull
}
