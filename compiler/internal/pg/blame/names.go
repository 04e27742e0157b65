package blame

import (
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file looks up names on the search path of a call.

// schemas returns the schemas in which PostgreSQL looks for a dotted name.
func (f *frame) schemas(names []string) []string {
	if len(names) > 1 && names[len(names)-2] != "" {
		return names[len(names)-2 : len(names)-1]
	}
	return append([]string{"pg_catalog"}, f.path...)
}

// relation returns a table or a view, or nil.
func (f *frame) relation(n *ast.RangeVar) *catalog.Relation {
	for _, schema := range f.schemas([]string{n.Schemaname, n.Relname}) {
		for _, rel := range f.catalog.RelationsNamed(n.Relname) {
			if rel.Schema == schema && rel.IsTableOrView() {
				return rel
			}
		}
	}
	return nil
}

// namedType returns a type, or nil.
func (f *frame) namedType(n *ast.TypeName) *catalog.Type {
	name := last(n.Names)
	if n.ArrayBounds != nil {
		name = "_" + name
	}
	for _, schema := range f.schemas(body.Names(n.Names)) {
		for _, t := range f.catalog.TypesNamed(name) {
			if t.Schema == schema {
				return t
			}
		}
	}
	return nil
}

// functions returns the functions that a call may run, apart from PostgreSQL's own.
func (f *frame) functions(n *ast.FuncCall) (found []*catalog.Function) {
	for _, fn := range f.catalog.FunctionsNamed(last(n.Funcname)) {
		isVariadic := slices.ContainsFunc(fn.Params, func(p catalog.Param) bool { return p.Variadic })
		fits := len(n.Args) >= fn.RequiredParams() && (len(n.Args) <= len(fn.Params) || isVariadic || fn.Kind == "p")
		if fits && slices.Contains(f.schemas(body.Names(n.Funcname)), fn.Schema) {
			found = append(found, fn)
		}
	}
	return found
}
