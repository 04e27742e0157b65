package shape

import (
	"cmp"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// tables holds the names that one level of a query in a body brings into scope.
type tables struct {
	outer *tables
	from  []table
	with  map[string]typed
	// merged is set if a join has USING or NATURAL, so that * is not simply the columns of each table.
	merged bool
}

// A table is an item of a FROM clause.
type table struct {
	name   string
	row    typed
	scalar bool // it is a function of one value, so its name stands for that value rather than for a row
}

// query describes any row that a statement returns.
func (f *frame) query(outer *tables, node *ast.Node) typed {
	s := &tables{outer: outer}
	switch n := body.Unwrap(node).(type) {
	case *ast.SelectStmt:
		return f.selectStatement(outer, n)
	case *ast.InsertStmt:
		f.addCTEs(s, n.WithClause)
		f.query(s, n.SelectStmt)
		f.addTarget(s, n.Relation)
		f.evalWithin(s, n.OnConflictClause)
		return f.outputRow(s, n.ReturningClause.GetExprs())
	case *ast.UpdateStmt:
		f.addCTEs(s, n.WithClause)
		f.addTarget(s, n.Relation, n.FromClause...)
		f.evalWithin(s, n.TargetList, n.WhereClause)
		return f.outputRow(s, n.ReturningClause.GetExprs())
	case *ast.DeleteStmt:
		f.addCTEs(s, n.WithClause)
		f.addTarget(s, n.Relation, n.UsingClause...)
		f.evalWithin(s, n.WhereClause)
		return f.outputRow(s, n.ReturningClause.GetExprs())
	case *ast.MergeStmt:
		f.addCTEs(s, n.WithClause)
		f.addTarget(s, n.Relation, n.SourceRelation)
		f.evalWithin(s, n.JoinCondition, n.MergeWhenClauses, n.ReturningClause)
	case *ast.CallStmt:
		f.function(s, n.Funccall)
	case *ast.CreateTableAsStmt:
		f.query(s, n.Query)
	}
	return untyped
}

func (f *frame) selectStatement(outer *tables, n *ast.SelectStmt) typed {
	s := &tables{outer: outer}
	f.addCTEs(s, n.WithClause)
	if n.Larg != nil {
		left, right := f.selectStatement(s, n.Larg), f.selectStatement(s, n.Rarg)
		if n.Op != ast.SetOperation_SETOP_UNION {
			return left.with(f.mapChoices(left.value, doubted))
		}
		return f.either(asRecord(left, f.catalog), asRecord(right, f.catalog))
	}
	if n.ValuesLists != nil {
		var rows []typed
		for _, list := range n.ValuesLists {
			var columns []named
			for i, x := range f.evalAll(s, list.GetList().GetItems()) {
				columns = append(columns, named{"column" + strconv.Itoa(i+1), x})
			}
			rows = append(rows, f.row(columns, 0))
		}
		return f.either(rows...)
	}

	for _, item := range n.FromClause {
		f.addTable(s, item)
	}
	f.evalWithin(s, n.GroupClause, n.HavingClause, n.SortClause, n.LimitCount, n.LimitOffset)
	if n.WhereClause != nil && truthOf(f.eval(s, n.WhereClause).value)&isTrue == 0 && n.FromClause == nil {
		return f.null()
	}
	defer func(was bool) { f.guarded = was }(f.guarded)
	f.guarded = f.guarded || n.WhereClause != nil || n.HavingClause != nil || n.LimitCount != nil || len(s.from) > 1
	return f.outputRow(s, n.TargetList)
}

// asRecord returns a row without the name of its type, so that it is matched with another by position.
func asRecord(row typed, cat *catalog.Catalog) typed {
	if row.columns != nil {
		row.sqlType = cat.Type(pgtype.RecordOID)
	}
	return row
}

// outputRow describes a row of a select list or of RETURNING.
func (f *frame) outputRow(s *tables, targets []*ast.Node) typed {
	// A row that is passed on whole keeps its choices, so that each status stays with its own entity and metadata.
	if len(targets) == 1 {
		rows := f.starred(s, targets[0].GetResTarget().Val)
		if len(rows) == 1 {
			return rows[0]
		}
	}
	columns, known := f.selectList(s, targets)
	if !known {
		return untyped
	}
	return f.row(columns, 0)
}

// selectList evaluates a select list, or the items of ROW. It reports false if there is a * whose columns are not known.
func (f *frame) selectList(s *tables, items []*ast.Node) (columns []named, known bool) {
	known = true
	for _, item := range items {
		expr := cmp.Or(item.GetResTarget().GetVal(), item)
		if rows := f.starred(s, expr); rows != nil {
			more, ok := f.columnsOf(rows)
			columns, known = append(columns, more...), known && ok
		} else {
			columns = append(columns, named{cmp.Or(item.GetResTarget().GetName(), body.ColumnName(expr)), f.eval(s, expr)})
		}
	}
	return columns, known
}

func (f *frame) columnsOf(rows []typed) (columns []named, known bool) {
	for _, row := range rows {
		if row.columns == nil {
			return nil, false
		}
		for _, c := range row.columns {
			columns = append(columns, named{c.Name, f.orNull(f.field(row, c.Name))})
		}
	}
	return columns, true
}

// starred returns the rows whose columns an expression that ends in * stands for. It returns nil for any other expression.
func (f *frame) starred(s *tables, expr *ast.Node) (rows []typed) {
	switch {
	case !body.IsStar(expr):
		return nil
	case len(expr.GetColumnRef().GetFields()) != 1: // as in t.* or (x).*
		return []typed{f.eval(s, expr)}
	case s == nil || s.merged || s.from == nil:
		return []typed{untyped}
	}
	for _, t := range s.from {
		if f.guarded {
			t.row.value = f.afterTest(t.row.value)
		}
		rows = append(rows, t.row)
	}
	return rows
}
