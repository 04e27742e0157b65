package subscriptions

import (
	"iter"
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
)

// An index finds the live queries or the inboxes that a batch of the feed concerns.
type index[T comparable] struct {
	keys  map[T][]feed.Key // has every member
	byKey map[feed.Key]map[T]struct{}
}

func newIndex[T comparable]() index[T] {
	return index[T]{keys: map[T][]feed.Key{}, byKey: map[feed.Key]map[T]struct{}{}}
}

// put adds a member that waits under some keys, or moves one to those keys.
func (ix index[T]) put(member T, keys []feed.Key) {
	if old, known := ix.keys[member]; known && slices.Equal(old, keys) {
		return
	}
	ix.remove(member)
	ix.keys[member] = keys
	for _, key := range keys {
		if ix.byKey[key] == nil {
			ix.byKey[key] = map[T]struct{}{}
		}
		ix.byKey[key][member] = struct{}{}
	}
}

func (ix index[T]) remove(member T) {
	for _, key := range ix.keys[member] {
		delete(ix.byKey[key], member)
		if len(ix.byKey[key]) == 0 {
			delete(ix.byKey, key)
		}
	}
	delete(ix.keys, member)
}

// concerned yields the members that a batch may concern. It yields a member once for each of its keys that has fired.
func (ix index[T]) concerned(batch *feed.Batch) iter.Seq[T] {
	if batch.Anything || batch.Retrace {
		return maps.Keys(ix.keys)
	}
	return func(yield func(T) bool) {
		for _, key := range batch.Keys {
			for member := range ix.byKey[key] {
				if !yield(member) {
					return
				}
			}
		}
	}
}
