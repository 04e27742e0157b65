package blame

import (
	"cmp"
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file follows values through queries.

// A scope is one level of a statement, and has the names that its expressions can use.
type scope struct {
	*frame
	parent  *scope
	ctes    map[string]value
	sources []*source
	merged  bool // * is not simply the columns of the sources in order, as after JOIN USING
}

// A source is an item of a FROM clause.
type source struct {
	name    string
	row     value             // a record, unless its columns are not known
	scalar  bool              // it is a function with one column, for which its name stands
	table   *catalog.Relation // nil unless it is a table or a view
	foundBy value             // the field that identifies the table's row, if one does
}

func (s *scope) child() *scope { return &scope{frame: s.frame, parent: s} }

// with returns a new scope that has the queries of a WITH clause, which may be nil.
func (s *scope) with(clause *ast.WithClause) *scope {
	if clause == nil {
		return s.child()
	}
	s = s.child()
	s.ctes = map[string]value{}
	for _, n := range clause.Ctes {
		if clause.Recursive {
			s.ctes[n.GetCommonTableExpr().Ctename] = value{}
		}
	}
	for _, n := range clause.Ctes {
		cte := n.GetCommonTableExpr()
		s.ctes[cte.Ctename] = s.statement(cte.Ctequery).renamed(body.Names(cte.Aliascolnames))
	}
	return s.child()
}

// query returns any row of a query.
func (s *scope) query(n *ast.SelectStmt) value {
	s = s.with(n.WithClause)
	switch {
	case n.Larg != nil:
		left := s.query(n.Larg)
		return either(left, s.query(n.Rarg).renamed(left.names))
	case n.ValuesLists != nil:
		var rows []value
		for _, row := range n.ValuesLists {
			rows = append(rows, s.row(row.GetList().GetItems()))
		}
		return anyOf(rows)
	}
	s.from(n.FromClause, n.WhereClause)
	return s.row(n.TargetList)
}

// from adds the items of a FROM clause to the scope.
func (s *scope) from(items []*ast.Node, where *ast.Node) {
	conditions := []*ast.Node{where}
	for _, item := range items {
		conditions = append(conditions, s.addItem(item)...)
	}
	s.identifyRows(conditions)
}

// addItem adds an item of a FROM clause to the scope, and returns the conditions of its joins.
func (s *scope) addItem(n *ast.Node) (conditions []*ast.Node) {
	switch n := n.GetNode().(type) {
	case *ast.Node_RangeVar:
		s.addTable(n.RangeVar)
	case *ast.Node_RangeSubselect:
		s.add(&source{row: s.statement(n.RangeSubselect.Subquery)}, n.RangeSubselect.Alias)
	case *ast.Node_RangeFunction:
		s.addFunctions(n.RangeFunction)
	case *ast.Node_JoinExpr:
		join := n.JoinExpr
		s.merged = s.merged || join.IsNatural || join.UsingClause != nil
		conditions = slices.Concat(s.addItem(join.Larg), s.addItem(join.Rarg), []*ast.Node{join.Quals})
		if join.Alias != nil {
			s.add(&source{}, join.Alias)
		}
	case *ast.Node_JsonTable:
		s.add(&source{}, n.JsonTable.Alias)
	default:
		s.add(&source{}, nil)
	}
	return conditions
}

func (s *scope) add(src *source, alias *ast.Alias) *source {
	src.name, src.row = cmp.Or(alias.GetAliasname(), src.name), src.row.renamed(body.Names(alias.GetColnames()))
	s.sources = append(s.sources, src)
	return src
}

func (s *scope) addTable(n *ast.RangeVar) *source {
	for outer := s; outer != nil && n.Schemaname == ""; outer = outer.parent {
		if row, isCTE := outer.ctes[n.Relname]; isCTE {
			return s.add(&source{name: n.Relname, row: row}, n.Alias)
		}
	}
	return s.addTarget(n)
}

// addTarget is addTable for the table that a statement writes, which cannot be a query of a WITH clause.
func (s *scope) addTarget(n *ast.RangeVar) *source {
	src := &source{name: n.Relname, table: s.catalog.ResolveRelation(s.path, n.Schemaname, n.Relname)}
	if src.table != nil {
		src.row = storedRow(src.table)
	}
	return s.add(src, n.Alias)
}

// addFunctions adds a function in a FROM clause, or several that are read side by side.
func (s *scope) addFunctions(n *ast.RangeFunction) {
	src := &source{row: value{kind: record}}
	known := true
	for _, item := range n.Functions {
		parts := item.GetList().GetItems()
		src.name = cmp.Or(n.Alias.GetAliasname(), body.ColumnName(parts[0]))
		columns, results := parts[1].GetList().GetItems(), s.results(parts[0])
		if n.Coldeflist != nil {
			columns = n.Coldeflist
		}
		for _, v := range results {
			row := s.expand(v)
			switch {
			case columns != nil:
				row = s.declaredRow(v, body.ColumnName(parts[0]), columns)
			case row.kind != record || isJSONElements(body.ColumnName(parts[0])):
				known = known && (v.kind != unknown || isJSONElements(body.ColumnName(parts[0])))
				src.scalar = true
				row = value{kind: record, names: []string{src.name}, parts: []value{v}}
				if isJSONElements(body.ColumnName(parts[0])) {
					row.names[0] = "value"
				}
			}
			src.row.names, src.row.parts = append(src.row.names, row.names...), append(src.row.parts, row.parts...)
		}
	}
	if n.Ordinality {
		src.row.names, src.row.parts = append(src.row.names, "ordinality"), append(src.row.parts, value{kind: fixed})
	}
	src.scalar = src.scalar && len(src.row.parts) == 1
	if !known {
		src.row, src.scalar = value{}, false
	}
	s.add(src, n.Alias)
}

// results returns the result of a function in a FROM clause. Only unnest has several, one for each array.
func (s *scope) results(n *ast.Node) (results []value) {
	if body.ColumnName(n) != "unnest" {
		return []value{s.expr(n)}
	}
	for _, arg := range n.GetFuncCall().GetArgs() {
		results = append(results, s.expr(arg).element())
	}
	return results
}

// declaredRow returns the row of a function whose columns the FROM clause declares.
func (s *scope) declaredRow(result value, function string, columns []*ast.Node) value {
	row := value{kind: record}
	for i, n := range columns {
		column, v := n.GetColumnDef(), result.at(i)
		if name := withoutJSONPrefix(function); name == "to_record" || name == "to_recordset" {
			v = s.member(result, column.Colname)
		}
		row.names, row.parts = append(row.names, column.Colname), append(row.parts, s.convert(v, body.ResolveType(s.catalog, s.path, column.TypeName)))
	}
	return row
}

// identifyRows finds the tables whose row a field identifies, as in WHERE id = p_id. The keys of such a row stand for that field.
func (s *scope) identifyRows(conditions []*ast.Node) {
	found := map[*source][]value{}
	for len(conditions) > 0 {
		n := conditions[0]
		conditions = conditions[1:]
		if and := n.GetBoolExpr(); and.GetBoolop() == ast.BoolExprType_AND_EXPR {
			conditions = append(conditions, and.Args...)
			continue
		}
		e := n.GetAExpr()
		if e == nil || body.NameOf(e.Name).Name != "=" || e.Kind != ast.A_Expr_Kind_AEXPR_OP && e.Kind != ast.A_Expr_Kind_AEXPR_OP_ANY {
			s.expr(n)
			continue
		}
		left, right := s.expr(e.Lexpr), s.expr(e.Rexpr)
		if e.Kind == ast.A_Expr_Kind_AEXPR_OP_ANY {
			right = right.element()
		}
		column := e.Lexpr
		if left.kind == given {
			column, right = e.Rexpr, left
		}
		src, name := s.ownColumn(column)
		if src != nil && right.kind == given && (right.column == nil || right.has(lookedUp)) && inUniqueKey(src.table, name, false) {
			right.column = nil
			found[src] = append(found[src], right.with(lookedUp))
		}
	}
	for src, values := range found {
		src.foundBy = anyOf(values)
		if src.foundBy.kind != given {
			continue
		}
		for _, column := range src.table.Columns() {
			if column.NotNull && inUniqueKey(src.table, column.Name, true) && slices.Contains(src.row.names, column.Name) {
				key := src.foundBy.with(lossy)
				key.column, key.sqlType = src.table.Column(column.Name), column.Type
				src.row = src.row.withMember(column.Name, key)
			}
		}
	}
}

// ownColumn returns the table of this scope, and the name, of the column that an expression is. Otherwise it returns nil.
func (s *scope) ownColumn(n *ast.Node) (*source, string) {
	names := body.Names(n.GetColumnRef().GetFields())
	for _, src := range s.sources {
		matches := len(names) == 1 || len(names) == 2 && names[0] == src.name
		if matches && src.table != nil && slices.Contains(src.row.names, names[len(names)-1]) {
			return src, names[len(names)-1]
		}
	}
	return nil, ""
}

// inUniqueKey reports whether a column is part of a unique key of its table or, if alone is set, is such a key by itself.
func inUniqueKey(table *catalog.Relation, name string, alone bool) bool {
	return slices.ContainsFunc(table.Constraints(), func(k *catalog.Constraint) bool {
		return k.Kind == catalog.UniqueConstraint && (len(k.Key) == 1 || !alone) && slices.Contains(table.ColumnNames(k.Key), name)
	})
}

// row returns a record of expressions, in which each * is expanded.
func (s *scope) row(items []*ast.Node) value {
	row, known := value{kind: record}, true
	for _, n := range items {
		var alias string
		if target := n.GetResTarget(); target != nil {
			n, alias = target.Val, target.Name
		}
		v := s.expr(n)
		if !body.IsStar(n) {
			row.names, row.parts = append(row.names, cmp.Or(alias, body.ColumnName(n))), append(row.parts, v)
			continue
		}
		v = s.expand(v)
		known = known && v.kind == record
		row.names, row.parts = append(row.names, v.names...), append(row.parts, v.parts...)
	}
	if !known {
		return value{}
	}
	return row
}

// star returns the columns of all the scope's sources.
func (s *scope) star() value {
	row := value{kind: record}
	for _, src := range s.sources {
		if src.row.kind != record || s.merged {
			return value{}
		}
		row.names, row.parts = append(row.names, src.row.names...), append(row.parts, src.row.parts...)
	}
	return row
}

// column returns what a name refers to among the sources of this scope and those around it.
func (s *scope) column(names []string) (_ value, found bool) {
	for ; s != nil; s = s.parent {
		for _, src := range s.sources {
			switch {
			case len(names) == 1 && slices.Contains(src.row.names, names[0]):
				return s.member(src.row, names[0]), true
			case len(names) > 1 && names[len(names)-2] == src.name && names[len(names)-1] == "*":
				return src.row, true
			case len(names) > 1 && names[len(names)-2] == src.name:
				return src.row.named(names[len(names)-1]), true
			}
		}
		for _, src := range s.sources {
			switch {
			case len(names) > 1:
			case names[0] == src.name && src.scalar:
				return src.row.at(0), true
			case names[0] == src.name:
				return src.row, true
			case src.row.kind != record && !s.procedural: // the column may be there, and in SQL it would hide a parameter
				return value{}, true
			}
		}
	}
	return value{}, false
}

// named returns a record's member, or an unknown value if it has none of that name.
func (v value) named(name string) value {
	if i := slices.Index(v.names, name); i >= 0 {
		return v.parts[i]
	}
	return value{}
}
