package fault

import (
	"cmp"
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
)

// This file proves, for some common forms, that control does not go on to the next statement.

// callRaises reports whether a statement consists of one call of a function that always raises an exception.
func (w *walker) callRaises(s *body.Exec) bool {
	call := s.Static.Tree.GetCallStmt().GetFunccall()
	if query := s.Static.Tree.GetSelectStmt(); s.Perform && query.GetFromClause() == nil && query.GetWhereClause() == nil &&
		query.GetHavingClause() == nil && query.GetLimitCount() == nil {
		call = s.Static.Expr().GetFuncCall()
	}
	for _, c := range w.run.Uses[s.Static].Calls {
		if c.FuncCall != call || len(c.Overloads) != 1 || c.Overloads[0].Strict { // a strict function is not called with NULL
			continue
		}
		return slices.ContainsFunc(w.run.Next, func(e reach.Edge) bool {
			return e.From == s.Static && e.To.Catalog == c.Overloads[0] && w.neverReturns(e.To)
		})
	}
	return false
}

func (f *finder) neverReturns(run *reach.Run) bool {
	if answer, known := f.raises[run]; known || run.Err != nil {
		return answer
	}
	f.raises[run] = false // which is also the answer for a recursive call
	for s := range run.Statements() {
		if _, returns := s.(*body.Return); returns {
			return false
		}
	}
	f.raises[run] = f.newWalker(run).block(run.Block) == never
	return f.raises[run]
}

// A test is a condition on one variable that is never NULL: FOUND, or IS NULL.
type test struct {
	variable        *body.Variable
	isNull, negated bool
}

// testOf returns the test that a condition is, or the zero value.
func (w *walker) testOf(sql *body.SQL, node *ast.Node) test {
	if not := node.GetBoolExpr(); not.GetBoolop() == ast.BoolExprType_NOT_EXPR {
		t := w.testOf(sql, not.Args[0])
		t.negated = !t.negated
		return t
	}
	null := node.GetNullTest()
	v, fields := sql.Variable(cmp.Or(null.GetArg(), node))
	switch {
	case v == nil || len(fields) > 0 || sql.Tree.GetSelectStmt().GetFromClause() != nil:
	case null != nil && !v.MayBeRow(): // a row with some null fields is neither NULL nor NOT NULL
		return test{v, true, null.Nulltesttype == ast.NullTestType_IS_NOT_NULL}
	case null == nil && v.Kind == body.Implicit && v.Name == "found" && v.Assignments == nil:
		return test{variable: v}
	}
	return test{}
}

// isOpposite reports whether the condition of a branch holds whenever those of the earlier ones do not.
func (w *walker) isOpposite(b *body.Branch, earlier []*body.Branch) bool {
	if b.Condition == nil {
		return false
	}
	opposite := w.testOf(b.Condition, b.Condition.Expr())
	opposite.negated = !opposite.negated
	return opposite.variable != nil && slices.ContainsFunc(earlier, func(e *body.Branch) bool { return w.testOf(e.Condition, e.Condition.Expr()) == opposite })
}

// lastPassLeaves reports whether a loop over a constant range returns or raises in its last pass, as one that retries does.
func (w *walker) lastPassLeaves(s *body.Loop) bool {
	if s.Kind != body.ForRange || s.Step != nil || w.counter != nil || len(s.Targets[0].Variable.Assignments) > 1 || !leaves(s.Body) {
		return false
	}
	for inner := range body.Walk(s.Body...) {
		if _, jumps := inner.(*body.Exit); jumps {
			return false
		}
	}
	from, fromKnown := w.integer(s.From, s.From.Expr())
	to, toKnown := w.integer(s.To, s.To.Expr())
	if !fromKnown || !toKnown || from > to {
		return false
	}
	last := w.newWalker(w.run) // its faults are dropped
	last.types, last.counter, last.pass = w.types, s.Targets[0].Variable, to
	return last.list(s.Body) == never
}

// integer returns the value of an integer constant, of a variable that only ever holds one, or of the counter in a last pass.
func (w *walker) integer(sql *body.SQL, node *ast.Node) (n int32, known bool) {
	v, _ := sql.Variable(node)
	if v != nil && v == w.counter {
		return w.pass, true
	}
	if v != nil && v.Kind == body.Declared && v.Default != nil && len(v.Assignments) == 1 {
		node = v.Default.Expr()
	}
	constant := node.GetAConst().GetIval()
	return constant.GetIval(), constant != nil
}

// decideCounter returns the value of a comparison of integers in the last pass of a loop.
func (w *walker) decideCounter(sql *body.SQL, e *ast.A_Expr) truth {
	if w.counter == nil || e.Kind != ast.A_Expr_Kind_AEXPR_OP {
		return unknown
	}
	a, aKnown := w.integer(sql, e.Lexpr)
	b, bKnown := w.integer(sql, e.Rexpr)
	holds, compares := map[string]bool{"=": a == b, "<>": a != b, "<": a < b, "<=": a <= b, ">": a > b, ">=": a >= b}[body.NameOf(e.Name).Name]
	if !aKnown || !bKnown || !compares {
		return unknown
	}
	return truthOf(holds)
}
