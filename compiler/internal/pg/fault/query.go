package fault

import (
	"cmp"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// expr checks an expression, and returns its value.
func (w *walker) expr(sql *body.SQL) value {
	columns := w.query(sql)
	if len(columns) > 1 {
		w.fail(sql.Line, diag.WrongShape, pgerrcode.SyntaxError, "the expression has %d columns, and must have one", len(columns)).
			Fix = "select one column, or write ROW(…)"
	}
	if len(columns) != 1 {
		// A bare record cannot be sent to PostgreSQL, but its row may be known.
		if v, fields := sql.Variable(sql.Expr()); v != nil && len(fields) == 0 && sql.Tree.GetSelectStmt().GetFromClause() == nil {
			return w.variable(v)
		}
		return value{}
	}
	return valueOf(columns[0].Type)
}

// exprs checks some expressions, of which any may be nil.
func (w *walker) exprs(all ...*body.SQL) {
	for _, sql := range all {
		if sql != nil {
			w.expr(sql)
		}
	}
}

// query checks a statement or an expression, and returns the columns of its result. It returns nil if they are not known.
func (w *walker) query(sql *body.SQL) []catalog.Column {
	uses := w.run.Uses[sql]
	w.noteLookups(uses)
	w.live[sql] = w.guards()
	w.checkVolatility(sql, uses)
	if !reach.IsQuery(sql) && sql.Tree.GetCreateTableAsStmt() == nil {
		return nil
	}
	if _, known := w.references[sql]; !known {
		w.references[sql] = sql.References()
	}
	var columns []catalog.Column
	before := len(w.faults)
	switch {
	case w.run.Catalog.Body().Tree != nil: // PostgreSQL has parsed a SQL-standard body when it was created, and keeps its names valid
	case slices.ContainsFunc(uses.Tables, w.isMade):
		w.checkOtherTables(sql)
	default:
		columns = w.describe(sql)
	}
	// A statement that does not parse is never planned or run.
	if !slices.ContainsFunc(w.faults[before:], func(f *found) bool { return f.state != "" }) {
		w.checkInserts(sql)
		w.checkLocks(sql)
		w.checkArguments(sql)
	}
	return columns
}

// describe has PostgreSQL parse a statement, and returns the columns of its result if they are known.
//
// A name that matches a variable and may be a column too is first left as it is. If PostgreSQL does not find it, it is the variable.
func (w *walker) describe(sql *body.SQL) []catalog.Column {
	uses := w.run.Uses[sql]
	var variables, rivals []body.Reference
	for _, ref := range w.references[sql] {
		rival := uses.Rivals[ref.Node.GetColumnRef()]
		if rival == reach.Output || rival == reach.Column && w.conflict() != "use_variable" {
			rivals = append(rivals, ref)
		} else {
			variables = append(variables, ref)
		}
	}

	for {
		r := w.rewrite(sql, variables)
		if r == nil || r.loose && w.waiting { // the next walk may know more
			return nil
		}
		q := w.ask(sql.Line, r.text(), r.params)
		if q == nil {
			return nil
		}
		if q.Refusal == nil {
			w.checkConflicts(sql, rivals)
			return r.result(q)
		}
		at := r.original(offsetOf(q))
		i := slices.IndexFunc(rivals, func(ref body.Reference) bool { return ref.Start == at })
		if i < 0 || q.Refusal.Code != pgerrcode.UndefinedColumn && q.Refusal.Code != pgerrcode.UndefinedTable {
			if !r.loose || holdsForAnyTypes(sql, q.Refusal) {
				w.advise(w.refused(sql.LineAt(int32(at)), q), q, sql, at)
			}
			return nil
		}
		variables = append(variables, rivals[i])
		rivals = slices.Delete(rivals, i, i+1)
	}
}

// probe asks about a statement that stands in for a part of the body, and reports a refusal at a line.
func (w *walker) probe(line int, sql string, params ...uint32) []catalog.Column {
	q := w.ask(line, sql, params)
	if q == nil {
		return nil
	}
	if q.Refusal != nil {
		w.advise(w.refused(line, q), q, nil, 0)
	}
	return q.Columns
}

// ask returns PostgreSQL's answer about a statement, or nil if there is none yet or none to be had.
func (w *walker) ask(line int, sql string, params []uint32) *question {
	q := w.judge.ask(w.run.Path, sql, params)
	switch {
	case !q.answered:
		w.waiting = true
	case q.hidden != "":
		w.report(diag.Note, 0, diag.BodyUnchecked, "", "the statements that use the schema %s were not checked, because the role %s may not use it", q.hidden, w.catalog.Role).
			Fix = "to check them, validate as the owner of the function"
	case q.Refusal != nil && (q.Refusal.Code == pgerrcode.LockNotAvailable || q.Refusal.Code == pgerrcode.QueryCanceled || q.Refusal.Code == pgerrcode.DeadlockDetected):
		w.report(diag.Warning, line, diag.BodyUnchecked, "", "the statement was not checked: %s", q.Refusal.Message).
			Fix = "validate again when no other session has locked its tables"
	default:
		return q
	}
	return nil
}

// offsetOf returns the byte offset in a question's statement that its refusal points at, or 0.
func offsetOf(q *question) int {
	characters := []rune(q.SQL)
	return len(string(characters[:min(max(int(q.Refusal.Position)-1, 0), len(characters))]))
}

// holdsForAnyTypes reports whether a refusal is about a name of a table or a column, and so does not depend on variables' types.
func holdsForAnyTypes(sql *body.SQL, refusal *pgconn.PgError) bool {
	if refusal.Code == pgerrcode.UndefinedTable {
		return true
	}
	for range body.Find[*ast.RangeFunction](sql.Tree) { // its arguments may decide its columns
		return false
	}
	return refusal.Code == pgerrcode.UndefinedColumn &&
		slices.Contains([]string{"errorMissingColumn", "checkInsertTargets", "transformUpdateTargetList"}, refusal.Routine)
}

const fixUndefined = "correct the name, or create what it names"

// refused reports PostgreSQL's refusal of a statement. If that comes from how it was asked, it returns nil.
func (w *walker) refused(line int, q *question) *found {
	state, code, fix := q.Refusal.Code, diag.BadStatement, "correct the statement"
	switch state {
	case pgerrcode.UndefinedTable, pgerrcode.UndefinedColumn, pgerrcode.UndefinedFunction, pgerrcode.UndefinedObject, pgerrcode.InvalidSchemaName:
		if w.made.explains(state, q.SQL[offsetOf(q):]) || q.partial && state == pgerrcode.UndefinedFunction {
			return nil
		}
		code, fix = diag.Undefined, fixUndefined
	case pgerrcode.DatatypeMismatch, pgerrcode.CannotCoerce:
		code, fix = diag.BodyType, "cast the value, or change the type"
	case pgerrcode.InsufficientPrivilege, pgerrcode.InvalidObjectDefinition: // these depend on the role, the second through its policies
		return nil
	default:
		_, setsDateStyle := w.run.Catalog.Setting("DateStyle")
		switch {
		case pgerrcode.IsDataException(state) && !setsDateStyle:
			code, fix = diag.BodyType, "correct the constant"
		case !pgerrcode.IsSyntaxErrororAccessRuleViolation(state) && state != pgerrcode.FeatureNotSupported && state != pgerrcode.ObjectNotInPrerequisiteState:
			return nil
		}
	}
	f := w.fail(line, code, state, "%s", q.Refusal.Message)
	f.Fix = cmp.Or(strings.TrimSuffix(q.Refusal.Hint, "."), fix)
	return f
}

// checkVolatility reports a statement that a function which is not VOLATILE may not run.
func (w *walker) checkVolatility(sql *body.SQL, uses *reach.Uses) {
	i := slices.IndexFunc(uses.Accesses, func(a reach.Access) bool { return a.Privilege != reach.Select && !a.OnlyLocks })
	what := "SELECT FOR UPDATE or FOR SHARE"
	if i >= 0 {
		what = string(uses.Accesses[i].Privilege)
	}
	if !w.run.Catalog.Volatile && (i >= 0 || sql.Tree.GetSelectStmt().GetLockingClause() != nil) {
		w.fail(sql.Line, diag.BadStatement, pgerrcode.FeatureNotSupported, "%s is not allowed in a function that is not VOLATILE", what).
			Fix = "ALTER FUNCTION " + w.run.Catalog.Signature + " VOLATILE"
	}
}
