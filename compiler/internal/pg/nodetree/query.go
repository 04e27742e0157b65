package nodetree

import (
	"encoding/binary"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
)

// FirstUserOID is the server's FirstNormalObjectId. What PostgreSQL ships has a lower one.
const FirstUserOID = 16384

// Values of the server's RTEKind.
const (
	RTERelation = 0
	RTESubquery = 1
	RTEJoin     = 2
	RTEFunction = 3
	RTEValues   = 5
	RTECTE      = 6
	RTEGroup    = 9 // since PostgreSQL 18
)

// Values of the server's JoinType.
const (
	InnerJoin = 0
	LeftJoin  = 1
	FullJoin  = 2
	RightJoin = 3
)

// Values of the server's SubLinkType.
const (
	ExistsSublink     = 0
	RowCompareSublink = 3 // and before it ALL and ANY
	ScalarSublink     = 4
	ArraySublink      = 6
)

// FinalSelect returns the query that yields the result of a rule or a function body. It is nil if that is no SELECT, or
// if the tree is in a notation that Parse cannot read.
func FinalSelect(tree string) *Node {
	const cmdSelect = 1
	n, _ := Parse(tree)
	for len(n.Items()) > 0 {
		n = n.Item(len(n.Items()) - 1)
	}
	if n.Tag() != "QUERY" || n.Int("commandType") != cmdSelect {
		return nil
	}
	return n
}

// Varlena strips the length from a datum. The length does not match on a big-endian server, whose constants therefore
// stay unknown.
func Varlena(datum []byte) ([]byte, bool) {
	if len(datum) < 4 || int64(binary.LittleEndian.Uint32(datum)) != int64(len(datum))<<2 {
		return nil, false
	}
	return datum[4:], true
}

// ConstantText returns the value of an expression that is a constant string, in the server's encoding.
func (n *Node) ConstantText() (string, bool) {
	if n.Tag() == "RELABELTYPE" && n.OID("resulttype") == pgtype.TextOID {
		n = n.Child("arg")
	}
	if n.Tag() != "CONST" {
		return "", false
	}
	switch datum := n.Datum("constvalue"); n.OID("consttype") {
	case pgtype.UnknownOID:
		return strings.CutSuffix(string(datum), "\x00")
	case pgtype.TextOID, pgtype.VarcharOID:
		text, ok := Varlena(datum)
		return string(text), ok
	}
	return "", false
}
