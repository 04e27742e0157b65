// Package throttle limits the rate of each caller's operations.
package throttle

import (
	"hash/maphash"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/maypok86/otter/v2"
	"golang.org/x/time/rate"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/bounded"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// maxCallers limits memory use. Beyond it, the least active callers are evicted, and start again with a full bucket.
const maxCallers = 100_000

// Throttle is a token bucket for each caller. It is safe for concurrent use.
type Throttle struct {
	limits  artifact.Limits
	seed    maphash.Seed
	buckets bounded.Cache[uint64, *rate.Limiter] // keyed by a hash, because an id can be long
}

// New returns a Throttle, or nil if no rate limit is set.
func New(limits artifact.Limits) *Throttle {
	if limits.RatePerMinute == 0 {
		return nil
	}
	return &Throttle{limits, maphash.MakeSeed(), otter.Must(&otter.Options[uint64, *rate.Limiter]{MaximumSize: maxCallers})}
}

// Take charges n operations to the caller with this id, or to the address if id is empty. If the bucket has fewer than
// n tokens, it charges nothing and returns a refusal.
func (t *Throttle) Take(id string, address netip.Addr, n int) *request.Refusal {
	if n > t.limits.RateBurst { // the bucket never holds that many, so waiting would not help
		return &request.Refusal{Status: http.StatusBadRequest,
			Err: request.Errorf(request.CodeLimitExceeded, "the request counts as more than the %d operations that a caller may send at once", t.limits.RateBurst)}
	}
	key := maphash.String(t.seed, id)
	if id == "" {
		key = maphash.Comparable(t.seed, address)
	}
	perSecond := float64(t.limits.RatePerMinute) / 60
	bucket, ok := t.buckets.GetIfPresent(key)
	if !ok {
		bucket, _ = t.buckets.SetIfAbsent(key, rate.NewLimiter(rate.Limit(perSecond), t.limits.RateBurst))
	}
	now := time.Now()
	if bucket.AllowN(now, n) {
		return nil
	}
	wait := time.Duration((float64(n) - bucket.TokensAt(now)) / perSecond * float64(time.Second))
	return &request.Refusal{Status: http.StatusTooManyRequests, RetryAfter: max(1, wait),
		Err: request.Errorf(status.RateLimited.Code, "more than %d operations a minute; try again later", t.limits.RatePerMinute)}
}

// Address returns the client's address as the outermost trusted proxy saw it. Earlier entries of X-Forwarded-For come
// from the client, and could be forged. The address is reduced by [Network].
func Address(r *http.Request, proxies int) netip.Addr {
	address := ParseAddress(r.RemoteAddr)
	if proxies > 0 {
		if forwarded := hop(r, proxies); forwarded.IsValid() {
			address = forwarded
		}
	}
	return Network(address)
}

// Network reduces an IPv6 address to its /64 prefix, because one customer usually has the whole prefix.
func Network(address netip.Addr) netip.Addr {
	if address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().Addr()
	}
	return address
}

// LikelyAddress is [Address], except that a peer on a private network is taken for a proxy even if none is trusted. That is good
// enough to share out a server's capacity, since all the clients of such a proxy would otherwise count as one.
func LikelyAddress(r *http.Request, proxies int) netip.Addr {
	if proxies == 0 && r.Header[forwardedFor] != nil && MayBeProxy(ParseAddress(r.RemoteAddr)) {
		proxies = 1
	}
	return Address(r, proxies)
}

// MayBeProxy reports whether a peer is on this machine or on a private network.
func MayBeProxy(peer netip.Addr) bool { return !peer.IsGlobalUnicast() || peer.IsPrivate() }

const forwardedFor = "X-Forwarded-For"

// hop returns entry n of X-Forwarded-For, counting from 1 at its end. The result is not valid if there is no such address.
func hop(r *http.Request, n int) netip.Addr {
	hops := strings.Join(r.Header[forwardedFor], ",")
	for range n - 1 {
		hops = hops[:max(0, strings.LastIndexByte(hops, ','))]
	}
	return ParseAddress(hops[strings.LastIndexByte(hops, ',')+1:])
}

// ParseAddress parses an IP address with or without a port. The result is not valid if text is neither.
func ParseAddress(text string) netip.Addr {
	text = strings.TrimSpace(text)
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap()
	}
	address, _ := netip.ParseAddr(strings.Trim(text, "[]"))
	return address.Unmap()
}
