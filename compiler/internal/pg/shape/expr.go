package shape

import (
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// expr describes to_jsonb(n). What it does not recognise goes by its SQL type.
func (p *pass) expr(s *scope, n *nodetree.Node) *value {
	return collated(p.uncollated(s, n), collationOf(n))
}

func (p *pass) uncollated(s *scope, n *nodetree.Node) *value {
	if n.Tag() == "CONST" && n.Bool("constisnull") {
		return sqlNull
	}
	typ := typeOf(n)
	byType := p.ofType(typ)
	if !byType.is(containers) {
		return byType // The type says all there is to say about a scalar.
	}
	switch n.Tag() {
	case "VAR":
		return p.variable(s, n)
	case "CONST":
		return p.constant(n)
	case "FUNCEXPR":
		return p.call(s, n, n.OID("funcid"))
	case "OPEXPR":
		return p.call(s, n, n.OID("opfuncid"))
	case "AGGREF", "WINDOWFUNC":
		return p.aggregate(s, n)
	case "JSONCONSTRUCTOREXPR":
		return p.constructor(s, n)
	case "SUBSCRIPTINGREF":
		return p.subscript(s, n)
	case "RELABELTYPE", "COERCEVIAIO", "COERCETODOMAIN":
		arg := n.Child("arg")
		return p.cast(p.expr(s, arg), typeOf(arg), typ)
	case "NULLIFEXPR":
		return p.expr(s, n.Child("args").Item(0))
	case "COALESCEEXPR", "MINMAXEXPR":
		return p.anyOf(s, n.List("args"))
	case "CASEEXPR":
		v := p.expr(s, n.Child("defresult"))
		for _, when := range n.List("args") {
			v = p.union(v, p.expr(s, when.Child("result")))
		}
		return v
	case "ARRAYEXPR":
		return arrayOf(p.anyOf(s, n.List("elements")))
	case "ROWEXPR":
		if typ == pgtype.RecordOID {
			return p.record(s, n)
		}
	case "SUBLINK":
		switch query := s.enter(n.Child("subselect")); n.Int("subLinkType") {
		case nodetree.ScalarSublink:
			return p.output(query, 1).orNoRow()
		case nodetree.ArraySublink:
			return arrayOf(p.output(query, 1))
		}
	}
	return byType
}

func (p *pass) anyOf(s *scope, exprs []*nodetree.Node) *value {
	v := sqlNull
	for _, n := range exprs {
		v = p.union(v, p.expr(s, n))
	}
	return v
}

// record describes ROW(...).
func (p *pass) record(s *scope, n *nodetree.Node) *value {
	names, args := n.List("colnames"), n.List("args")
	if len(names) != len(args) {
		return anyObject
	}
	row := newObject()
	for i, arg := range args {
		p.add(row, names[i].Atom(), member{p.expr(s, arg), true})
	}
	return row
}

func (p *pass) subscript(s *scope, n *nodetree.Node) *value {
	container, indexes := p.sqlType(n.OID("refcontainertype")), n.List("refupperindexpr")
	switch {
	case container.oid == pgtype.JSONBOID:
		v := p.expr(s, n.Child("refexpr"))
		for _, index := range indexes {
			if key, ok := p.text(index); ok {
				v = p.get(v, key)
			} else {
				v = p.child(v)
			}
		}
		return v
	case container.elem != 0 && p.isJSON(typeOf(n)) && len(indexes) == 1:
		// One subscript on an array of more dimensions gives NULL, so this is an element.
		return p.child(p.expr(s, n.Child("refexpr")).only(Array))
	}
	return p.ofType(typeOf(n))
}
