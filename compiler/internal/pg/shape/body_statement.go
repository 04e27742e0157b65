package shape

import (
	"maps"
	"math"
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
)

// variables holds what each variable can be at one point of a body. It is nil for a point that is never reached.
type variables map[*body.Variable]binding

type binding struct {
	typed
	serial int // of the latest assignment
}

func (f *frame) variable(v *body.Variable) typed {
	if b, ok := f.variables[v]; ok {
		return b.typed
	}
	return f.anyTyped(v.Type)
}

func (f *frame) set(v *body.Variable, x typed) {
	f.serial++
	f.variables[v] = binding{x, f.serial}
	for i, earlier := range f.protected {
		f.protected[i] = f.join(math.MaxInt, earlier, variables{v: f.variables[v]})
	}
}

// join describes the point at which two paths meet. fork is the serial at which they parted. It may modify a.
func (f *frame) join(fork int, a, b variables) variables {
	if a == nil {
		return maps.Clone(b)
	}
	for _, v := range f.fn.Variables {
		x, inA := a[v]
		y, inB := b[v]
		if !inA || !inB || x.value == y.value && x.serial == y.serial {
			continue
		}
		if x.serial != y.serial {
			x.value, y.value = f.notReplaced(x.value, y.value, fork), f.notReplaced(y.value, x.value, fork)
		}
		a[v] = binding{f.either(x.typed, y.typed), max(x.serial, y.serial)}
	}
	return a
}

func (f *frame) statements(list []body.Statement) {
	for _, s := range list {
		if f.variables != nil {
			f.statement(s)
		}
	}
}

func (f *frame) statement(statement body.Statement) {
	switch s := statement.(type) {
	case *body.Block:
		f.block(s)
	case *body.Assign:
		f.assign(s.Target, f.expression(s.Value))
	case *body.Conditional:
		f.branches(s)
	case *body.Loop:
		f.loop(s)
	case *body.Exit:
		f.exit(s)
	case *body.Return:
		f.returnStatement(s)
	case *body.Raise:
		f.expressions(s.Arguments...)
		for _, option := range s.Options {
			f.expressions(option.Value)
		}
		if s.Ends() {
			f.variables = nil
		}
	case *body.Assert:
		f.expressions(s.Condition, s.Message)
	case *body.Exec:
		f.exec(s)
	case *body.Diagnostics:
		f.assignRow(s.Targets, untyped)
	case *body.Open:
		f.expressions(s.Arguments...)
		f.rowsOf(s.Query)
	case *body.Fetch:
		f.assignRow(s.Into, f.orNull(f.rowsOf(&body.Query{Static: s.Cursor.Cursor})))
	}
}

func (f *frame) returnStatement(s *body.Return) {
	fn := f.fn.Catalog
	switch {
	case s.Query != nil:
		f.addResult(f.rowAsResult(f.rowsOf(s.Query)), s.Line)
	case s.Value != nil:
		f.addResult(f.expression(s.Value), s.Line)
	case fn.Out != nil && (s.Next || !fn.ReturnsSet):
		f.addResult(f.outParameters(), s.Line)
	}
	if s.Ends() {
		f.variables = nil
	}
}

// rowAsResult returns what a function makes of a query's row: the only column if that is the whole result, or else the row.
func (f *frame) rowAsResult(row typed) typed {
	if len(row.columns) != 1 {
		return row
	}
	only, fn := f.field(row, row.columns[0].Name), f.fn.Catalog
	if len(fn.ResultColumns()) == 1 && only.columns == nil && fn.Returns.Base().Kind == "c" {
		return row
	}
	return only
}

func (f *frame) exec(s *body.Exec) {
	row := f.rowsOf(&s.Query)
	if !s.Strict && !alwaysOneRow(s.Static) {
		row = f.orNull(row)
	}
	f.assignRow(s.Into, row)
	if s.IsResult {
		f.addResult(f.rowAsResult(row), s.Line)
	}
	for _, passed := range s.Passed {
		f.assign(passed, untyped)
	}
}

func alwaysOneRow(sql *body.SQL) bool { return sql != nil && isPlainList(sql.Tree.GetSelectStmt()) }

// isPlainList reports whether a query is nothing but a select list.
func isPlainList(s *ast.SelectStmt) bool {
	return s.GetTargetList() != nil && s.FromClause == nil && s.WhereClause == nil && s.HavingClause == nil && s.LimitCount == nil
}

// assignRow gives the columns of a row to a list of targets, or the whole of it to one variable that is a row.
func (f *frame) assignRow(targets []body.Target, row typed) {
	for i, t := range targets {
		switch {
		case body.TakesWholeRow(targets):
			f.assign(t, row)
		case i < len(row.columns):
			f.assign(t, f.field(row, row.columns[i].Name))
		default:
			f.assign(t, untyped)
		}
	}
}

// outcomeColumns are the columns of mutation_response that say how a mutation ended.
var outcomeColumns = []string{"status", "succeeded", "error_class"}

func (f *frame) assign(t body.Target, x typed) {
	f.expressions(t.Subscripts...)
	if t.IsWhole() {
		f.set(t.Variable, f.convert(x, t.Variable.Type))
		return
	}
	row := f.variable(t.Variable)
	if len(t.Fields) == 0 || row.column(t.Fields[0]) == nil {
		f.set(t.Variable, f.anyTyped(t.Variable.Type))
		return
	}
	name := t.Fields[0]
	if len(t.Fields) > 1 || t.Subscripts != nil {
		x = untyped
	}
	x = f.convert(x, row.column(name).Type)
	withField := func(c *value) *value {
		out := newObject()
		for _, column := range row.columns {
			out.members[column.Name] = member{value: c.member(column.Name).value, always: true}
		}
		out.members[name] = member{value: x.value, always: true}
		if c.written == nil {
			return out.from(f.write(0), false)
		}
		return out.from(c.written, c.doubtful)
	}
	// A response with a new status is a new value. So the responses of two branches stay apart, each with its own metadata.
	if slices.Contains(outcomeColumns, name) {
		row.value = row.from(nil, false)
	}
	f.set(t.Variable, row.with(f.mapChoices(row.value, withField)))
}

// expression evaluates an expression of PL/pgSQL, which is a query of one column.
func (f *frame) expression(sql *body.SQL) typed {
	row := f.rowsOf(&body.Query{Static: sql})
	if !alwaysOneRow(sql) {
		row = f.orNull(row)
	}
	if len(row.columns) != 1 {
		return untyped
	}
	return f.field(row, row.columns[0].Name)
}

// expressions evaluates those of some expressions that are not nil.
func (f *frame) expressions(list ...*body.SQL) (values []typed) {
	for _, sql := range list {
		if sql != nil {
			values = append(values, f.expression(sql))
		}
	}
	return values
}

// rowsOf describes any row of a query, which may be nil.
func (f *frame) rowsOf(q *body.Query) typed {
	if q == nil {
		return untyped
	}
	f.expressions(q.Dynamic)
	f.expressions(q.Using...)
	if q.Static == nil {
		return untyped
	}
	f.sql = q.Static
	return f.query(nil, q.Static.Tree)
}
