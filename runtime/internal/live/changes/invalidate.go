package changes

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A client's cache can patch its copies of a changed entity. This file finds the other results that the change can
// affect, and which must be invalidated.

// maxFilteringLists is the most lists that get a hint each because they can filter by a changed type. Beyond that, one
// hint covers all lists.
const maxFilteringLists = 32

// A link is a relationship, with the type that has it.
type link struct {
	owner *artifact.Type
	*artifact.Relationship
}

func (l link) subjects() []subject {
	return []subject{field(l.owner.Name, l.Name), field(l.owner.Name, l.Aggregate), field(l.owner.Name, l.Connection)}
}

// lists returns the queries that filter the source of t.
func (d *Deriver) lists(t *artifact.Type) []subject {
	return append(d.lookupsOf(t.Name), query(t.Source.List), query(t.Source.Aggregate), query(t.Source.Connection))
}

// parentsOf returns the types that contain typename through fields or relationships, directly or indirectly.
func (d *Deriver) parentsOf(typename string) []string {
	found, seen := []string{typename}, map[string]bool{}
	for i := 0; i < len(found); i++ {
		for _, parent := range d.parents[found[i]] {
			if !seen[parent] {
				found = append(found, parent)
				seen[parent] = true
			}
		}
	}
	return found[1:]
}

// listsOf returns everything that takes a filter on a type: the lists of its source, and the to-many relationships and
// connections that return it.
func (d *Deriver) listsOf(typename string) (subjects []subject) {
	t := d.index.Types[typename]
	if t.Source != nil {
		subjects = d.lists(t)
	}
	for _, l := range d.links[typename] {
		if l.Type.IsList() {
			subjects = append(subjects, l.subjects()...)
		}
	}
	return append(subjects, d.connections[typename]...)
}

// listsFilteringBy returns the lists of other types whose filter or order can reach typename through a field or
// relationship.
func (v *derivation) listsFilteringBy(typename string) []subject {
	subjects, ok := v.filtering[typename]
	if !ok {
		for _, parent := range v.parentsOf(typename) {
			subjects = append(subjects, v.listsOf(parent)...)
			if len(subjects) > maxFilteringLists {
				subjects = []subject{{anywhere: true}}
				break
			}
		}
		v.filtering[typename] = subjects
	}
	return subjects
}

// invalidateType invalidates every query whose result can contain the type, at any depth.
func (v *derivation) invalidateType(typename string) {
	isFirst := v.markSeen(typename, "")
	if !isFirst {
		return
	}
	for _, name := range append([]string{typename}, v.parentsOf(typename)...) {
		v.invalidate(v.queries[name]...)
	}
}

// invalidateLists invalidates every list and relationship that an entity of t may have entered or left.
func (v *derivation) invalidateLists(t *artifact.Type) {
	v.invalidate(v.lists(t)...)
	for _, l := range v.links[t.Name] {
		v.invalidateRelationship(l)
	}
}

// entityAppeared invalidates the lists that the entity may have entered, and the reads by id that may have cached it as
// null.
func (v *derivation) entityAppeared(t *artifact.Type, id string) {
	v.invalidateLists(t)
	byID := v.of(query(t.Source.ByID))
	byID.ids = append(byID.ids, string(gjson.AppendJSONString(nil, id)))
	v.invalidate(v.node(t))
}

// invalidateComputed invalidates the computed fields of t and those with resolvers, because no entry contains their values.
func (v *derivation) invalidateComputed(t *artifact.Type) {
	for _, name := range v.index.DerivedFields(t.Name) {
		v.invalidate(field(t.Name, name))
	}
}

// finishHints appends the hints to those that a function wrote. A list may filter or sort by a computed field, so it is stale
// whenever that field is.
func (v *derivation) finishHints(written []cascade.Invalidation) []cascade.Invalidation {
	for _, s := range slices.Clone(v.order) {
		typename, name, _ := strings.Cut(s.field, ".")
		if op := v.index.ComputedField(typename, name); op != nil && op.Call.IsFilterable() {
			v.invalidateByFields([]string{op.Name, op.Aggregate}, slices.Concat(v.listsOf(typename), v.listsFilteringBy(typename))...)
		}
	}
	return v.appendTo(written)
}

// invalidateRelationship invalidates a relationship that may now lead to other rows, and the lists that filter or sort
// by it.
func (v *derivation) invalidateRelationship(l link) {
	v.invalidate(l.subjects()...)
	v.invalidateByFields([]string{l.Name, l.Aggregate}, slices.Concat(v.listsOf(l.owner.Name), v.listsFilteringBy(l.owner.Name))...)
}

// entityUpdated invalidates the results that filter, sort or join by a value that changed. It also invalidates
// aggregates, which a cache cannot patch.
func (v *derivation) entityUpdated(t *artifact.Type, before, after *row) {
	fields := after.changedFrom(before, t)
	moved := func(side artifact.Side) bool {
		if side.Column != nil {
			return before.columns[side.Name].Raw != after.columns[side.Name].Raw
		}
		return slices.Contains(fields, side.Name)
	}
	explained := fields != nil
	for _, l := range v.links[t.Name] {
		if slices.ContainsFunc(l.On, func(j *artifact.Join) bool { return moved(j.Other) }) {
			v.invalidateRelationship(l)
			explained = true
		} else if fields != nil {
			v.invalidate(field(l.owner.Name, l.Aggregate))
		}
	}
	for _, r := range t.Relationships {
		if slices.ContainsFunc(r.On, func(j *artifact.Join) bool { return moved(j.Own) }) {
			v.invalidateRelationship(link{t, r})
			explained = true
		}
	}
	for _, name := range fields {
		v.invalidateNestedRelationships(t.Field(name), map[string]bool{})
	}
	if !explained { // no visible value changed, so the change could be to anything that a list depends on
		v.invalidateLists(t)
		return
	}
	v.invalidate(query(t.Source.Aggregate))
	v.invalidateLookups(t, moved)
	v.invalidateByFields(fields, slices.Concat(v.listsOf(t.Name), v.listsFilteringBy(t.Name))...)
}

// invalidateNestedRelationships invalidates the relationships of the objects nested in a field that changed, because
// their join values may have changed. It skips types that have a source, which get entries of their own.
func (v *derivation) invalidateNestedRelationships(f *artifact.Field, seen map[string]bool) {
	t := v.index.Types[f.Type.Named()]
	if t == nil || t.Source != nil || seen[t.Name] {
		return
	}
	seen[t.Name] = true
	for _, r := range t.Relationships {
		v.invalidateRelationship(link{t, r})
	}
	for _, inner := range t.Fields {
		v.invalidateNestedRelationships(inner, seen)
	}
}
