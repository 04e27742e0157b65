package fault

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file finds the inserts that PostgreSQL parses, and then refuses when it plans them or gets to their first row.

func (w *walker) checkInserts(sql *body.SQL) {
	for insert := range body.Find[*ast.InsertStmt](sql.Tree) {
		table := w.tableAt(sql, insert.Relation, reach.Insert)
		if table == nil {
			continue
		}
		w.checkRequired(sql.LineAt(insert.Relation.Location), table, insert.Cols, countValues(insert.SelectStmt))
		if target := insert.OnConflictClause.GetInfer(); target.GetIndexElems() != nil && table.Definition().Rules == nil {
			w.checkConflictTarget(sql.LineAt(target.Location), table, target)
		}
	}
	for merge := range body.Find[*ast.MergeStmt](sql.Tree) {
		table := w.tableAt(sql, merge.Relation, reach.Insert)
		for _, when := range merge.MergeWhenClauses {
			if clause := when.GetMergeWhenClause(); table != nil && clause.CommandType == ast.CmdType_CMD_INSERT {
				w.checkRequired(sql.LineAt(merge.Relation.Location), table, clause.TargetList, countItems(clause.Values))
			}
		}
	}
}

// tableAt returns the table that a name in a statement stands for, if the statement needs a privilege on it there. It returns nil
// for a view, and for a table that a function may create or alter.
func (w *walker) tableAt(sql *body.SQL, name *ast.RangeVar, privilege reach.Privilege) *catalog.Relation {
	for _, access := range w.run.Uses[sql].Accesses {
		if rel := access.Relation; access.Location == name.Location && access.Privilege == privilege && rel.IsTable() && !w.made.objects[rel.Name] {
			return rel
		}
	}
	return nil
}

const uncounted = -1

// countValues returns how many columns the query of an INSERT has, or uncounted. The query is nil for DEFAULT VALUES.
func countValues(query *ast.Node) int {
	s := query.GetSelectStmt()
	for s.GetLarg() != nil {
		s = s.Larg
	}
	if s.GetValuesLists() != nil {
		return countItems(s.ValuesLists[0].GetList().GetItems())
	}
	return countItems(s.GetTargetList())
}

// countItems returns the length of a list of expressions, or uncounted if a star may stand for several.
func countItems(items []*ast.Node) int {
	for _, item := range items {
		if item.GetResTarget() != nil {
			item = item.GetResTarget().Val
		}
		if slices.Contains(body.Names(slices.Concat(item.GetColumnRef().GetFields(), item.GetAIndirection().GetIndirection())), "*") {
			return uncounted
		}
	}
	return len(items)
}

// checkRequired reports the columns that need a value and get none. Without a list of columns, the values go to the first ones.
func (w *walker) checkRequired(line int, table *catalog.Relation, listed []*ast.Node, values int) {
	if listed == nil && values == uncounted {
		return
	}
	given := map[string]bool{}
	for _, column := range listed {
		given[column.GetResTarget().Name] = true
	}
	for i, column := range table.Columns() {
		given[column.Name] = given[column.Name] || listed == nil && i < values
	}
	omitted := slices.DeleteFunc(slices.Clone(w.required()[table]), func(name string) bool { return given[name] })
	if len(omitted) == 0 {
		return
	}
	which, fix := "which is NOT NULL and has no default", "give the column a value, or a default"
	if len(omitted) > 1 {
		which, fix = "which are NOT NULL and have no default", "give each column a value, or a default"
	}
	w.fail(line, diag.BadStatement, pgerrcode.NotNullViolation, "the INSERT into %s leaves out %s, %s", w.catalog.Short(&table.Object), strings.Join(omitted, ", "), which).
		Fix = fix
}

// checkConflictTarget reports an ON CONFLICT for whose columns no unique index can serve.
func (w *walker) checkConflictTarget(line int, table *catalog.Relation, target *ast.InferClause) {
	var usable []string
	fix := "create a unique index on exactly those columns"
	for _, k := range table.Constraints() {
		switch {
		case k.Kind != catalog.UniqueConstraint:
		case !mayMatch(k, target):
			if k.Expression == nil && k.Predicate == nil && !k.Deferrable {
				usable = append(usable, "("+strings.Join(table.ColumnNames(k.Key), ", ")+")")
			}
		case k.Deferrable:
			fix = "make " + k.Name + " NOT DEFERRABLE"
		case k.Predicate != nil && target.WhereClause == nil:
			fix = "repeat the WHERE clause of the partial index " + k.Name + " after the columns"
		default:
			return
		}
	}
	if usable != nil {
		fix += ", or name the columns of a unique key: " + strings.Join(usable, " or ")
	}
	w.fail(line, diag.Undefined, pgerrcode.InvalidColumnReference, "%s has no unique index that matches the ON CONFLICT clause", w.catalog.Short(&table.Object)).Fix = fix
}

// mayMatch reports whether a unique index may have the keys that ON CONFLICT lists. Expressions are not compared, and the planner
// may reduce one to a column that it mentions.
func mayMatch(k *catalog.Constraint, target *ast.InferClause) bool {
	columns, mentioned, hasExpression := k.Table.ColumnNames(k.Key), map[string]bool{}, false
	for _, node := range target.IndexElems {
		key := node.GetIndexElem()
		if key.Expr == nil && !slices.Contains(columns, key.Name) {
			return false
		}
		mentioned[key.Name], hasExpression = true, hasExpression || key.Expr != nil
		for word := range body.Find[*ast.String](key.Expr) {
			mentioned[word.Sval] = true
		}
	}
	return (k.Expression == nil || hasExpression) && !slices.ContainsFunc(columns, func(name string) bool { return !mentioned[name] })
}
