package nodetree

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
)

// Values of PostgreSQL's RTEKind, which says what an entry of a query's range table is.
const (
	RTERelation = 0
	RTESubquery = 1
	RTEJoin     = 2
	RTEFunction = 3
	RTEValues   = 5
	RTECTE      = 6
	RTEGroup    = 9 // since PostgreSQL 18
)

// Values of PostgreSQL's JoinType.
const (
	InnerJoin = 0
	LeftJoin  = 1
	FullJoin  = 2
	RightJoin = 3
)

// Values of PostgreSQL's SetOperation.
const (
	Union     = 1
	Intersect = 2
)

// Values of PostgreSQL's SubLinkType. Those up to RowCompareSublink, which include ALL and ANY, give a boolean.
const (
	ExistsSublink     = 0
	AnySublink        = 2
	RowCompareSublink = 3
	ScalarSublink     = 4
	ArraySublink      = 6
)

// Values of PostgreSQL's SQLValueFunctionOp. Those before OpCurrentRole give the date or the time, and those from it to opUser
// give the current role.
const (
	OpCurrentRole = 9
	opUser        = 11
)

// commandSelect is CMD_SELECT in PostgreSQL's CmdType. The commands after it write.
const commandSelect = 1

// RangeEntry returns an entry of a query's range table, counting from 1 as a VAR's varno does.
func (n *Node) RangeEntry(index int) *Node { return n.Child("rtable").Item(index - 1) }

// Output returns the expression for a column of a query's target list, counting from 1.
func (n *Node) Output(number int) *Node { return n.Child("targetList").Item(number - 1).Child("expr") }

// CTE returns the entry of a query's WITH clause that has a name, or nil.
func (n *Node) CTE(name string) *Node {
	for _, cte := range n.List("cteList") {
		if cte.Text("ctename") == name {
			return cte
		}
	}
	return nil
}

// OuterJoins reports whether an outer join in a query's FROM clause may fill an entry of its range table with nulls.
func (n *Node) OuterJoins(index int) bool { return outerJoins(n.Child("jointree"), index, false) }

func outerJoins(n *Node, index int, nullable bool) bool {
	switch n.Tag() {
	case "FROMEXPR":
		return slices.ContainsFunc(n.List("fromlist"), func(item *Node) bool { return outerJoins(item, index, nullable) })
	case "JOINEXPR":
		left, right := n.Child("larg"), n.Child("rarg")
		return outerJoins(left, index, nullable || n.FillsWithNulls(left)) || outerJoins(right, index, nullable || n.FillsWithNulls(right))
	}
	return nullable && n.Int("rtindex") == index
}

// FillsWithNulls reports whether a join gives nulls for one of its two sides when that side has no matching row.
func (n *Node) FillsWithNulls(side *Node) bool {
	join := n.Int("jointype")
	return join == FullJoin || join == LeftJoin && side == n.Child("rarg") || join == RightJoin && side == n.Child("larg")
}

// FromItems returns the indexes in the range table of the items of a FROM clause, or of a part of one, in written order.
func (n *Node) FromItems() (items []int) {
	switch n.Tag() {
	case "RANGETBLREF":
		return []int{n.Int("rtindex")}
	case "JOINEXPR":
		return append(n.Child("larg").FromItems(), n.Child("rarg").FromItems()...)
	}
	for _, child := range n.List("fromlist") {
		items = append(items, child.FromItems()...)
	}
	return items
}

// Conjuncts splits a condition at its ANDs, into the parts that must all hold.
func (n *Node) Conjuncts() []*Node {
	if n.Tag() != "BOOLEXPR" || n.Text("boolop") != "and" {
		return []*Node{n}
	}
	var parts []*Node
	for _, arg := range n.List("args") {
		parts = append(parts, arg.Conjuncts()...)
	}
	return parts
}

// Callee returns the OID of the function that a call, an operator, an aggregate or a window function runs, or 0 for any other node.
func (n *Node) Callee() uint32 {
	return max(n.OID("funcid"), n.OID("opfuncid"), n.OID("aggfnoid"), n.OID("winfnoid"))
}

// Varlena returns a datum of variable length without its four-byte header. It reports false on a big-endian server, whose
// header does not match, so the constants of such a server stay unknown.
func Varlena(datum []byte) ([]byte, bool) {
	if len(datum) < 4 || int64(binary.LittleEndian.Uint32(datum)) != int64(len(datum))<<2 {
		return nil, false
	}
	return datum[4:], true
}

// IsTrue reports whether a boolean expression is the constant true.
func (n *Node) IsTrue() bool {
	return n.Tag() == "CONST" && slices.ContainsFunc(n.Datum("constvalue"), func(b byte) bool { return b != 0 })
}

// ConstantText returns the value of an expression that is a constant string, in the server's encoding.
func (n *Node) ConstantText() (string, bool) {
	if n.Tag() == "RELABELTYPE" && n.OID("resulttype") == pgtype.TextOID {
		n = n.Child("arg")
	}
	if n.Tag() != "CONST" {
		return "", false
	}
	datum := n.Datum("constvalue")
	switch n.OID("consttype") {
	case pgtype.UnknownOID:
		return strings.CutSuffix(string(datum), "\x00")
	case pgtype.TextOID, pgtype.VarcharOID:
		text, ok := Varlena(datum)
		return string(text), ok
	}
	return "", false
}
