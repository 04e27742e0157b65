package inspect

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
)

// PostgreSQL calls an IMMUTABLE function with constant arguments while it plans a statement, and keeps the result in the
// plan. Connections keep their plans, so every later caller gets the first one's result.

// changing matches PostgreSQL's own functions that give another result at another time.
var changing = regexp.MustCompile(`^(now|timeofday|(clock|statement|transaction)_timestamp|random|gen_random_uuid|uuidv[47]|nextval|currval|lastval)$`)

// wronglyImmutable returns, for each function that the planner would evaluate too early, what its result depends on.
func (c *catalog) wronglyImmutable() map[*function]string {
	found := map[*function]string{}
	for _, f := range c.functions {
		if !f.folded || f.oid < firstUserOID {
			continue
		}
		// Many a function of a row's columns reads the clock, and comes to no harm.
		s := search{catalog: c, withClock: f.defaults == len(f.paramTypes), found: map[*object]string{}, inDefaults: map[*function]bool{}}
		if what := s.once(&f.object, &f.body); what != "" && !f.ofExtension {
			found[f] = what
		}
	}
	return found
}

// A search looks for something that an IMMUTABLE function may not read. Its methods name the first, or return "".
type search struct {
	*catalog
	withClock  bool
	found      map[*object]string
	inDefaults map[*function]bool
}

func (s search) once(o *object, d *definition) string {
	if _, seen := s.found[o]; !seen {
		s.found[o] = "" // for a function that calls itself
		s.found[o] = s.definition(d)
	}
	return s.found[o]
}

func (s search) function(f *function) string {
	switch {
	case f == nil || f.ofExtension:
		return ""
	case f.isBuiltin():
		return s.builtin(f.name)
	}
	return cmp.Or(s.once(&f.object, &f.body), s.defaults(f))
}

// defaults looks at what a call from another function evaluates for the parameters that it leaves out.
func (s search) defaults(f *function) string {
	if s.inDefaults[f] {
		return ""
	}
	s.inDefaults[f] = true
	defer delete(s.inDefaults, f)
	return s.definition(&f.defaultValues)
}

func (s search) builtin(name string) string {
	switch {
	case name == "current_setting" || name == "pg_show_all_settings":
		return "reads a setting"
	case personal.MatchString(name) || s.withClock && changing.MatchString(name):
		return "calls " + name + "()"
	}
	return ""
}

func (s search) relation(rel *relation) string {
	switch {
	case rel == nil:
	case rel.kind == "v":
		return s.once(&rel.object, &rel.query)
	case rel.oid >= firstUserOID:
		return "reads the table " + rel.display
	}
	return ""
}

func (s search) definition(d *definition) string {
	var found []string
	if d.readsRole {
		found = append(found, "reads the current role")
	}
	for _, name := range d.builtins {
		found = append(found, s.builtin(name))
	}
	for _, oid := range slices.Concat(d.functions, d.operators) {
		found = append(found, s.function(s.functions[oid]))
	}
	for _, overloads := range d.overloaded {
		if !slices.ContainsFunc(overloads, func(oid uint32) bool { return s.function(s.functions[oid]) == "" }) {
			found = append(found, s.function(s.functions[overloads[0]]))
		}
	}
	for _, oid := range d.relations {
		found = append(found, s.relation(s.relations[oid]))
	}
	if d.readsClock && s.withClock {
		found = append(found, "reads the clock")
	}
	if d.executes && s.withClock { // with no argument, it has nothing else to compute from
		found = append(found, "runs SQL that is given as text")
	}
	if i := slices.IndexFunc(found, func(what string) bool { return what != "" }); i >= 0 {
		return found[i]
	}
	return ""
}

// immutables returns a leak for each of the wrong functions that a target can reach: through views, functions and policies,
// and through the defaults and triggers of what it writes to.
func (c *catalog) immutables(t *target, wrong map[*function]string) []Leak {
	if len(wrong) == 0 {
		return nil
	}
	type step struct {
		*definition
		writes bool // a write to a view goes on to its table
	}
	var leaks []Leak
	var reported []*function
	closure(step{definition: t.definition()}, func(s step) (next []step) {
		writes := s.writes || s.definition.writes
		for _, oid := range s.relations {
			rel := c.relations[oid]
			if rel == nil || rel.kind == "m" {
				continue
			}
			next = append(next, step{&rel.query, writes})
			if writes {
				next = append(next, step{definition: &rel.onWrite}, step{definition: &rel.rules})
			}
			for _, p := range rel.policies {
				if rel.rowSecurity && (writes || p.filtersReads()) {
					next = append(next, step{definition: &p.refers})
				}
			}
		}
		for _, oid := range s.calls() {
			f := c.functions[oid]
			if f == nil {
				continue
			}
			next = append(next, step{definition: &f.body}, step{definition: &f.defaultValues})
			if wrong[f] != "" && !slices.Contains(reported, f) {
				reported = append(reported, f)
				cause := fmt.Sprintf("depends on %s, which is declared IMMUTABLE but %s, so a kept plan would give every caller the first one's result", f.display, wrong[f])
				leaks = append(leaks, t.leak(Immutable, cause, "ALTER FUNCTION "+f.signature+" STABLE"))
			}
		}
		return next
	})
	return leaks
}
