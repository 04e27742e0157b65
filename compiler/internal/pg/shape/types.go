package shape

import (
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// maxDimensions is the server's MAXDIM.
const maxDimensions = 6

// ofType describes any value of a SQL type, as to_jsonb renders it.
func (d *Deriver) ofType(oid uint32) *value {
	t := d.baseType(oid)
	if t == nil {
		return unknown
	}
	if d.types[t] == nil {
		d.types[t] = unknown // in case the type contains itself
		d.types[t] = d.render(t)
	}
	return d.types[t]
}

// baseType returns the type under any domains, or nil for an OID that is not a type's.
func (d *Deriver) baseType(oid uint32) *catalog.Type {
	if t := d.catalog.Type(oid); t != nil {
		return t.Base()
	}
	return nil
}

// render classifies a base type as PostgreSQL's json_categorize_type does.
func (d *Deriver) render(t *catalog.Type) *value {
	switch t.OID {
	case pgtype.JSONOID, pgtype.JSONBOID:
		return unknown
	case pgtype.RecordOID:
		return anyObject
	case pgtype.UnknownOID:
		return d.ofType(pgtype.TextOID)
	case pgtype.BoolOID:
		return &value{kinds: Boolean, typ: t.OID}
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID:
		return &value{kinds: Number, typ: t.OID}
	case pgtype.Float4OID, pgtype.Float8OID, pgtype.NumericOID:
		return &value{kinds: Number | String, typ: t.OID} // "NaN" and "Infinity"
	}
	switch {
	case t.ArrayOf != nil:
		// An array type does not fix the number of dimensions, even if it declares one.
		elem := d.ofType(t.ArrayOf.OID)
		nested := elem
		for range maxDimensions - 1 {
			nested = d.union(elem, arrayOf(nested))
		}
		return arrayOf(nested)
	case t.Kind == "c":
		row := newObject()
		for _, c := range t.Columns() {
			row.members[c.Name] = member{value: withCollation(d.ofType(c.Type.OID), c.Collation), always: true}
		}
		return row
	case t.Kind == "p", t.CastsToJSON && !t.IsBuiltin(): // a pseudo-type, or one that to_jsonb renders by its own cast
		return unknown
	}
	return &value{kinds: String, typ: t.OID}
}

func (d *Deriver) isJSON(oid uint32) bool {
	t := d.baseType(oid)
	return t != nil && (t.OID == pgtype.JSONOID || t.OID == pgtype.JSONBOID)
}

func (d *Deriver) isArray(oid uint32) bool {
	t := d.baseType(oid)
	return t != nil && t.ArrayOf != nil
}

// cast describes v, of type from, once converted to type to.
func (d *Deriver) cast(v *value, from, to uint32) *value {
	if d.baseType(from) == d.baseType(to) || d.isJSON(from) && d.isJSON(to) {
		return v
	}
	return d.ofType(to)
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
	case "COLLATEEXPR":
		return typeOf(n.Child("arg"))
	case "JSONCONSTRUCTOREXPR", "JSONEXPR":
		return n.Child("returning").OID("typid")
	case "SUBLINK":
		kind := n.Int("subLinkType")
		switch {
		case kind <= nodetree.RowCompareSublink:
			return pgtype.BoolOID
		case kind == nodetree.ScalarSublink:
			return typeOf(outputExpr(n.Child("subselect"), 1))
		}
	}
	return n.OID(typeFields[n.Tag()])
}
