// Package changes makes a cascade of what change capture recorded. It is pure: it holds no connection.
//
// The capture gives the row of each entity that may have been affected, as the caller saw it before and sees it now.
// Only those two rows say what happened. So a row that a view or a policy has come to hide is a deletion, and one that
// was hidden all along leaves no entry and no id.
package changes

import (
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// A Deriver is safe for concurrent use.
type Deriver struct {
	index     artifact.Index
	hasNode   bool
	types     map[string][]*artifact.Type // by target
	functions map[string][]subject        // the queries that call a target
	// By type: the types that have a field or relationship of it, those relationships, and the queries that return it.
	holders     map[string][]string
	links       map[string][]link
	queries     map[string][]subject
	connections map[string][]subject // by type: the functions that page it
}

// New returns a Deriver for a schema.
func New(s *schema.Schema) *Deriver {
	d := &Deriver{s.Index, s.Queries[artifact.NodeQuery].Node,
		map[string][]*artifact.Type{}, map[string][]subject{}, map[string][]string{}, map[string][]link{}, map[string][]subject{}, map[string][]subject{}}
	for _, t := range s.Declared.Types {
		for _, f := range t.Fields {
			d.holders[f.Type.Named()] = append(d.holders[f.Type.Named()], t.Name)
		}
		for _, r := range t.Relationships {
			other := r.Type.Named()
			d.holders[other], d.links[other] = append(d.holders[other], t.Name), append(d.links[other], link{t, r})
		}
		if src := t.Source; src != nil {
			d.types[src.Relation] = append(d.types[src.Relation], t)
			d.queries[t.Name] = append(lists(src), query(src.ByID), d.node(t))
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

// node returns the query node, if that can give the type.
func (d *Deriver) node(t *artifact.Type) subject {
	if t.Source.Node == nil || !d.hasNode {
		return subject{}
	}
	return query(artifact.NodeQuery)
}

// A derivation is one record on its way to a cascade.
type derivation struct {
	*Deriver
	hints
	c    *cascade.Cascade
	seen map[[2]string]bool   // type and id; with no id, all of the type
	read map[string][]subject // by type: its readers
}

func (d *Deriver) derivation(transactionID string) *derivation {
	return &derivation{Deriver: d, hints: hints{known: map[subject]*staleness{}}, read: map[string][]subject{}, seen: map[[2]string]bool{}, c: &cascade.Cascade{
		Updated: []cascade.Entry{}, Deleted: []cascade.Entry{}, Invalidations: []cascade.Invalidation{},
		Metadata: cascade.Metadata{Timestamp: time.Now().UTC(), Depth: 1, TransactionID: transactionID},
	}}
}

// Cascade returns what a record tells, after whatever the mutation's function wrote by hand, which may be nil. Where
// both tell of an entity, the record's entry stands.
func (d *Deriver) Cascade(record, transactionID string, written *cascade.Cascade) *cascade.Cascade {
	v := d.derivation(transactionID)
	v.take(record)
	v.c.Metadata.AffectedCount = len(v.c.Updated) + len(v.c.Deleted)
	if written != nil {
		v.merge(written)
	}
	v.c.Invalidations = v.appendTo(v.c.Invalidations)
	return v.c
}

// Append adds to a cascade one that came later in the same transaction. An entity that both have keeps one entry, with the later
// values, and is still CREATED if it was.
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

// Doubt adds the hints for types of which any entity may have changed.
func (d *Deriver) Doubt(c *cascade.Cascade, typenames []string) {
	if typenames == nil {
		return
	}
	v := d.derivation("")
	for _, name := range typenames {
		v.anyOf(name)
	}
	c.Invalidations = v.appendTo(c.Invalidations)
}

// take reads [log, before, after], or [fault]. After a 0, the log has ["target", "id", …] for each entity, or with a null id
// for any of a target's and then whether that was truncated, or with no target for a fault. A target is a source, or a
// query's function. The other two lists have a row, or null, for each of those items.
func (v *derivation) take(record string) {
	parts := gjson.Parse(record).Array()
	if len(parts) != 3 {
		v.fault(gjson.Get(record, "0").Str)
		return
	}
	log, before, after := parts[0].Array(), parts[1].Array(), parts[2].Array()
	if len(before) != len(log)-1 || len(after) != len(before) {
		v.fault("the log was changed while it was read")
		return
	}
	// No snapshot shows a table as it was before TRUNCATE, so there is no telling what the caller could see then.
	truncated := map[string]bool{}
	for _, item := range log[1:] {
		for _, t := range v.types[item.Get("0").Str] {
			if item.Get("1").Type == gjson.Null && item.Get("2").Bool() {
				for _, name := range append(v.holdersOf(t.Name), t.Name) {
					truncated[name] = true
				}
			}
		}
	}
	for i, item := range log[1:] {
		target, id := item.Get("0").Str, item.Get("1")
		if target == "" {
			v.fault(id.Str)
		}
		v.whole(v.functions[target]...)
		for _, t := range v.types[target] {
			// A cache cannot tell apart the entities of a type that has no id.
			if id.Type == gjson.Null || !t.IsEntity() || truncated[t.Name] {
				v.anyOf(t.Name)
			} else {
				v.entity(t, readRow(t, before[i]), readRow(t, after[i]))
			}
		}
	}
}

func (v *derivation) fault(cause string) {
	if !v.c.Metadata.Truncated {
		v.c.Metadata.Truncated = true
		v.c.Invalidations = append(v.c.Invalidations, cascade.Invalidation{Strategy: cascade.Invalidate, Scope: cascade.All})
		v.c.Problems = append(v.c.Problems, "change capture failed: "+cause)
	}
}

func (v *derivation) first(typename, id string) bool {
	key := [2]string{typename, id}
	was := v.seen[key]
	v.seen[key] = true
	return !was
}

// entity tells what became of one. The earlier row is from before the function began, and another transaction may have
// changed it since. Two rows that are alike, or both missing, therefore do not prove that nothing changed.
func (v *derivation) entity(t *artifact.Type, before, after *row) {
	// An id can be respelt and stay equal, as a citext can. A client's cache takes that for another entity.
	if before != nil && after != nil && before.id != after.id {
		v.entity(t, before, nil)
		before = nil
	}
	src, latest := t.Source, after
	if after == nil {
		latest = before
	}
	switch {
	case latest == nil:
		v.cameOrWent(t)
		v.whole(query(src.ByID), v.node(t))
		return
	case latest.id == "":
		v.anyOf(t.Name)
		return
	case !v.first(t.Name, latest.id):
		return
	}

	if before != nil && after != nil {
		v.computed(t)
	}
	e := cascade.Entry{Typename: t.Name, ID: latest.id, Operation: cascade.Updated, Entity: latest.entity(t)}
	switch {
	case after == nil:
		e.Operation, e.DeletedAt = cascade.Deleted, v.c.Metadata.Timestamp
		v.c.Deleted = append(v.c.Deleted, e)
		v.cameOrWent(t) // a page has room for another now
		return
	case before == nil:
		e.Operation = cascade.Created
		v.came(t, e.ID)
	case before.empty != after.empty:
		v.anyOf(t.Name) // what nests its data had no object there to patch, or has none now
	default:
		v.updated(t, before, after)
	}
	v.c.Updated = append(v.c.Updated, e)
}

func (v *derivation) merge(written *cascade.Cascade) {
	derived, replaced := v.c, 0
	without := func(entries []cascade.Entry) []cascade.Entry {
		kept := entries[:0]
		for _, e := range entries {
			if v.seen[[2]string{e.Typename, e.ID}] {
				replaced++
			} else {
				kept = append(kept, e)
			}
		}
		return kept
	}
	written.Updated, written.Deleted = without(written.Updated), without(written.Deleted)
	written.Metadata.AffectedCount = max(written.Metadata.AffectedCount-replaced, len(written.Updated)+len(written.Deleted))
	written.Merge(derived)
	v.c = written
}
