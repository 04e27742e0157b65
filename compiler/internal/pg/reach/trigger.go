package reach

import (
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// FromTriggers follows every trigger that fires in an ordinary session, and returns a run for each whose body is followed.
func FromTriggers(cat *catalog.Catalog) (roots []*Run) {
	var triggers []*catalog.Trigger
	var oids []uint32
	for _, t := range cat.Triggers() {
		if t.FiresOnOrigin && isUsers(t.Function) {
			triggers, oids = append(triggers, t), append(oids, t.Function.OID)
		}
	}
	cat.Preload(nil, oids)
	g := newGraph(cat)
	for _, t := range triggers {
		if run := g.run(t.Function, cat.SearchPath, t, t.Events); run != nil {
			roots = append(roots, run)
		}
	}
	g.followAll()
	return roots
}

// Written returns the table that an access changes, which for an updatable view is the one under it. It returns nil for a read or a
// lock, and if a trigger on a view does the work instead.
func (a Access) Written() *catalog.Relation {
	if a.Privilege == Select || a.OnlyLocks {
		return nil
	}
	for _, w := range a.Relation.Writes(events[a.Privilege], a.Columns) {
		if w.Relation.Kind != catalog.View {
			return w.Relation
		}
	}
	return nil
}
