package session

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"
)

// Key tells apart all that a read's result can depend on, the database aside.
type Key [sha256.Size]byte

// KeyOf returns the key of a request, in parts, as this identity makes it.
func (id *Identity) KeyOf(request ...string) Key {
	var room [1024]byte
	text := room[:0]
	add := func(parts ...string) {
		for _, part := range parts {
			text = append(binary.AppendUvarint(text, uint64(len(part))), part...)
		}
	}
	add(request...)
	add(id.Role, id.Claims)
	if len(id.Settings) > 0 {
		for _, name := range slices.Sorted(maps.Keys(id.Settings)) {
			add(name, id.Settings[name])
		}
	}
	return sha256.Sum256(text)
}
