package dbdecl

import (
	"context"
	"path"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// included reports whether include and exclude allow a relation or a function.
func (e *exposer) included(o *catalog.Object) bool {
	return (e.settings.Include == nil || e.matchesAny(e.settings.Include, o)) && !e.matchesAny(e.settings.Exclude, o)
}

func (e *exposer) matchesAny(patterns []string, o *catalog.Object) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool { return e.matches(pattern, o) })
}

// matches reports whether a pattern matches an object's name, with or without its schema, or is that function's signature.
func (e *exposer) matches(pattern string, o *catalog.Object) bool {
	short, _ := path.Match(pattern, o.Name)
	long, _ := path.Match(pattern, o.Schema+"."+o.Name)
	return short || long || slices.ContainsFunc(e.signatures[pattern], func(fn *catalog.Function) bool { return &fn.Object == o })
}

// checkPatterns looks up the patterns that are signatures, and warns about any pattern that matches nothing. That matters
// most in exclude, where a typo would publish a table or a function.
func (e *exposer) checkPatterns(ctx context.Context) error {
	var objects []*catalog.Object
	for _, rel := range e.relations {
		objects = append(objects, &rel.Object)
	}
	for _, fn := range e.functions {
		objects = append(objects, &fn.Object)
	}
	for _, pattern := range slices.Concat(e.settings.Include, e.settings.Exclude, e.settings.BypassRLS) {
		if config.IsSignature(pattern) {
			found, err := e.findFunctions(ctx, pattern)
			if err != nil {
				return err
			}
			e.signatures[pattern] = found
		}
		if slices.ContainsFunc(objects, func(o *catalog.Object) bool { return e.matches(pattern, o) }) {
			continue
		}
		var known []string
		for _, o := range objects {
			known = append(known, o.Name)
		}
		e.Findings.Warn(e.settings.Pos, diag.NotExposed, "the pattern %q matches nothing in the exposed schemas", pattern).
			Fix("remove it").Suggest(pattern, known)
	}
	return nil
}

// findFunctions returns the functions in the exposed schemas that have a name or a signature.
func (e *exposer) findFunctions(ctx context.Context, nameOrSignature string) ([]*catalog.Function, error) {
	var all []*catalog.Function
	for _, schema := range e.settings.Schemas {
		found, _, err := e.catalog.FindFunctions(ctx, nameOrSignature, schema)
		if err != nil {
			return nil, err
		}
		for _, fn := range found {
			if fn.Schema == schema {
				all = append(all, fn)
			}
		}
	}
	return all, nil
}
