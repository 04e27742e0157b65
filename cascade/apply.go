package cascade

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/tidwall/gjson"
)

// Store is a cache that cascades keep right.
type Store interface {
	// Update takes new values for some of an entity's fields, and must keep those that e.Entity lacks, as json.Unmarshal
	// into the cached value does. That goes for each copy, also one nested in another entity or a result, for which no
	// entry of its own may come. It may pass over an entity that it holds nowhere.
	Update(ctx context.Context, e Entry) error
	// Delete removes an entity, from every cached result too.
	Delete(ctx context.Context, e Entry) error
	// Invalidate deals with each cached result that hint.Covers. To forget them is right for any strategy.
	Invalidate(ctx context.Context, hint Invalidation) error
}

// Apply gives the store the updates, then the deletions, then the hints. A nil cascade changes nothing.
//
// A nested object that has an id is also given as an update of its own. Those come first, so that an entry for the same
// entity has the last word over what may be a stored copy.
//
// A hint of scope [All] ends the list if the cascade is truncated, if an update does not tell the new values, or if the
// store failed. Apply goes on after a failure, and returns them all.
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
	for _, e := range slices.Concat(slices.DeleteFunc(nested, among(c.Deleted)), c.Updated) {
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
		failed := store.Invalidate(ctx, hint)
		err, incomplete = errors.Join(err, failed), incomplete && !hint.coversAll()
	}
	if incomplete || err != nil {
		err = errors.Join(err, store.Invalidate(ctx, Invalidation{Strategy: Invalidate, Scope: All}))
	}
	return err
}

// appendNested appends the entities in the fields of an object, the deepest first.
func (c *Cascade) appendNested(entries []Entry, typename string, object gjson.Result) []Entry {
	var visit func(gjson.Result)
	visit = func(value gjson.Result) {
		if value.IsArray() {
			for _, item := range value.ForEach {
				visit(item)
			}
		} else if typename := value.Get("__typename").Str; value.IsObject() && typename != "" {
			entries = c.appendNested(entries, typename, value)
			if id := text(value.Get("id").Raw); id != "" {
				entries = append(entries, Entry{Typename: typename, ID: id, Operation: Updated, Entity: json.RawMessage(value.Raw)})
			}
		}
	}
	for field, value := range object.ForEach {
		if !slices.Contains(c.JSONFields, typename+"."+field.Str) {
			visit(value)
		}
	}
	return entries
}
