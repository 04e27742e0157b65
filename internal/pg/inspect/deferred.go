package inspect

import (
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// To read what deferred triggers write, a mutation runs them before COMMIT, with SET CONSTRAINTS ALL IMMEDIATE. That keeps their
// order, unless one deferred trigger fires another. The second would then run in the middle of the first, and not after it.

// Deferred describes what the deferred triggers of a database write.
type Deferred struct {
	// Chain is a clause for a message that names a deferred trigger which fires another. It is empty if none does.
	Chain string
	// Sources has the Relation of each source that reads a table which a deferred trigger writes.
	Sources map[string]bool
}

const anyRowEvent = catalog.OnInsert | catalog.OnUpdate | catalog.OnDelete

func (in *inspector) deferred(targets []*target) Deferred {
	deferred := slices.DeleteFunc(in.triggersIfAnyDeferred(), func(t *catalog.Trigger) bool { return !t.Deferred })
	result, written := Deferred{Sources: map[string]bool{}}, map[*catalog.Relation]bool{}
	for _, first := range deferred {
		writes := in.writesOf(first.Function)
		for table := range writes {
			written[table] = true
		}
		for _, second := range deferred {
			if result.Chain == "" && writes[second.Table]&second.Events != 0 {
				result.Chain = fmt.Sprintf("the deferred trigger %s writes to %s, which fires the deferred trigger %s", first.SQL, in.name(&second.Table.Object), second.SQL)
			}
		}
	}
	for _, t := range targets {
		if t.source != nil && slices.ContainsFunc(t.reach.relations, func(r *catalog.Relation) bool { return written[r] }) {
			result.Sources[t.name()] = true
		}
	}
	return result
}

// triggersIfAnyDeferred returns the user's enabled triggers. It returns nil if no trigger is deferred, so that their functions
// need not be read.
func (in *inspector) triggersIfAnyDeferred() []*catalog.Trigger {
	all := in.catalog.Triggers()
	if !slices.ContainsFunc(all, func(t *catalog.Trigger) bool { return t.Deferred }) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(all), func(t *catalog.Trigger) bool { return !t.FiresOnOrigin || in.isCapture(t) })
}

// writesOf returns the tables that a function writes, and how. That includes the writes of the functions that it calls, and of the
// triggers that fire immediately.
func (in *inspector) writesOf(function *catalog.Function) map[*catalog.Relation]catalog.Events {
	written, seen := map[*catalog.Relation]catalog.Events{}, map[*catalog.Function]bool{}
	var call func(*catalog.Function)
	call = func(f *catalog.Function) {
		if seen[f] {
			return
		}
		seen[f] = true
		code := in.function(f)
		for _, rel := range code.body.relations {
			for _, w := range rel.Writes(code.body.use(rel).writes, nil) {
				written[w.Relation] |= w.Event
				for _, t := range w.Triggers() {
					if !t.Deferred && !in.isCapture(t) {
						call(t.Function)
					}
				}
			}
		}
		for _, callee := range code.body.calls() {
			call(callee)
		}
	}
	call(function)
	return written
}
