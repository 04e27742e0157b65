package shape

import (
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// maxDimensions is the server's MAXDIM.
const maxDimensions = 6

// ofType describes any value of a SQL type, as to_jsonb renders it.
func (p *pass) ofType(oid uint32) *value {
	t := p.sqlType(oid)
	if t.value == nil {
		t.value = unknown // in case the type contains itself
		t.value = p.render(t)
	}
	return t.value
}

// render follows the server's json_categorize_type.
func (p *pass) render(t *sqlType) *value {
	switch t.oid {
	case pgtype.JSONOID, pgtype.JSONBOID:
		return unknown
	case pgtype.RecordOID:
		return anyObject
	case pgtype.UnknownOID:
		return p.ofType(pgtype.TextOID)
	case pgtype.BoolOID:
		return &value{kinds: Boolean, typ: t.oid}
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID:
		return &value{kinds: Number, typ: t.oid}
	case pgtype.Float4OID, pgtype.Float8OID, pgtype.NumericOID:
		return &value{kinds: Number | String, typ: t.oid} // "NaN" and "Infinity"
	}
	switch {
	case t.elem != 0:
		// An array type does not fix the number of dimensions, even if it declares one.
		elem := p.ofType(t.elem)
		nested := elem
		for range maxDimensions - 1 {
			nested = p.union(elem, arrayOf(nested))
		}
		return arrayOf(nested)
	case t.relation != 0:
		row := newObject()
		for _, c := range p.relation(t.relation).columns {
			row.members[c.name] = member{collated(p.ofType(c.typ), c.collation), true}
		}
		return row
	case t.opaque:
		return unknown
	}
	return &value{kinds: String, typ: t.oid}
}

func (p *pass) isJSON(oid uint32) bool {
	base := p.sqlType(oid).oid
	return base == pgtype.JSONOID || base == pgtype.JSONBOID
}

// cast describes v, of type from, once converted to type to.
func (p *pass) cast(v *value, from, to uint32) *value {
	if p.sqlType(from) == p.sqlType(to) || p.isJSON(from) && p.isJSON(to) {
		return v
	}
	return p.ofType(to)
}

// typeFields names the field that holds the type of each kind of expression.
var typeFields = map[string]string{
	"AGGREF":             "aggtype",
	"ARRAYCOERCEEXPR":    "resulttype",
	"ARRAYEXPR":          "array_typeid",
	"CASEEXPR":           "casetype",
	"COALESCEEXPR":       "coalescetype",
	"COERCETODOMAIN":     "resulttype",
	"COERCEVIAIO":        "resulttype",
	"CONST":              "consttype",
	"CONVERTROWTYPEEXPR": "resulttype",
	"FIELDSELECT":        "resulttype",
	"FUNCEXPR":           "funcresulttype",
	"MINMAXEXPR":         "minmaxtype",
	"NULLIFEXPR":         "opresulttype",
	"OPEXPR":             "opresulttype",
	"PARAM":              "paramtype",
	"RELABELTYPE":        "resulttype",
	"ROWEXPR":            "row_typeid",
	"SQLVALUEFUNCTION":   "type",
	"SUBSCRIPTINGREF":    "refrestype",
	"VAR":                "vartype",
	"WINDOWFUNC":         "wintype",
}

// typeOf returns the type of an expression, or 0 if the tree does not say.
func typeOf(n *nodetree.Node) uint32 {
	switch n.Tag() {
	case "BOOLEANTEST", "BOOLEXPR", "DISTINCTEXPR", "JSONISPREDICATE", "NULLTEST", "ROWCOMPAREEXPR", "SCALARARRAYOPEXPR":
		return pgtype.BoolOID
	case "GROUPINGFUNC":
		return pgtype.Int4OID
	case "COLLATE", "COLLATEEXPR":
		return typeOf(n.Child("arg"))
	case "JSONCONSTRUCTOREXPR", "JSONEXPR":
		return n.Child("returning").OID("typid")
	case "SUBLINK":
		switch kind := n.Int("subLinkType"); {
		case kind <= nodetree.RowCompareSublink:
			return pgtype.BoolOID
		case kind == nodetree.ScalarSublink:
			return typeOf(target(n.Child("subselect"), 1))
		}
	}
	return n.OID(typeFields[n.Tag()])
}
