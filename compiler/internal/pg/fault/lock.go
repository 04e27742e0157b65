package fault

import (
	"cmp"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
)

// checkLocks reports FOR UPDATE or the like on the nullable side of an outer join, which the planner refuses.
//
// The planner first makes an inner join of one whose null rows a condition rejects. So nothing is reported if any condition above
// the join may refer to that side, nor in a subquery, into which conditions can be pushed.
func (w *walker) checkLocks(sql *body.SQL) {
	s := sql.Tree.GetSelectStmt()
	if s.GetLockingClause() == nil {
		return
	}
	conditions := []any{s.WhereClause}
	body.Inspect(s.FromClause, func(node any) bool {
		if subquery, ok := node.(*ast.RangeSubselect); ok && subquery.Lateral {
			conditions = append(conditions, subquery)
		}
		return true
	})
	for _, entry := range s.FromClause {
		w.checkLockedJoin(sql, entry.GetJoinExpr(), conditions)
	}
}

func (w *walker) checkLockedJoin(sql *body.SQL, join *ast.JoinExpr, conditions []any) {
	if join == nil || join.Alias != nil {
		return
	}
	nullable := map[ast.JoinType][]*ast.Node{
		ast.JoinType_JOIN_LEFT: {join.Rarg}, ast.JoinType_JOIN_RIGHT: {join.Larg}, ast.JoinType_JOIN_FULL: {join.Larg, join.Rarg},
	}
	for _, side := range nullable[join.Jointype] {
		tables, onlyTables := joinedTables(side)
		if !onlyTables || slices.ContainsFunc(tables, func(name *ast.RangeVar) bool { return w.mayReferTo(sql, conditions, name) }) {
			continue
		}
		if i := slices.IndexFunc(tables, func(name *ast.RangeVar) bool { return w.tableAt(sql, name, reach.Update) != nil }); i >= 0 {
			w.fail(sql.LineAt(tables[i].Location), diag.BadStatement, pgerrcode.FeatureNotSupported,
				"the rows of %s cannot be locked, because it is on the nullable side of an outer join", tables[i].Relname).
				Fix = "name the other tables with OF, as in FOR UPDATE OF t, or use an inner join"
		}
	}
	if join.UsingClause == nil && !join.IsNatural {
		conditions = append(slices.Clone(conditions), join.Quals)
		w.checkLockedJoin(sql, join.Larg.GetJoinExpr(), conditions)
		w.checkLockedJoin(sql, join.Rarg.GetJoinExpr(), conditions)
	}
}

// joinedTables returns the names in an entry of FROM, and whether it consists of nothing but those, under no other names for their columns.
func joinedTables(entry *ast.Node) (tables []*ast.RangeVar, onlyTables bool) {
	if join := entry.GetJoinExpr(); join != nil && join.Alias == nil && join.JoinUsingAlias == nil {
		left, leftOK := joinedTables(join.Larg)
		right, rightOK := joinedTables(join.Rarg)
		return append(left, right...), leftOK && rightOK
	}
	name := entry.GetRangeVar()
	return []*ast.RangeVar{name}, name != nil && name.Alias.GetColnames() == nil
}

// mayReferTo reports whether some conditions may use the rows of a table in FROM.
func (w *walker) mayReferTo(sql *body.SQL, conditions []any, name *ast.RangeVar) bool {
	table := w.tableAt(sql, name, reach.Select)
	for _, condition := range conditions {
		for ref := range body.Find[*ast.ColumnRef](condition) {
			parts := body.Names(ref.Fields)
			if table == nil || slices.Contains(parts, visibleName(name)) || len(parts) == 1 && table.Column(parts[0]) != nil {
				return true
			}
		}
	}
	return false
}

// visibleName returns the name by which a statement refers to a table.
func visibleName(table *ast.RangeVar) string {
	return cmp.Or(table.Alias.GetAliasname(), table.Relname)
}
