package unique

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// This file reads a query's parse tree.

// A column belongs to an item of a query's FROM, which is known by its index in the range table.
type column struct{ item, number int }

// isPlain reports a SELECT each of whose rows comes from one row or one group of its FROM.
func isPlain(query *nodetree.Node) bool {
	return query != nil && query.Child("setOperations") == nil && query.Child("groupingSets") == nil && !query.Bool("hasTargetSRFs")
}

func rangeEntry(query *nodetree.Node, item int) *nodetree.Node {
	return query.Child("rtable").Item(item - 1)
}

func output(query *nodetree.Node, number int) *nodetree.Node {
	return query.Child("targetList").Item(number - 1).Child("expr")
}

// subquery returns the query of an item that is a subquery or a WITH query. For any other it is nil.
func (pr *proof) subquery(query *nodetree.Node, item int) *nodetree.Node {
	entry := rangeEntry(query, item)
	inner := entry.Child("subquery")
	if entry.Int("rtekind") == nodetree.RTECTE {
		for range entry.Int("ctelevelsup") {
			query = pr.outer[query]
		}
		for _, cte := range query.List("cteList") {
			if cte.Text("ctename") == entry.Text("ctename") {
				inner = cte.Child("ctequery")
			}
		}
	}
	pr.outer[inner] = query
	return inner
}

// columnOf returns the column that an expression is, if it is nothing more.
func columnOf(query, expr *nodetree.Node) (column, bool) {
	c := column{expr.Int("varno"), expr.Int("varattno")}
	if expr.Tag() != "VAR" || expr.Int("varlevelsup") != 0 || c.number < 1 {
		return column{}, false
	}
	switch entry := rangeEntry(query, c.item); entry.Int("rtekind") {
	case nodetree.RTEJoin:
		return columnOf(query, lossless(entry.Child("joinaliasvars").Item(c.number-1)))
	case nodetree.RTEGroup:
		return columnOf(query, lossless(entry.Child("groupexprs").Item(c.number-1)))
	}
	return c, true
}

var (
	integers = []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID}
	// A value of these has one spelling, and no setting changes it.
	printedOneWay = append([]uint32{pgtype.UUIDOID}, integers...)
)

// lossless strips the casts that give different values for different values.
func lossless(expr *nodetree.Node) *nodetree.Node {
	const explicitCast, implicitCast = 1, 2 // CoercionForm
	switch to := expr.OID("resulttype"); expr.Tag() {
	case "RELABELTYPE":
		if to == pgtype.TextOID || to == pgtype.VarcharOID || slices.Contains(printedOneWay, to) {
			return lossless(expr.Child("arg"))
		}
	case "COERCEVIAIO":
		if to == pgtype.TextOID && slices.Contains(printedOneWay, expr.Child("arg").OID("vartype")) {
			return expr.Child("arg")
		}
	case "FUNCEXPR":
		arg, form := expr.Child("args").Item(0), expr.Int("funcformat")
		if (form == explicitCast || form == implicitCast) && slices.Contains(integers, expr.OID("funcresulttype")) && slices.Contains(integers, arg.OID("vartype")) {
			return arg
		}
	}
	return expr
}

// itemsUnder returns the items of a FROM clause, or of a part of one, in written order.
func itemsUnder(n *nodetree.Node) (items []int) {
	switch n.Tag() {
	case "RANGETBLREF":
		return []int{n.Int("rtindex")}
	case "JOINEXPR":
		return append(itemsUnder(n.Child("larg")), itemsUnder(n.Child("rarg"))...)
	}
	for _, child := range n.List("fromlist") {
		items = append(items, itemsUnder(child)...)
	}
	return items
}

// outerJoined reports whether a join under n may fill an item with nulls.
func outerJoined(n *nodetree.Node, item int) bool {
	if n.Tag() != "JOINEXPR" {
		return slices.ContainsFunc(n.List("fromlist"), func(child *nodetree.Node) bool { return outerJoined(child, item) })
	}
	join, side, keeping := n.Int("jointype"), n.Child("larg"), nodetree.LeftJoin
	if !slices.Contains(itemsUnder(side), item) {
		side, keeping = n.Child("rarg"), nodetree.RightJoin
	}
	return slices.Contains(itemsUnder(side), item) && (join != nodetree.InnerJoin && join != keeping || outerJoined(side, item))
}

// conjuncts returns the parts of a condition that must all hold.
func conjuncts(condition *nodetree.Node) (parts []*nodetree.Node) {
	if condition.Tag() != "BOOLEXPR" || condition.Text("boolop") != "and" {
		return []*nodetree.Node{condition}
	}
	for _, arg := range condition.List("args") {
		parts = append(parts, conjuncts(arg)...)
	}
	return parts
}

// limitsToOne reports LIMIT 1.
func limitsToOne(query *nodetree.Node) bool {
	const withTies = 1 // LimitOption
	limit := query.Child("limitCount")
	if limit.Tag() == "FUNCEXPR" && limit.Int("funcformat") != 0 && limit.Child("args").Item(0).OID("consttype") == pgtype.Int4OID {
		limit = limit.Child("args").Item(0) // the cast to bigint
	}
	datum := limit.Datum("constvalue")
	isOne := limit.Tag() == "CONST" && len(datum) > 0 && datum[0] == 1 && !slices.ContainsFunc(datum[1:], func(b byte) bool { return b != 0 })
	return isOne && query.Int("limitOption") != withTies
}
