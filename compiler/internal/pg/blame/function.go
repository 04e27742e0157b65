package blame

import (
	"maps"
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file follows values through the variables and the control flow of a function.

// maxCalls limits the calls that are followed for one mutation, since each call of a function is followed anew.
const maxCalls = 2000

// A frame is one call of a function.
type frame struct {
	*Analyzer
	function   *body.Function
	procedural bool      // it is in PL/pgSQL
	path       []string  // the search path
	sql        *body.SQL // what is being followed

	now      variables // at the current statement
	ever     variables // at any point of the innermost loop or block that can be left early
	results  []value
	followed map[*ast.FuncCall]bool
}

type variables map[*body.Variable]value

// merge makes the variables describe the values in either set.
func (these variables) merge(those variables) {
	for v, other := range those {
		these[v] = either(these[v], other)
	}
}

// run follows a call, and returns its result. The arguments of a trigger function are NEW and OLD, and its result is NEW.
func (a *Analyzer) run(fn *catalog.Function, args []value, path []string) value {
	isTrigger := fn.Returns.Builtin() == "trigger"
	switch {
	case isTrigger && !fn.IsUserDefined():
		return args[0]
	case !fn.Volatile && len(args) == 0:
		return value{kind: fixed, sqlType: fn.Returns}
	case a.lost || a.running[fn] > 1:
		return value{}
	case a.running[fn] == 1: // following a recursive call with unknown arguments covers all deeper ones
		args = make([]value, len(args))
	}
	a.calls++
	parsed := body.Read(fn)
	if parsed.Err != nil || a.calls > maxCalls {
		a.lost = a.lost || fn.Volatile || isTrigger
		return value{}
	}
	a.running[fn]++
	defer func() { a.running[fn]-- }()

	f := &frame{Analyzer: a, function: parsed, procedural: fn.Language == "plpgsql", path: fn.SearchPath(path), now: initial(parsed, args)}
	f.ever, f.followed = maps.Clone(f.now), map[*ast.FuncCall]bool{}
	f.statements(parsed.Block)
	f.returnVariables()
	f.followRemainingCalls()
	result := anyOf(f.results)
	if fn.Immutable && (result.kind == unknown || result.kind == fixed) {
		result = computedFrom(args...)
	}
	if isTrigger {
		return result
	}
	return a.convert(result, fn.Returns)
}

// followRemainingCalls follows the calls whose result goes nowhere that matters, such as into a RAISE or an ORDER BY. They can
// still write.
func (f *frame) followRemainingCalls() {
	if !f.function.Catalog.Volatile {
		return
	}
	for _, sql := range f.function.SQL {
		for call := range body.Find[*ast.FuncCall](sql.Tree) {
			if f.followed[call] {
				continue
			}
			for _, fn := range body.CallOf(call).Overloads(f.catalog, f.path) {
				if mayWrite(fn) {
					f.run(fn, make([]value, len(fn.Params)), f.path)
				}
			}
		}
	}
}

// initial returns the variables at the start of a call.
func initial(fn *body.Function, args []value) variables {
	all := variables{}
	for _, v := range fn.Variables {
		switch {
		case v.Kind == body.Implicit && v.Name == "new" && len(args) == 2:
			all[v] = args[0]
		case v.Kind == body.Implicit && v.Name == "old" && len(args) == 2:
			all[v] = args[1]
		case v.Kind == body.Implicit:
			all[v] = value{kind: fixed}
		case v.Kind == body.CursorParam:
			all[v] = value{}
		default:
			all[v] = value{kind: null, sqlType: v.Type}
		}
	}
	for _, v := range fn.Params {
		if v.In && len(args) > 0 {
			all[v], args = args[0], args[1:]
		}
	}
	return all
}

func (f *frame) statements(statements ...body.Statement) {
	for _, statement := range statements {
		switch s := statement.(type) {
		case *body.Block:
			f.block(s)
		case *body.Assign:
			f.assign(s.Target, f.row(s.Value).at(0))
		case *body.Conditional:
			f.row(s.Subject)
			f.branch(s.Branches, s.Else)
		case *body.Loop:
			f.loop(s)
		case *body.Exec:
			f.exec(s)
		case *body.Return:
			f.returns(s)
		case *body.Exit:
			f.row(s.Condition)
		case *body.Open:
			f.query(s.Query)
			f.cursorRow(s.Cursor)
		case *body.Fetch:
			f.assignRow(s.Into, f.cursorRow(s.Cursor))
		case *body.Diagnostics:
			f.assignRow(s.Targets, value{})
		}
	}
}

func (f *frame) block(b *body.Block) {
	for _, v := range b.Variables {
		initial := value{kind: null}
		if v.Default != nil {
			initial = f.row(v.Default).at(0)
		}
		f.assign(body.Target{Variable: v}, initial)
	}
	if b.Label == "" && b.Handlers == nil {
		f.statements(b.Body...)
		return
	}
	f.leaveAnywhere(func() { f.statements(b.Body...) })
	var handlers []*body.Branch
	for _, h := range b.Handlers {
		handlers = append(handlers, &body.Branch{Body: h.Body})
	}
	f.leaveAnywhere(func() { f.branch(handlers, nil) })
}

// leaveAnywhere follows statements that an EXIT, a CONTINUE or an exception can cut short. Afterwards each variable has any of
// the values that it had on the way.
func (f *frame) leaveAnywhere(follow func()) {
	outer := f.ever
	f.ever = maps.Clone(f.now)
	follow()
	outer.merge(f.ever)
	f.now, f.ever = f.ever, outer
}

func (f *frame) branch(branches []*body.Branch, otherwise []body.Statement) {
	before := maps.Clone(f.now)
	f.statements(otherwise...)
	after := f.now
	for _, b := range branches {
		f.now = maps.Clone(before)
		f.row(b.Condition)
		f.statements(b.Body...)
		after.merge(f.now)
	}
	f.now = after
}

// loop follows a loop's body until that tells nothing new about any variable.
func (f *frame) loop(l *body.Loop) {
	for before := variables(nil); before == nil || !maps.EqualFunc(before, f.now, value.equal); {
		before = maps.Clone(f.now)
		f.leaveAnywhere(func() {
			f.row(l.Condition)
			switch {
			case l.Kind == body.ForQuery:
				f.assignRow(l.Targets, f.query(l.Query))
			case l.Kind == body.ForCursor:
				f.assignRow(l.Targets, f.cursorRow(l.Cursor))
			case l.Kind == body.ForRange:
				f.assign(l.Targets[0], value{kind: fixed})
			case l.Kind == body.ForElement && l.Slice == 0 && len(l.Targets) == 1:
				f.assign(l.Targets[0], f.row(l.Array).at(0).element())
			default:
				f.assignRow(l.Targets, value{})
			}
			f.statements(l.Body...)
		})
	}
}

// cursorRow returns any row of a cursor. Its query sees the variables as they were when it was opened.
func (f *frame) cursorRow(cursor *body.Variable) value {
	if cursor == nil || cursor.Cursor == nil {
		return value{}
	}
	reassigned := func(r body.Reference) bool { return len(r.Variable.Assignments) > 0 }
	row := f.row(cursor.Cursor)
	if slices.ContainsFunc(cursor.Cursor.References(), reassigned) {
		return value{}
	}
	return row
}

func (f *frame) exec(s *body.Exec) {
	row := f.query(&s.Query)
	f.assignRow(s.Into, row)
	if s.IsResult {
		f.returnRow(row)
	}
	for _, passed := range s.Passed {
		if slices.ContainsFunc(body.CallOf(s.Static.Tree.GetCallStmt().Funccall).Overloads(f.catalog, f.path), hasOutput) {
			f.assign(body.Target{Variable: passed.Variable}, value{})
		}
	}
}

func hasOutput(fn *catalog.Function) bool { return len(fn.Out) > 0 }

func (f *frame) returns(s *body.Return) {
	isTrigger := f.function.Catalog.Returns.Builtin() == "trigger"
	switch {
	case s.Query != nil:
		f.returnRow(f.query(s.Query))
	case s.Value == nil:
		f.returnVariables()
	case !isTrigger:
		f.results = append(f.results, f.row(s.Value).at(0))
	default:
		// A trigger that returns NULL or OLD writes nothing new.
		if v, _ := s.Value.Variable(s.Value.Expr()); v != nil && v.Kind != body.Implicit {
			f.results = append(f.results, f.now[v])
		}
		f.returnVariables()
	}
}

// returnRow adds a row of a query to the results.
func (f *frame) returnRow(row value) {
	fn := f.function.Catalog
	columns := fn.ResultColumns()
	switch {
	case len(row.parts) == 1 && len(columns) != 1:
		row = row.at(0)
	case row.kind == record && columns != nil:
		row = rowOf(columns, func(i int, column *catalog.Column) value { return f.convert(row.at(i), column.Type) })
	}
	f.results = append(f.results, row)
}

// returnVariables adds the OUT parameters, or NEW, to the results.
func (f *frame) returnVariables() {
	row := value{kind: record}
	for _, v := range f.function.Variables {
		if v.Out && f.procedural || v.Kind == body.Implicit && v.Name == "new" {
			row.names, row.parts = append(row.names, v.Name), append(row.parts, f.now[v])
		}
	}
	switch {
	case len(row.parts) == 1:
		f.results = append(f.results, row.at(0))
	case len(row.parts) > 1:
		f.results = append(f.results, row)
	}
}

// query returns any row of a query, which may be nil.
func (f *frame) query(q *body.Query) value {
	if q == nil {
		return value{}
	}
	if q.Dynamic != nil && f.function.Catalog.Volatile && !f.onlyReads(q.Dynamic) {
		f.lost = true
	}
	return f.row(q.Static)
}

// row follows a statement or an expression, which may be nil, and returns any row of its result.
func (f *frame) row(sql *body.SQL) value {
	if sql == nil {
		return value{}
	}
	f.sql = sql
	return (&scope{frame: f}).statement(sql.Tree)
}

// assignRow assigns a row to one variable of a row type, or its columns to several variables.
func (f *frame) assignRow(targets []body.Target, row value) {
	for i, target := range targets {
		if body.TakesWholeRow(targets) {
			f.assign(target, row)
		} else {
			f.assign(target, row.at(i))
		}
	}
}

func (f *frame) assign(target body.Target, v value) {
	variable := target.Variable
	old := f.now[variable]
	switch {
	case target.IsWhole():
		v = f.convert(v, variable.Type)
	case len(target.Fields) == 1 && target.Subscripts == nil:
		if column := columnNamed(variable.Type, target.Fields[0]); column != nil {
			v = f.convert(v, column.Type)
		}
		v = f.expand(old).withMember(target.Fields[0], v)
		v.sqlType = old.sqlType
	default:
		v = value{}
	}
	f.now[variable], f.ever[variable] = v, either(f.ever[variable], v)
}

// variable returns the value of the variable, or of the field of one, that a name refers to.
func (f *frame) variable(names ...string) (_ value, found bool) {
	variable, fields := f.sql.Scope.Resolve(names...)
	v := f.now[variable]
	for _, name := range fields {
		if name != "*" {
			v = f.member(v, name)
		}
	}
	return v, variable != nil
}
