package shape

import "github.com/fraiseql-go/fraiseql/internal/pg/nodetree"

// defaultCollation is the OID of the collation "default".
const defaultCollation = 100

// withCollation returns v with a collation recorded on it, or on its elements if it is an array.
func withCollation(v *value, collation uint32) *value {
	if collation == 0 || collation == defaultCollation || v.is(Object) {
		return v
	}
	out := v.clone()
	if out.is(scalars) {
		out.collation = collation
	}
	if out.is(Array) {
		out.elem = withCollation(v.elem, collation)
	}
	return out
}

// collationFields names the field that holds the collation of each kind of expression.
var collationFields = map[string]string{
	"AGGREF":          "aggcollid",
	"ARRAYCOERCEEXPR": "resultcollid",
	"ARRAYEXPR":       "array_collid",
	"CASEEXPR":        "casecollid",
	"COALESCEEXPR":    "coalescecollid",
	"COERCETODOMAIN":  "resultcollid",
	"COERCEVIAIO":     "resultcollid",
	"COLLATEEXPR":     "collOid",
	"CONST":           "constcollid",
	"FIELDSELECT":     "resultcollid",
	"FUNCEXPR":        "funccollid",
	"MINMAXEXPR":      "minmaxcollid",
	"NULLIFEXPR":      "opcollid",
	"OPEXPR":          "opcollid",
	"PARAM":           "paramcollid",
	"RELABELTYPE":     "resultcollid",
	"SUBSCRIPTINGREF": "refcollid",
	"VAR":             "varcollid",
	"WINDOWFUNC":      "wincollid",
}

// collationOf returns the collation of an expression, or 0 if it has none.
func collationOf(n *nodetree.Node) uint32 {
	if n.Tag() == "SUBLINK" && n.Int("subLinkType") == nodetree.ScalarSublink {
		return collationOf(outputExpr(n.Child("subselect"), 1))
	}
	return n.OID(collationFields[n.Tag()])
}
