package changes

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
)

// Anything returns the cascade that says only that anything may have changed.
func Anything() *cascade.Cascade { return cascade.Parse([]byte(`{"metadata": {"truncated": true}}`)) }

// An Observation makes a cascade of what the feed tells. Unlike a mutation's capture it has no earlier rows, so any field of
// an entity may have changed, and the entity may have come into view.
type Observation struct {
	// Wanted are the entities to read, as the subscriber, and to give to Found.
	Wanted []*Wanted
	v      *derivation
}

// Wanted is some entities of one type.
type Wanted struct {
	Type    *artifact.Type
	IDs     []any // strings
	created map[string]bool
}

// Observe takes a type of which more than most entities have changed as a whole.
func (d *Deriver) Observe(all []feed.Change, most int) *Observation {
	o, byType := &Observation{v: d.derivation("")}, map[*artifact.Type]*Wanted{}
	for _, c := range all {
		o.v.whole(d.functions[c.Target]...)
		for _, t := range d.types[c.Target] {
			if c.ID == "" || !t.IsEntity() || !hasOneSpelling(*t.Source.Key.Compare) {
				o.v.anyOf(t.Name)
				continue
			}
			w := byType[t]
			if w == nil {
				w = &Wanted{Type: t, created: map[string]bool{}}
				byType[t], o.Wanted = w, append(o.Wanted, w)
			}
			if o.v.first(t.Name, c.ID) {
				w.IDs = append(w.IDs, c.ID)
			}
			w.created[c.ID] = w.created[c.ID] || c.New
		}
	}
	o.Wanted = slices.DeleteFunc(o.Wanted, func(w *Wanted) bool {
		if len(w.IDs) > most {
			o.v.anyOf(w.Type.Name)
		}
		return len(w.IDs) > most
	})
	return o
}

// hasOneSpelling reports whether an id is the same text in every session as in a response. The feed has it as its writer's
// session printed it, which for a date, say, depends on that session's settings.
func hasOneSpelling(id artifact.SQLType) bool {
	return id.IsCitext() || slices.Contains([]string{"uuid", "int8", "numeric", "text", artifact.BaseEnum}, id.Base)
}

// Found takes the entities that could be read, by id. One that is nil is there, but cannot be sent. unfiltered says that the
// source hides no row from anyone, so that one which is missing has been deleted.
func (o *Observation) Found(w *Wanted, entities map[string][]byte, unfiltered bool) {
	v, t := o.v, w.Type
	for _, id := range w.IDs {
		e := cascade.Entry{Typename: t.Name, ID: id.(string), Operation: cascade.Updated}
		entity, there := entities[e.ID]
		switch {
		case there && entity != nil:
			e.Entity = entity
			if w.created[e.ID] {
				e.Operation = cascade.Created
			} else {
				v.anyField(t)
			}
			v.came(t, e.ID)
			v.c.Updated = append(v.c.Updated, e)
		// The caller may never have been allowed its id. It may even have seen one that is new, in a read since.
		case there || !unfiltered || w.created[e.ID]:
			v.anyOf(t.Name)
		default:
			e.Operation, e.DeletedAt = cascade.Deleted, v.c.Metadata.Timestamp
			v.c.Deleted = append(v.c.Deleted, e)
			v.cameOrWent(t)
		}
	}
}

// Withheld stands in for Found where the subscriber may hold entities of the type, but may not list them.
func (o *Observation) Withheld(w *Wanted) { o.v.anyOf(w.Type.Name) }

// anyField hints at all that an update of any field could reach.
func (v *derivation) anyField(t *artifact.Type) {
	if !v.first(t.Name, "\x00fields") { // no id has that character
		return
	}
	var names []string
	for _, f := range t.Fields {
		names = append(names, f.Name)
		v.relinkInside(f, map[string]bool{})
	}
	v.by(names, v.readers(t.Name)...)
	for _, r := range t.Relationships {
		if slices.ContainsFunc(r.On, func(j *artifact.Join) bool { return j.Own.Name != "id" }) {
			v.relinked(link{t, r})
		}
	}
	v.computed(t)
}

// Cascade returns all that has been observed.
func (o *Observation) Cascade() *cascade.Cascade {
	c := o.v.c
	c.Metadata.AffectedCount, c.Invalidations = len(c.Updated)+len(c.Deleted), o.v.appendTo(c.Invalidations)
	return c
}
