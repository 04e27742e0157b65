package inspect

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// PostgreSQL calls an IMMUTABLE function with constant arguments while it plans a statement, and keeps the result in the plan.
// Connections cache their plans, so if the result depends on the caller, every later caller gets the first caller's result.

// timeDependent matches PostgreSQL's functions whose result differs from one call to a later one.
var timeDependent = regexp.MustCompile(`^(now|timeofday|(clock|statement|transaction)_timestamp|random|gen_random_uuid|uuidv[47]|nextval|currval|lastval)$`)

// wronglyImmutable returns the preloaded functions that the planner would evaluate too early. Each comes with a phrase that says
// why it is not immutable, such as "reads a setting".
func (in *inspector) wronglyImmutable() map[*catalog.Function]string {
	found := map[*catalog.Function]string{}
	for f, code := range in.functions {
		if !f.IsUserDefined() || !isFoldable(f) {
			continue
		}
		// Many functions of a row's columns read the clock and do no harm, because their arguments are never constant.
		// So the time counts only for a function that can be called without arguments.
		s := search{inspector: in, timeCounts: f.RequiredParams() == 0, found: map[*catalog.Object]string{}, inDefaults: map[*catalog.Function]bool{}}
		if why := s.memoized(&f.Object, &code.body); why != "" {
			found[f] = why
		}
	}
	return found
}

// isFoldable reports whether the planner replaces a call that has constant arguments with its result. It never does so for a
// function that returns a set, an anonymous record or a trigger.
func isFoldable(f *catalog.Function) bool {
	returns := f.Returns.Builtin()
	return f.Immutable && f.Kind == "f" && !f.ReturnsSet && returns != "record" && returns != "trigger"
}

// A search looks for something that an IMMUTABLE function must not do. Each method describes the first thing that it finds,
// or returns "".
type search struct {
	*inspector
	timeCounts bool
	found      map[*catalog.Object]string
	inDefaults map[*catalog.Function]bool // the functions whose defaults are being searched
}

// memoized searches the code of a function or a view only once.
func (s search) memoized(o *catalog.Object, code *references) string {
	if _, seen := s.found[o]; !seen {
		s.found[o] = "" // which ends the search in a function that calls itself
		s.found[o] = s.inCode(code)
	}
	return s.found[o]
}

func (s search) inFunction(f *catalog.Function) string {
	switch {
	case f.FromExtension:
		return ""
	case inPgCatalog(f):
		return s.inBuiltin(f.Name)
	}
	return cmp.Or(s.memoized(&f.Object, &s.function(f).body), s.inParamDefaults(f))
}

// inParamDefaults searches what a call from another function evaluates for the parameters that it leaves out.
func (s search) inParamDefaults(f *catalog.Function) string {
	if s.inDefaults[f] {
		return ""
	}
	s.inDefaults[f] = true
	defer delete(s.inDefaults, f)
	return s.inCode(&s.function(f).defaults)
}

func (s search) inBuiltin(name string) string {
	switch {
	case name == "current_setting" || name == "pg_show_all_settings":
		return "reads a setting"
	case catalog.DependsOnCaller(name) || s.timeCounts && timeDependent.MatchString(name):
		return "calls " + name + "()"
	}
	return ""
}

func (s search) inRelation(rel *catalog.Relation) string {
	switch {
	case rel.Kind == catalog.View:
		return s.memoized(&rel.Object, &s.relation(rel).query)
	case !rel.IsBuiltin():
		return "reads the table " + s.name(&rel.Object)
	}
	return ""
}

func (s search) inCode(code *references) string {
	var found []string
	if code.readsRole {
		found = append(found, "reads the current role")
	}
	for _, name := range code.builtins {
		found = append(found, s.inBuiltin(name))
	}
	for _, f := range slices.Concat(code.functions, code.operators) {
		found = append(found, s.inFunction(f))
	}
	// It is not known which overload is called, so a finding must hold for all of them.
	for _, overloads := range code.overloaded {
		if !slices.ContainsFunc(overloads, func(f *catalog.Function) bool { return s.inFunction(f) == "" }) {
			found = append(found, s.inFunction(overloads[0]))
		}
	}
	for _, rel := range code.relations {
		found = append(found, s.inRelation(rel))
	}
	if code.readsClock && s.timeCounts {
		found = append(found, "reads the clock")
	}
	if code.executes && s.timeCounts { // without arguments, dynamic SQL can only be there to read something
		found = append(found, "runs SQL that is given as text")
	}
	return cmp.Or(found...)
}

// immutableLeaks returns a leak for each wrongly IMMUTABLE function that a target can reach. It follows views, functions and policies,
// and the defaults, triggers and rules of the relations that may be written.
func (in *inspector) immutableLeaks(t *target, wrong map[*catalog.Function]string) []Leak {
	if len(wrong) == 0 {
		return nil
	}
	type step struct {
		code   *references
		writes bool // code is the query of a view that is written, so its tables are written too
	}
	following := func(s step) (next []step) {
		for _, rel := range s.code.relations {
			writes := s.writes || s.code.use(rel).writes != 0
			if rel.Kind == catalog.MaterializedView {
				continue
			}
			code := in.relation(rel)
			next = append(next, step{&code.query, writes})
			if writes {
				next = append(next, step{code: &code.onWrite}, step{code: &code.rules})
			}
			for _, p := range rel.Policies() {
				if rel.RowSecurity && (writes || p.FiltersReads()) {
					next = append(next, step{code: in.policy(p)})
				}
			}
		}
		for _, f := range s.code.calls() {
			for _, code := range in.function(f).all() {
				next = append(next, step{code: code})
			}
		}
		return next
	}

	var leaks []Leak
	reported := map[*catalog.Function]bool{}
	for _, s := range catalog.Reachable(following, step{code: t.references()}) {
		for _, f := range s.code.calls() {
			if wrong[f] == "" || reported[f] {
				continue
			}
			reported[f] = true
			cause := fmt.Sprintf("depends on %s, which is declared IMMUTABLE but %s, so a cached plan would give every caller the first caller's result", in.name(&f.Object), wrong[f])
			leaks = append(leaks, t.leak(Immutable, cause, "ALTER FUNCTION "+in.signature(f)+" STABLE"))
		}
	}
	return leaks
}
