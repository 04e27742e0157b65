package trace

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file follows a body that is a string. PostgreSQL looks up its names when it runs, under a search path that can change. So
// a name without a schema stands for the objects of that name in all of the user's schemas, and a call for all overloads.

func (w *walk) followText(f *catalog.Function) {
	fn := body.Read(f)
	if fn.Err != nil {
		w.untraceable("the function %s, whose body cannot be read (%v)", f.SQL, fn.Err)
	}
	if fn.Dynamic() != nil {
		w.untraceable("the function %s, which runs SQL that is given as text", f.SQL)
	}
	if fetchesFromOthersCursor(fn) {
		w.untraceable("the function %s, which reads a cursor that it has not opened", f.SQL)
	}
	w.checkAssignmentsForTime(fn)
	// Even an untraceable function has what is known of it followed, since callers list the tables and functions that it uses.
	for _, sql := range fn.Runs().SQL {
		w.followStatement(f, sql, nil)
	}
}

// followStatement follows one statement of f, apart from the tables that have been expanded, which are given by their locations.
func (w *walk) followStatement(f *catalog.Function, sql *body.SQL, expanded map[int32]item) {
	if !isTraceable(sql) {
		w.untraceable("the function %s, which runs %s", f.SQL, strings.ToUpper(strings.Fields(sql.Text)[0]))
	}
	w.checkTextForTime(f, sql)
	w.checkTextForCaller(sql)
	for _, table := range sql.Tables() {
		if _, isExpanded := expanded[table.Location]; !isExpanded {
			w.followTable(f, table.Name)
		}
	}
	for _, call := range sql.Calls() {
		w.followCall(f, call)
	}
	for _, name := range sql.Operators() {
		for _, operator := range w.operatorsNamed(name) {
			w.call(w.catalog.Function(operator.Function))
		}
	}
	// The function of a cast usually has the name of its result type.
	for cast := range body.Find[*ast.TypeCast](sql.Tree) {
		w.followCall(f, body.Call{Name: body.Name{Name: body.NameOf(cast.TypeName.Names).Name}})
	}
}

// isTraceable reports whether all that a statement reads is named in it. That is not so for DO, or for the EXECUTE of a prepared
// statement, and a statement that defines something changes what later names mean.
func isTraceable(sql *body.SQL) bool {
	switch body.Unwrap(sql.Tree).(type) {
	case *ast.SelectStmt, *ast.InsertStmt, *ast.UpdateStmt, *ast.DeleteStmt, *ast.MergeStmt, *ast.CallStmt,
		*ast.VariableSetStmt, *ast.VariableShowStmt, *ast.ConstraintsSetStmt, *ast.LockStmt, *ast.NotifyStmt:
		return true
	}
	return false
}

func fetchesFromOthersCursor(fn *body.Function) bool {
	opened := map[*body.Variable]bool{}
	for statement := range fn.Statements() {
		switch s := statement.(type) {
		case *body.Open:
			opened[s.Cursor] = true
		case *body.Fetch:
			if !opened[s.Cursor] {
				return true
			}
		}
	}
	return false
}

// followTable reads whole each relation that a name in the function f can refer to.
func (w *walk) followTable(f *catalog.Function, name body.Name) {
	exists := false
	for _, rel := range w.catalog.RelationsNamed(name.Name) {
		// information_schema is on no search path unless someone puts it there, and has names such as "columns".
		if !name.MayMean(&rel.Object) || rel.Kind == catalog.CompositeType || rel.Schema == "information_schema" && name.Schema == "" {
			continue
		}
		exists = true
		switch {
		case inUserSchema(&rel.Object):
			w.readWhole(rel)
		case catalog.IsSystemSchema(rel.Schema):
			w.varies(rel.Name + " in the function " + f.SQL)
		case name.Schema != "":
			w.untraceable("%s, whose changes no trigger sees", rel.SQL)
		}
	}
	if !exists {
		w.untraceable("the function %s, which reads %s, a table that does not exist yet", f.SQL, name.Name)
	}
}

// followCall follows each function that a call in the function f can mean.
func (w *walk) followCall(f *catalog.Function, call body.Call) {
	callees := slices.DeleteFunc(slices.Clone(w.catalog.FunctionsNamed(call.Name.Name)), func(callee *catalog.Function) bool {
		return !call.MayMean(&callee.Object)
	})
	for _, callee := range callees {
		if inUserSchema(&callee.Object) && (call.Node != nil || callee.Params != nil && callee.RequiredParams() <= max(call.Arguments, 1)) {
			w.call(callee)
		}
	}
	name := call.Name.Name
	switch {
	case call.Node == nil:
	case runsSQL.MatchString(name):
		w.untraceable("the function %s, which runs SQL that is given as text", f.SQL)
	case call.Schema == "information_schema":
		w.varies(name + " in the function " + f.SQL)
	case len(callees)+len(w.builtinsNamed(name))+len(w.catalog.TypesNamed(name)) == 0:
		w.untraceable("the function %s, which calls %s, a function that does not exist yet", f.SQL, name)
	}
}
