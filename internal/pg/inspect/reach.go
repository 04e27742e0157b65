package inspect

import (
	"regexp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A reach is everything that a query of a target reads or runs, directly or through views, policies and functions.
type reach struct {
	relations []*catalog.Relation
	functions []*catalog.Function
	// sharesSession is set if one of the functions uses session state that a rollback does not undo.
	sharesSession bool
}

var (
	// survivesRollback matches PostgreSQL's functions that change or read session state which a rollback does not undo.
	survivesRollback = regexp.MustCompile(`^(pg_(try_)?advisory_lock(_shared)?|lastval|currval)$`)
	// changesSettings matches PostgreSQL's functions that change a setting, or that run SQL which could.
	changesSettings = regexp.MustCompile(`_to_xml|^(set_config|ts_stat|ts_rewrite)$`)
)

// reachOf does not follow the query of a materialized view, which runs only when the view is refreshed.
func (in *inspector) reachOf(t *target) reach {
	var found reach
	seen := map[*catalog.Object]bool{}
	var follow func(*references)
	follow = func(refs *references) {
		for _, rel := range refs.relations {
			if seen[&rel.Object] {
				continue
			}
			seen[&rel.Object] = true
			found.relations = append(found.relations, rel)
			if rel.Kind == catalog.View {
				follow(&in.relation(rel).query)
			}
			for _, p := range rel.Policies() {
				if rel.RowSecurity && p.ForSelect() {
					follow(in.policy(p))
				}
			}
		}
		for _, f := range refs.calls() {
			if seen[&f.Object] {
				continue
			}
			seen[&f.Object] = true
			found.functions = append(found.functions, f)
			found.sharesSession = found.sharesSession || inPgCatalog(f) && survivesRollback.MatchString(f.Name)
			for _, code := range in.function(f).all() {
				found.sharesSession = found.sharesSession || slices.ContainsFunc(code.builtins, survivesRollback.MatchString)
				follow(code)
			}
		}
	}
	follow(t.references())
	return found
}

// isPlain reports whether nothing in the reach can change the state of the session. Any user-defined function is assumed to.
func (r reach) isPlain() bool {
	return !r.sharesSession && !slices.ContainsFunc(r.functions, func(f *catalog.Function) bool {
		return f.IsUserDefined() || inPgCatalog(f) && changesSettings.MatchString(f.Name)
	})
}
