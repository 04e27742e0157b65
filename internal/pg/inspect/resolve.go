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
			if rel := in.resolveRelation(table.Name, path); rel != nil {
				refs.addUse(rel, tableUse{table.Writes, table.Reads})
			}
		}
		for _, call := range sql.Calls() {
			overloads := in.resolveCall(call, path)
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

// schemas returns the schemas in which PostgreSQL would look for a name, in order.
func schemas(name body.Name, path []string) []string {
	if name.Schema != "" {
		return []string{name.Schema}
	}
	return append([]string{"pg_catalog"}, path...)
}

// resolveRelation returns the table or view of a name, or nil.
func (in *inspector) resolveRelation(name body.Name, path []string) *catalog.Relation {
	for _, schema := range schemas(name, path) {
		for _, rel := range in.catalog.RelationsNamed(name.Name) {
			if rel.Schema == schema && rel.IsTableOrView() {
				return rel
			}
		}
	}
	return nil
}

// resolveCall returns the functions, other than PostgreSQL's own, that accept a call's number of arguments.
func (in *inspector) resolveCall(c body.Call, path []string) []*catalog.Function {
	var overloads []*catalog.Function
	for _, f := range in.catalog.FunctionsNamed(c.Name.Name) {
		most := len(f.Params)
		if f.Kind == "p" { // CALL passes the OUT parameters too
			most = len(f.Declared)
		}
		variadic := slices.ContainsFunc(f.Params, func(p catalog.Param) bool { return p.Variadic })
		fits := c.Arguments >= f.RequiredParams() && (c.Arguments <= most || variadic)
		if fits && slices.Contains(schemas(c.Name, path), f.Schema) && (!c.IsField || isComputedField(f)) {
			overloads = append(overloads, f)
		}
	}
	return overloads
}

// isComputedField reports whether row.name can be a call of a function, which takes a row that has no column of that name.
func isComputedField(f *catalog.Function) bool {
	columns := f.Params[0].Type.Base().Columns()
	return columns != nil && !slices.ContainsFunc(columns, func(c catalog.Column) bool { return c.Name == f.Name })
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
