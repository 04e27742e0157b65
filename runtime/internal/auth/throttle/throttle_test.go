package throttle

import (
	"net/http"
	"net/netip"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func TestACallerIsServedAfterRetryAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		th := New(artifact.Limits{RatePerMinute: 30, RateBurst: 4})
		take := func(n int) time.Duration {
			if refusal := th.Take("ada", netip.Addr{}, n); refusal != nil {
				return refusal.RetryAfter
			}
			return 0
		}
		if first, second := take(4), take(2); first != 0 || second != 4*time.Second {
			t.Fatalf("told to wait %v, then %v", first, second)
		}
		time.Sleep(3999 * time.Millisecond)
		if take(2) == 0 {
			t.Error("served early")
		}
		time.Sleep(time.Millisecond)
		if take(2) != 0 {
			t.Error("not served on time")
		}
	})
}

func TestMemoryIsBoundedAndABusyCallerIsNotForgotten(t *testing.T) {
	th := New(artifact.Limits{RatePerMinute: 1, RateBurst: 1})
	th.Take("busy", netip.Addr{}, 1)
	start := time.Now()
	for i := range maxCallers + 5000 {
		th.Take(strconv.Itoa(i), netip.Addr{}, 1)
		if i%1000 == 0 && th.Take("busy", netip.Addr{}, 1) == nil && time.Since(start) < 59*time.Second {
			t.Fatalf("forgotten after %d others", i)
		}
	}
	th.buckets.CleanUp()
	if th.buckets.EstimatedSize() > maxCallers {
		t.Errorf("%d buckets", th.buckets.EstimatedSize())
	}
}

func TestAClientCannotForgeItsAddress(t *testing.T) {
	for _, c := range []struct {
		peer      string
		forwarded []string
		proxies   int
		want      string
	}{
		{"192.0.2.1:80", []string{"192.0.2.9"}, 0, "192.0.2.1"},
		{"192.0.2.1:80", nil, 1, "192.0.2.1"},
		{"192.0.2.1:80", []string{"192.0.2.8, 192.0.2.9"}, 1, "192.0.2.9"},
		{"192.0.2.1:80", []string{"192.0.2.7,192.0.2.8:443", "192.0.2.9"}, 2, "192.0.2.8"},
		{"192.0.2.1:80", []string{"192.0.2.9"}, 2, "192.0.2.1"},
		{"192.0.2.1:80", []string{"unknown"}, 1, "192.0.2.1"},
		{"192.0.2.1:80", []string{"[2001:db8:1:2:3::4]"}, 1, "2001:db8:1:2::"},
		{"[2001:db8:1:2:ffff::1%eth0]:80", nil, 0, "2001:db8:1:2::"},
		{"[::ffff:192.0.2.1]:80", nil, 0, "192.0.2.1"},
	} {
		r := &http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": c.forwarded}}
		if got := Address(r, c.proxies).String(); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
