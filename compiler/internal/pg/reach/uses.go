package reach

import (
	"cmp"
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Uses is what one statement or expression refers to, as far as its text and the catalog show.
type Uses struct {
	Accesses []Access
	Calls    []Call
	// Tables has each name of a relation, whether or not there is one. The names of WITH queries are left out.
	Tables []*ast.RangeVar
	// Rivals has the names that match a variable and may be something else too.
	Rivals map[*ast.ColumnRef]Rival
}

// Rival is something other than the variable that a variable's name may refer to in a query.
type Rival int

// The kinds of rival.
const (
	Column Rival = iota + 1 // a column of a relation that is in scope
	Output                  // an item of the select list, which ORDER BY and the like prefer to a variable
)

// Privilege is a privilege on a relation, as GRANT spells it.
type Privilege string

// The privileges on a relation.
const (
	Select   Privilege = "SELECT"
	Insert   Privilege = "INSERT"
	Update   Privilege = "UPDATE"
	Delete   Privilege = "DELETE"
	Truncate Privilege = "TRUNCATE"
)

// Access is one use of a table or a view.
type Access struct {
	Relation  *catalog.Relation
	Privilege Privilege
	Columns   []string // those that it is known to need the privilege on
	OnlyLocks bool     // it is FOR UPDATE or the like, which needs UPDATE but changes nothing
	Location  int32
}

// Call is a call of a function by name.
type Call struct {
	*ast.FuncCall
	// Overloads has the functions that accept the call's arguments, whatever their types. It leaves out PostgreSQL's own.
	Overloads []*catalog.Function
}

// A reader works out the uses of one statement.
type reader struct {
	*Graph
	Uses
	sql  *body.SQL
	path []string
}

func (g *Graph) read(sql *body.SQL, path []string) *Uses {
	r := &reader{Graph: g, sql: sql, path: path}
	switch s := body.Unwrap(sql.Tree).(type) {
	case *ast.TruncateStmt:
		for _, table := range s.Relations {
			r.write(r.table(table.GetRangeVar()), Truncate, nil)
		}
	case *ast.CreateTableAsStmt:
		r.walk(new(scope), s.Query)
	default:
		if IsQuery(sql) {
			r.walk(new(scope), sql.Tree)
		}
	}
	return &r.Uses
}

// IsQuery reports whether PostgreSQL resolves a statement's names when it parses it. It does not for a utility statement, apart
// from CALL.
func IsQuery(sql *body.SQL) bool {
	switch s := body.Unwrap(sql.Tree).(type) {
	case *ast.SelectStmt:
		return s.IntoClause == nil
	case *ast.InsertStmt, *ast.UpdateStmt, *ast.DeleteStmt, *ast.MergeStmt, *ast.CallStmt:
		return true
	}
	return false
}

// walk reads parts of a parse tree whose names are looked up in a scope.
func (r *reader) walk(in *scope, parts ...any) {
	for _, part := range parts {
		body.Inspect(part, func(node any) bool {
			switch n := node.(type) {
			case *ast.SelectStmt:
				r.selectFrom(r.with(in, n.WithClause), n)
			case *ast.InsertStmt:
				r.insert(r.with(in, n.WithClause), n)
			case *ast.UpdateStmt:
				own, target := r.target(r.with(in, n.WithClause), n.Relation, n.FromClause...)
				r.write(target, Update, n.TargetList)
				r.walk(own, n.TargetList, n.WhereClause, n.ReturningClause)
			case *ast.DeleteStmt:
				own, target := r.target(r.with(in, n.WithClause), n.Relation, n.UsingClause...)
				r.write(target, Delete, nil)
				r.walk(own, n.WhereClause, n.ReturningClause)
			case *ast.MergeStmt:
				r.merge(r.with(in, n.WithClause), n)
			case *ast.ColumnRef:
				r.column(in, n)
			case *ast.FuncCall:
				r.Calls = append(r.Calls, Call{n, body.CallOf(n).Overloads(r.catalog, r.path)})
				return true
			default:
				return true
			}
			return false
		})
	}
}

func (r *reader) selectFrom(outer *scope, s *ast.SelectStmt) {
	own := &scope{outer: outer}
	r.from(own, s.FromClause...)
	r.walk(outer, s.Larg, s.Rarg)
	r.walk(own, s.TargetList, s.ValuesLists, s.WhereClause, s.HavingClause, s.WindowClause, s.LimitCount, s.LimitOffset)
	for _, item := range slices.Concat(s.SortClause, s.GroupClause, s.DistinctClause) {
		if item.GetSortBy() != nil {
			item = item.GetSortBy().Node
		}
		name := item.GetColumnRef()
		if len(name.GetFields()) == 1 && mayOutput(s, body.Names(name.Fields)[0]) {
			r.rival(name, Output)
		} else {
			r.walk(own, item)
		}
	}
	for _, clause := range s.LockingClause {
		locked := clause.GetLockingClause().LockedRels
		for _, item := range own.items {
			named := slices.ContainsFunc(locked, func(table *ast.Node) bool { return table.GetRangeVar().Relname == item.name })
			if item.relation != nil && (named || len(locked) == 0) {
				r.Accesses = append(r.Accesses, Access{Relation: item.relation, Privilege: Update, OnlyLocks: true, Location: item.location})
			}
		}
	}
}

// mayOutput reports whether a query may have an output column of a name.
func mayOutput(s *ast.SelectStmt, name string) bool {
	return s.Larg != nil || slices.ContainsFunc(s.TargetList, func(item *ast.Node) bool {
		target := item.GetResTarget()
		return body.IsStar(target.Val) || cmp.Or(target.Name, body.ColumnName(target.Val)) == name
	})
}

func (r *reader) insert(outer *scope, s *ast.InsertStmt) {
	r.walk(outer, s.SelectStmt)
	own, target := r.target(outer, s.Relation)
	r.write(target, Insert, s.Cols)
	r.walk(own, s.ReturningClause)
	if conflict := s.OnConflictClause; conflict != nil {
		own.items = append(own.items, item{name: "excluded"})
		r.walk(own, conflict)
		if conflict.Action == ast.OnConflictAction_ONCONFLICT_UPDATE {
			r.write(target, Update, conflict.TargetList)
		}
	}
}

func (r *reader) merge(outer *scope, s *ast.MergeStmt) {
	own, target := r.target(outer, s.Relation, s.SourceRelation)
	r.walk(own, s.JoinCondition, s.ReturningClause)
	for _, when := range s.MergeWhenClauses {
		clause, visible := when.GetMergeWhenClause(), own
		switch clause.CommandType {
		case ast.CmdType_CMD_INSERT:
			r.write(target, Insert, clause.TargetList)
			visible = &scope{outer: outer, items: own.items[1:]} // there is no row of the target yet
		case ast.CmdType_CMD_UPDATE:
			r.write(target, Update, clause.TargetList)
		case ast.CmdType_CMD_DELETE:
			r.write(target, Delete, nil)
		}
		r.walk(visible, clause)
	}
}

// write records a change to a relation, if it exists. columns are the ResTarget nodes of the columns that it sets.
func (r *reader) write(target item, privilege Privilege, columns []*ast.Node) {
	if target.relation == nil {
		return
	}
	access := Access{Relation: target.relation, Privilege: privilege, Location: target.location}
	for _, column := range columns {
		access.Columns = append(access.Columns, column.GetResTarget().Name)
	}
	r.Accesses = append(r.Accesses, access)
}
