package queries_test

import (
	"slices"
	"strconv"
	"strings"
)

// This file generates filters, each with a Go function that evaluates it.

// truth is SQL's three-valued logic. The values are ordered so that AND is min and OR is max.
type truth int

const (
	no truth = iota
	unknown
	yes
)

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

// A condition is one member of a filter object, with the function that evaluates it for a T.
type condition[T any] struct {
	member
	holds func(T) truth
}

// conjunction generates a filter object. It usually has one condition, and sometimes none or two.
func conjunction[T any](w *world, next func() condition[T]) (object, func(T) truth) {
	var parts []condition[T]
	written := object{}
	for range pick(w, []int{0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2}) {
		c := next()
		if !slices.ContainsFunc(written, func(m member) bool { return m.name == c.name }) {
			parts, written = append(parts, c), append(written, c.member)
		}
	}
	return written, func(v T) truth {
		all := yes
		for _, c := range parts {
			all = min(all, c.holds(v))
		}
		return all
	}
}

// logic generates a tree of _and, _or and _not, whose leaves come from leaf.
func logic[T any](w *world, depth int, leaf func(depth int) condition[T]) (object, func(T) truth) {
	return conjunction(w, func() condition[T] {
		if depth <= 0 || w.oneIn(2) {
			return leaf(depth)
		}
		name := pick(w, []string{"_and", "_or", "_or", "_not", "_not"})
		if name == "_not" {
			written, holds := logic(w, depth-1, leaf)
			return condition[T]{member{name, written}, func(v T) truth { return yes - holds(v) }}
		}
		var list []any
		var parts []func(T) truth
		for range pick(w, []int{0, 1, 2, 2, 2, 2, 3}) {
			written, holds := logic(w, depth-1, leaf)
			list, parts = append(list, written), append(parts, holds)
		}
		return condition[T]{member{name, list}, func(v T) truth {
			all, some := yes, no
			for _, holds := range parts {
				all, some = min(all, holds(v)), max(some, holds(v))
			}
			if name == "_or" {
				return some
			}
			return all
		}}
	})
}

// filter generates a filter on an entity, nested at most depth levels.
func (w *world) filter(e *entity, depth int) (object, func(record) truth) {
	return logic(w, depth, func(depth int) condition[record] {
		f := pick(w, e.fieldsWhere(func(f field) bool { return f.of == nil || depth > 0 }))
		if depth > 0 && w.oneIn(4) {
			f = pick(w, e.fieldsWhere(func(f field) bool { return f.of != nil }))
		}
		return w.onField(f, depth)
	})
}

// onField generates a condition on one field, which may be a scalar, a nested object or a relationship.
func (w *world) onField(f field, depth int) condition[record] {
	switch {
	case f.of == nil:
		written, holds := w.comparisons(f)
		return condition[record]{member{f.name, written}, func(r record) truth { return holds(r[f.name]) }}
	case f.related() && f.list && w.oneIn(2):
		written, holds := conjunction(w, func() condition[[]record] { return w.onRelatedTotal(f.of, depth-1) })
		return condition[record]{member{f.name + "Aggregate", written}, func(r record) truth { return truthOf(holds(records(r[f.name])) == yes) }}
	}
	written, holds := w.filter(f.of, depth-1)
	return condition[record]{member{f.name, written}, func(r record) truth { return truthOf(matching(records(r[f.name]), holds) != nil) }}
}

func matching[T any](rows []T, holds func(T) truth) (kept []T) {
	for _, r := range rows {
		if holds(r) == yes {
			kept = append(kept, r)
		}
	}
	return kept
}

// onRelatedTotal generates a condition on an aggregate of related rows.
func (w *world) onRelatedTotal(e *entity, depth int) condition[[]record] {
	if w.oneIn(2) {
		if c := w.onTotal(e); c.name != "count" {
			return c
		}
	}
	args, count := w.count(e, "arguments")
	predicate, holds := w.comparisons(field{kind: "Int"})
	filter, counts := w.filter(e, depth)
	written := object{{"predicate", predicate}, {"filter", filter}}
	for _, a := range args {
		written = append(written, member{a.name, a.value})
	}
	return condition[[]record]{member{"count", written}, func(rows []record) truth { return holds(count(matching(rows, counts))) }}
}

// onTotal generates a comparison of one aggregate.
func (w *world) onTotal(e *entity) condition[[]record] {
	total := w.exactTotal(e)
	written, holds := w.comparisons(field{kind: total.kind})
	return condition[[]record]{nest(total.path, written)[0], func(rows []record) truth { return holds(total.of(rows)) }}
}

// nest wraps v in an object for each name in path.
func nest(path []string, v any) object {
	if len(path) > 1 {
		v = nest(path[1:], v)
	}
	return object{{path[0], v}}
}

func operators(f field) []string {
	const equality, order = "_isNull _eq _neq ", "_in _nin _gt _gte _lt _lte "
	switch {
	case f.list:
		return strings.Fields(equality + "_contains _containedIn")
	case f.kind == "JSON":
		return strings.Fields(equality + "_in _nin _contains _containedIn _hasKey _hasKeysAny _hasKeysAll")
	case f.kind == "Mood":
		return strings.Fields(equality + "_in _nin")
	case f.kind == "String":
		return strings.Fields(equality + order + "_like _nlike _ilike _nilike _similar _nsimilar _regex _nregex _iregex _niregex")
	}
	return strings.Fields(equality + order)
}

func (w *world) comparisons(f field) (object, func(any) truth) {
	return conjunction(w, func() condition[any] { return w.comparison(f, pick(w, operators(f))) })
}

func (w *world) comparison(f field, op string) condition[any] {
	if op == "_isNull" {
		wanted := w.oneIn(2)
		return condition[any]{member{op, scalar{"Boolean", strconv.FormatBool(wanted)}}, func(v any) truth { return truthOf((v == nil) == wanted) }}
	}
	operand, holds := w.operand(f, op)
	list, isList := operand.([]any)
	return condition[any]{member{op, operand}, func(v any) truth {
		switch {
		case (op == "_in" || op == "_nin") && isList && len(list) == 0:
			return truthOf(op == "_nin")
		case v == nil:
			return unknown
		}
		return truthOf(holds(v))
	}}
}

func scalars(kind string, texts []string) (list []any) {
	for _, text := range texts {
		list = append(list, scalar{kind, text})
	}
	return list
}

// operand generates a right operand for the operator. It also returns a function that reports whether a non-null value
// satisfies the comparison.
func (w *world) operand(f field, op string) (any, func(any) bool) {
	if positive, ok := strings.CutPrefix(op, "_n"); ok {
		operand, holds := w.operand(f, "_"+positive)
		return operand, func(v any) bool { return !holds(v) }
	}
	one, several := pick(w, samples[f.kind]), some(w, samples[f.kind], 0, 3)
	equal := func(v any, text string) bool { return v != nil && compare(f.kind, v.(string), text) == 0 }
	listed := func(v any) bool {
		return slices.ContainsFunc(several, func(text string) bool { return equal(v, text) })
	}
	family := strings.TrimPrefix(op[1:], "i")
	switch {
	case f.list:
		return scalars(f.kind, several), func(v any) bool {
			held := v.([]any)
			switch op {
			case "_eq":
				return slices.EqualFunc(held, several, equal)
			case "_containedIn":
				return every(held, listed)
			}
			return every(several, func(text string) bool { return slices.ContainsFunc(held, func(v any) bool { return equal(v, text) }) })
		}
	case op == "_in":
		return scalars(f.kind, several), listed
	case patterns[family] != nil:
		pattern := pick(w, patterns[family])
		matches := matcher(pattern[1], op[1] == 'i')
		return scalar{"String", pattern[0]}, func(v any) bool { return matches(v.(string)) }
	case op == "_hasKey":
		key := pick(w, jsonKeys)
		return scalar{"String", key}, func(v any) bool { return hasKey(decode(v.(string)), key) }
	case op == "_hasKeysAny" || op == "_hasKeysAll":
		keys := some(w, jsonKeys, 0, 2)
		return scalars("String", keys), func(v any) bool {
			has := func(key string) bool { return hasKey(decode(v.(string)), key) }
			return op == "_hasKeysAny" && slices.ContainsFunc(keys, has) || op == "_hasKeysAll" && every(keys, has)
		}
	case op == "_contains":
		return scalar{f.kind, one}, func(v any) bool { return contains(decode(v.(string)), decode(one), true) }
	case op == "_containedIn":
		return scalar{f.kind, one}, func(v any) bool { return contains(decode(one), decode(v.(string)), true) }
	}
	signs := map[string][]int{"_eq": {0}, "_gt": {1}, "_gte": {0, 1}, "_lt": {-1}, "_lte": {-1, 0}}[op]
	return scalar{f.kind, one}, func(v any) bool { return slices.Contains(signs, compare(f.kind, v.(string), one)) }
}
