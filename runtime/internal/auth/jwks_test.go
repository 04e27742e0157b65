package auth

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/environ"
)

// A provider is an Authority together with the test server that serves its JWK set.
type provider struct {
	*Authority
	clock   *time.Time
	handler atomic.Pointer[http.HandlerFunc]
	fetches atomic.Int32
}

func newProvider(t *testing.T) *provider {
	p := new(provider)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.fetches.Add(1)
		(*p.handler.Load())(w, r)
	}))
	t.Cleanup(server.Close)
	p.Authority, p.clock = authority(artifact.Auth{JWKSURL: environ.Template(server.URL), Audience: api})
	return p
}

func (p *provider) serve(handler http.HandlerFunc) { p.handler.Store(&handler) }
func (p *provider) publish(keys ...string)         { p.serve(document(setOf(keys...))) }
func (p *provider) advance(d time.Duration)        { *p.clock = p.clock.Add(d + time.Millisecond) }

func (p *provider) expectFetches(t *testing.T, want int32) {
	t.Helper()
	if got := p.fetches.Swap(0); got != want {
		t.Errorf("%d fetches, want %d", got, want)
	}
}

func setOf(keys ...string) string { return `{"keys": [` + strings.Join(keys, ",") + `]}` }

func document(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, text) }
}

// issue returns a new key as a JWK, and a token that it has signed.
func issue(id string) (jwk, token string) {
	key, header := newKey(), map[string]any{}
	if id != "" {
		header["kid"] = id
	}
	x := base64.RawURLEncoding.EncodeToString(key.Public().(ed25519.PublicKey))
	return fmt.Sprintf(`{"kty": "OKP", "crv": "Ed25519", "use": "sig", "kid": %q, "x": %q}`, id, x), signed("EdDSA", key, header, map[string]any{"aud": "api"})
}

func TestKeysRotate(t *testing.T) {
	for _, ids := range [][2]string{{"old", "new"}, {"", ""}} {
		p := newProvider(t)
		oldKey, oldToken := issue(ids[0])
		newKey, newToken := issue(ids[1])
		p.publish(oldKey)
		p.expectFetches(t, 0)
		first := must(p.Verify(t.Context(), oldToken))
		p.expectFetches(t, 1)
		p.advance(keysTTL)
		if must(p.Verify(t.Context(), oldToken)) != first {
			t.Error("the same keys emptied the cache")
		}
		p.expectFetches(t, 1)

		p.publish(oldKey, newKey)
		verify(t, p.Authority, newToken, "")
		verify(t, p.Authority, oldToken, "")
		p.expectFetches(t, 1)

		p.publish(newKey)
		p.advance(keysTTL)
		verify(t, p.Authority, oldToken, "unknown key")
		verify(t, p.Authority, newToken, "")
	}
}

func TestUnknownKeysCostFewFetches(t *testing.T) {
	p := newProvider(t)
	p.publish()
	for _, fetches := range []int32{fetchBurst, 1} {
		for i := range int32(20) {
			want := ErrUnavailable.Error()
			if i < fetches {
				want = "unknown key"
			}
			_, token := issue(fmt.Sprint(fetches, i))
			verify(t, p.Authority, token, want)
		}
		p.expectFetches(t, fetches)
		p.advance(RetryAfter)
	}
}

func TestTokensOfARetiredKeyDoNotGetANewKeyRefused(t *testing.T) {
	for _, ids := range [][3]string{{"retired", "current", "new"}, {}} {
		p := newProvider(t)
		_, retired := issue(ids[0])
		currentKey, _ := issue(ids[1])
		newKey, newToken := issue(ids[2])
		p.publish(currentKey)
		for range 2 * fetchBurst {
			verify(t, p.Authority, retired, "unknown key")
		}
		p.publish(currentKey, newKey)
		verify(t, p.Authority, newToken, ErrUnavailable.Error())
		p.advance(RetryAfter)
		verify(t, p.Authority, newToken, "")
	}
}

func TestAKeyThatNamesItsIssuerSignsForNoOther(t *testing.T) {
	const everyTenant, ours, theirs = "https://id.example/{tenantid}", "https://id.example/a", "https://id.example/b"
	for _, c := range []struct{ configured, keyIssuer, iss, tid, want string }{
		{"", ours, ours, "a", ""},
		{"", ours, theirs, "b", "another issuer"},
		{"", everyTenant, ours, "a", "another issuer"},
		{ours, everyTenant, ours, "a", ""},
		{ours, everyTenant, theirs, "b", "another issuer"},
		{everyTenant, everyTenant, theirs, "b", ""},
		{everyTenant, everyTenant, theirs, "a", "another issuer"},
		{everyTenant, "", "https://id.example/", "", "another issuer"},
		{everyTenant, ours, theirs, "b", "another issuer"},
	} {
		p, key := newProvider(t), newKey()
		p.issuer = c.configured
		x := base64.RawURLEncoding.EncodeToString(key.Public().(ed25519.PublicKey))
		p.publish(fmt.Sprintf(`{"kty": "OKP", "crv": "Ed25519", "kid": "k", "x": %q, "issuer": %q}`, x, c.keyIssuer))
		verify(t, p.Authority, signed("EdDSA", key, map[string]any{"kid": "k"}, map[string]any{"aud": "api", "iss": c.iss, "tid": c.tid}), c.want)
	}
}

func TestTheLastGoodKeysAreKeptWhenAFetchFails(t *testing.T) {
	key, token := issue("a")
	otherKey, other := issue("b")
	for name, failure := range map[string]http.HandlerFunc{
		"status": http.NotFound, "page": document("<html>"), "no set": document("{}"),
		"too long": document(setOf(key, otherKey) + strings.Repeat(" ", maxSetBytes)),
		"loop":     http.RedirectHandler("/", http.StatusFound).ServeHTTP,
		"cut":      func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"silent":   func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
	} {
		t.Run(name, func(t *testing.T) {
			p := newProvider(t)
			fail := func() {
				p.serve(failure)
				if name == "silent" {
					p.remote.client.Timeout = 20 * time.Millisecond
				}
			}
			fail()
			verify(t, p.Authority, token, ErrUnavailable.Error())
			p.publish(key)
			p.remote.client.Timeout = fetchTimeout
			verify(t, p.Authority, token, "")

			fail()
			p.advance(keysTTL)
			verify(t, p.Authority, token, "")
			verify(t, p.Authority, other, ErrUnavailable.Error())
		})
	}
}

func TestARedirectMayNotLeaveHTTPS(t *testing.T) {
	for _, c := range [][3]string{
		{"https://a.example", "https://b.example", ""},
		{"https://a.example", "http://127.0.0.1", "away from https"},
		{"http://127.0.0.1", "http://b.example", "away from https"},
	} {
		from, to := httptest.NewRequest(http.MethodGet, c[0], nil), httptest.NewRequest(http.MethodGet, c[1], nil)
		expect(t, must(newRemoteKeys(c[0], quiet)).client.CheckRedirect(to, []*http.Request{from}), c[2])
	}
}

func TestKeysThatAreNotForSignaturesAreSkipped(t *testing.T) {
	p := newProvider(t)
	key, token := issue("a")
	forEncryption, other := issue("b")
	p.publish(`{"kty": "future"}`, `7`, `{"kty": "RSA", "n": "AQAB", "e": "AQAB"}`, strings.Replace(forEncryption, `"sig"`, `"enc"`, 1),
		`{"kty": "oct", "kid": "c", "k": "`+base64.RawURLEncoding.EncodeToString([]byte(shared))+`"}`, key)
	verify(t, p.Authority, token, "")
	verify(t, p.Authority, other, "unknown key")
	verify(t, p.Authority, signed("HS256", []byte(shared), map[string]any{"kid": "c"}, nil), "algorithm")
}

func TestRequestsShareAFetchAndOnlyThoseWithoutAKeyWait(t *testing.T) {
	p := newProvider(t)
	oldKey, oldToken := issue("old")
	newKey, newToken := issue("new")
	p.publish(oldKey)
	verify(t, p.Authority, oldToken, "")

	began, finish := make(chan bool), make(chan bool)
	p.serve(func(w http.ResponseWriter, r *http.Request) {
		began <- true
		<-finish
		document(setOf(oldKey, newKey))(w, r)
	})
	p.advance(keysTTL)
	leaving, leave := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() { _, _ = p.Verify(leaving, newToken) })
	<-began
	leave()
	for range 8 {
		wg.Go(func() { verify(t, p.Authority, newToken, "") })
	}
	verify(t, p.Authority, oldToken, "")
	close(finish)
	wg.Wait()
	p.expectFetches(t, 2)
}
