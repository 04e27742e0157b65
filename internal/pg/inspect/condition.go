package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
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

// newCondition reduces a policy's expression. If table is not nil, the expression's columns are identified by their names
// in that table. The result can then be compared with a condition of a partition, whose columns may be in another order.
func newCondition(tree *nodetree.Tree, table *catalog.Relation) *condition {
	if tree.Root() == nil {
		return &condition{text: tree.String()}
	}
	return splitCondition(tree.Root(), table)
}

func splitCondition(n *nodetree.Node, table *catalog.Relation) *condition {
	operator := n.Text("boolop")
	switch {
	case n.IsTrue():
		return always
	case n.Tag() == "CONST" && !n.Bool("constisnull"):
		return never
	case operator == "and", operator == "or":
		c := &condition{operator: operator}
		for _, operand := range n.List("args") {
			c.operands = append(c.operands, splitCondition(operand, table))
		}
		return c
	}
	var text strings.Builder
	writeExpression(&text, n, table, 0)
	return &condition{text: text.String()}
}

// isPosition reports whether a field of a parse tree records a position in the source text.
func isPosition(field string) bool {
	return strings.HasSuffix(field, "location") || strings.HasSuffix(field, "list_start") || strings.HasSuffix(field, "list_end") || field == "stmt_len"
}

// writeExpression writes a node without its positions, and with the name in place of each reference to a column of table.
// depth is the number of subqueries around the node.
func writeExpression(out *strings.Builder, n *nodetree.Node, table *catalog.Relation, depth int) {
	if n.Tag() == "QUERY" {
		depth++
	}
	if n.Tag() == "VAR" && n.Int("varno") == 1 && n.Int("varlevelsup") == depth {
		if column := table.ColumnByNumber(n.Int("varattno")); column != nil {
			fmt.Fprintf(out, "{COLUMN %q}", column.Name)
			return
		}
	}
	fmt.Fprintf(out, "{%s %q", n.Tag(), n.Atom())
	for _, field := range slices.DeleteFunc(n.Fields(), isPosition) {
		fmt.Fprintf(out, " :%s %q", field, n.Text(field))
		writeExpression(out, n.Child(field), table, depth)
	}
	for _, item := range n.Items() {
		writeExpression(out, item, table, depth)
	}
	out.WriteString("}")
}
