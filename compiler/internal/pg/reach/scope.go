package reach

import (
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A scope has what the names at one level of a query can refer to.
type scope struct {
	outer   *scope
	queries []string // the names of WITH queries
	items   []item
}

// An item is one entry of a FROM clause, or the target of a write.
type item struct {
	name     string
	relation *catalog.Relation // nil if its columns are not known, as for a subquery or a function
	location int32
}

func (s *scope) hasQuery(name string) bool {
	return s != nil && (slices.Contains(s.queries, name) || s.outer.hasQuery(name))
}

// with reads the queries of a WITH clause, which may be nil, and returns a scope that has their names.
func (r *reader) with(outer *scope, clause *ast.WithClause) *scope {
	if clause == nil {
		return outer
	}
	var names []string
	for _, query := range clause.Ctes {
		names = append(names, query.GetCommonTableExpr().Ctename)
	}
	for i, query := range clause.Ctes {
		visible := names[:i]
		if clause.Recursive {
			visible = names
		}
		r.walk(&scope{outer: outer, queries: visible}, query.GetCommonTableExpr().Ctequery)
	}
	return &scope{outer: outer, queries: names}
}

// target returns the scope of a statement that writes to a table and reads from some others, and the table's item in it.
func (r *reader) target(outer *scope, table *ast.RangeVar, others ...*ast.Node) (*scope, item) {
	own := &scope{outer: outer, items: []item{r.table(table)}}
	r.from(own, others...)
	return own, own.items[0]
}

// table looks up the name of a relation.
func (r *reader) table(name *ast.RangeVar) item {
	r.Tables = append(r.Tables, name)
	return item{visibleName(name), r.catalog.ResolveRelation(r.path, name.Schemaname, name.Relname), name.Location}
}

func visibleName(table *ast.RangeVar) string {
	if table.Alias != nil {
		return table.Alias.Aliasname
	}
	return table.Relname
}

// from adds the entries of a FROM clause to a scope.
func (r *reader) from(own *scope, entries ...*ast.Node) {
	for _, entry := range entries {
		switch e := body.Unwrap(entry).(type) {
		case *ast.RangeVar:
			own.items = append(own.items, r.source(own, e))
			continue
		case *ast.RangeTableSample:
			r.from(own, e.Relation)
			r.walk(own, e.Args)
			continue
		case *ast.JoinExpr:
			r.from(own, e.Larg, e.Rarg)
			r.walk(own, e.Quals)
			if e.Alias == nil {
				continue
			}
		case *ast.RangeSubselect:
			visible := own.outer
			if e.Lateral {
				visible = own
			}
			r.walk(visible, e.Subquery)
		default:
			r.walk(own, entry)
		}
		var other item
		if aliased, ok := body.Unwrap(entry).(interface{ GetAlias() *ast.Alias }); ok {
			other.name = aliased.GetAlias().GetAliasname()
		}
		own.items = append(own.items, other)
	}
}

// source returns the item for a name in a FROM clause, and records that its relation is read.
func (r *reader) source(in *scope, name *ast.RangeVar) item {
	if name.Schemaname == "" && in.hasQuery(name.Relname) {
		return item{name: visibleName(name)}
	}
	table := r.table(name)
	if table.relation != nil {
		r.Accesses = append(r.Accesses, Access{Relation: table.relation, Privilege: Select, Location: name.Location})
	}
	if name.Alias.GetColnames() != nil {
		table.relation = nil
	}
	return table
}

var systemColumns = []string{"ctid", "xmin", "xmax", "cmin", "cmax", "tableoid"}

// column looks up a name, and records the column that it reads. If the name matches a variable too, it records that instead.
func (r *reader) column(in *scope, ref *ast.ColumnRef) {
	parts := body.Names(ref.Fields)
	name, qualified := parts[len(parts)-1], len(parts) > 1
	variable, _ := r.sql.Scope.Resolve(parts...)
	for ; in != nil; in = in.outer {
		var known []item
		unknown := false
		for _, candidate := range in.items {
			switch {
			case qualified && candidate.name != parts[len(parts)-2]:
			case candidate.relation != nil && (name == "*" || candidate.relation.Column(name) != nil):
				known = append(known, candidate)
			case candidate.relation != nil:
				unknown = unknown || !qualified && candidate.name == name || slices.Contains(systemColumns, name)
			default:
				unknown = unknown || qualified || name == "*" || candidate.name == name || r.mayNameColumn(name)
			}
		}
		switch {
		case known == nil && !unknown:
			continue
		case variable != nil:
			r.rival(ref, Column)
		default:
			r.reads(known, name, ref.Location)
		}
		return
	}
}

// reads records that a column of some items is read, or all of their columns for "*".
func (r *reader) reads(items []item, name string, location int32) {
	for _, item := range items {
		access := Access{Relation: item.relation, Privilege: Select, Location: location}
		for _, column := range item.relation.Columns() {
			if name == "*" || name == column.Name {
				access.Columns = append(access.Columns, column.Name)
			}
		}
		r.Accesses = append(r.Accesses, access)
	}
}

func (r *reader) rival(ref *ast.ColumnRef, rival Rival) {
	if r.Rivals == nil {
		r.Rivals = map[*ast.ColumnRef]Rival{}
	}
	r.Rivals[ref] = rival
}

// mayNameColumn reports whether a subquery or a function may have a column of a name. It may if any column in the database has
// that name, or if the statement uses it as an alias.
func (r *reader) mayNameColumn(name string) bool {
	found := r.columnNames()[name]
	body.Inspect(r.sql.Tree, func(node any) bool {
		switch n := node.(type) {
		case *ast.ResTarget:
			found = found || n.Name == name
		case *ast.ColumnDef:
			found = found || n.Colname == name
		case *ast.Alias:
			found = found || slices.Contains(body.Names(n.Colnames), name)
		case *ast.CommonTableExpr:
			found = found || slices.Contains(body.Names(n.Aliascolnames), name)
		}
		return !found
	})
	return found
}

// columnNames returns the names of the columns of all relations and of the user's functions, and those of json_each and the like.
func columnNames(cat *catalog.Catalog) map[string]bool {
	names := map[string]bool{"key": true, "value": true, "ordinality": true}
	add := func(columns []catalog.Column) {
		for _, column := range columns {
			names[column.Name] = true
		}
	}
	for _, rel := range cat.Relations() {
		add(rel.Columns())
	}
	for _, schema := range cat.Schemas() {
		for _, f := range cat.FunctionsIn(schema.Name) {
			add(f.Out)
		}
	}
	return names
}
