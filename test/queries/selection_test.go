package queries_test

import (
	"fmt"
	"strconv"
)

// This file generates selections, each with a Go function that computes the expected response.

// A selected is one selected field of a T: its text in the request, and its expected value.
type selected[T any] struct {
	text func(*request) string
	want func(T) any
}

func leaf[T any](name string, args []argument, want func(T) any) selected[T] {
	return selected[T]{func(q *request) string { return name + q.arguments(args) }, want}
}

// branch returns a field that has a selection set. value computes the field's expected value, and calls answer to apply
// the selection set to each object.
func branch[T, U any](name string, args []argument, fields []selected[U], value func(of T, answer func(U) any) any) selected[T] {
	return selected[T]{
		func(q *request) string { return name + q.arguments(args) + " {" + texts(q, fields) + "}" },
		func(v T) any { return value(v, func(u U) any { return wants(u, fields) }) },
	}
}

func itself[T any](v T, answer func(T) any) any { return answer(v) }

func each[T any](rows []T, answer func(T) any) any {
	list := []any{}
	for _, r := range rows {
		list = append(list, answer(r))
	}
	return list
}

// alias returns the alias of the i-th field. Every field has one, so that a field may be selected twice.
func alias(i int) string { return "f" + strconv.Itoa(i) }

func texts[T any](q *request, fields []selected[T]) (text string) {
	for i, f := range fields {
		text += fmt.Sprint(alias(i), ": ", f.text(q), " ")
	}
	return text
}

func wants[T any](v T, fields []selected[T]) (want object) {
	for i, f := range fields {
		want = append(want, member{alias(i), f.want(v)})
	}
	return want
}

// wanted converts a record's value to an expected value of the given kind.
func wanted(kind string, v any) any {
	switch v := v.(type) {
	case string:
		return scalar{kind, v}
	case []any:
		return each(v, func(v any) any { return wanted(kind, v) })
	}
	return nil
}

// stored selects a scalar field.
func stored(f field) selected[record] {
	return leaf(f.name, nil, func(r record) any { return wanted(f.kind, r[f.name]) })
}

func (w *world) selection(e *entity, depth int) []selected[record] {
	fields := []selected[record]{stored(e.fields[0]), stored(pick(w, e.fieldsWhere(func(f field) bool { return f.of == nil })))}
	if depth == 0 || w.oneIn(3) {
		return fields
	}
	f := pick(w, e.fieldsWhere(func(f field) bool { return f.of != nil }))
	if f.related() && f.list {
		many := pick(w, []func(*entity, string, int) selected[[]record]{w.list, w.aggregate, w.connection})(f.of, f.name, depth-1)
		return append(fields, selected[record]{many.text, func(r record) any { return many.want(records(r[f.name])) }})
	}
	return append(fields, branch(f.name, nil, w.selection(f.of, depth-1), func(r record, answer func(record) any) any {
		one := func(v any) any {
			if r, ok := v.(record); ok {
				return answer(r)
			}
			return nil
		}
		if list, ok := r[f.name].([]any); ok {
			return each(list, one)
		}
		return one(r[f.name])
	}))
}

func (w *world) list(e *entity, name string, depth int) selected[[]record] {
	arrange, args := w.sequence(e)
	cut, paging := page[record](w)
	return branch(name, append(args, paging...), w.selection(e, depth), func(rows []record, answer func(record) any) any {
		return each(cut(arrange(rows)), answer)
	})
}

func (w *world) aggregate(e *entity, name string, depth int) selected[[]record] {
	arrange, args := w.sequence(e)
	cut, paging := page[record](w)
	nodes := branch("nodes", nil, w.selection(e, depth), func(rows []record, answer func(record) any) any { return each(cut(rows), answer) })
	fields := some(w, []selected[[]record]{w.totals(e), w.groups(e), nodes}, 1, 3)
	return branch(name+"Aggregate", append(args, paging...), fields, func(rows []record, answer func([]record) any) any { return answer(arrange(rows)) })
}

func (w *world) totals(e *entity) selected[[]record] {
	args, count := w.count(e, "columns")
	fields := []selected[[]record]{leaf("count", args, func(rows []record) any { return wanted("Int", count(rows)) })}
	for range 3 {
		total, exact := w.total(e)
		value := leaf(total.path[1], nil, func(rows []record) any {
			v := total.of(rows)
			if v == nil || exact {
				return wanted(total.kind, v)
			}
			near, _ := number(v.(string)).Float64()
			return approximate(near)
		})
		fields = append(fields, branch(total.path[0], nil, []selected[[]record]{value}, itself))
	}
	return branch("aggregate", nil, fields, itself)
}

func (w *world) groups(e *entity) selected[[]record] {
	columns, arg := w.columns(e, "columns")
	o, args := orderBy(w, e.name+"GroupOrderBy", func() measure[[]record] { return w.exactTotal(e) })
	var key []selected[record]
	for _, f := range columns {
		key = append(key, stored(f))
		o = append(o, sortKey[[]record]{measure[[]record]{kind: f.kind, of: func(g []record) any { return g[0][f.name] }}, "ASC"})
	}
	having, holds := logic(w, 2, func(int) condition[[]record] { return w.onTotal(e) })
	cut, paging := page[[]record](w)
	args = append(append(args, paging...), arg, argument{"having", e.name + "HavingExp", having})
	fields := []selected[[]record]{w.totals(e), branch("key", nil, key, func(g []record, answer func(record) any) any { return answer(g[0]) })}
	return branch("groupBy", args, fields, func(rows []record, answer func([]record) any) any {
		return each(cut(o.sorted(matching(partition(rows, columns), holds))), answer)
	})
}
