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
// from the client, and could be forged. An IPv6 address is reduced to its /64 prefix, because one customer usually has
// the whole prefix.
func Address(r *http.Request, proxies int) netip.Addr {
	address := parseAddress(r.RemoteAddr)
	if proxies > 0 {
		hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
		forwarded := parseAddress(hops[max(0, len(hops)-proxies)])
		if len(hops) >= proxies && forwarded.IsValid() {
			address = forwarded
		}
	}
	if address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().Addr()
	}
	return address
}

func parseAddress(text string) netip.Addr {
	text = strings.TrimSpace(text)
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap()
	}
	address, _ := netip.ParseAddr(strings.Trim(text, "[]"))
	return address.Unmap()
}
