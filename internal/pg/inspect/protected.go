package inspect

import (
	"regexp"
	"slices"
)

// personal matches PostgreSQL's own functions whose result can depend on who is calling.
var personal = regexp.MustCompile(`_to_xml|^(current_setting|current_user|getpgusername|pg_show_all_settings|pg_has_role|has_\w+_privilege|ts_stat|row_security_active|current_schemas?|lo_get|pg_stat_get_\w+)$`)

// differsByCaller reports whether anything in or under a source could tell one caller from another. The caller's own
// privileges count on the source, and on whatever a security_invoker view names. A grant of some columns counts as none.
func (c *catalog) differsByCaller(source *relation) bool {
	if len(source.schemaUsers) < len(c.callers) {
		return true
	}
	type read struct {
		*relation
		asCaller bool
	}
	first := read{source, true}
	beneath := closure(first, func(r read) (next []read) {
		for _, oid := range r.query.relations {
			if rel := c.relations[oid]; rel != nil {
				next = append(next, read{rel, r.invoker})
			}
		}
		return next
	})
	return slices.ContainsFunc(append(beneath, first), func(r read) bool {
		return r.asCaller && len(r.readers) < len(c.callers) || c.filtersByCaller(r.relation)
	})
}

// filtersByCaller looks at one relation, and not at those that it reads.
func (c *catalog) filtersByCaller(rel *relation) bool {
	mayFilter := func(r *relation) bool { return r.rowSecurity || r.kind == "f" }
	if mayFilter(rel) || slices.ContainsFunc(rel.ancestors(), mayFilter) || slices.ContainsFunc(rel.descendants(), mayFilter) {
		return true
	}
	if slices.ContainsFunc(rel.query.functions, func(oid uint32) bool { return oid >= firstUserOID }) {
		return true
	}
	return rel.kind == "v" && c.readsCaller(&rel.query)
}

// readsCaller reports whether a query or an expression may itself depend on who is calling. Any function of the user's may.
func (c *catalog) readsCaller(d *definition) bool {
	return d.readsRole || slices.ContainsFunc(d.calls(), func(oid uint32) bool {
		f := c.functions[oid]
		return f == nil || !f.isBuiltin() && !f.isCompiled() || personal.MatchString(f.name) || len(f.executors) < len(c.callers)
	})
}
