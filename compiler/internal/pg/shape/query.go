package shape

import (
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// A scope is one SELECT, with what has been derived of it so far.
type scope struct {
	query   *nodetree.Node
	outer   *scope
	inner   map[*nodetree.Node]*scope
	columns map[columnRef]*value
}

// A columnRef is a column of an entry in the range table. Both count from 1, as in the parse tree. Source 0 stands for the
// query's own output, and column 0 for a whole row.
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

// memoize derives a column the first time it is asked for. If the column depends on itself, as in a recursive query, the inner
// reference gets byType, which is what the column's SQL type alone tells.
func (s *scope) memoize(ref columnRef, byType *value, derive func() *value) *value {
	if _, ok := s.columns[ref]; !ok {
		s.columns[ref] = byType
		s.columns[ref] = derive()
	}
	return s.columns[ref]
}

// outputExpr returns the expression for a column of a query's result, or nil for one that is there only to sort or group by.
func outputExpr(query *nodetree.Node, column int) *nodetree.Node {
	if query.Child("targetList").Item(column - 1).Bool("resjunk") {
		return nil
	}
	return query.Output(column)
}

// relationColumn describes a column of a table by its type, and a column of a view by its expression.
func (d *Deriver) relationColumn(rel *catalog.Relation, c catalog.Column) *value {
	view := d.scopeOf(rel.Query())
	if view == nil {
		return withCollation(d.ofType(c.Type.OID), c.Collation)
	}
	return withCollation(d.outputAs(view, c.Number, c.Type.OID), c.Collation)
}

// output describes a column of a query's result.
func (d *Deriver) output(s *scope, column int) *value {
	expr := outputExpr(s.query, column)
	return s.memoize(columnRef{0, column}, d.ofType(typeOf(expr)), func() *value {
		// The target list of a set operation refers only to its first branch.
		if op := s.query.Child("setOperations"); op != nil {
			return d.branches(s, op, column, typeOf(expr))
		}
		return d.expr(s, expr)
	})
}

// outputAs describes a column of a query's result once it is converted to a type. The parse tree has no node for that conversion
// in a branch of a UNION, or in a function's result.
func (d *Deriver) outputAs(s *scope, column int, typ uint32) *value {
	v, from := d.output(s, column), typeOf(outputExpr(s.query, column))
	if from == 0 && v.kinds == Array && d.isArray(typ) {
		return v // ARRAY(subquery) does not record its type.
	}
	return d.cast(v, from, typ)
}

// branches describes a column of a set operation, as the union of that column in all of its queries.
func (d *Deriver) branches(s *scope, op *nodetree.Node, column int, typ uint32) *value {
	if op.Tag() == "SETOPERATIONSTMT" {
		return d.union(d.branches(s, op.Child("larg"), column, typ), d.branches(s, op.Child("rarg"), column, typ))
	}
	return d.outputAs(s.enter(s.query.RangeEntry(op.Int("rtindex")).Child("subquery")), column, typ)
}

// variable describes a reference to a column or a whole row.
func (d *Deriver) variable(s *scope, n *nodetree.Node) *value {
	s = s.up(n.Int("varlevelsup"))
	ref, typ := columnRef{n.Int("varno"), n.Int("varattno")}, typeOf(n)
	return s.memoize(ref, d.ofType(typ), func() *value {
		if ref.column == 0 {
			return d.wholeRow(s, s.query.RangeEntry(ref.source), typ)
		}
		v := d.sourceColumn(s, s.query.RangeEntry(ref.source), ref.column, typ)
		if v.origin == perGroup && s.query.OuterJoins(ref.source) {
			return v.orNoRow()
		}
		return v
	})
}

// sourceColumn describes a column of an entry in the range table.
func (d *Deriver) sourceColumn(s *scope, source *nodetree.Node, number int, typ uint32) *value {
	switch source.Int("rtekind") {
	case nodetree.RTERelation:
		rel := d.catalog.Relation(source.OID("relid"))
		if view := d.scopeOf(rel.Query()); view != nil {
			return d.outputAs(view, number, typ)
		}
	case nodetree.RTESubquery, nodetree.RTECTE:
		return d.outputAs(s.subquery(source), number, typ)
	case nodetree.RTEJoin:
		return d.expr(s, source.Child("joinaliasvars").Item(number-1))
	case nodetree.RTEGroup:
		return d.expr(s, source.Child("groupexprs").Item(number-1))
	case nodetree.RTEValues:
		v := sqlNull
		for _, row := range source.List("values_lists") {
			v = d.union(v, d.expr(s, row.Item(number-1)))
		}
		return v
	case nodetree.RTEFunction:
		call := source.Child("functions").Item(0).Child("funcexpr")
		if number == 1 && d.isJSON(typeOf(call)) {
			return d.expr(s, call)
		}
	}
	return d.ofType(typ)
}

// subquery returns the query behind a subquery or CTE in the range table.
func (s *scope) subquery(source *nodetree.Node) *scope {
	if source.Int("rtekind") == nodetree.RTESubquery {
		return s.enter(source.Child("subquery"))
	}
	s = s.up(source.Int("ctelevelsup"))
	return s.enter(s.query.CTE(source.Text("ctename")).Child("ctequery"))
}

// wholeRow describes a row of an entry in the range table, as in to_jsonb(p).
func (d *Deriver) wholeRow(s *scope, source *nodetree.Node, typ uint32) *value {
	row, kind := newObject(), source.Int("rtekind")
	switch {
	case kind == nodetree.RTERelation && source.Child("alias").Child("colnames") != nil:
		return anyObject // Whether column aliases rename the keys depends on the minor version.
	case kind == nodetree.RTERelation:
		// The tree has the column names from when the view was created, so take the current ones from the catalog.
		rel := d.catalog.Relation(source.OID("relid"))
		for _, c := range rel.Columns() {
			row.members[c.Name] = member{d.relationColumn(rel, c), true}
		}
	case (kind == nodetree.RTESubquery || kind == nodetree.RTECTE) && typ == pgtype.RecordOID:
		for i, name := range source.Child("eref").List("colnames") {
			d.add(row, name.Atom(), member{d.output(s.subquery(source), i+1), true})
		}
	default:
		return d.ofType(typ)
	}
	return row
}
