// Package changes derives a cascade from what change capture recorded. It does not access the database.
//
// For a mutation, [Deriver.Cascade] takes the capture's record. That has two rows for each entity that may have been
// affected: the row as the caller saw it before the mutation, and as the caller sees it now. Only those two rows decide
// what happened. So a row that a view or a policy now hides is reported as deleted, and a row that was hidden both
// times is not reported at all, not even by its id.
//
// For a subscriber, [Deriver.Observe] takes changes from the feed instead.
package changes

import (
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// A Deriver derives cascades for one schema. It is safe for concurrent use.
type Deriver struct {
	index     artifact.Index
	hasNode   bool
	types     map[string][]*artifact.Type // the types that read each source
	functions map[string][]subject        // the queries and computed fields that call each function
	// These are keyed by the name of a type.
	parents     map[string][]string              // the types that have a field or relationship of that type
	links       map[string][]link                // the relationships that lead to it
	queries     map[string][]subject             // the queries and computed fields that return it
	lookups     map[string][]*artifact.Operation // its lookups
	connections map[string][]subject             // the functions that return a connection of it
}

// New returns a Deriver for a schema.
func New(s *schema.Schema) *Deriver {
	d := &Deriver{
		index:       s.Index,
		hasNode:     s.Queries[artifact.NodeQuery].Node,
		types:       map[string][]*artifact.Type{},
		functions:   map[string][]subject{},
		parents:     map[string][]string{},
		links:       map[string][]link{},
		queries:     map[string][]subject{},
		lookups:     map[string][]*artifact.Operation{},
		connections: map[string][]subject{},
	}
	for _, op := range s.Declared.Lookups {
		d.lookups[op.Returns.Named()] = append(d.lookups[op.Returns.Named()], op)
	}
	for _, t := range s.Declared.Types {
		for _, f := range t.Fields {
			d.parents[f.Type.Named()] = append(d.parents[f.Type.Named()], t.Name)
		}
		for _, r := range t.Relationships {
			other := r.Type.Named()
			d.parents[other] = append(d.parents[other], t.Name)
			d.links[other] = append(d.links[other], link{t, r})
		}
		src := t.Source
		if src != nil {
			d.types[src.Relation] = append(d.types[src.Relation], t)
			d.queries[t.Name] = append(d.lists(t), query(src.ByID), d.node(t))
		}
	}
	for _, op := range slices.Concat(s.Declared.Queries, s.Declared.Computed) {
		about := query(op.Name)
		if op.Of != "" {
			about = field(op.Of, op.Name)
		}
		d.functions[op.CaptureName()] = append(d.functions[op.CaptureName()], about)
		for _, name := range s.Members(op.Returns.Named()) {
			d.queries[name] = append(d.queries[name], about)
			if op.Connection {
				d.connections[name] = append(d.connections[name], about)
			}
		}
	}
	return d
}

// node returns the query named node if it can return the type, and otherwise the zero subject.
func (d *Deriver) node(t *artifact.Type) subject {
	if t.Source.Node == nil || !d.hasNode {
		return subject{}
	}
	return query(artifact.NodeQuery)
}

// A derivation holds the state of deriving one cascade.
type derivation struct {
	*Deriver
	hints
	c         *cascade.Cascade
	seen      map[[2]string]bool   // keyed by type and id; an empty id stands for the entire type
	filtering map[string][]subject // caches listsFilteringBy
}

func (d *Deriver) derivation(transactionID string) *derivation {
	return &derivation{
		Deriver:   d,
		hints:     hints{known: map[subject]*invalidation{}},
		filtering: map[string][]subject{},
		seen:      map[[2]string]bool{},
		c: &cascade.Cascade{
			Updated: []cascade.Entry{}, Deleted: []cascade.Entry{}, Invalidations: []cascade.Invalidation{},
			Metadata: cascade.Metadata{Timestamp: time.Now().UTC(), Depth: 1, TransactionID: transactionID},
		},
	}
}

// Cascade derives a cascade from the capture's record. written is the cascade that the mutation's function returned, or
// nil. The two are merged, and if both have an entry for the same entity, the derived entry is used.
func (d *Deriver) Cascade(record, transactionID string, written *cascade.Cascade) *cascade.Cascade {
	v := d.derivation(transactionID)
	v.addRecord(record)
	v.c.Metadata.AffectedCount = len(v.c.Updated) + len(v.c.Deleted)
	if written != nil {
		v.merge(written)
	}
	v.c.Invalidations = v.finishHints(v.c.Invalidations)
	return v.c
}

// Append adds a later cascade of the same transaction to c. If both update the same entity, c keeps a single entry,
// with the later values and the earlier operation, so an entity that was CREATED stays CREATED.
func Append(c, later *cascade.Cascade) {
	var others []cascade.Entry
	for _, e := range later.Updated {
		at := slices.IndexFunc(c.Updated, func(earlier cascade.Entry) bool { return earlier.Typename == e.Typename && earlier.ID == e.ID })
		if at < 0 {
			others = append(others, e)
			continue
		}
		c.Updated[at].Entity = e.Entity
		later.Metadata.AffectedCount--
	}
	later.Updated = others
	c.Merge(later)
}

// InvalidateTypes adds hints to c that invalidate every query which can contain one of the types.
func (d *Deriver) InvalidateTypes(c *cascade.Cascade, typenames []string) {
	if typenames == nil {
		return
	}
	v := d.derivation("")
	for _, name := range typenames {
		v.invalidateType(name)
	}
	c.Invalidations = v.finishHints(c.Invalidations)
}

// addRecord adds the entries and hints for a record, which is the JSON array [log, before, after], or [error] if the
// capture failed.
//
// The log starts with a 0, which is followed by one item for each change. An item is ["target", "id", …] for one
// entity, ["target", null, truncated] if any entity of the target may have changed, or ["", error] if a trigger failed.
// A target is a source or a query's function. before and after each have a row, or null, for every item.
func (v *derivation) addRecord(record string) {
	parts := gjson.Parse(record).Array()
	if len(parts) != 3 {
		v.captureFailed(gjson.Get(record, "0").Str)
		return
	}
	log, before, after := parts[0].Array(), parts[1].Array(), parts[2].Array()
	if len(before) != len(log)-1 || len(after) != len(before) {
		v.captureFailed("the log was changed while it was read")
		return
	}
	// TRUNCATE is not MVCC-safe: the earlier snapshot sees an empty table, so the rows in before cannot be trusted.
	truncated := map[string]bool{}
	for _, item := range log[1:] {
		for _, t := range v.types[item.Get("0").Str] {
			if item.Get("1").Type == gjson.Null && item.Get("2").Bool() {
				for _, name := range append(v.parentsOf(t.Name), t.Name) {
					truncated[name] = true
				}
			}
		}
	}
	for i, item := range log[1:] {
		target, id := item.Get("0").Str, item.Get("1")
		if target == "" {
			v.captureFailed(id.Str)
		}
		v.invalidate(v.functions[target]...)
		for _, t := range v.types[target] {
			// A client's cache cannot identify the entities of a type that has no id.
			if id.Type == gjson.Null || !t.IsEntity() || truncated[t.Name] {
				v.invalidateType(t.Name)
			} else {
				v.addEntity(t, readRow(t, before[i]), readRow(t, after[i]))
			}
		}
	}
}

// captureFailed marks the cascade as truncated because the capture failed.
func (v *derivation) captureFailed(cause string) {
	if !v.c.Metadata.Truncated {
		v.c.Metadata.Truncated = true
		v.c.Invalidations = append(v.c.Invalidations, cascade.Invalidation{Strategy: cascade.Invalidate, Scope: cascade.All})
		v.c.Problems = append(v.c.Problems, "change capture failed: "+cause)
	}
}

// markSeen records that an entity has been handled, and reports whether this is the first time.
func (v *derivation) markSeen(typename, id string) bool {
	key := [2]string{typename, id}
	was := v.seen[key]
	v.seen[key] = true
	return !was
}

// addEntity adds the entry and the hints for one entity. before was read before the function began, and another
// transaction may have changed the row since then. So even if the two rows are equal or both missing, the mutation may
// have changed something.
func (v *derivation) addEntity(t *artifact.Type, before, after *row) {
	// An id can change its text and still compare equal, as a citext can. To a client's cache that is a different
	// entity.
	if before != nil && after != nil && before.id != after.id {
		v.addEntity(t, before, nil)
		before = nil
	}
	src, latest := t.Source, after
	if after == nil {
		latest = before
	}
	switch {
	case latest == nil:
		v.invalidateLists(t)
		v.invalidate(query(src.ByID), v.node(t))
		return
	case latest.id == "":
		v.invalidateType(t.Name)
		return
	}
	isFirst := v.markSeen(t.Name, latest.id)
	if !isFirst {
		return
	}

	if before != nil && after != nil {
		v.invalidateComputed(t)
	}
	e := cascade.Entry{Typename: t.Name, ID: latest.id, Operation: cascade.Updated, Entity: latest.entity(t)}
	switch {
	case after == nil:
		e.Operation, e.DeletedAt = cascade.Deleted, v.c.Metadata.Timestamp
		v.c.Deleted = append(v.c.Deleted, e)
		v.invalidateLists(t) // another row may move into the page
		return
	case before == nil:
		e.Operation = cascade.Created
		v.entityAppeared(t, e.ID)
	case before.empty != after.empty:
		v.invalidateType(t.Name) // its data became NULL or stopped being NULL, so copies nested in other entities cannot be patched
	default:
		v.entityUpdated(t, before, after)
	}
	v.c.Updated = append(v.c.Updated, e)
}

// merge puts the function's own cascade before the derived one, without its entries for entities that the derived one
// has.
func (v *derivation) merge(written *cascade.Cascade) {
	isDerived := func(e cascade.Entry) bool { return v.seen[[2]string{e.Typename, e.ID}] }
	before := len(written.Updated) + len(written.Deleted)
	written.Updated = slices.DeleteFunc(written.Updated, isDerived)
	written.Deleted = slices.DeleteFunc(written.Deleted, isDerived)
	kept := len(written.Updated) + len(written.Deleted)
	written.Metadata.AffectedCount = kept + max(0, written.Metadata.AffectedCount-before)
	written.Merge(v.c)
	v.c = written
}
