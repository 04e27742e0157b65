package shape

import (
	"cmp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
)

// This file brings the tables of a query into scope, and finds what a name refers to.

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
		alias = n.Alias
		if alias == nil {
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
	rel := f.catalog.ResolveRelation(f.searchPath, n.Schemaname, n.Relname)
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
	t := table{name: body.ColumnName(n.Functions[0].GetList().GetItems()[0]), row: f.apply(call, args)}
	isJSONFunction := strings.HasPrefix(t.name, "json") && len(args) == 1
	var columns []named
	switch {
	case n.Coldeflist != nil:
		for _, node := range n.Coldeflist {
			definition := node.GetColumnDef()
			x := f.anyTyped(f.namedType(definition.TypeName))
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
