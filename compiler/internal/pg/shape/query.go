package shape

import (
	"cmp"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// outputExpr returns the expression for a column of a query's result, or nil for one that is there only to sort or group by.
func outputExpr(query *nodetree.Node, column int) *nodetree.Node {
	if query.Child("targetList").Item(column - 1).Bool("resjunk") {
		return nil
	}
	return query.Output(column)
}

// relationColumn describes a column of a table by its type, and a column of a view by its expression.
func (d *Deriver) relationColumn(rel *catalog.Relation, c catalog.Column) *value {
	view := d.viewScope(rel)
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
		return d.expr(s.result, expr)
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
	return d.outputAs(d.branch(s, op), column, typ)
}

// variable describes a reference to a column or a whole row. All references share the result, so it rests only on what is known
// of every row.
func (d *Deriver) variable(s *scope, n *nodetree.Node) *value {
	s, ref := s.resolve(n)
	typ := typeOf(n)
	return s.memoize(ref, d.ofType(typ), func() *value {
		if ref.column == 0 {
			return d.wholeRow(s.rows, ref.source, typ)
		}
		return d.sourceColumn(s.rows, ref, typ)
	})
}

// sourceColumn describes a column of an entry in the range table.
func (d *Deriver) sourceColumn(s *scope, ref columnRef, typ uint32) *value {
	if inner := d.refinedSource(s, ref.source); inner != nil {
		return d.outputAs(inner, ref.column, typ)
	}
	source := s.query.RangeEntry(ref.source)
	switch source.Int("rtekind") {
	case nodetree.RTEJoin, nodetree.RTEGroup:
		return d.expr(s, s.alias(ref))
	case nodetree.RTEValues:
		return d.anyOf(s, valuesColumn(source, ref.column))
	case nodetree.RTEFunction:
		call := source.Child("functions").Item(0).Child("funcexpr")
		if ref.column == 1 && d.isJSON(typeOf(call)) {
			return d.expr(s, call)
		}
	}
	return d.ofType(typ)
}

// valuesColumn returns the expressions in one column of a VALUES list.
func valuesColumn(source *nodetree.Node, column int) (exprs []*nodetree.Node) {
	for _, row := range source.List("values_lists") {
		exprs = append(exprs, row.Item(column-1))
	}
	return exprs
}

// wholeRow describes a row of an entry in the range table, as in to_jsonb(p).
func (d *Deriver) wholeRow(s *scope, item int, typ uint32) *value {
	source, inner := s.query.RangeEntry(item), d.refinedSource(s, item)
	row, kind := newObject(), source.Int("rtekind")
	add := func(name string, number int, v *value) {
		d.add(row, name, member{value: v, always: true, null: cmp.Or(d.columnNull(s, columnRef{item, number}), v.null),
			from: placed{scope: s, ref: columnRef{item, number}}})
	}
	switch {
	case kind == nodetree.RTERelation && source.Child("alias").Child("colnames") != nil:
		return anyObject // Whether column aliases rename the keys depends on the minor version.
	case kind == nodetree.RTERelation:
		// The tree has the column names from when the view was created, so take the current ones from the catalog.
		rel := d.catalog.Relation(source.OID("relid"))
		for _, c := range rel.Columns() {
			add(c.Name, c.Number, d.relationColumn(rel, c))
		}
	case inner != nil && typ == pgtype.RecordOID:
		for i, name := range source.Child("eref").List("colnames") {
			add(name.Atom(), i+1, d.output(inner, i+1))
		}
	default:
		return d.ofType(typ)
	}
	return row
}
