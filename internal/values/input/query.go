package input

import (
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

// This file has the rules that hold for generated filters and sorts, and not for a project's own input types.

// MarkFilter says that an input type's _or and _not combine conditions.
func MarkFilter(def *ast.Definition) { mark(def, filter) }

// MarkSort says that an input type holds sort keys.
func MarkSort(def *ast.Definition) { mark(def, sort) }

// IsSort reports whether a type, which may be nil, was given to MarkSort.
func IsSort(def *ast.Definition) bool { return hasMark(def, sort) }

// mayDrop refuses to leave out an unsent variable's condition under _or or _not. What remains of the branch could be true
// of every row, so that the filter would match all rows, or none.
func (c *Coercer) mayDrop(variable literal) *Error {
	if c.under == "" {
		return nil
	}
	return Errorf("$%s is not sent, and a condition under %s cannot be left out; send it, or build the filter in the client and send that as one variable",
		variable.raw, c.under)
}

// checkSort refuses a variable that has several sort keys in one object. The members of a JSON object have no order, and
// many clients sort them by name before they send them.
func checkSort(variable Member) *Error {
	items, isList := variable.Value.([]any)
	if !isList {
		items = []any{variable.Value}
	}
	for _, item := range items {
		if countSortKeys(item) < 2 {
			continue
		}
		const mostShown = 8
		keys := sortKeys(item)
		if len(keys) > mostShown {
			keys = append(keys[:mostShown], "…")
		}
		return Errorf("an object in a variable has no order, so it can hold only one sort key; send a list in the order that you want, as in [%s]",
			strings.Join(keys, ", ")).In(variable.Name)
	}
	return nil
}

// countSortKeys counts the directions in a sort. A null is no direction.
func countSortKeys(v any) (n int) {
	switch v := v.(type) {
	case Enum:
		return 1
	case Object:
		for _, m := range v {
			n += countSortKeys(m.Value)
		}
	}
	return n
}

// sortKeys writes each key of a sort as an object of its own.
func sortKeys(v any) (keys []string) {
	switch v := v.(type) {
	case Enum:
		return []string{string(v)}
	case Object:
		for _, m := range v {
			for _, key := range sortKeys(m.Value) {
				keys = append(keys, "{"+m.Name+": "+key+"}")
			}
		}
	}
	return keys
}
