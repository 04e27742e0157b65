package throttle

import (
	"net/http"
	"testing"
)

func TestOnlyAPrivatePeerIsTakenForAProxy(t *testing.T) {
	for peer, want := range map[string]string{
		"127.0.0.1:1": "192.0.2.2", "10.1.2.3:1": "192.0.2.2", "[fd00::1]:1": "192.0.2.2",
		"198.51.100.7:1": "198.51.100.7", "[2001:db8::7]:1": "2001:db8::",
	} {
		r := &http.Request{RemoteAddr: peer, Header: http.Header{"X-Forwarded-For": {"192.0.2.1, 192.0.2.2"}}}
		if got := LikelyAddress(r, 0).String(); got != want {
			t.Errorf("from %s: got %s, want %s", peer, got, want)
		}
	}
}
