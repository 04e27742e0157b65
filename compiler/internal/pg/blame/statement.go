package blame

import (
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file follows values through the statements that write.

// statement follows a statement, and returns any row of its result.
func (s *scope) statement(n *ast.Node) value {
	switch n := n.GetNode().(type) {
	case *ast.Node_SelectStmt:
		return s.query(n.SelectStmt)
	case *ast.Node_InsertStmt:
		return s.with(n.InsertStmt.WithClause).insert(n.InsertStmt)
	case *ast.Node_UpdateStmt:
		return s.with(n.UpdateStmt.WithClause).update(n.UpdateStmt)
	case *ast.Node_DeleteStmt:
		return s.with(n.DeleteStmt.WithClause).delete(n.DeleteStmt)
	case *ast.Node_MergeStmt:
		return s.with(n.MergeStmt.WithClause).merge(n.MergeStmt)
	case *ast.Node_CallStmt:
		return s.call(n.CallStmt.Funccall)
	case *ast.Node_CreateTableAsStmt:
		s.statement(n.CreateTableAsStmt.Query)
	case *ast.Node_ReturnStmt:
		return value{kind: record, names: []string{""}, parts: []value{s.expr(n.ReturnStmt.Returnval)}}
	case *ast.Node_DoStmt, *ast.Node_ExecuteStmt, *ast.Node_CopyStmt, *ast.Node_ExplainStmt:
		s.lost = true
	}
	return value{}
}

func (s *scope) insert(n *ast.InsertStmt) value {
	var rows []value
	query := n.SelectStmt.GetSelectStmt()
	for _, row := range query.GetValuesLists() {
		rows = append(rows, s.with(query.WithClause).row(row.GetList().GetItems()))
	}
	switch {
	case query == nil: // DEFAULT VALUES
		rows = []value{{kind: record}}
	case rows == nil:
		rows = []value{s.query(query)}
	}

	target, conflict := s.addTarget(n.Relation), n.OnConflictClause
	var excluded []value
	for _, row := range rows {
		set := inserted(target.table, n.Cols, row)
		ignoresConflicts := conflict != nil && conflict.Infer == nil
		s.write(write{table: target.table, event: catalog.OnInsert, set: set, ignoresConflicts: ignoresConflicts}, s.path)
		excluded = append(excluded, rowOf(target.table.Columns(), func(_ int, column *catalog.Column) value { return set[column.Name] }))
	}
	if conflict.GetTargetList() != nil {
		update := s.child()
		update.sources = []*source{target, {name: "excluded", row: anyOf(excluded)}}
		update.expr(conflict.WhereClause)
		s.write(write{table: target.table, event: catalog.OnUpdate, set: update.assignments(conflict.TargetList)}, s.path)
	}
	return s.row(n.ReturningClause.GetExprs())
}

// inserted pairs the columns of an INSERT with the values in a row.
func inserted(table *catalog.Relation, columns []*ast.Node, row value) map[string]value {
	set := map[string]value{}
	for i, column := range columns {
		assign(set, column.GetResTarget(), row.at(i))
	}
	for i, column := range table.Columns() {
		if columns == nil && (row.kind != record || i < len(row.parts)) {
			set[column.Name] = row.at(i)
		}
	}
	return set
}

func assign(set map[string]value, target *ast.ResTarget, v value) {
	if target.Indirection != nil { // only a part of the column is set
		v = value{}
	}
	set[target.Name] = v
}

// assignments returns the values that the SET clause of an UPDATE gives its columns.
func (s *scope) assignments(targets []*ast.Node) map[string]value {
	set := map[string]value{}
	for _, n := range targets {
		assign(set, n.GetResTarget(), s.expr(n.GetResTarget().Val))
	}
	return set
}

func (s *scope) update(n *ast.UpdateStmt) value {
	target := s.addTarget(n.Relation)
	s.from(n.FromClause, n.WhereClause)
	s.write(write{table: target.table, event: catalog.OnUpdate, set: s.assignments(n.TargetList), foundBy: target.foundBy}, s.path)
	return s.row(n.ReturningClause.GetExprs())
}

func (s *scope) delete(n *ast.DeleteStmt) value {
	target := s.addTarget(n.Relation)
	s.from(n.UsingClause, n.WhereClause)
	s.write(write{table: target.table, event: catalog.OnDelete, foundBy: target.foundBy}, s.path)
	return s.row(n.ReturningClause.GetExprs())
}

func (s *scope) merge(n *ast.MergeStmt) value {
	s.from([]*ast.Node{n.SourceRelation}, nil)
	unmatched := *s // an INSERT sees only the source
	target := s.addTarget(n.Relation)
	s.identifyRows([]*ast.Node{n.JoinCondition})
	for _, node := range n.MergeWhenClauses {
		when := node.GetMergeWhenClause()
		s.expr(when.Condition)
		w := write{table: target.table}
		if when.MatchKind == ast.MergeMatchKind_MERGE_WHEN_MATCHED {
			w.foundBy = target.foundBy
		}
		switch when.CommandType {
		case ast.CmdType_CMD_INSERT:
			w.event, w.set = catalog.OnInsert, inserted(target.table, when.TargetList, unmatched.row(when.Values))
		case ast.CmdType_CMD_UPDATE:
			w.event, w.set = catalog.OnUpdate, s.assignments(when.TargetList)
		case ast.CmdType_CMD_DELETE:
			w.event = catalog.OnDelete
		default:
			continue
		}
		s.write(w, s.path)
	}
	s.merged = true
	return s.row(n.ReturningClause.GetExprs())
}
