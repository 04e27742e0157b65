package expose

import (
	"context"
	"path"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// chosen applies include and exclude to a relation, or to the function fn.
func (r *reader) chosen(schema, name string, fn *catalog.Function) bool {
	matches := func(pattern string) bool { return r.matches(pattern, schema, name, fn) }
	return (r.Include == nil || slices.ContainsFunc(r.Include, matches)) && !slices.ContainsFunc(r.Exclude, matches)
}

// bypassesRLS applies bypass_rls to a relation, or to the function fn.
func (r *reader) bypassesRLS(schema, name string, fn *catalog.Function) bool {
	return slices.ContainsFunc(r.BypassRLS, func(pattern string) bool { return r.matches(pattern, schema, name, fn) })
}

// matches tries the pattern on the name, with and without its schema.
func (r *reader) matches(pattern, schema, name string, fn *catalog.Function) bool {
	short, _ := path.Match(pattern, name)
	long, _ := path.Match(pattern, schema+"."+name)
	return short || long || slices.Contains(r.signatures[pattern], fn)
}

// checkPatterns is above all for exclude, where a slip would publish a table or a function.
func (r *reader) checkPatterns(ctx context.Context, relations []*relation) error {
	var known [][2]string
	for _, rel := range relations {
		known = append(known, [2]string{rel.Schema, rel.Name})
	}
	for _, fn := range r.overloads() {
		known = append(known, [2]string{fn.Schema, fn.Name})
	}
	for _, pattern := range slices.Concat(r.Include, r.Exclude, r.BypassRLS) {
		if config.IsSignature(pattern) {
			var err error
			r.signatures[pattern], err = r.lookUp(ctx, pattern)
			if err != nil {
				return err
			}
		}
		if r.signatures[pattern] != nil || slices.ContainsFunc(known, func(o [2]string) bool { return r.matches(pattern, o[0], o[1], nil) }) {
			continue
		}
		var candidates []string
		for _, o := range known {
			candidates = append(candidates, o[1])
		}
		r.Findings.Warn(r.Expose.Pos, diag.NotExposed, "the pattern %q matches nothing in the exposed schemas", pattern).Fix("remove it").Suggest(pattern, candidates)
	}
	return nil
}

// lookUp returns the functions of a name or a signature, in all of the exposed schemas.
func (r *reader) lookUp(ctx context.Context, function string) (all []*catalog.Function, _ error) {
	for _, schema := range r.Schemas {
		found, _, err := r.catalog.FindFunctions(ctx, function, schema)
		if err != nil {
			return nil, err
		}
		all = append(all, slices.DeleteFunc(found, func(fn *catalog.Function) bool { return fn.Schema != schema })...)
	}
	return all, nil
}
