package inspect

import (
	"regexp"
	"slices"
)

// A reach is all that reading a target runs or reads: directly, and through views, policies and functions.
type reach struct {
	relations []*relation
	functions []*function
}

// reachOf does not enter materialized views, whose queries run only when they are refreshed.
func (c *catalog) reachOf(t *target) reach {
	var found reach
	seen := map[*object]bool{}
	first := func(o *object) bool {
		was := seen[o]
		seen[o] = true
		return !was
	}
	var follow func(d *definition)
	follow = func(d *definition) {
		for _, oid := range d.relations {
			rel := c.relations[oid]
			if rel == nil || !first(&rel.object) {
				continue
			}
			found.relations = append(found.relations, rel)
			if rel.kind == "v" {
				follow(&rel.query)
			}
			for _, p := range rel.policies {
				if rel.rowSecurity && (p.command == "r" || p.command == "*") {
					follow(&p.refers)
				}
			}
		}
		for _, oid := range d.calls() {
			if f := c.functions[oid]; f != nil && first(&f.object) {
				found.functions = append(found.functions, f)
				follow(&f.defaultValues)
				follow(&f.body)
			}
		}
	}
	follow(t.definition())
	return found
}

// changesSession matches PostgreSQL's own functions that set a setting, or run SQL that could.
var changesSession = regexp.MustCompile(`_to_xml|^(set_config|ts_stat|ts_rewrite)$`)

// isPlain reports that nothing in the reach can change a setting of the session. Any function of the user's may.
func (r reach) isPlain() bool {
	return !r.sharesSession() && !slices.ContainsFunc(r.functions, func(f *function) bool {
		return f.isBuiltin() && changesSession.MatchString(f.name) || f.isUsers()
	})
}

// outlivesRollback matches PostgreSQL's own functions that change or read what a rollback leaves in the session.
var outlivesRollback = regexp.MustCompile(`^(pg_(try_)?advisory_lock(_shared)?|lastval|currval)$`)

// sharesSession reports that something in the reach calls one of those.
func (r reach) sharesSession() bool {
	return slices.ContainsFunc(r.functions, func(f *function) bool {
		return f.isBuiltin() && outlivesRollback.MatchString(f.name) || slices.ContainsFunc(f.body.builtins, outlivesRollback.MatchString)
	})
}

// isUsers reports a function that comes neither with PostgreSQL nor with an extension.
func (f *function) isUsers() bool { return f.oid >= firstUserOID && !f.ofExtension }

// name is what change capture calls the target.
func (t *target) name() string {
	if t.source != nil {
		return t.source.Relation
	}
	return t.operation.CaptureName()
}
