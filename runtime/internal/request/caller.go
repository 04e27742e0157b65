package request

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
)

// Caller is who a request acts as. Requests with the same token share its Settings, so those must not be changed.
type Caller struct {
	ID       string            // identifies the caller; empty for an anonymous one
	Role     string            // the PostgreSQL role that statements run as
	Claims   string            // a JSON object, or empty
	Settings map[string]string // every setting but the role, including those that come from Claims
	Given    map[string]string // those of Settings that the embedding program gave, as it spelt them
	Expires  time.Time         // when a long-lived connection must end; zero for never

	// Share says whose share of connections, memory and subscriptions the request uses.
	Share capacity.Caller

	// UsePoolRole allows Role to be empty, so that statements run as the role that the pool connects as. Without it, a
	// caller with no role can run nothing.
	UsePoolRole bool
}

// Key is a hash of a request and its caller. Two reads with the same key give the same result from the same data.
type Key [sha256.Size]byte

// KeyOf returns the key of a request that this caller makes. The parts must identify the request.
func (c *Caller) KeyOf(parts ...string) Key {
	var buf [1024]byte
	text := buf[:0]
	add := func(parts ...string) {
		for _, part := range parts {
			text = binary.AppendUvarint(text, uint64(len(part)))
			text = append(text, part...)
		}
	}
	add(parts...)
	add(c.Role, c.Claims)
	if len(c.Settings) > 0 {
		for _, name := range slices.Sorted(maps.Keys(c.Settings)) {
			add(name, c.Settings[name])
		}
	}
	return sha256.Sum256(text)
}
