package queries_test

import (
	"slices"
	"strconv"
	"strings"
)

// This file generates sorts and pages, each with a Go function that applies it.

// directions gives the sign of a comparison in each direction, and where NULL sorts: 1 for last, and -1 for first.
var directions = map[string]struct{ sign, null int }{
	"ASC": {1, 1}, "ASC_NULLS_FIRST": {1, -1}, "ASC_NULLS_LAST": {1, 1},
	"DESC": {-1, -1}, "DESC_NULLS_FIRST": {-1, -1}, "DESC_NULLS_LAST": {-1, 1},
}

type sortKey[T any] struct {
	measure[T]
	direction string
}

type ordering[T any] []sortKey[T]

func (o ordering[T]) compare(a, b T) int {
	for _, k := range o {
		x, y, d := k.of(a), k.of(b), directions[k.direction]
		switch {
		case x == nil && y == nil:
		case x == nil:
			return d.null
		case y == nil:
			return -d.null
		default:
			if sign := compare(k.kind, x.(string), y.(string)); sign != 0 {
				return sign * d.sign
			}
		}
	}
	return 0
}

func (o ordering[T]) sorted(rows []T) []T { return slices.SortedFunc(slices.Values(rows), o.compare) }

func valueOf(f field) measure[record] {
	return measure[record]{[]string{f.name}, f.kind, func(r record) any { return r[f.name] }}
}

func ascending(fields []field) (o ordering[record]) {
	for _, f := range fields {
		o = append(o, sortKey[record]{valueOf(f), "ASC"})
	}
	return o
}

// orderBy generates up to three sort keys. Some get their own object in the list, and some share one.
func orderBy[T any](w *world, typ string, next func() measure[T]) (o ordering[T], args []argument) {
	var list []any
	for range w.IntN(4) {
		k := sortKey[T]{next(), pick(w, []string{"ASC", "DESC"}) + pick(w, []string{"", "_NULLS_FIRST", "_NULLS_LAST"})}
		written := nest(k.path, scalar{"OrderBy", k.direction})
		last := len(list) - 1
		if last >= 0 && w.oneIn(2) && !slices.ContainsFunc(list[last].(object), func(m member) bool { return m.name == k.path[0] }) {
			list, written = list[:last], append(list[last].(object), written...)
		}
		o, list = append(o, k), append(list, written)
	}
	if list == nil {
		return nil, nil
	}
	return o, []argument{{"orderBy", "[" + typ + "!]", list}}
}

// sortable picks something to sort by: a field, a field of a nested or related object, or an aggregate of a relationship.
func (w *world) sortable(e *entity, depth int) measure[record] {
	if depth == 0 || !w.oneIn(3) {
		return valueOf(pick(w, e.fieldsWhere(field.sorts)))
	}
	f := pick(w, e.fieldsWhere(func(f field) bool { return f.of != nil && (f.related() || !f.list) }))
	if f.list {
		total := w.exactTotal(f.of)
		return measure[record]{append([]string{f.name + "Aggregate"}, total.path...), total.kind, func(r record) any { return total.of(records(r[f.name])) }}
	}
	inner := w.sortable(f.of, depth-1)
	return measure[record]{append([]string{f.name}, inner.path...), inner.kind, func(r record) any {
		if r, ok := r[f.name].(record); ok {
			return inner.of(r)
		}
		return nil
	}}
}

// order generates a sort. Ties are broken by the fields in then, and finally by id.
func (w *world) order(e *entity, then []field) (ordering[record], []argument) {
	o, args := orderBy(w, e.name+"OrderBy", func() measure[record] { return w.sortable(e, 2) })
	return slices.Concat(o, ascending(then), ascending(e.fields[:1])), args
}

// where generates a filter argument with the given name, or sometimes no argument.
func (w *world) where(e *entity, name string) (func(record) truth, []argument) {
	if w.oneIn(3) {
		return func(record) truth { return yes }, nil
	}
	written, holds := w.filter(e, 2)
	return holds, []argument{{name, e.name + "BoolExp", written}}
}

// sequence generates the arguments where, orderBy and distinctOn, and returns a function that applies them.
func (w *world) sequence(e *entity) (func([]record) []record, []argument) {
	holds, args := w.where(e, "where")
	var distinct []field
	if w.oneIn(4) {
		var arg argument
		distinct, arg = w.columns(e, "distinctOn")
		args = append(args, arg)
	}
	o, more := w.order(e, distinct)
	return func(rows []record) (kept []record) {
		rows = o.sorted(matching(rows, holds))
		if distinct == nil {
			return rows
		}
		for _, group := range partition(rows, distinct) {
			kept = append(kept, group[0])
		}
		return kept
	}, append(args, more...)
}

func integer(name string, n int) argument {
	return argument{name, "Int", scalar{"Int", strconv.Itoa(n)}}
}

// page generates the arguments limit and offset, and returns a function that applies them.
func page[T any](w *world) (cut func([]T) []T, args []argument) {
	limit, offset := 100, 0
	if w.oneIn(2) {
		limit = pick(w, []int{0, 1, 2, 7, 8, 9, 16, 17})
		args = append(args, integer("limit", limit))
	}
	if w.oneIn(3) {
		offset = pick(w, []int{0, 1, 2, 9})
		args = append(args, integer("offset", offset))
	}
	return func(rows []T) []T { return rows[min(offset, len(rows)):min(offset+limit, len(rows))] }, args
}

func plural(e *entity) string { return strings.ToLower(e.name) + "s" }
