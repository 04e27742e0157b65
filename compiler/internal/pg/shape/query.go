package shape

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// A scope is one SELECT, with what has been derived of it so far.
type scope struct {
	query   *nodetree.Node
	outer   *scope
	inner   map[*nodetree.Node]*scope
	columns map[columnRef]*value
}

// A columnRef counts from 1, as the server does. Source 0 is the query's own
// output, and column 0 a whole row.
type columnRef struct{ source, column int }

func newScope(query *nodetree.Node, outer *scope) *scope {
	return &scope{query: query, outer: outer, inner: map[*nodetree.Node]*scope{}, columns: map[columnRef]*value{}}
}

func (s *scope) enter(query *nodetree.Node) *scope {
	if s.inner[query] == nil {
		s.inner[query] = newScope(query, s)
	}
	return s.inner[query]
}

func (s *scope) up(levels int) *scope {
	for ; levels > 0 && s.outer != nil; levels-- {
		s = s.outer
	}
	return s
}

// source returns an entry of the range table.
func (s *scope) source(index int) *nodetree.Node { return s.query.Child("rtable").Item(index - 1) }

// once derives a column the first time it is asked for. A column that depends
// on itself, as in a recursive query, finds only its type there.
func (s *scope) once(ref columnRef, byType *value, derive func() *value) *value {
	if _, ok := s.columns[ref]; !ok {
		s.columns[ref] = byType
		s.columns[ref] = derive()
	}
	return s.columns[ref]
}

// target returns the expression for a column of a query's output.
func target(query *nodetree.Node, column int) *nodetree.Node {
	if entry := query.Child("targetList").Item(column - 1); !entry.Bool("resjunk") {
		return entry.Child("expr")
	}
	return nil
}

func (p *pass) relationColumn(rel *relation, c column) *value {
	if rel.query == nil {
		return collated(p.ofType(c.typ), c.collation)
	}
	return collated(p.outputAs(rel.query, c.number, c.typ), c.collation)
}

// output describes a column of a query's result.
func (p *pass) output(s *scope, column int) *value {
	expr := target(s.query, column)
	return s.once(columnRef{0, column}, p.ofType(typeOf(expr)), func() *value {
		// The targets of a set operation point at its first branch alone.
		if op := s.query.Child("setOperations"); op != nil {
			return p.branches(s, op, column, typeOf(expr))
		}
		return p.expr(s, expr)
	})
}

// outputAs is output for a reader that may convert the column unannounced.
func (p *pass) outputAs(s *scope, column int, typ uint32) *value {
	v, from := p.output(s, column), typeOf(target(s.query, column))
	if from == 0 && v.kinds == Array && p.sqlType(typ).elem != 0 {
		return v // ARRAY(subquery) does not record its type.
	}
	return p.cast(v, from, typ)
}

func (p *pass) branches(s *scope, op *nodetree.Node, column int, typ uint32) *value {
	if op.Tag() == "SETOPERATIONSTMT" {
		return p.union(p.branches(s, op.Child("larg"), column, typ), p.branches(s, op.Child("rarg"), column, typ))
	}
	return p.outputAs(s.enter(s.source(op.Int("rtindex")).Child("subquery")), column, typ)
}

// variable describes a reference to a column or a whole row.
func (p *pass) variable(s *scope, n *nodetree.Node) *value {
	s = s.up(n.Int("varlevelsup"))
	ref, typ := columnRef{n.Int("varno"), n.Int("varattno")}, typeOf(n)
	return s.once(ref, p.ofType(typ), func() *value {
		if ref.column == 0 {
			return p.wholeRow(s, s.source(ref.source), typ)
		}
		v := p.sourceColumn(s, s.source(ref.source), ref.column, typ)
		if v.origin == perGroup && outerJoined(s.query.Child("jointree"), ref.source, false) {
			return v.orNoRow()
		}
		return v
	})
}

func (p *pass) sourceColumn(s *scope, source *nodetree.Node, number int, typ uint32) *value {
	switch source.Int("rtekind") {
	case nodetree.RTERelation:
		if rel := p.relation(source.OID("relid")); rel.query != nil {
			return p.outputAs(rel.query, number, typ)
		}
	case nodetree.RTESubquery, nodetree.RTECTE:
		return p.outputAs(s.subquery(source), number, typ)
	case nodetree.RTEJoin:
		return p.expr(s, source.Child("joinaliasvars").Item(number-1))
	case nodetree.RTEGroup:
		return p.expr(s, source.Child("groupexprs").Item(number-1))
	case nodetree.RTEValues:
		v := sqlNull
		for _, row := range source.List("values_lists") {
			v = p.union(v, p.expr(s, row.Item(number-1)))
		}
		return v
	case nodetree.RTEFunction:
		if call := source.Child("functions").Item(0).Child("funcexpr"); number == 1 && p.isJSON(typeOf(call)) {
			return p.expr(s, call)
		}
	}
	return p.ofType(typ)
}

// subquery returns the query behind a subquery or CTE in the range table.
func (s *scope) subquery(source *nodetree.Node) *scope {
	if source.Int("rtekind") == nodetree.RTESubquery {
		return s.enter(source.Child("subquery"))
	}
	s = s.up(source.Int("ctelevelsup"))
	for _, cte := range s.query.List("cteList") {
		if cte.Text("ctename") == source.Text("ctename") {
			return s.enter(cte.Child("ctequery"))
		}
	}
	return s.enter(nil)
}

func (p *pass) wholeRow(s *scope, source *nodetree.Node, typ uint32) *value {
	row := newObject()
	switch kind := source.Int("rtekind"); {
	case kind == nodetree.RTERelation && source.Child("alias").Child("colnames") != nil:
		return anyObject // Whether column aliases rename the keys depends on the minor version.
	case kind == nodetree.RTERelation:
		// The names in the tree date from CREATE VIEW; the catalog's are current.
		rel := p.relation(source.OID("relid"))
		for _, c := range rel.columns {
			row.members[c.name] = member{p.relationColumn(rel, c), true}
		}
	case (kind == nodetree.RTESubquery || kind == nodetree.RTECTE) && typ == pgtype.RecordOID:
		for i, name := range source.Child("eref").List("colnames") {
			p.add(row, name.Atom(), member{p.output(s.subquery(source), i+1), true})
		}
	default:
		return p.ofType(typ)
	}
	return row
}

// outerJoined reports whether a join under n may fill a source with NULLs.
func outerJoined(n *nodetree.Node, source int, nullable bool) bool {
	switch n.Tag() {
	case "FROMEXPR":
		return slices.ContainsFunc(n.List("fromlist"), func(item *nodetree.Node) bool {
			return outerJoined(item, source, nullable)
		})
	case "JOINEXPR":
		join := n.Int("jointype")
		return outerJoined(n.Child("larg"), source, nullable || join == nodetree.RightJoin || join == nodetree.FullJoin) ||
			outerJoined(n.Child("rarg"), source, nullable || join == nodetree.LeftJoin || join == nodetree.FullJoin)
	}
	return nullable && n.Int("rtindex") == source
}
