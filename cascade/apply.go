package cascade

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/tidwall/gjson"
)

// Store is a cache that [Cascade.Apply] keeps up to date.
type Store interface {
	// Update stores new values for some of an entity's fields. It must keep the fields that e.Entity lacks, as
	// json.Unmarshal into the cached value does. It must update every cached copy of the entity, including copies
	// nested in other entities and in query results, because there may be no separate entry for those. It may ignore an
	// entity that is not cached.
	Update(ctx context.Context, e Entry) error
	// Delete removes an entity from the cache, including from every cached query result.
	Delete(ctx context.Context, e Entry) error
	// Invalidate applies the hint's strategy to each cached result for which hint.Covers returns true. Removing those
	// results is correct for every strategy.
	Invalidate(ctx context.Context, hint Invalidation) error
}

// Apply passes the updates to the store, then the deletions, then the hints. It does nothing if c is nil.
//
// An object that is nested in an entity and has an id is also passed to Update. Nested objects are passed first,
// because they may be stale copies: if the cascade has an entry for the same entity, that entry overwrites them.
//
// Apply ends with a hint of scope [All] if the cascade is truncated or an update has no values (unless the cascade
// already has such a hint), or if the store returned an error. It continues after an error, and returns all errors
// joined.
func (c *Cascade) Apply(ctx context.Context, store Store) error {
	if c == nil {
		return nil
	}
	var err error
	var nested []Entry
	for _, e := range c.Updated {
		nested = c.appendNested(nested, e.Typename, gjson.ParseBytes(e.Entity))
	}
	incomplete := c.Metadata.Truncated
	nested = slices.DeleteFunc(nested, among(c.Deleted))
	for _, e := range slices.Concat(nested, c.Updated) {
		if e.Entity == nil {
			incomplete = true
			continue
		}
		err = errors.Join(err, store.Update(ctx, e))
	}
	for _, e := range c.Deleted {
		err = errors.Join(err, store.Delete(ctx, e))
	}
	for _, hint := range c.Invalidations {
		err = errors.Join(err, store.Invalidate(ctx, hint))
		if hint.coversAll() {
			incomplete = false
		}
	}
	if incomplete || err != nil {
		err = errors.Join(err, store.Invalidate(ctx, Invalidation{Strategy: Invalidate, Scope: All}))
	}
	return err
}

// appendNested appends an update for each entity that is nested in the fields of object, deepest first.
func (c *Cascade) appendNested(entries []Entry, typename string, object gjson.Result) []Entry {
	var visit func(gjson.Result)
	visit = func(value gjson.Result) {
		if value.IsArray() {
			for _, item := range value.ForEach {
				visit(item)
			}
			return
		}
		typename := value.Get("__typename").Str
		if !value.IsObject() || typename == "" {
			return
		}
		entries = c.appendNested(entries, typename, value)
		id := readID(value.Get("id").Raw)
		if id != "" {
			entries = append(entries, Entry{Typename: typename, ID: id, Operation: Updated, Entity: json.RawMessage(value.Raw)})
		}
	}
	for field, value := range object.ForEach {
		if !slices.Contains(c.JSONFields, typename+"."+field.Str) {
			visit(value)
		}
	}
	return entries
}
