package resolvers

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/gotype"
)

// Field is the code of a field of a compiled type.
type Field struct {
	name                  string // such as "Post.readingTime"
	withArgs, withoutArgs any    // the roots for graph-gophers, of which the declaration picks one
	row                   reflect.Type
	// checkRow returns an error if the Go type of a row has no place for a member of a JSON object.
	checkRow func(object string) error
}

// NewField returns a field whose values are those that resolve returns. rowErrors takes an error from resolve, and returns
// either the error of each row or the error of them all.
func NewField[Row, Args, Value any](name string, resolve func(context.Context, []Row, Args) ([]Value, error), rowErrors func(error) ([]error, error)) Field {
	root := &fieldRoot[Row, Args, Value]{resolve, rowErrors}
	checkRow := func(object string) error {
		dec := json.NewDecoder(strings.NewReader(object))
		dec.DisallowUnknownFields()
		return dec.Decode(new(Row))
	}
	return Field{name, root, &fieldRootWithoutArgs[Row, Args, Value]{root}, reflect.TypeFor[Row](), checkRow}
}

func (s *Set) bindField(sdl *engineSDL, f Field) (err error) {
	typename, name, _ := strings.Cut(f.name, ".")
	r := s.Schema.Resolver(typename, name)
	switch {
	case r == nil:
		return errors.New("no compiled type is extended with this field; " + howToDeclare)
	case r.IsRoot():
		return errors.New("the resolver of a query or a mutation is a method of Root")
	case s.engines[r] != nil:
		return errors.New("it is in Fields twice")
	}
	for _, needed := range s.Schema.Needs[r] {
		member := needed.(*ast.Field).Name
		if f.checkRow(`{"`+member+`": null}`) != nil {
			return fmt.Errorf("it needs %s, but encoding/json finds no field of that name in the Go type of its rows", member)
		}
	}
	if err := gotype.CheckRow(s.Schema.Index, r, s.Schema.Needs[r], f.row); err != nil {
		return err
	}
	root := f.withArgs
	if len(sdl.field(r).Arguments) == 0 {
		root = f.withoutArgs
	}
	s.engines[r], err = s.newEngine(sdl.ofField(r), root)
	return err
}

// A batch is one call of a field's resolver. A document may select the field in several places, each with other subfields.
// graph-gophers then executes an operation for each place, and the first of those makes the call.
type batch struct {
	rows    []string       // distinct JSON objects
	indexes map[string]int // of rows
	wanted  []string       // the rows of the place that is being executed

	values any // a []*rowValue[Value], once the call has succeeded
	err    error
}

func (b *batch) add(rows []string) {
	for _, row := range rows {
		if _, ok := b.indexes[row]; !ok {
			b.indexes[row] = len(b.rows)
			b.rows = append(b.rows, row)
		}
	}
}

type batchKey struct{}

// errMisfit is wrapped by the errors that are mistakes in a resolver's code, which clients do not see.
var errMisfit = errors.New("the resolver does not fit its declaration")

type fieldRoot[Row, Args, Value any] struct {
	resolve   func(context.Context, []Row, Args) ([]Value, error)
	rowErrors func(error) ([]error, error)
}

// Rows resolves rowsField.
func (r *fieldRoot[Row, Args, Value]) Rows(ctx context.Context, args Args) ([]*rowValue[Value], error) {
	b := ctx.Value(batchKey{}).(*batch)
	if b.values == nil && b.err == nil {
		b.err = errPanic // unless the call returns
		b.values, b.err = r.call(ctx, b.rows, args)
	}
	if b.err != nil {
		return nil, b.err
	}
	wanted := make([]*rowValue[Value], len(b.wanted))
	for i, row := range b.wanted {
		wanted[i] = b.values.([]*rowValue[Value])[b.indexes[row]]
	}
	return wanted, nil
}

func (r *fieldRoot[Row, Args, Value]) call(ctx context.Context, objects []string, args Args) ([]*rowValue[Value], error) {
	rows := make([]Row, len(objects))
	for i, object := range objects {
		if err := DecodeJSON(object, &rows[i]); err != nil {
			return nil, fmt.Errorf("%w: %w", errMisfit, err)
		}
	}
	values, err := r.resolve(ctx, rows, args)
	errs, err := r.rowErrors(err)
	switch {
	case err != nil:
		return nil, err
	case len(values) != len(rows):
		return nil, fmt.Errorf("%w: it returned %d values for %d rows", errMisfit, len(values), len(rows))
	case errs != nil && len(errs) != len(rows):
		return nil, fmt.Errorf("%w: it returned %d errors for %d rows", errMisfit, len(errs), len(rows))
	}
	out := make([]*rowValue[Value], len(rows))
	for i, value := range values {
		out[i] = &rowValue[Value]{value: value}
		if errs != nil {
			out[i].err = errs[i]
		}
	}
	return out, nil
}

// A fieldRootWithoutArgs is needed because graph-gophers refuses a method that takes arguments which its field does not have.
type fieldRootWithoutArgs[Row, Args, Value any] struct {
	root *fieldRoot[Row, Args, Value]
}

// Rows resolves rowsField.
func (r *fieldRootWithoutArgs[Row, Args, Value]) Rows(ctx context.Context) ([]*rowValue[Value], error) {
	var none Args
	return r.root.Rows(ctx, none)
}

// A rowValue resolves rowType.
type rowValue[Value any] struct {
	value Value
	err   error
}

// Value resolves valueField.
func (v *rowValue[Value]) Value() (Value, error) { return v.value, v.err }
