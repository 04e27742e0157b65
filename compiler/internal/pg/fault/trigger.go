package fault

import (
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A trigger function is walked once for each trigger and event. A condition on TG_OP or TG_TABLE_NAME is then decided, and the
// branches for other tables and events are skipped.

// A truth is the value of a condition. The order makes min the same as AND, and max the same as OR.
type truth int

const (
	no truth = iota
	unknown
	yes
)

// decide returns the value of a condition that is a constant, or that compares the trigger's variables with constants.
func (w *walker) decide(sql *body.SQL, node *ast.Node) truth {
	switch n := body.Unwrap(node).(type) {
	case *ast.A_Const:
		if n.GetBoolval() != nil {
			return truthOf(n.GetBoolval().Boolval)
		}
	case *ast.BoolExpr:
		all, some := yes, no
		for _, argument := range n.Args {
			holds := w.decide(sql, argument)
			all, some = min(all, holds), max(some, holds)
		}
		return map[ast.BoolExprType]truth{ast.BoolExprType_AND_EXPR: all, ast.BoolExprType_OR_EXPR: some, ast.BoolExprType_NOT_EXPR: yes - all}[n.Boolop]
	case *ast.A_Expr:
		if holds := w.decideCounter(sql, n); holds != unknown {
			return holds
		}
		options := []*ast.Node{n.Rexpr}
		if n.Kind == ast.A_Expr_Kind_AEXPR_IN {
			options = n.Rexpr.GetList().GetItems()
		} else if n.Kind != ast.A_Expr_Kind_AEXPR_OP {
			return unknown
		}
		matches := no
		for _, option := range options {
			matches = max(matches, w.equal(sql, n.Lexpr, option))
		}
		switch body.Names(n.Name)[0] {
		case "=":
			return matches
		case "<>":
			return yes - matches
		}
	}
	return unknown
}

func truthOf(holds bool) truth {
	if holds {
		return yes
	}
	return no
}

// equal compares a variable of the trigger with a string constant. For any other pair it returns unknown.
func (w *walker) equal(sql *body.SQL, variable, constant *ast.Node) truth {
	v, _ := sql.Variable(variable)
	text, isConstant := body.StringConstant(constant)
	if v == nil || v.Kind != body.Implicit || v.Assignments != nil || !isConstant || w.run.Trigger == nil {
		return unknown
	}
	table := w.run.Trigger.Table
	switch {
	case v.Name == "tg_op":
		return truthOf(text == operations[w.run.Event])
	case table.Kind == catalog.PartitionedTable: // a row trigger is given the name of the partition
	case v.Name == "tg_table_name" || v.Name == "tg_relname":
		return truthOf(text == table.Name)
	case v.Name == "tg_table_schema":
		return truthOf(text == table.Schema)
	}
	return unknown
}

var operations = map[catalog.Events]string{
	catalog.OnInsert: "INSERT", catalog.OnUpdate: "UPDATE", catalog.OnDelete: "DELETE", catalog.OnTruncate: "TRUNCATE",
}

// triggerRow returns what NEW and OLD hold.
func (w *walker) triggerRow() value {
	if w.run.Trigger == nil || w.conditional && w.asksWhichTable() {
		return value{}
	}
	w.rowFaults = w.mayBeForOtherTable()
	table := w.run.Trigger.Table
	return value{typ: w.catalog.ResolveType(nil, table.Schema, table.Name)}
}

// mayBeForOtherTable reports whether the walk is in a branch of a function that is the trigger of several tables. The values in
// this table's rows may never lead there.
func (w *walker) mayBeForOtherTable() bool { return w.conditional && w.tablesOf[w.run.Catalog] > 1 }

// asksWhichTable reports whether the statements so far have used a variable that tells triggers apart.
func (w *walker) asksWhichTable() bool {
	return slices.ContainsFunc(w.run.Variables, func(v *body.Variable) bool {
		return w.used[v] && slices.Contains([]string{"tg_table_name", "tg_relname", "tg_relid", "tg_table_schema", "tg_name", "tg_argv", "tg_nargs"}, v.Name)
	})
}

func countTables(cat *catalog.Catalog) map[*catalog.Function]int {
	type pair struct {
		function *catalog.Function
		table    *catalog.Relation
	}
	counts, seen := map[*catalog.Function]int{}, map[pair]bool{}
	for _, t := range cat.Triggers() {
		if p := (pair{t.Function, t.Table}); !seen[p] && !t.Table.IsPartition {
			seen[p] = true
			counts[t.Function]++
		}
	}
	return counts
}
