package unique

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// A column is a column of an item in a query's FROM clause. The item is given by its index in the range table.
type column struct{ item, number int }

// isSimpleSelect reports whether each row of a query comes from one row, or one group of rows, of its FROM clause.
func isSimpleSelect(query *nodetree.Node) bool {
	return query != nil && query.Child("setOperations") == nil && query.Child("groupingSets") == nil && !query.Bool("hasTargetSRFs")
}

// subquery returns the query of an item that is a subquery or a WITH query, and nil for any other item.
func (pr *proof) subquery(query *nodetree.Node, item int) *nodetree.Node {
	entry := query.RangeEntry(item)
	inner := entry.Child("subquery")
	if entry.Int("rtekind") == nodetree.RTECTE {
		for range entry.Int("ctelevelsup") {
			query = pr.outer[query]
		}
		inner = query.CTE(entry.Text("ctename")).Child("ctequery")
	}
	pr.outer[inner] = query
	return inner
}

// columnOf returns the column that an expression refers to. It reports false unless the expression is a bare column of this query.
func columnOf(query, expr *nodetree.Node) (column, bool) {
	c := column{expr.Int("varno"), expr.Int("varattno")}
	if expr.Tag() != "VAR" || expr.Int("varlevelsup") != 0 || c.number < 1 {
		return column{}, false
	}
	entry := query.RangeEntry(c.item)
	switch entry.Int("rtekind") {
	case nodetree.RTEJoin:
		return columnOf(query, StripLosslessCasts(entry.Child("joinaliasvars").Item(c.number-1)))
	case nodetree.RTEGroup:
		return columnOf(query, StripLosslessCasts(entry.Child("groupexprs").Item(c.number-1)))
	}
	return c, true
}

var (
	integers = []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID}
	// A value of these types has only one text form, whatever the session's settings are.
	printedOneWay = append([]uint32{pgtype.UUIDOID}, integers...)
)

// StripLosslessCasts removes the casts that never turn two different values into the same one.
func StripLosslessCasts(expr *nodetree.Node) *nodetree.Node {
	const explicitCast, implicitCast = 1, 2 // CoercionForm
	to := expr.OID("resulttype")
	switch expr.Tag() {
	case "RELABELTYPE":
		if to == pgtype.TextOID || to == pgtype.VarcharOID || slices.Contains(printedOneWay, to) {
			return StripLosslessCasts(expr.Child("arg"))
		}
	case "COERCEVIAIO":
		if to == pgtype.TextOID && slices.Contains(printedOneWay, expr.Child("arg").OID("vartype")) {
			return expr.Child("arg")
		}
	case "FUNCEXPR":
		arg, form := expr.Child("args").Item(0), expr.Int("funcformat")
		isCast := form == explicitCast || form == implicitCast
		if isCast && slices.Contains(integers, expr.OID("funcresulttype")) && slices.Contains(integers, arg.OID("vartype")) {
			return arg
		}
	}
	return expr
}

// limitsToOne reports whether a query has LIMIT 1.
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
