package inspect

import (
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// The catalog does not record what a function refers to if its body is a string. This file looks up the names in such a body.

// resolve returns what some SQL refers to, on the search path that it runs under.
func (in *inspector) resolve(list []*body.SQL, path []string) references {
	var refs references
	for _, sql := range list {
		for _, table := range sql.Tables() {
			if rel := in.catalog.ResolveRelation(path, table.Schema, table.Name.Name); rel != nil && rel.IsTableOrView() {
				refs.addUse(rel, tableUse{table.Writes, table.Reads})
			}
		}
		for _, call := range sql.Calls() {
			// The path may be a guess, so a function that another hides on it is followed too.
			overloads := call.Candidates(in.catalog, path)
			switch {
			case len(overloads) == 1:
				refs.functions = appendNew(refs.functions, overloads[0])
			case len(overloads) > 1:
				refs.overloaded = append(refs.overloaded, overloads)
			case call.Node != nil && call.IsBuiltin(call.Name.Name):
				refs.builtins = appendNew(refs.builtins, call.Name.Name)
			}
		}
		for _, name := range sql.Operators() {
			if functions := in.resolveOperator(name); functions != nil {
				refs.overloaded = append(refs.overloaded, functions)
			}
		}
		for keyword := range body.Find[*ast.SQLValueFunction](sql.Tree) {
			refs.readsRole = refs.readsRole || body.IsCurrentRole(keyword)
			refs.readsClock = refs.readsClock || body.IsClock(keyword)
		}
		refs.settings = append(refs.settings, sql.Settings()...)
	}
	return refs
}

// resolveOperator returns the functions of the user's operators of a name. It returns nil for a name that is also one of PostgreSQL's
// operators, since the text does not show which is meant.
func (in *inspector) resolveOperator(name string) []*catalog.Function {
	if in.operators == nil {
		in.operators = map[string][]*catalog.Function{}
		var builtinNames []string
		for _, operator := range in.catalog.Operators() { // PostgreSQL's own come first, having the lowest OIDs
			if operator.IsBuiltin() {
				builtinNames = append(builtinNames, operator.Name)
				continue
			}
			if !slices.Contains(builtinNames, operator.Name) && !operator.FromExtension {
				in.operators[operator.Name] = in.addFunctions(in.operators[operator.Name], []uint32{operator.Function})
			}
		}
	}
	return in.operators[name]
}
