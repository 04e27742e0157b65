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

// A columnNamer returns the name of a column of a policy's table. If it is nil or returns "", the column stays identified by its number.
type columnNamer func(number int) string

// namesIn names columns as a table does. If table is nil, it returns "".
func namesIn(table *catalog.Relation) columnNamer {
	return func(number int) string { return strings.Join(table.ColumnNames([]int{number}), "") }
}

// newCondition reduces a policy's expression. With its columns identified by name, the result can be compared with a condition
// of another table, such as a partition whose columns are in another order.
func newCondition(tree *nodetree.Tree, name columnNamer) *condition {
	if tree.Root() == nil {
		return &condition{text: tree.String()}
	}
	return splitCondition(tree.Root(), name)
}

func splitCondition(n *nodetree.Node, name columnNamer) *condition {
	operator := n.Text("boolop")
	switch {
	case n.IsTrue():
		return always
	case n.Tag() == "CONST" && !n.Bool("constisnull"):
		return never
	case operator == "and", operator == "or":
		c := &condition{operator: operator}
		for _, operand := range n.List("args") {
			c.operands = append(c.operands, splitCondition(operand, name))
		}
		return c
	}
	var text strings.Builder
	writeExpression(&text, n, name, 0)
	return &condition{text: text.String()}
}

// writeExpression writes a node without its positions, and with the name in place of each reference to a column of the policy's table.
// depth is the number of subqueries around the node.
func writeExpression(out *strings.Builder, n *nodetree.Node, name columnNamer, depth int) {
	if n.Tag() == "QUERY" {
		depth++
	}
	if name != nil && n.Tag() == "VAR" && n.Int("varno") == 1 && n.Int("varlevelsup") == depth {
		if column := name(n.Int("varattno")); column != "" {
			fmt.Fprintf(out, "{COLUMN %q}", column)
			return
		}
	}
	fmt.Fprintf(out, "{%s %q", n.Tag(), n.Atom())
	for _, field := range slices.DeleteFunc(n.Fields(), nodetree.IsPosition) {
		fmt.Fprintf(out, " :%s %q", field, n.Text(field))
		writeExpression(out, n.Child(field), name, depth)
	}
	for _, item := range n.Items() {
		writeExpression(out, item, name, depth)
	}
	out.WriteString("}")
}
