package inspect

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// differsByCaller reports whether two callers could get different results from a source, because of anything in it or under it.
//
// Callers need privileges of their own on the source, and on whatever a security_invoker view names. A grant on only some columns
// counts as no grant.
func (in *inspector) differsByCaller(source *catalog.Relation) bool {
	if !in.allCallers(in.catalog.Schema(source.Schema).Users) {
		return true
	}
	type read struct {
		relation *catalog.Relation
		asCaller bool
	}
	below := func(r read) (next []read) {
		for _, rel := range in.relation(r.relation).query.relations {
			next = append(next, read{rel, r.relation.SecurityInvoker})
		}
		return next
	}
	return slices.ContainsFunc(catalog.Reachable(below, read{source, true}), func(r read) bool {
		return r.asCaller && !in.allCallers(r.relation.Readers) || in.filtersByCaller(r.relation)
	})
}

// allCallers reports whether every caller holds a privilege.
func (in *inspector) allCallers(grantees catalog.Grantees) bool {
	return !slices.ContainsFunc(in.callers, func(caller *catalog.Role) bool { return !grantees.Has(caller) })
}

// filtersByCaller reports whether a relation may return different rows to different callers. It does not look at the relations
// that a view reads.
func (in *inspector) filtersByCaller(rel *catalog.Relation) bool {
	mayFilter := func(r *catalog.Relation) bool { return r.RowSecurity || r.Kind == catalog.ForeignTable }
	if mayFilter(rel) || slices.ContainsFunc(rel.Ancestors(), mayFilter) || slices.ContainsFunc(rel.Descendants(), mayFilter) {
		return true
	}
	query := &in.relation(rel).query
	if slices.ContainsFunc(query.functions, func(f *catalog.Function) bool { return !f.IsBuiltin() }) {
		return true
	}
	return rel.Kind == catalog.View && in.dependsOnCaller(query)
}

// dependsOnCaller reports whether a query or an expression may itself depend on who is calling. Any function that is neither
// PostgreSQL's nor written in C is assumed to.
func (in *inspector) dependsOnCaller(refs *references) bool {
	return refs.readsRole || slices.ContainsFunc(refs.calls(), func(f *catalog.Function) bool {
		return !inPgCatalog(f) && !f.IsCompiled() || catalog.DependsOnCaller(f.Name) || !in.allCallers(f.Executors)
	})
}
