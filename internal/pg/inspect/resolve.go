package inspect

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// resolve looks up the names in a body's text, on the search path that the body runs under.
func (in *inspector) resolve(m mentions, path []string) references {
	refs := references{flags: m.flags}
	for _, table := range m.tables {
		if rel := in.resolveRelation(table, path); rel != nil {
			refs.relations = appendNew(refs.relations, rel)
		}
	}
	for _, call := range m.calls {
		overloads := in.resolveCall(call, path)
		switch {
		case len(overloads) == 1:
			refs.functions = appendNew(refs.functions, overloads[0])
		case len(overloads) > 1:
			refs.overloaded = append(refs.overloaded, overloads)
		case call.schema == "" || call.schema == "pg_catalog":
			refs.builtins = append(refs.builtins, call.name)
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(m.operators))) {
		if functions := in.resolveOperator(name); functions != nil {
			refs.overloaded = append(refs.overloaded, functions)
		}
	}
	return refs
}

// schemas returns the schemas in which PostgreSQL would look for the name, in order.
func (n qualifiedName) schemas(path []string) []string {
	if n.schema != "" {
		return []string{n.schema}
	}
	return append([]string{"pg_catalog"}, path...)
}

// resolveRelation returns the table or view of a name, or nil.
func (in *inspector) resolveRelation(n qualifiedName, path []string) *catalog.Relation {
	for _, schema := range n.schemas(path) {
		for _, rel := range in.catalog.RelationsNamed(n.name) {
			if rel.Schema == schema && rel.IsTableOrView() {
				return rel
			}
		}
	}
	return nil
}

// resolveCall returns the functions, other than PostgreSQL's own, that accept a call's number of arguments.
func (in *inspector) resolveCall(c call, path []string) []*catalog.Function {
	var overloads []*catalog.Function
	for _, f := range in.catalog.FunctionsNamed(c.name) {
		variadic := slices.ContainsFunc(f.Params, func(p catalog.Param) bool { return p.Variadic })
		fits := c.arguments >= f.RequiredParams() && (c.arguments <= len(f.Params) || variadic)
		if fits && slices.Contains(c.schemas(path), f.Schema) {
			overloads = append(overloads, f)
		}
	}
	return overloads
}

// resolveOperator returns the functions of the user's operators of a name. It returns nil for a name that is also one of PostgreSQL's
// operators, or a part of one, since the text does not show which is meant.
func (in *inspector) resolveOperator(name string) []*catalog.Function {
	if in.operators == nil {
		in.operators = map[string][]*catalog.Function{}
		var builtinNames []string
		for _, operator := range in.catalog.Operators() { // PostgreSQL's own come first, having the lowest OIDs
			if operator.IsBuiltin() {
				builtinNames = append(builtinNames, operator.Name)
				continue
			}
			ambiguous := slices.ContainsFunc(builtinNames, func(builtin string) bool { return strings.Contains(builtin, operator.Name) })
			if !ambiguous && !operator.FromExtension {
				in.operators[operator.Name] = in.addFunctions(in.operators[operator.Name], []uint32{operator.Function})
			}
		}
	}
	return in.operators[name]
}
