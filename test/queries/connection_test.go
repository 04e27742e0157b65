package queries_test

import (
	"slices"
	"strconv"
)

// This file computes the expected result of a connection.

// A window holds the arguments of a connection. Its bounds, after and before, are rows that need not match its filter.
type window struct {
	order         ordering[record]
	holds         func(record) truth
	size          string // "first", "last" or ""
	n             int
	after, before record
	args          []argument // filter and orderBy
}

type connectionPage struct {
	rows           []record
	total          int
	previous, next bool
}

// window generates the filter, order and size of a connection.
func (w *world) window(e *entity) window {
	holds, filter := w.where(e, "filter")
	order, args := w.order(e, nil)
	return window{order: order, holds: holds, args: append(filter, args...),
		size: pick(w, []string{"first", "first", "last", "last", ""}), n: pick(w, []int{0, 1, 2, 3, 7, 8, 15})}
}

// page returns the page that the window selects from rows.
func (win window) page(rows []record) (p connectionPage) {
	for _, r := range win.order.sorted(matching(rows, win.holds)) {
		early := win.after != nil && win.order.compare(r, win.after) <= 0
		late := win.before != nil && win.order.compare(r, win.before) >= 0
		p.total++
		p.previous = p.previous || early
		p.next = p.next || late
		if !early && !late {
			p.rows = append(p.rows, r)
		}
	}
	switch {
	case len(p.rows) <= win.n:
	case win.size == "first":
		p.rows, p.next = p.rows[:win.n], true
	case win.size == "last":
		p.rows, p.previous = p.rows[len(p.rows)-win.n:], true
	}
	return p
}

// field selects everything that a connection has. cursors maps each row's id to its cursor, or is nil if the cursors
// are not known.
func (win window) field(name string, node []selected[record], cursors map[any]string) selected[[]record] {
	cursor := func(r record) any {
		if cursors == nil {
			return anything{}
		}
		return scalar{"Cursor", cursors[r["id"]]}
	}
	args := slices.Clone(win.args)
	if win.size != "" {
		args = append(args, integer(win.size, win.n))
	}
	for i, bound := range []record{win.after, win.before} {
		args = append(args, argument{[]string{"after", "before"}[i], "Cursor", nil})
		if bound != nil {
			args[len(args)-1].value = cursor(bound)
		}
	}
	end := func(name string, index func(n int) int) selected[connectionPage] {
		return leaf(name, nil, func(p connectionPage) any {
			if len(p.rows) == 0 {
				return nil
			}
			return cursor(p.rows[index(len(p.rows))])
		})
	}
	rows := func(p connectionPage, answer func(record) any) any { return each(p.rows, answer) }
	return branch(name+"Connection", args, []selected[connectionPage]{
		branch("edges", nil, []selected[record]{leaf("cursor", nil, cursor), branch("node", nil, node[:1], itself)}, rows),
		branch("nodes", nil, node, rows),
		leaf("totalCount", nil, func(p connectionPage) any { return scalar{"Int", strconv.Itoa(p.total)} }),
		branch("pageInfo", nil, []selected[connectionPage]{
			leaf("hasPreviousPage", nil, func(p connectionPage) any { return scalar{"Boolean", strconv.FormatBool(p.previous)} }),
			leaf("hasNextPage", nil, func(p connectionPage) any { return scalar{"Boolean", strconv.FormatBool(p.next)} }),
			end("startCursor", func(int) int { return 0 }),
			end("endCursor", func(n int) int { return n - 1 }),
		}, itself),
	}, func(rows []record, answer func(connectionPage) any) any { return answer(win.page(rows)) })
}

func (w *world) connection(e *entity, name string, depth int) selected[[]record] {
	return w.window(e).field(name, w.selection(e, depth), nil)
}
