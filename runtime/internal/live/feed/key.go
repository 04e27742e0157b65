package feed

import (
	"hash/maphash"
	"slices"

	"github.com/fraiseql-go/fraiseql/runtime/internal/scopes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A Key stands for a part of the data, such as one entity or one tenant's rows of a source. A result can only have changed if a batch
// fires one of the keys that [Keys] returns for its reads. It is a hash of 64 bits, and a collision only causes a needless read.
type Key uint64

// A topic is what a key stands for.
type topic struct {
	target, id string
	// byID is set for the changes that a read by id depends on, besides those that name its id.
	byID bool
	rows rowSet
	part scopes.Part
}

// A rowSet says which changed rows a topic is about.
type rowSet uint8

const (
	allRows     rowSet = iota
	unknownRows        // those whose values were not logged
	rowsInPart
)

var seed = maphash.MakeSeed()

func (t topic) key() Key { return Key(maphash.Comparable(seed, t)) }

// in returns the key of the topic for one part of the rows.
func (t topic) in(part scopes.Part) Key {
	t.rows, t.part = rowsInPart, part
	return t.key()
}

func (t topic) inUnknownRows() Key {
	t.rows = unknownRows
	return t.key()
}

// Keys returns the keys under which the result of some reads waits for changes, each once.
func Keys(reads []sqlgen.Read) []Key {
	keys := make([]Key, 0, 2*len(reads))
	for _, r := range reads {
		keys = appendKeys(keys, r)
	}
	return distinct(keys)
}

func appendKeys(keys []Key, r sqlgen.Read) []Key {
	t := topic{target: r.Target, byID: r.ID != ""}
	if t.byID {
		keys = append(keys, topic{target: r.Target, id: r.ID}.key())
	}
	if r.Rows == nil {
		return append(keys, t.key())
	}
	for _, part := range r.Rows.Parts {
		keys = append(keys, t.in(part))
	}
	return append(keys, t.inUnknownRows())
}

// fired returns the keys that some changes fire. nullIDs is that of [poll].
func fired(changes, nullIDs []Change) []Key {
	var keys []Key
	type written struct {
		topic
		rows *scopes.Rows
	}
	seen := map[written]bool{} // the changes of one statement share their rows
	fire := func(t topic, rows *scopes.Rows) {
		if seen[written{t, rows}] {
			return
		}
		seen[written{t, rows}] = true
		keys = append(keys, t.key())
		if rows == nil {
			keys = append(keys, t.inUnknownRows())
			return
		}
		for _, part := range rows.Parts {
			keys = append(keys, t.in(part))
		}
	}
	for _, c := range changes {
		fire(topic{target: c.Target}, c.Rows)
		if c.ID == "" {
			fire(topic{target: c.Target, byID: true}, c.Rows)
		} else {
			keys = append(keys, topic{target: c.Target, id: c.ID}.key())
		}
	}
	for _, c := range nullIDs {
		fire(topic{target: c.Target}, c.Rows)
	}
	return distinct(keys)
}

func distinct(keys []Key) []Key {
	slices.Sort(keys)
	return slices.Compact(keys)
}
