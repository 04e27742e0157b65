// Package cascade is the record of what a mutation changed: the entities that it created, updated and deleted, and the
// cached queries that it may have put out of date.
//
// # Reading
//
// [Parse] reads the JSON that a function returns as mutation_response.cascade, or that a client gets as
// extensions.cascade. It cannot fail: the write has happened, whatever the record of it looks like.
//
// # Keeping a cache right
//
// Send "extensions": {"cascade": true} with each mutation, read the answer with [FromResponse], and give your cache to
// [Cascade.Apply] as a [Store]. [Invalidation.Covers] tells the store which of its results a hint is about.
//
// # Leaving things out
//
// One rule holds throughout. Whenever an entry is left out, because Parse could not read it, [Cascade.Filter] refused it
// or [Cascade.Limit] had no room for it, Metadata.Truncated is set and a hint of scope [All] is added. A cache that
// follows the hints is then slower for a moment, but never wrong. The reason goes to Cascade.Problems.
package cascade

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Cascade is what one or more mutations changed. It marshals to the JSON that Parse reads.
type Cascade struct {
	Updated       []Entry        `json:"updated"`
	Deleted       []Entry        `json:"deleted"`
	Invalidations []Invalidation `json:"invalidations"`
	Metadata      Metadata       `json:"metadata"`

	// JSONFields names fields of the scalar JSON, as Type.field, whenever one of them might hold a __typename. Any other
	// object in an entity is a GraphQL object just when it has a __typename. It is marshalled as metadata.jsonFields.
	JSONFields []string `json:"-"`

	// Problems says why entries were left out, for a log. Only the first few are kept.
	Problems []string `json:"-"`
}

// MarshalJSON returns the JSON form.
func (c Cascade) MarshalJSON() ([]byte, error) {
	type sections Cascade
	type metadata struct {
		Metadata
		JSONFields []string `json:"jsonFields,omitempty"`
	}
	return json.Marshal(struct {
		sections
		Metadata metadata `json:"metadata"`
	}{sections(c), metadata{c.Metadata, c.JSONFields}})
}

// Entry is one changed entity.
type Entry struct {
	Typename  string          `json:"__typename"`
	ID        string          `json:"id"`
	Operation Operation       `json:"operation"`
	Entity    json.RawMessage `json:"entity"` // an object, or nil
	DeletedAt time.Time       `json:"deletedAt,omitzero"`
}

// Operation is what happened to an entity.
type Operation string

// The operations.
const (
	Created Operation = "CREATED"
	Updated Operation = "UPDATED"
	Deleted Operation = "DELETED"
)

// Invalidation is a hint that cached results of some queries may be out of date.
type Invalidation struct {
	QueryName string          `json:"query_name,omitempty"` // a root field; empty only for scope All
	Strategy  Strategy        `json:"strategy"`
	Scope     Scope           `json:"scope"`
	Arguments json.RawMessage `json:"arguments,omitempty"` // narrows the hint to results for these arguments
	Fields    []string        `json:"fields,omitempty"`    // narrows it to results that filter or sort by one of these
	// Field narrows a hint of scope All to the results that select a relationship, as in Post.comments. Arguments and
	// Fields are then about that field's arguments.
	Field string `json:"field,omitempty"`
}

// Strategy is what a cache should do with the results that a hint covers.
type Strategy string

// The strategies.
const (
	Invalidate Strategy = "INVALIDATE" // treat them as stale
	Refetch    Strategy = "REFETCH"    // fetch them again now
	Remove     Strategy = "REMOVE"     // forget them
)

// Scope is which queries a hint covers.
type Scope string

// The scopes.
const (
	Exact  Scope = "EXACT"  // the query of that name
	Prefix Scope = "PREFIX" // those whose name starts with it
	All    Scope = "ALL"
)

// Metadata describes a cascade as a whole.
type Metadata struct {
	Timestamp     time.Time `json:"timestamp"`
	AffectedCount int       `json:"affectedCount"` // includes entries that were left out
	Depth         int       `json:"depth"`
	TransactionID string    `json:"transactionId,omitempty"`
	Truncated     bool      `json:"truncated"`
}

// Limits is the greatest size of a cascade.
type Limits struct {
	Updated, Deleted int // entries
	Bytes            int // of entries and hints together
}

// Filter leaves out each entry for which check returns an error. check may change the entries that it keeps.
func (c *Cascade) Filter(check func(*Entry) error) {
	filter := func(entries []Entry) []Entry {
		kept := entries[:0]
		for i := range entries {
			if err := check(&entries[i]); err != nil {
				c.drop("%.60s %.60s: %v", entries[i].Typename, entries[i].ID, err)
			} else {
				kept = append(kept, entries[i])
			}
		}
		return kept
	}
	c.Updated, c.Deleted = filter(c.Updated), filter(c.Deleted)
}

// Limit leaves out what is past the limits. Bytes go to deletions first and hints last.
func (c *Cascade) Limit(limits Limits) {
	room := limits.Bytes
	entry := func(e Entry) int { return len(e.Typename) + len(e.ID) + len(e.Entity) }
	hint := func(h Invalidation) int {
		return len(h.QueryName) + len(h.Field) + len(h.Arguments) + len(strings.Join(h.Fields, ""))
	}
	before := len(c.Updated) + len(c.Deleted) + len(c.Invalidations)
	c.Deleted = fit(c.Deleted, limits.Deleted, &room, entry)
	c.Updated = fit(c.Updated, limits.Updated, &room, entry)
	c.Invalidations = fit(c.Invalidations, len(c.Invalidations), &room, hint)
	if over := before - len(c.Updated) - len(c.Deleted) - len(c.Invalidations); over > 0 {
		c.drop("%d entries are past the limits of %d updated, %d deleted and %d bytes", over, limits.Updated, limits.Deleted, limits.Bytes)
	}
}

func fit[T any](items []T, most int, room *int, size func(T) int) []T {
	const framing = 64 // about what an item's keys and punctuation take
	for i, item := range items {
		if i == most || size(item)+framing > *room {
			return items[:i]
		}
		*room -= size(item) + framing
	}
	return items
}

// Merge adds a later cascade. Updated keeps every state of an entity, in order, since each may hold only some fields.
// No entity ends up both updated and deleted: the later of the two stands.
func (c *Cascade) Merge(later *Cascade) {
	c.Updated = append(slices.DeleteFunc(c.Updated, among(later.Deleted)), later.Updated...)
	c.Deleted = append(slices.DeleteFunc(c.Deleted, among(later.Updated)), later.Deleted...)
	c.Invalidations = append(c.Invalidations, later.Invalidations...)
	c.JSONFields = slices.Compact(slices.Sorted(slices.Values(slices.Concat(c.JSONFields, later.JSONFields))))
	c.Problems = append(c.Problems, later.Problems...)

	was := c.Metadata
	c.Metadata = later.Metadata
	c.Metadata.AffectedCount += was.AffectedCount
	c.Metadata.Depth = max(c.Metadata.Depth, was.Depth)
	c.Metadata.Truncated = c.Metadata.Truncated || was.Truncated
}

// among returns a test for whether an entry's entity is one of theirs.
func among(entries []Entry) func(Entry) bool {
	ids := map[[2]string]bool{}
	for _, e := range entries {
		ids[[2]string{e.Typename, e.ID}] = true
	}
	return func(e Entry) bool { return ids[[2]string{e.Typename, e.ID}] }
}

func (c *Cascade) drop(format string, args ...any) {
	const mostProblems = 10
	if len(c.Problems) < mostProblems {
		c.Problems = append(c.Problems, fmt.Sprintf(format, args...))
	}
	c.truncate()
}

func (c *Cascade) truncate() {
	c.Metadata.Truncated = true
	// From the end, where an earlier call put it.
	for _, h := range slices.Backward(c.Invalidations) {
		if h.coversAll() {
			return
		}
	}
	c.Invalidations = append(c.Invalidations, Invalidation{Strategy: Invalidate, Scope: All})
}
