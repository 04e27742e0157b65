package changes

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
)

// Anything returns a truncated cascade, which says only that anything may have changed.
func Anything() *cascade.Cascade { return cascade.Parse([]byte(`{"metadata": {"truncated": true}}`)) }

// An Observation derives a cascade from the feed's changes. Unlike a mutation's capture, the feed has no earlier rows.
// So any field of a changed entity may be different, and the entity may only now have become visible.
type Observation struct {
	// Wanted lists the entities that the caller must read, as the subscriber, and pass to Found.
	Wanted []*Wanted
	v      *derivation
}

// Wanted is the changed entities of one type.
type Wanted struct {
	Type    *artifact.Type
	IDs     []any // strings
	created map[string]bool
}

// Observe starts an observation of changes. If more than maxIDs entities of a type have changed, it invalidates the
// entire type instead of asking for them.
func (d *Deriver) Observe(all []feed.Change, maxIDs int) *Observation {
	o, byType := &Observation{v: d.derivation("")}, map[*artifact.Type]*Wanted{}
	for _, c := range all {
		o.v.invalidate(d.functions[c.Target]...)
		for _, t := range d.types[c.Target] {
			if c.ID == "" || !t.IsEntity() || !hasStableText(*t.Source.Key.Compare) {
				o.v.invalidateType(t.Name)
				continue
			}
			w := byType[t]
			if w == nil {
				w = &Wanted{Type: t, created: map[string]bool{}}
				byType[t] = w
				o.Wanted = append(o.Wanted, w)
			}
			isFirst := o.v.markSeen(t.Name, c.ID)
			if isFirst {
				w.IDs = append(w.IDs, c.ID)
			}
			w.created[c.ID] = w.created[c.ID] || c.New
		}
	}
	tooMany := func(w *Wanted) bool { return len(w.IDs) > maxIDs }
	for _, w := range o.Wanted {
		if tooMany(w) {
			o.v.invalidateType(w.Type.Name)
		}
	}
	o.Wanted = slices.DeleteFunc(o.Wanted, tooMany)
	return o
}

// hasStableText reports whether ids of this type have the same text in every session and in responses. The feed has an
// id as the writer's session printed it, and for a type such as date that depends on the session's settings.
func hasStableText(id artifact.SQLType) bool {
	return id.IsCitext() || slices.Contains([]string{"uuid", "int8", "numeric", "text", artifact.BaseEnum}, id.Base)
}

// Found adds the entities of w that the subscriber could read, keyed by id. A nil value means that the entity exists
// but cannot be sent. unfiltered says that the source hides no rows from any caller, so that a missing entity must have
// been deleted.
func (o *Observation) Found(w *Wanted, entities map[string][]byte, unfiltered bool) {
	v, t := o.v, w.Type
	for _, id := range w.IDs {
		e := cascade.Entry{Typename: t.Name, ID: id.(string), Operation: cascade.Updated}
		entity, exists := entities[e.ID]
		switch {
		case exists && entity != nil:
			e.Entity = entity
			if w.created[e.ID] {
				e.Operation = cascade.Created
			} else {
				v.invalidateFields(t)
			}
			v.entityAppeared(t, e.ID)
			v.c.Updated = append(v.c.Updated, e)
		// Do not name the entity, because the subscriber may never have been allowed to see its id. Invalidate the type
		// even if the entity was new, because the subscriber may have read it before it was deleted.
		case exists || !unfiltered || w.created[e.ID]:
			v.invalidateType(t.Name)
		default:
			e.Operation, e.DeletedAt = cascade.Deleted, v.c.Metadata.Timestamp
			v.c.Deleted = append(v.c.Deleted, e)
			v.invalidateLists(t)
		}
	}
}

// Withheld is called instead of Found if the subscriber may have entities of the type in its cache, but may not list
// them.
func (o *Observation) Withheld(w *Wanted) { o.v.invalidateType(w.Type.Name) }

// invalidateFields invalidates every result that an update of any field of t could affect.
func (v *derivation) invalidateFields(t *artifact.Type) {
	isFirst := v.markSeen(t.Name, "\x00fields") // no real id contains NUL
	if !isFirst {
		return
	}
	var names []string
	for _, f := range t.Fields {
		names = append(names, f.Name)
		v.invalidateNestedRelationships(f, map[string]bool{})
	}
	v.invalidateByFields(names, v.listsFilteringBy(t.Name)...)
	for _, r := range t.Relationships {
		if slices.ContainsFunc(r.On, func(j *artifact.Join) bool { return j.Own.Name != "id" }) {
			v.invalidateRelationship(link{t, r})
		}
	}
	v.invalidateComputed(t)
}

// Cascade returns the cascade of everything that was observed.
func (o *Observation) Cascade() *cascade.Cascade {
	c := o.v.c
	c.Metadata.AffectedCount = len(c.Updated) + len(c.Deleted)
	c.Invalidations = o.v.finishHints(c.Invalidations)
	return c
}
