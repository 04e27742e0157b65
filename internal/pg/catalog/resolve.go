package catalog

import "slices"

// This file resolves the names and calls in a statement as PostgreSQL does. In each lookup, schema is the one that the name is
// written with, or "" to use the search path.

// ResolveRelation returns the table, view or sequence that a name refers to, or nil.
func (c *Catalog) ResolveRelation(path []string, schema, name string) *Relation {
	for _, rel := range inSchemas(c.RelationsNamed(name), searched(path, schema)) {
		if rel.Kind != CompositeType {
			return rel
		}
	}
	return nil
}

// ResolveType returns the type that a name refers to, or nil.
func (c *Catalog) ResolveType(path []string, schema, name string) *Type {
	if found := inSchemas(c.TypesNamed(name), searched(path, schema)); found != nil {
		return found[0]
	}
	return nil
}

// ResolveFunctions returns the functions that a name can refer to, in the order of the search path. It leaves out PostgreSQL's
// own. Some may be hidden by earlier ones: see [WithoutHidden].
func (c *Catalog) ResolveFunctions(path []string, schema, name string) []*Function {
	return inSchemas(c.FunctionsNamed(name), searched(path, schema))
}

// WithoutHidden takes functions in the order of a search path, and leaves out each that has the parameter types of an earlier one.
func WithoutHidden(functions []*Function) (visible []*Function) {
	for _, f := range functions {
		hides := func(earlier *Function) bool {
			return slices.EqualFunc(earlier.Params, f.Params, func(a, b Param) bool { return a.Type == b.Type })
		}
		if !slices.ContainsFunc(visible, hides) {
			visible = append(visible, f)
		}
	}
	return visible
}

// searched returns the schemas in which a name is looked for. pg_catalog comes first, unless the path gives it another place.
func searched(path []string, schema string) []string {
	switch {
	case schema != "":
		return []string{schema}
	case slices.Contains(path, "pg_catalog"):
		return path
	}
	return append([]string{"pg_catalog"}, path...)
}

// inSchemas returns the objects that are in some schemas, in the order of those schemas.
func inSchemas[T interface{ object() *Object }](objects []T, schemas []string) (found []T) {
	for i, schema := range schemas {
		for _, o := range objects {
			if o.object().Schema == schema && !slices.Contains(schemas[:i], schema) {
				found = append(found, o)
			}
		}
	}
	return found
}

// ParamIndex returns the index in Params of the parameter that an argument is passed to, or -1 if there is none. The argument is
// matched by its name, or by its position if the name is "".
func (f *Function) ParamIndex(position int, name string) int {
	switch {
	case name != "":
		return slices.IndexFunc(f.Params, func(p Param) bool { return p.Name == name })
	case position >= len(f.Params):
		return -1
	}
	return position
}

// Bind matches the arguments of a call with the parameters, whatever their types. names has the name of each argument, or "" for
// one that is passed by position. It reports false if an argument has no parameter, or a required parameter has no argument.
//
// params has the index in Params for each argument. Several arguments can go to a variadic parameter. The index is -1 for the
// argument that CALL gives an OUT parameter.
func (f *Function) Bind(names []string) (params []int, ok bool) {
	last, outputs := len(f.Params)-1, 0
	for position, name := range names {
		if f.isProcedureOutput(position, name) {
			params, outputs = append(params, -1), outputs+1
			continue
		}
		i := f.ParamIndex(position-outputs, name)
		if i < 0 && name == "" && last >= 0 && f.Params[last].Variadic {
			i = last
		}
		if i < 0 {
			return nil, false
		}
		params = append(params, i)
	}
	for i := range f.RequiredParams() {
		if !slices.Contains(params, i) {
			return nil, false
		}
	}
	return params, true
}

// isProcedureOutput reports whether an argument stands for an OUT parameter, which only the call of a procedure includes.
func (f *Function) isProcedureOutput(position int, name string) bool {
	if name != "" {
		position = slices.IndexFunc(f.Declared, func(p DeclaredParam) bool { return p.Name == name })
	}
	return f.Kind == "p" && position >= 0 && position < len(f.Declared) && !f.Declared[position].In
}
