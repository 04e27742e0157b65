package auth

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"log/slog"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/tidwall/gjson"
	"go.uber.org/goleak"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/environ"
	"github.com/fraiseql-go/fraiseql/internal/config/jwtkey"
	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const shared = "0123456789abcdef0123456789abcdef"

var (
	quiet = slog.New(slog.DiscardHandler)
	api   = []environ.Template{"api"}
	start = time.Unix(2_000_000_000, 0)
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// authority returns an Authority and its clock, which stays at start until the test changes it.
func authority(policy artifact.Auth) (*Authority, *time.Time) {
	a, now := must(New(&policy, &ClaimMapper{Log: quiet}, quiet)), start
	a.now = func() time.Time { return now }
	return a, &now
}

// signed returns a token that expires after an hour unless claims has exp. Nil claims are omitted.
func signed(algorithm string, key any, header, claims map[string]any) string {
	all := jwt.MapClaims{"exp": start.Unix() + 3600}
	maps.Copy(all, claims)
	maps.DeleteFunc(all, func(_ string, v any) bool { return v == nil })
	t := jwt.NewWithClaims(jwt.GetSigningMethod(algorithm), all)
	maps.Copy(t.Header, header)
	return must(t.SignedString(key))
}

func bySecret(claims map[string]any) string { return signed("HS256", []byte(shared), nil, claims) }

func newKey() ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed([]byte(rand.Text() + rand.Text())[:32])
}

func publicPEM(keys ...any) environ.Template { return environ.Template(jwtkey.PEM(keys)) }

func privatePEM(key any) environ.Template {
	return environ.Template(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}))
}

// expect checks that err contains want, or that it is nil if want is empty.
func expect(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func verify(t *testing.T, a *Authority, text, want string) {
	t.Helper()
	_, err := a.Verify(t.Context(), text)
	expect(t, err, want)
}

func TestClaimsAreChecked(t *testing.T) {
	a, _ := authority(artifact.Auth{Secret: shared, Issuer: "us", Audience: []environ.Template{"web", "app"}, LeewayMS: 10_000})
	for _, c := range []struct {
		claim string
		value any
		want  string
	}{
		{"exp", start.Unix() - 9, ""}, {"exp", start.Unix() - 10, "expired"}, {"exp", 0, "expired"}, {"exp", nil, "lacks exp"}, {"exp", "never", "malformed"},
		{"nbf", start.Unix() + 10, ""}, {"nbf", start.Unix() + 11, "not valid yet"},
		{"iss", "them", "another issuer"}, {"iss", nil, "lacks"},
		{"aud", []string{"other", "app"}, ""}, {"aud", "other", "another audience"}, {"aud", nil, "lacks"},
		{"x", strings.Repeat("x", 12000), ""}, {"x", strings.Repeat("x", 12300), "longer than"},
		{"x", `\u0000`, ""}, {"x", []any{map[string]int{"\\\x00": 1}}, "NUL"},
	} {
		claims := map[string]any{"iss": "us", "aud": "web"}
		claims[c.claim] = c.value
		t.Run(c.claim, func(t *testing.T) { verify(t, a, bySecret(claims), c.want) })
	}
}

func TestOnlyAlgorithmsThatSuitTheKeyAreAccepted(t *testing.T) {
	key, other := must(rsa.GenerateKey(rand.Reader, 2048)), newKey()
	public := publicPEM(key.Public(), other.Public())
	a, _ := authority(artifact.Auth{PublicKey: public})
	verify(t, a, signed("RS256", key, nil, nil), "")
	verify(t, a, signed("PS512", key, nil, nil), "")
	verify(t, a, signed("EdDSA", other, nil, nil), "")
	verify(t, a, signed("EdDSA", newKey(), nil, nil), "signature")
	verify(t, a, signed("HS256", []byte(public), nil, nil), "algorithm")
	verify(t, a, signed("none", jwt.UnsafeAllowNoneSignatureType, nil, nil), "algorithm")
	verify(t, a, signed("RS256", key, map[string]any{"crit": []string{"x"}}, nil), "extension")

	a, _ = authority(artifact.Auth{PublicKey: public, Algorithms: []string{"PS512"}})
	verify(t, a, signed("RS256", key, nil, nil), "algorithm")
	a, _ = authority(artifact.Auth{Secret: shared})
	verify(t, a, signed("HS384", []byte(shared), nil, nil), "algorithm")
}

func TestNewRejectsUnusableKeys(t *testing.T) {
	t.Setenv("EMPTY", "")
	key := newKey()
	for want, policy := range map[string]artifact.Auth{
		"auth.jwt_secret: the environment variable EMPTY is not set": {Secret: "${EMPTY}"},
		"32 bytes that HS256 needs":                                  {Secret: environ.Template(shared[1:])},
		"64 bytes that HS512 needs":                                  {Secret: shared, Algorithms: []string{"HS256", "HS512"}},
		"is a public key":                                            {Secret: publicPEM(key.Public())},
		"auth.issuer: ${EMPTY:-} is empty":                           {Secret: shared, Issuer: "${EMPTY:-}"},
		"auth.public_key cannot be used: it is not PEM":              {PublicKey: shared},
		"2048 bits":                      {PublicKey: publicPEM(must(rsa.GenerateKey(rand.Reader, 1024)).Public())},
		"HS256 does not suit":            {PublicKey: publicPEM(key.Public()), Algorithms: []string{"HS256"}},
		"not an unencrypted private key": {PrivateKey: publicPEM(key.Public())},
		"does not belong":                {PrivateKey: privatePEM(key), PublicKey: publicPEM(newKey().Public())},
		"must be https":                  {JWKSURL: "http://127.0.0.1.example.com/" + shared, Audience: api},
		"add audience":                   {JWKSURL: "${EMPTY}"},
		"add issuer":                     {JWKSURL: "${EMPTY:-https://login.microsoftonline.com/common/discovery/keys}", Audience: api},
	} {
		_, err := New(&policy, nil, quiet)
		expect(t, err, want)
		if strings.Contains(fmt.Sprint(err), shared[1:]) {
			t.Errorf("the secret shows in %v", err)
		}
	}
}

func TestACachedTokenStillExpires(t *testing.T) {
	a, now := authority(artifact.Auth{Secret: shared, LeewayMS: 1000})
	text := bySecret(nil)
	first := must(a.Verify(t.Context(), text))
	*now = start.Add(time.Hour)
	if must(a.Verify(t.Context(), text)) != first || !first.Expires.Equal(now.Add(time.Second)) {
		t.Errorf("not cached, or until %v", first.Expires)
	}
	*now = first.Expires
	verify(t, a, text, "expired")
}

func TestTwoUsersNeverShareAnID(t *testing.T) {
	a, _ := authority(artifact.Auth{Secret: shared})
	id := func(text string) string { return must(a.Verify(t.Context(), text)).ID }
	tokens := []string{must(a.Sign(`{"exp": 2000000001}`)), must(a.Sign(`{"exp": 2000000001}`))}
	for _, claims := range []map[string]any{
		{"sub": "a"}, {"sub": "b"}, {"iss": "x", "sub": "a"}, {"iss": "x", "sub": `","a`}, {"iss": `x","`, "sub": "a"},
		{"sub": 9007199254740992}, {"sub": 9007199254740993}, {"user": 1}, {"user": 2}, {"sub": "", "user": 1}, {"sub": "", "user": 2},
	} {
		tokens = append(tokens, bySecret(claims))
	}
	seen := map[string]bool{"": true}
	for i, text := range tokens {
		if seen[id(text)] {
			t.Errorf("token %d has the ID %q too", i, id(text))
		}
		seen[id(text)] = true
	}
	if id(bySecret(map[string]any{"sub": "a", "jti": 1})) != id(bySecret(map[string]any{"sub": "a", "jti": 2})) {
		t.Error("a new token gives its user a new ID")
	}
}

func TestClaimsAndTheirNamesAreBounded(t *testing.T) {
	var log strings.Builder
	names := &ClaimMapper{Log: slog.New(slog.NewTextHandler(&log, nil))}
	many := func(from, n int) map[string]any {
		claims := map[string]any{}
		for i := range n {
			claims[fmt.Sprint("c", from+i)] = i
		}
		return claims
	}
	_, err := names.Identity(many(0, maxClaims+1))
	expect(t, err, "more than 100")
	for from := 0; from < maxNames; from += maxClaims {
		if n := len(must(names.Identity(many(from, maxClaims))).Settings); n != maxClaims+1 {
			t.Fatalf("%d settings", n)
		}
	}
	id := must(names.Identity(many(maxNames-1, 3)))
	if len(id.Settings) != 2 || id.Settings["jwt.claims.c999"] != "0" || !strings.Contains(id.Settings[setting.AllClaims], "c1001") || strings.Count(log.String(), "\n") != 1 {
		t.Error(id, log.String())
	}
}

func TestSignedTokensVerify(t *testing.T) {
	policies := []artifact.Auth{{Secret: shared}}
	for _, key := range []crypto.Signer{newKey(), must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader)), must(rsa.GenerateKey(rand.Reader, 2048))} {
		oneLine := environ.Template(strings.ReplaceAll(string(privatePEM(key)), "\n", `\n`))
		policies = append(policies, artifact.Auth{PrivateKey: oneLine}, artifact.Auth{PrivateKey: privatePEM(key), PublicKey: publicPEM(newKey().Public(), key.Public())})
	}
	for _, policy := range policies {
		policy.Issuer, policy.Audience, policy.TokenLifetimeMS, policy.RoleClaim = "us", []environ.Template{"web", "app"}, 60_000, "role"
		a, _ := authority(policy)
		v := must(a.Verify(t.Context(), must(a.Sign(`{"role": "r", "sub": 750727362669608961, "n": 0.10, "exp": null, "nbf": null, "iss": "x"}`))))
		if v.Role != "r" || v.Claims != `{"aud":"web","exp":2000000060,"iat":2000000000,"iss":"us","n":0.10,"role":"r","sub":750727362669608961}` {
			t.Errorf("%s: %+v", a.method.Alg(), v)
		}
	}

	a, _ := authority(policies[0])
	for _, exp := range []string{"2000000005", `"2033-05-18T05:33:25.5+02:00"`} {
		if v := must(a.Verify(t.Context(), must(a.Sign(`{"exp": `+exp+`}`)))); v.Expires.Sub(start) != 5*time.Second {
			t.Errorf("%s expires at %v", exp, v.Expires)
		}
	}
	for claims, want := range map[string]string{"null": "not a JSON object", "[]": "not a JSON object", "{}{}": "not a JSON object",
		`{"exp": "2033-05-18T05:33:25"}`: "time zone", `{"x": "` + strings.Repeat("x", maxBytes) + `"}`: "longer than"} {
		_, err := a.Sign(claims)
		expect(t, err, want)
	}
	a, _ = authority(artifact.Auth{PublicKey: publicPEM(newKey().Public())})
	_, err := a.Sign("{}")
	expect(t, err, "no key")
}

func TestAClaimPathFindsKeysThatContainDots(t *testing.T) {
	const claims = `{"a": {"b": 1, "c.d": {"e": 2}}, "a.b": 3, "a.f": 4, "s": "{\"x\": 5}", "l": [6]}`
	for path, want := range map[string]string{"a.b": "1", "a.c.d.e": "2", "a.f": "4", "a.c": "", "s.x": "", "l.0": "", "*": "", "": ""} {
		if got := Claim(claims, path).Raw; got != want {
			t.Errorf("%s gives %q", path, got)
		}
	}
}

func FuzzAnySignedPayloadIsRefusedOrFitForPostgreSQL(f *testing.F) {
	f.Add(`{"exp": 3e9, "a": {"b.c": "r"}, "A": 1, "sub": "x", "sub": "\ud800"}`, "a.b.c")
	f.Add(`{"exp": 3e9, "x": "\\\u0000"} trailing`, "..")
	f.Add(`null`, "")
	a, _ := authority(artifact.Auth{Secret: shared})
	f.Fuzz(func(t *testing.T, payload, path string) {
		segment := new(jwt.Token).EncodeSegment
		text := segment([]byte(`{"alg":"HS256"}`)) + "." + segment([]byte(payload))
		v, err := a.Verify(t.Context(), text+"."+segment(must(jwt.SigningMethodHS256.Sign(text, []byte(shared)))))
		if err != nil {
			return
		}
		if found := Claim(v.Claims, path); v.ID == "" || !gjson.Valid(v.Claims) || !strings.Contains(v.Claims, found.Raw) {
			t.Errorf("%+v", v)
		}
		for name, value := range v.Settings {
			if !setting.IsCustom(name) || strings.Contains(value, "\x00") {
				t.Errorf("%q = %q", name, value)
			}
		}
	})
}
