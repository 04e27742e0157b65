package input

import (
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

// This file has the rules that apply to generated filter and sort types, but not to a project's own input types.

// MarkFilter marks an input type as a generated filter, in which _or and _not combine conditions.
func MarkFilter(def *ast.Definition) { addMark(def, markFilter) }

// MarkSort marks an input type as a generated set of sort keys.
func MarkSort(def *ast.Definition) { addMark(def, markSort) }

// IsSort reports whether def was marked by [MarkSort]. def may be nil.
func IsSort(def *ast.Definition) bool { return hasMark(def, markSort) }

// checkOmission is called before a field is left out because its variable was not sent. It refuses that under _or and
// _not, where the rest of the branch could be true for every row, and the filter would then match all rows or none.
func (c *Coercer) checkOmission(variable literal) *Error {
	if c.logicalOperator == "" {
		return nil
	}
	return Errorf("$%s is not sent, and a condition under %s cannot be left out; send it, or build the filter in the client and send that as one variable",
		variable.raw, c.logicalOperator)
}

// checkSort refuses a variable that has several sort keys in one object. The members of a JSON object have no order, and
// many clients sort them by name before sending them.
func checkSort(variable Member) *Error {
	items, isList := variable.Value.([]any)
	if !isList {
		items = []any{variable.Value}
	}
	for _, item := range items {
		if countSortKeys(item) < 2 {
			continue
		}
		const maxShown = 8
		keys := sortKeys(item)
		if len(keys) > maxShown {
			keys = append(keys[:maxShown], "…")
		}
		return Errorf("an object in a variable has no order, so it can hold only one sort key; send a list in the order that you want, as in [%s]",
			strings.Join(keys, ", ")).In(variable.Name)
	}
	return nil
}

// countSortKeys counts the directions at any depth of v. Nulls are not counted.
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

// sortKeys formats each sort key in v as a separate object, for an error message.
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
