// Package cascade reads and applies cascades. A cascade is the record of what a mutation changed: the entities that it
// created, updated and deleted, and hints about the cached query results that may now be stale.
//
// # Keeping a cache up to date
//
// Implement [Store] for your cache. Send "extensions": {"cascade": true} with each mutation, pass the response body to
// [FromResponse], and call [Cascade.Apply] on the result. In your Store's Invalidate method, use [Invalidation.Covers]
// to find the cached results that a hint applies to.
//
// # Parsing a cascade
//
// [Parse] reads the JSON that a database function returns as mutation_response.cascade, or that a client receives as
// extensions.cascade. It returns no error, because the write has been committed even if its record is malformed.
//
// # Truncated cascades
//
// An entry is dropped if Parse cannot read it, if [Cascade.Filter] rejects it, or if it exceeds the limits given to
// [Cascade.Limit]. In each case Metadata.Truncated is set, a hint of scope [All] is added, and the reason is appended
// to Cascade.Problems. A cache that follows the hints then discards everything, so it never serves stale data.
package cascade

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Cascade records what one or more mutations changed. It marshals to the JSON that [Parse] reads.
type Cascade struct {
	Updated       []Entry        `json:"updated"`
	Deleted       []Entry        `json:"deleted"`
	Invalidations []Invalidation `json:"invalidations"`
	Metadata      Metadata       `json:"metadata"`

	// JSONFields lists fields of the scalar type JSON, each as Type.field. It is set when the value of such a field
	// might contain a __typename key, so that the value is not mistaken for an entity. Outside these fields, a nested
	// object is a GraphQL object if and only if it has a __typename. The list is marshalled as metadata.jsonFields.
	JSONFields []string `json:"-"`

	// Problems gives the reasons why entries were dropped, for logging. Only the first few reasons are kept.
	Problems []string `json:"-"`
}

// MarshalJSON encodes the cascade in the form that [Parse] reads. Clients of the GraphQL Cascade specification can read
// it too: a hint has its query's name also as queryName, and every deleted entry has a deletedAt.
func (c Cascade) MarshalJSON() ([]byte, error) {
	type hint struct {
		Invalidation
		Name string `json:"queryName,omitempty"`
	}
	hints := make([]hint, len(c.Invalidations))
	for i, h := range c.Invalidations {
		hints[i] = hint{h, h.QueryName}
	}
	c.Deleted = slices.Clone(c.Deleted)
	for i, e := range c.Deleted {
		if e.DeletedAt.IsZero() {
			c.Deleted[i].DeletedAt = c.Metadata.Timestamp
		}
	}

	type sections Cascade
	type metadata struct {
		Metadata
		JSONFields []string `json:"jsonFields,omitempty"`
	}
	return json.Marshal(struct {
		sections
		Hints    []hint   `json:"invalidations"`
		Metadata metadata `json:"metadata"`
	}{sections(c), hints, metadata{c.Metadata, c.JSONFields}})
}

// Entry is one changed entity.
type Entry struct {
	Typename  string          `json:"__typename"`
	ID        string          `json:"id"`
	Operation Operation       `json:"operation"`
	Entity    json.RawMessage `json:"entity"` // a JSON object with the entity's fields, or nil
	DeletedAt time.Time       `json:"deletedAt,omitzero"`
}

// Operation is what happened to an entity.
type Operation string

// The values of [Entry.Operation].
const (
	Created Operation = "CREATED"
	Updated Operation = "UPDATED"
	Deleted Operation = "DELETED"
)

// Invalidation is a hint that cached results of some queries may be out of date.
type Invalidation struct {
	// QueryName is the name of a root field of Query. It may be empty only if Scope is [All].
	QueryName string   `json:"query_name,omitempty"`
	Strategy  Strategy `json:"strategy"`
	Scope     Scope    `json:"scope"`
	// Arguments is a JSON object. If it is set, the hint applies only to results that were fetched with these
	// arguments.
	Arguments json.RawMessage `json:"arguments,omitempty"`
	// Fields, if set, limits the hint to results that filter or sort by one of these fields.
	Fields []string `json:"fields,omitempty"`
	// Field, if set, limits a hint of scope [All] to the results that select a relationship, such as Post.comments.
	// Arguments and Fields then refer to the arguments of that relationship.
	Field string `json:"field,omitempty"`
}

// Strategy is what a cache should do with the results that a hint covers.
type Strategy string

// The values of [Invalidation.Strategy].
const (
	Invalidate Strategy = "INVALIDATE" // mark the results as stale
	Refetch    Strategy = "REFETCH"    // fetch the results again now
	Remove     Strategy = "REMOVE"     // remove the results from the cache
)

// Scope says which queries a hint covers.
type Scope string

// The values of [Invalidation.Scope].
const (
	Exact  Scope = "EXACT"  // the query named QueryName
	Prefix Scope = "PREFIX" // the queries whose names start with QueryName
	All    Scope = "ALL"    // every query
)

// Metadata describes a cascade as a whole.
type Metadata struct {
	Timestamp     time.Time `json:"timestamp"`
	AffectedCount int       `json:"affectedCount"` // includes entries that were dropped
	Depth         int       `json:"depth"`
	TransactionID string    `json:"transactionId,omitempty"`
	Truncated     bool      `json:"truncated"`
}

// Limits sets the maximum size of a cascade. See [Cascade.Limit].
type Limits struct {
	Updated, Deleted int // the maximum number of entries in each list
	Bytes            int // the approximate maximum size of all entries and hints together
}

// Filter drops each entry for which check returns an error. check may modify the entries that it accepts.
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

// Limit drops the entries and hints that exceed the limits. The byte limit is spent on deletions first, then on
// updates, then on hints.
func (c *Cascade) Limit(limits Limits) {
	bytesLeft := limits.Bytes
	entrySize := func(e Entry) int { return len(e.Typename) + len(e.ID) + len(e.Entity) }
	hintSize := func(h Invalidation) int {
		return len(h.QueryName) + len(h.Field) + len(h.Arguments) + len(strings.Join(h.Fields, ""))
	}
	before := len(c.Updated) + len(c.Deleted) + len(c.Invalidations)
	c.Deleted = fit(c.Deleted, limits.Deleted, &bytesLeft, entrySize)
	c.Updated = fit(c.Updated, limits.Updated, &bytesLeft, entrySize)
	c.Invalidations = fit(c.Invalidations, len(c.Invalidations), &bytesLeft, hintSize)
	over := before - len(c.Updated) - len(c.Deleted) - len(c.Invalidations)
	if over > 0 {
		c.drop("%d entries are past the limits of %d updated, %d deleted and %d bytes", over, limits.Updated, limits.Deleted, limits.Bytes)
	}
}

// fit returns the longest prefix of items that is within maxItems and bytesLeft, and subtracts its size from bytesLeft.
func fit[T any](items []T, maxItems int, bytesLeft *int, size func(T) int) []T {
	const framing = 64 // the approximate size of an item's JSON keys and punctuation
	for i, item := range items {
		if i == maxItems || size(item)+framing > *bytesLeft {
			return items[:i]
		}
		*bytesLeft -= size(item) + framing
	}
	return items
}

// Merge appends a later cascade to c. If both update an entity, Updated keeps both entries in order, because each may
// have only some of the fields. If one updates an entity and the other deletes it, only the later entry is kept.
func (c *Cascade) Merge(later *Cascade) {
	c.Updated = append(slices.DeleteFunc(c.Updated, among(later.Deleted)), later.Updated...)
	c.Deleted = append(slices.DeleteFunc(c.Deleted, among(later.Updated)), later.Deleted...)
	c.Invalidations = append(c.Invalidations, later.Invalidations...)
	c.JSONFields = slices.Compact(slices.Sorted(slices.Values(slices.Concat(c.JSONFields, later.JSONFields))))
	c.Problems = append(c.Problems, later.Problems...)

	earlier := c.Metadata
	c.Metadata = later.Metadata
	c.Metadata.AffectedCount += earlier.AffectedCount
	c.Metadata.Depth = max(c.Metadata.Depth, earlier.Depth)
	c.Metadata.Truncated = c.Metadata.Truncated || earlier.Truncated
}

// among returns a function that reports whether an entry has the same type and id as one of entries.
func among(entries []Entry) func(Entry) bool {
	ids := map[[2]string]bool{}
	for _, e := range entries {
		ids[[2]string{e.Typename, e.ID}] = true
	}
	return func(e Entry) bool { return ids[[2]string{e.Typename, e.ID}] }
}

// drop records why an entry was dropped, and marks the cascade as truncated.
func (c *Cascade) drop(format string, args ...any) {
	const maxProblems = 10
	if len(c.Problems) < maxProblems {
		c.Problems = append(c.Problems, fmt.Sprintf(format, args...))
	}
	c.truncate()
}

// truncate sets Metadata.Truncated, and adds a hint that covers everything unless there already is one.
func (c *Cascade) truncate() {
	c.Metadata.Truncated = true
	// Search from the end, because that is where an earlier call appended the hint.
	for _, h := range slices.Backward(c.Invalidations) {
		if h.coversAll() {
			return
		}
	}
	c.Invalidations = append(c.Invalidations, Invalidation{Strategy: Invalidate, Scope: All})
}
