package shape

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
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
		if rows := f.starred(s, targets[0].GetResTarget().Val); len(rows) == 1 {
			return rows[0]
		} else if rows != nil {
			return f.rowOfRows(rows)
		}
	}
	columns, known := f.selectList(s, targets)
	if !known {
		return untyped
	}
	return f.row(columns, 0)
}

func (f *frame) rowOfRows(rows []typed) typed {
	columns, known := f.columnsOf(rows)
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
			columns = append(columns, named{cmp.Or(item.GetResTarget().GetName(), columnName(expr)), f.eval(s, expr)})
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
	path := body.Names(expr.GetColumnRef().GetFields())
	steps := expr.GetAIndirection().GetIndirection()
	switch {
	case len(path) > 1 && path[len(path)-1] == "*", len(steps) > 0 && steps[len(steps)-1].GetAStar() != nil:
		return []typed{f.eval(s, expr)}
	case len(path) != 1 || path[0] != "*":
		return nil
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

// columnName returns the name that PostgreSQL gives a column with no alias.
func columnName(expr *ast.Node) string {
	var path []string
	switch n := body.Unwrap(expr).(type) {
	case *ast.ColumnRef:
		path = body.Names(n.Fields)
	case *ast.FuncCall:
		path = body.Names(n.Funcname)
	case *ast.A_Indirection:
		path = slices.DeleteFunc(append([]string{columnName(n.Arg)}, body.Names(n.Indirection)...), func(name string) bool { return name == "" })
	case *ast.TypeCast:
		if name := columnName(n.Arg); name != unnamed {
			return name
		}
		path = body.Names(n.TypeName.Names)
	case *ast.CollateClause:
		return columnName(n.Arg)
	case *ast.CaseExpr:
		return strings.Replace(columnName(n.Defresult), unnamed, "case", 1)
	case *ast.CoalesceExpr:
		return "coalesce"
	case *ast.A_ArrayExpr:
		return "array"
	case *ast.SubLink:
		targets := n.Subselect.GetSelectStmt().GetTargetList()
		if n.SubLinkType == ast.SubLinkType_EXPR_SUBLINK && len(targets) == 1 {
			return cmp.Or(targets[0].GetResTarget().Name, columnName(targets[0].GetResTarget().Val))
		}
		return map[ast.SubLinkType]string{ast.SubLinkType_EXISTS_SUBLINK: "exists", ast.SubLinkType_ARRAY_SUBLINK: "array"}[n.SubLinkType]
	case *ast.SQLValueFunction:
		return strings.ToLower(strings.TrimSuffix(strings.TrimPrefix(n.Op.String(), "SVFOP_"), "_N"))
	}
	if path == nil {
		return unnamed
	}
	return path[len(path)-1]
}

const unnamed = "?column?"

func (f *frame) addCTEs(s *tables, with *ast.WithClause) {
	if with == nil {
		return
	}
	s.with = map[string]typed{}
	for _, cte := range with.Ctes {
		if with.Recursive {
			s.with[cte.GetCommonTableExpr().Ctename] = untyped
		}
	}
	for _, node := range with.Ctes {
		cte := node.GetCommonTableExpr()
		s.with[cte.Ctename] = f.renamed(f.query(s, cte.Ctequery), cte.Aliascolnames)
	}
}

// renamed gives the first columns of a row other names.
func (f *frame) renamed(row typed, names []*ast.Node) typed {
	if names == nil {
		return row
	}
	if len(names) > len(row.columns) {
		return untyped
	}
	columns := slices.Clone(row.columns)
	for i, name := range body.Names(names) {
		columns[i].Name = name
	}
	return f.convertRow(row, f.catalog.Type(pgtype.RecordOID), columns)
}

// addTarget adds the table that a statement writes, and the others that it reads.
func (f *frame) addTarget(s *tables, target *ast.RangeVar, others ...*ast.Node) {
	s.from = append(s.from, table{name: cmp.Or(target.Alias.GetAliasname(), target.Relname), row: f.relationRow(target)})
	for _, item := range others {
		f.addTable(s, item)
	}
}

func (f *frame) addTable(s *tables, item *ast.Node) {
	t := table{row: untyped}
	var alias *ast.Alias
	switch n := body.Unwrap(item).(type) {
	case *ast.JoinExpr:
		f.addTable(s, n.Larg)
		f.addTable(s, n.Rarg)
		f.eval(s, n.Quals)
		s.merged = s.merged || n.IsNatural || n.UsingClause != nil
		if alias = n.Alias; alias == nil {
			return
		}
	case *ast.RangeVar:
		t.name, alias = n.Relname, n.Alias
		t.row = f.cteOrRelation(s, n)
	case *ast.RangeSubselect:
		visible := s
		if !n.Lateral {
			visible = &tables{outer: s.outer, with: s.with}
		}
		t.row, alias = f.query(visible, n.Subquery), n.Alias
	case *ast.RangeFunction:
		t, alias = f.functionTable(s, n), n.Alias
	default:
		f.evalWithin(s, n)
	}
	t.name, t.row = cmp.Or(alias.GetAliasname(), t.name), f.renamed(t.row, alias.GetColnames())
	s.from = append(s.from, t)
}

func (f *frame) cteOrRelation(s *tables, n *ast.RangeVar) typed {
	for ; s != nil && n.Schemaname == ""; s = s.outer {
		if row, ok := s.with[n.Relname]; ok {
			return row
		}
	}
	return f.relationRow(n)
}

// relationRow describes a row of a table or a view.
func (f *frame) relationRow(n *ast.RangeVar) typed {
	rel := reach.Relation(f.catalog, f.searchPath, n.Schemaname, n.Relname)
	if rel == nil {
		return untyped
	}
	if f.rows[rel] == nil {
		row := newObject()
		for _, c := range rel.Columns() {
			row.members[c.Name] = member{value: f.relationColumn(rel, c), always: true}
		}
		f.rows[rel] = row
	}
	return typed{f.rows[rel], f.catalog.Type(pgtype.RecordOID), rel.Columns()}
}

// functionTable describes a function in a FROM clause.
func (f *frame) functionTable(s *tables, n *ast.RangeFunction) table {
	call := n.Functions[0].GetList().GetItems()[0].GetFuncCall()
	if call == nil || n.IsRowsfrom {
		f.evalWithin(s, n.Functions)
		return table{row: untyped}
	}
	args := f.evalAll(s, call.Args)
	t := table{name: columnName(n.Functions[0].GetList().GetItems()[0]), row: f.apply(call, args)}
	isJSONFunction := strings.HasPrefix(t.name, "json") && len(args) == 1
	var columns []named
	switch {
	case n.Coldeflist != nil:
		for _, node := range n.Coldeflist {
			definition := node.GetColumnDef()
			x := f.anyTyped(f.fn.Type(definition.TypeName))
			if isJSONFunction && strings.Contains(t.name, "_to_record") {
				x = f.recordColumn(args[0], strings.HasSuffix(t.name, "set"), definition, x)
			}
			columns = append(columns, named{definition.Colname, x})
		}
	case t.row.columns != nil && !n.Ordinality, t.row.sqlType == nil || t.row.hasType(pgtype.RecordOID) && t.row.columns == nil:
		return t
	case t.row.columns != nil:
		columns, _ = f.columnsOf([]typed{t.row})
	case isJSONFunction && strings.Contains(t.name, "_array_elements"):
		columns, t.scalar = []named{{"value", t.row}}, true
	default:
		columns, t.scalar = []named{{cmp.Or(n.Alias.GetAliasname(), t.name), t.row}}, true
	}
	if n.Ordinality {
		columns, t.scalar = append(columns, named{"ordinality", f.builtin(pgtype.Int8OID)}), false
	}
	t.row = f.row(columns, call.Location)
	return t
}

// recordColumn describes a column of jsonb_to_record or jsonb_to_recordset, which is read from the key of the same name.
func (f *frame) recordColumn(json typed, isSet bool, definition *ast.ColumnDef, column typed) typed {
	object := json.value
	if isSet {
		object = f.elements(object)
	}
	v := f.path(object, []*value{f.textValue(*f.write(definition.Location), definition.Colname, true)})
	if column.isJSON() && json.isJSON() {
		return column.with(v)
	}
	return column
}

// reference describes a name in an expression: a column, a whole row or a variable, with any fields after it.
func (f *frame) reference(s *tables, node *ast.Node) typed {
	x, found, certain := f.column(s, body.Names(node.GetColumnRef().GetFields()))
	v, fields := f.sql.Variable(node)
	switch {
	case found && (v == nil || f.fn.Conflict == "use_column"):
		return f.orNull(x)
	case found || v == nil || !certain && f.fn.Conflict == "use_column":
		return untyped
	}
	x = f.variable(v)
	for _, name := range fields {
		if name != "*" {
			x = f.field(x, name)
		}
	}
	return x
}

// column looks for a name among the tables in scope. certain is false if it may be a column of a table that is not known.
func (f *frame) column(s *tables, path []string) (x typed, found, certain bool) {
	if len(path) == 0 || len(path) > 2 {
		return untyped, false, true
	}
	for level := s; level != nil && len(path) == 1; level = level.outer {
		var matches []typed
		allKnown := true
		for _, t := range level.from {
			allKnown = allKnown && t.row.columns != nil
			if t.row.column(path[0]) != nil {
				matches = append(matches, f.field(t.row, path[0]))
			}
		}
		if matches != nil {
			return f.either(matches...), true, true
		}
		if !allKnown {
			return untyped, false, false
		}
	}
	for ; s != nil; s = s.outer {
		i := slices.IndexFunc(s.from, func(t table) bool { return t.name == path[0] })
		switch {
		case i < 0:
		case len(path) == 2 && path[1] != "*":
			return f.field(s.from[i].row, path[1]), true, true
		case len(path) == 1 && s.from[i].scalar && s.from[i].row.columns != nil:
			return f.field(s.from[i].row, s.from[i].row.columns[0].Name), true, true
		default:
			return s.from[i].row, true, true
		}
	}
	return untyped, false, true
}
