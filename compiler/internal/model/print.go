package model

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file has what the printers of TOML and Go declarations share.

// InOrder returns the object types, inputs, enums, queries, lookups and mutations, sorted by their positions. Each element is a
// *artifact.Type, a *artifact.Enum or a *artifact.Operation.
func (d *Decls) InOrder() []any {
	var all []any
	for _, t := range slices.Concat(d.Types, d.Inputs) {
		all = append(all, t)
	}
	for _, e := range d.Enums {
		all = append(all, e)
	}
	for _, op := range slices.Concat(d.Queries, d.Lookups, d.Mutations) {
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

// CascadeOption returns the value for a mutation's option cascade, or "" if it has no cascade.
func CascadeOption(op *artifact.Operation) string {
	switch {
	case op.AutoCascade:
		return "auto"
	case op.Cascade:
		return "true"
	}
	return ""
}

// A RootOption is an option that renames one of a source's queries, or turns it off if Name is empty.
type RootOption struct{ Key, Name string }

// RootOptions returns the options for those of a type's queries that do not have their default names.
func (d *Decls) RootOptions(t *artifact.Type) (options []RootOption) {
	src, usual := t.Source, d.NewSource(t.Name, "")
	add := func(key, name, usual string) {
		if name != usual {
			options = append(options, RootOption{key, name})
		}
	}
	add("by_id", src.ByID, usual.ByID)
	add("list", src.List, usual.List)
	add("aggregate", src.Aggregate, usual.Aggregate)
	add("connection", src.Connection, usual.Connection)
	return options
}

// ListArgsOption returns the value for a lookup's option list_args, or nil if it has the default.
func ListArgsOption(op *artifact.Operation) []string {
	if !op.Returns.IsList() || slices.Equal(op.Lookup.ListArgs, DefaultListArgs(op.Lookup.WhereInput)) {
		return nil
	}
	return append([]string{}, op.Lookup.ListArgs...)
}

// MatchOption returns the value for an argument's option matches, or "" if it needs none.
func MatchOption(f *artifact.Field) string {
	if f.Match == nil {
		return ""
	}
	return f.Match.Name
}

// Literal writes a JSON value as TOML and GraphQL both do. member writes a member of an object, and quote a string.
func Literal(v gjson.Result, member func(key, value string) string, quote func(string) string) string {
	var parts []string
	switch {
	case v.IsArray():
		for _, item := range v.Array() {
			parts = append(parts, Literal(item, member, quote))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case v.IsObject():
		for key, item := range v.ForEach {
			parts = append(parts, member(key.Str, Literal(item, member, quote)))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case v.Type == gjson.String:
		return quote(v.Str)
	}
	return v.Raw
}

// Numbered returns name if it is free. Otherwise it returns the first of name2, name3 and so on that is.
func Numbered(name string, taken func(string) bool) string {
	free := name
	for n := 2; taken(free); n++ {
		free = name + strconv.Itoa(n)
	}
	return free
}
