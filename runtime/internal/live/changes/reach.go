package changes

import (
	"slices"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// This file works out which results a change to an entity can reach, beside the copies of it that a cache can patch.

// mostReaders is how many lists get a hint each for filtering through a type. Past that, one hint stands for all lists.
const mostReaders = 32

// A link is a relationship, with the type that has it.
type link struct {
	owner *artifact.Type
	*artifact.Relationship
}

func (l link) subjects() []subject {
	return []subject{field(l.owner.Name, l.Name), field(l.owner.Name, l.Aggregate), field(l.owner.Name, l.Connection)}
}

func lists(src *artifact.Source) []subject {
	return []subject{query(src.List), query(src.Aggregate), query(src.Connection)}
}

// holdersOf returns the types that lead to one through fields or relationships, by any number of steps but none.
func (d *Deriver) holdersOf(typename string) []string {
	found, seen := []string{typename}, map[string]bool{}
	for i := 0; i < len(found); i++ {
		for _, holder := range d.holders[found[i]] {
			if !seen[holder] {
				found, seen[holder] = append(found, holder), true
			}
		}
	}
	return found[1:]
}

// listsOf returns all that takes a filter on a type: its source's lists, and the to-many relationships and connections
// that lead to it.
func (d *Deriver) listsOf(typename string) (subjects []subject) {
	if src := d.index.Types[typename].Source; src != nil {
		subjects = lists(src)
	}
	for _, l := range d.links[typename] {
		if l.Type.IsList() {
			subjects = append(subjects, l.subjects()...)
		}
	}
	return append(subjects, d.connections[typename]...)
}

// readers returns the lists whose filter or order can go through a field or relationship to a type.
func (v *derivation) readers(typename string) []subject {
	subjects, ok := v.read[typename]
	if !ok {
		for _, holder := range v.holdersOf(typename) {
			subjects = append(subjects, v.listsOf(holder)...)
			if len(subjects) > mostReaders {
				subjects = []subject{{anywhere: true}}
				break
			}
		}
		v.read[typename] = subjects
	}
	return subjects
}

// anyOf hints at every query that can hold a type, at any depth.
func (v *derivation) anyOf(typename string) {
	if !v.first(typename, "") {
		return
	}
	for _, name := range append([]string{typename}, v.holdersOf(typename)...) {
		v.whole(v.queries[name]...)
	}
}

// cameOrWent hints at all that an entity of a type may have joined or left.
func (v *derivation) cameOrWent(t *artifact.Type) {
	v.whole(lists(t.Source)...)
	for _, l := range v.links[t.Name] {
		v.relinked(l)
	}
}

// came is cameOrWent for an entity that is there now, and may be cached as null.
func (v *derivation) came(t *artifact.Type, id string) {
	v.cameOrWent(t)
	byID := v.of(query(t.Source.ByID))
	byID.ids = append(byID.ids, string(gjson.AppendJSONString(nil, id)))
	v.whole(v.node(t))
}

// computed hints at the computed fields of a type, which no entry holds.
func (v *derivation) computed(t *artifact.Type) {
	for _, op := range v.index.Computed[t.Name] {
		v.whole(field(t.Name, op.Name))
	}
}

// relinked hints at a relationship that may lead to other rows now, and at whatever filters or sorts through it.
func (v *derivation) relinked(l link) {
	v.whole(l.subjects()...)
	v.by([]string{l.Name, l.Aggregate}, slices.Concat(v.listsOf(l.owner.Name), v.readers(l.owner.Name))...)
}

// updated hints at what filters, sorts or joins by a value that changed. No cache can patch an aggregate.
func (v *derivation) updated(t *artifact.Type, before, after *row) {
	fields := after.changedFrom(before, t)
	moved := func(side artifact.Side) bool {
		if side.Column != nil {
			return before.columns.get(side.Name) != after.columns.get(side.Name)
		}
		return slices.Contains(fields, side.Name)
	}
	told := fields != nil
	for _, l := range v.links[t.Name] {
		if slices.ContainsFunc(l.On, func(j *artifact.Join) bool { return moved(j.Other) }) {
			v.relinked(l)
			told = true
		} else if fields != nil {
			v.whole(field(l.owner.Name, l.Aggregate))
		}
	}
	for _, r := range t.Relationships {
		if slices.ContainsFunc(r.On, func(j *artifact.Join) bool { return moved(j.Own) }) {
			v.relinked(link{t, r})
			told = true
		}
	}
	for _, name := range fields {
		v.relinkInside(t.Field(name), map[string]bool{})
	}
	if !told {
		v.cameOrWent(t)
		return
	}
	v.whole(query(t.Source.Aggregate))
	v.by(fields, slices.Concat(v.listsOf(t.Name), v.readers(t.Name))...)
}

// relinkInside hints at the relationships of the objects in a field that changed. One with a source has its own entry
// for that, but any other may now join by something else unnoticed.
func (v *derivation) relinkInside(f *artifact.Field, seen map[string]bool) {
	t := v.index.Types[f.Type.Named()]
	if t == nil || t.Source != nil || seen[t.Name] {
		return
	}
	seen[t.Name] = true
	for _, r := range t.Relationships {
		v.relinked(link{t, r})
	}
	for _, inner := range t.Fields {
		v.relinkInside(inner, seen)
	}
}
