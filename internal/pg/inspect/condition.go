package inspect

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A condition is a policy's expression, reduced to what is needed to compare two of them. It is an AND or an OR of other conditions,
// or else an opaque expression, which equals another only if their parse trees are the same.
type condition struct {
	operator string // "and", "or", or empty for an opaque expression
	operands []*condition
	text     string // the parse tree of an opaque expression
}

// An AND of nothing is true, and an OR of nothing is false.
var always, never = &condition{operator: "and"}, &condition{operator: "or"}

// implies reports whether every row that meets c also meets other. It reasons only about AND, OR and equal expressions, so false
// means that this could not be shown.
func (c *condition) implies(other *condition) bool {
	switch {
	case c.operator == "or":
		return !slices.ContainsFunc(c.operands, func(each *condition) bool { return !each.implies(other) })
	case other.operator == "and":
		return !slices.ContainsFunc(other.operands, func(each *condition) bool { return !c.implies(each) })
	case c.operator == "" && other.operator == "":
		return c.text == other.text
	}
	return slices.ContainsFunc(other.operands, c.implies) ||
		slices.ContainsFunc(c.operands, func(each *condition) bool { return each.implies(other) })
}

var (
	location    = regexp.MustCompile(` :(\w*location|stmt_len|list_start|list_end|rexpr_list_start|rexpr_list_end) -?\d+`)
	junction    = regexp.MustCompile(`^\{BOOLEXPR :boolop (and|or) :args \((.*)\)\}$`)
	boolean     = regexp.MustCompile(`^\{CONST :consttype 16 [^\[]*\[([ 01]*)\]\}$`)
	columnField = regexp.MustCompile(`^\{VAR :varno 1 :varattno (\d+) [^{}]*:varlevelsup (\d+) [^{}]*\}`)
)

// parseCondition reads the parse tree of a policy's expression, and ignores the positions that it records in the source text.
// columns, if not nil, maps the numbers of the table's columns to their names. The result can then be compared with a condition of a
// partition, whose columns may be in another order.
func parseCondition(tree string, columns map[string]string) *condition {
	return splitCondition(nameColumns(location.ReplaceAllString(tree, ""), columns))
}

func splitCondition(tree string) *condition {
	if m := boolean.FindStringSubmatch(tree); m != nil {
		if strings.Contains(m[1], "1") {
			return always
		}
		return never
	}
	m := junction.FindStringSubmatch(tree)
	if m == nil {
		return &condition{text: tree}
	}
	c := &condition{operator: m[1]}
	for rest := m[2]; rest != ""; {
		end := nodeLength(rest)
		c.operands = append(c.operands, splitCondition(rest[:end]))
		rest = strings.TrimLeft(rest[end:], " ")
	}
	return c
}

// nodeLength returns the length of the node that a text starts with.
func nodeLength(text string) int {
	for i, depth := 0, 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '{':
			depth++
		case '}':
			depth--
			if depth <= 0 {
				return i + 1
			}
		}
	}
	return len(text)
}

var escapeBraces = strings.NewReplacer(`\`, `\\`, "{", `\{`, "}", `\}`)

// nameColumns replaces each reference to a column of the policy's table with the column's name, in subqueries too.
func nameColumns(tree string, columns map[string]string) string {
	if columns == nil {
		return tree
	}
	var out strings.Builder
	var queryEnds []int // where each of the subqueries around position i ends
	for i := 0; i < len(tree); i++ {
		queryEnds = slices.DeleteFunc(queryEnds, func(end int) bool { return end <= i })
		rest := tree[i:]
		switch {
		case strings.HasPrefix(rest, "{QUERY "):
			queryEnds = append(queryEnds, i+nodeLength(rest))
		case strings.HasPrefix(rest, "{VAR "):
			m := columnField.FindStringSubmatch(rest)
			ofPolicysTable := m != nil && m[2] == strconv.Itoa(len(queryEnds))
			if ofPolicysTable && columns[m[1]] != "" {
				out.WriteString("{COLUMN " + escapeBraces.Replace(columns[m[1]]) + "}")
				i += len(m[0]) - 1
				continue
			}
		}
		out.WriteByte(tree[i])
	}
	return out.String()
}
