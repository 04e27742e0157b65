package model

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file has what the printers of TOML and Go declarations share.

// InOrder returns the object types, inputs, enums, queries and mutations, sorted by their positions. Each element is a
// *artifact.Type, a *artifact.Enum or a *artifact.Operation.
func (d *Decls) InOrder() []any {
	var all []any
	for _, t := range slices.Concat(d.Types, d.Inputs) {
		all = append(all, t)
	}
	for _, e := range d.Enums {
		all = append(all, e)
	}
	for _, op := range slices.Concat(d.Queries, d.Mutations) {
		all = append(all, op)
	}
	slices.SortStableFunc(all, func(a, b any) int {
		x, y := d.Pos(a), d.Pos(b)
		return cmp.Or(cmp.Compare(x.File, y.File), cmp.Compare(x.Line, y.Line))
	})
	return all
}

// KeyOption returns the key that a field's declaration must name, or "" if the key follows from the field's name.
func KeyOption(f *artifact.Field) string {
	if f.Keys == nil || f.Keys[0] == f.Name || f.Keys[0] == names.Snake(f.Name) {
		return ""
	}
	return f.Keys[0]
}

// KindOption returns the value for a mutation's option operation, or "" if the mutation has the default.
func KindOption(op *artifact.Operation) string {
	if op.Kind == artifact.Custom {
		return ""
	}
	return string(op.Kind)
}

// Numbered returns name if it is free. Otherwise it returns the first of name2, name3 and so on that is.
func Numbered(name string, taken func(string) bool) string {
	free := name
	for n := 2; taken(free); n++ {
		free = name + strconv.Itoa(n)
	}
	return free
}
