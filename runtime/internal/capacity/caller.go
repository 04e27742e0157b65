// Package capacity limits what a server holds at once, and keeps any one caller from taking all of it.
//
// A [Queue] shares out the connections of a pool. A [Budget] limits the memory of requests and responses, each of which is
// charged to an [Account]. A [Quota] counts things that stay open, such as subscriptions.
package capacity

import (
	"hash/maphash"
	"net/netip"
)

// A Caller identifies those whose requests count as one. The zero value stands for the program itself.
type Caller uint64

var seed = maphash.MakeSeed()

// Named returns the caller with this id.
func Named(id string) Caller { return Caller(maphash.String(seed, id)) }

// At returns the caller who is known only by an address.
func At(address netip.Addr) Caller { return Caller(maphash.Comparable(seed, address)) }

// A tally holds an amount for each caller who has any.
type tally map[Caller]int

func (t tally) add(c Caller, n int) {
	t[c] += n
	if t[c] == 0 {
		delete(t, c)
	}
}
