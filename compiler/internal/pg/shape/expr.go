package shape

import (
	"cmp"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// expr describes to_jsonb(n). An expression that it has no rule for is described by its SQL type.
func (d *Deriver) expr(s *scope, n *nodetree.Node) *value {
	return withCollation(d.exprWithoutCollation(s, n), collationOf(n))
}

func (d *Deriver) exprWithoutCollation(s *scope, n *nodetree.Node) *value {
	if n.Tag() == "CONST" && n.Bool("constisnull") {
		return sqlNull
	}
	typ := typeOf(n)
	byType := d.ofType(typ)
	if !byType.is(containers) {
		return byType // The type says all there is to say about a scalar.
	}
	switch n.Tag() {
	case "VAR":
		return d.variable(s, n)
	case "CONST":
		return d.constant(n)
	case "FUNCEXPR", "OPEXPR":
		return d.call(s, n)
	case "AGGREF", "WINDOWFUNC":
		return d.aggregate(s, n)
	case "JSONCONSTRUCTOREXPR":
		return d.constructor(s, n)
	case "SUBSCRIPTINGREF":
		return d.subscript(s, n)
	case "RELABELTYPE", "COERCEVIAIO", "COERCETODOMAIN":
		arg := n.Child("arg")
		return d.cast(d.expr(s, arg), typeOf(arg), typ)
	case "NULLIFEXPR":
		return d.expr(s, n.Child("args").Item(0))
	case "COALESCEEXPR", "MINMAXEXPR":
		return d.anyOf(s, n.List("args"))
	case "CASEEXPR":
		v := sqlNull
		d.caseBranches(s, n, func(s *scope, result *nodetree.Node) { v = d.union(v, d.expr(s, result)) })
		return v
	case "ARRAYEXPR":
		return d.array(s, n.List("elements")...)
	case "ROWEXPR":
		if typ == pgtype.RecordOID {
			return d.record(s, n)
		}
	case "SUBLINK":
		query := d.enter(s, n.Child("subselect"))
		switch n.Int("subLinkType") {
		case nodetree.ScalarSublink:
			return d.output(query, 1)
		case nodetree.ArraySublink:
			elem := d.output(query, 1)
			return &value{kinds: Array, elem: elem, elemNull: cmp.Or(d.outputNull(query, 1), elem.null)}
		}
	}
	return byType
}

// anyOf describes a value that can come from any of the expressions.
func (d *Deriver) anyOf(s *scope, exprs []*nodetree.Node) *value {
	v := sqlNull
	for _, n := range exprs {
		v = d.union(v, d.expr(s, n))
	}
	return v
}

// array describes an array whose elements come from the expressions.
func (d *Deriver) array(s *scope, exprs ...*nodetree.Node) *value {
	out := arrayOf(d.anyOf(s, exprs))
	out.elemNull = cmp.Or(d.anyNull(s, exprs), out.elem.null)
	return out
}

// memberOf describes a key that always has the value of an expression.
func (d *Deriver) memberOf(s *scope, n *nodetree.Node) member {
	v := d.expr(s, n)
	return member{value: v, always: true, null: cmp.Or(d.exprNull(s, n), v.null), from: s.place(n)}
}

// record describes ROW(...).
func (d *Deriver) record(s *scope, n *nodetree.Node) *value {
	names, args := n.List("colnames"), n.List("args")
	if len(names) != len(args) {
		return anyObject
	}
	row := newObject()
	for i, arg := range args {
		d.add(row, names[i].Atom(), d.memberOf(s, arg))
	}
	return row
}

// subscript describes container[index], on jsonb or on an array of JSON.
func (d *Deriver) subscript(s *scope, n *nodetree.Node) *value {
	container, indexes := n.OID("refcontainertype"), n.List("refupperindexpr")
	switch {
	case d.baseType(container) == d.baseType(pgtype.JSONBOID):
		v := d.expr(s, n.Child("refexpr"))
		for _, index := range indexes {
			if key, ok := d.text(index); ok {
				v = d.get(v, key)
			} else {
				v = d.child(v)
			}
		}
		return v
	case d.isArray(container) && d.isJSON(typeOf(n)) && len(indexes) == 1:
		// One subscript on an array of more dimensions gives NULL, so this is an element.
		return d.child(d.expr(s, n.Child("refexpr")).only(Array))
	}
	return d.ofType(typeOf(n))
}
