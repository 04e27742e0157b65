package inspect

import (
	"regexp"
	"slices"
	"strings"
)

type policy struct {
	command    string // pg_policy.polcmd
	permissive bool
	roles      []uint32   // 0 stands for PUBLIC
	using      *condition // nil if it has none
	refers     definition // of USING and WITH CHECK
}

func (p *policy) filtersReads() bool { return p.using != nil && (p.command == "r" || p.command == "*") }

// readPolicies returns the policies that decide which rows of a table a role reads.
func (r *relation) readPolicies(reader *role) []*policy {
	applies := func(oid uint32) bool { return oid == 0 || slices.Contains(reader.rights, oid) }
	return slices.DeleteFunc(slices.Clone(r.policies), func(p *policy) bool { return !p.filtersReads() || !slices.ContainsFunc(p.roles, applies) })
}

// visible returns the condition on the rows that policies give a role: any permissive one, and all restrictive ones.
func (r *relation) visible(reader *role) *condition {
	permitted := &condition{operator: "or"}
	all := &condition{operator: "and", operands: []*condition{permitted}}
	for _, p := range r.readPolicies(reader) {
		if p.permissive {
			permitted.operands = append(permitted.operands, p.using)
		} else {
			all.operands = append(all.operands, p.using)
		}
	}
	return all
}

// hidesFrom reports whether the policies of a table may keep a row from one of the roles.
func (r *relation) hidesFrom(readers []*role) bool {
	return slices.ContainsFunc(readers, func(reader *role) bool { return !always.implies(r.visible(reader)) })
}

// A condition is an AND or an OR of others, or else an expression that is known only by its text.
type condition struct {
	operator string
	operands []*condition
	text     string
}

var always, never = &condition{operator: "and"}, &condition{operator: "or"}

// implies reports whether each row that meets c meets other too, as far as AND, OR and equal expressions show that.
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

// parseCondition reads the stored tree of a policy's expression. With the names of its table's columns, by number, the
// result can be compared with that of a partition, whose columns may be in another order.
func parseCondition(tree string, columns []string) *condition {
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
		c.operands, rest = append(c.operands, splitCondition(rest[:end])), strings.TrimLeft(rest[end:], " ")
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

// nameColumns replaces each reference to a column of the policy's table, also from a subquery, with its name.
func nameColumns(tree string, columns []string) string {
	if columns == nil {
		return tree
	}
	var out strings.Builder
	var queryEnds []int // of the subqueries around position i
	for i := 0; i < len(tree); i++ {
		queryEnds = slices.DeleteFunc(queryEnds, func(end int) bool { return end <= i })
		switch rest := tree[i:]; {
		case strings.HasPrefix(rest, "{QUERY "):
			queryEnds = append(queryEnds, i+nodeLength(rest))
		case strings.HasPrefix(rest, "{VAR "):
			m := columnField.FindStringSubmatch(rest)
			if m == nil || int(leadingNumber(m[2])) != len(queryEnds) {
				break
			}
			if number := int(leadingNumber(m[1])); number >= 1 && number <= len(columns) {
				out.WriteString("{COLUMN " + strings.NewReplacer(`\`, `\\`, "{", `\{`, "}", `\}`).Replace(columns[number-1]) + "}")
				i += len(m[0]) - 1
				continue
			}
		}
		out.WriteByte(tree[i])
	}
	return out.String()
}
