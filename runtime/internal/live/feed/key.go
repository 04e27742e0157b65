package feed

import (
	"hash/maphash"
	"slices"

	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A Key stands for a part of the data, such as one entity. A result can only have changed if a batch fires one of the keys that
// [Keys] returns for its reads. It is a hash, so two parts may share a key, which only causes a needless read.
type Key uint64

// A part is what a key stands for, within one target.
type part uint8

const (
	everyEntity part = iota // fires if any entity may have changed
	someEntity              // fires with every change
	oneEntity               // fires when the entity with one id has changed
)

var seed = maphash.MakeSeed()

func keyOf(target string, p part, value string) Key {
	type name struct {
		target, value string
		part          part
	}
	return Key(maphash.Comparable(seed, name{target, value, p}))
}

// Keys returns the keys under which the result of some reads waits for changes, each once.
func Keys(reads []sqlgen.Read) []Key {
	keys := make([]Key, 0, 2*len(reads))
	for _, r := range reads {
		if r.ID == "" {
			keys = append(keys, keyOf(r.Target, someEntity, ""))
		} else {
			keys = append(keys, keyOf(r.Target, everyEntity, ""), keyOf(r.Target, oneEntity, r.ID))
		}
	}
	return distinct(keys)
}

// fired returns the keys that some changes fire. nullIDs is that of [poll].
func fired(changes []Change, nullIDs []string) []Key {
	var keys []Key
	for _, c := range changes {
		key := keyOf(c.Target, oneEntity, c.ID)
		if c.ID == "" {
			key = keyOf(c.Target, everyEntity, "")
		}
		keys = append(keys, key, keyOf(c.Target, someEntity, ""))
	}
	for _, target := range nullIDs {
		keys = append(keys, keyOf(target, someEntity, ""))
	}
	return distinct(keys)
}

func distinct(keys []Key) []Key {
	slices.Sort(keys)
	return slices.Compact(keys)
}
