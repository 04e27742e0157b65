package docs_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"maps"
	"math/big"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const (
	ada    = "aaaaaaaa-0000-4000-8000-000000000000"
	tenant = "11111111-1111-1111-1111-111111111111"
)

// A provider describes the keys and tokens of an identity provider, in the format that its documentation gives.
type provider struct {
	// These four are JSON objects.
	key     string // the members of its JWK other than the key itself; serveKeys fills in x5c
	user    string // the claims of Ada, an ordinary user
	admin   string // the claims that differ for an administrator
	foreign string // the claims that differ in a token that the same key signs for another application or tenant

	elliptic bool   // it signs with ES256 instead of RS256
	sql      string // the objects that already exist in a database that the provider hosts
	adminIDs string // the ids of the notes that an administrator can read, as a JSON array
}

var providersByName = map[string]provider{
	"Auth0": {
		key: `{"use": "sig", "alg": "RS256", "x5t": "RjlGOEM2QzFGRTA1", "x5c": []}`,
		user: `{"iss": "https://example.eu.auth0.com/", "sub": "` + ada + `", "aud": ["https://api.example.com", "https://example.eu.auth0.com/userinfo"],
			"azp": "spa", "scope": "openid profile", "org_id": "` + tenant + `", "permissions": []}`,
		admin:    `{"permissions": ["read:notes", "app_user", "app_admin"]}`,
		foreign:  `{"aud": ["https://other.example.com", "https://example.eu.auth0.com/userinfo"]}`,
		adminIDs: `["1", "2"]`,
	},
	"Amazon Cognito": {
		key: `{"use": "sig", "alg": "RS256"}`,
		user: `{"iss": "https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_Example", "sub": "` + ada + `", "client_id": "4example5client6id7abcdefg",
			"token_use": "access", "scope": "aws.cognito.signin.user.admin", "auth_time": 1, "origin_jti": "a", "jti": "b", "username": "ada"}`,
		admin:    `{"cognito:groups": ["eu-west-1_Example_Google", "app_admin"]}`,
		foreign:  `{"client_id": "another0client0of0the0pool"}`,
		adminIDs: `["1", "2", "3"]`,
	},
	"Microsoft Entra": {
		key: `{"use": "sig", "x5t": "H4iJ5kL6mN7oP8qR9sT0uV1wX2yZ3a", "x5c": [], "issuer": "https://login.microsoftonline.com/{tenantid}/v2.0"}`,
		user: `{"iss": "https://login.microsoftonline.com/` + tenant + `/v2.0", "aud": "22222222-2222-2222-2222-222222222222", "sub": "pairwise",
			"oid": "` + ada + `", "tid": "` + tenant + `", "azp": "spa", "azpacr": "0", "aio": "a", "rh": "b", "uti": "c", "nbf": 1, "name": "Ada",
			"preferred_username": "ada@example.com", "scp": "access_as_user", "ver": "2.0"}`,
		admin:    `{"roles": ["Notes.Read", "app_admin"]}`,
		foreign:  `{"iss": "https://login.microsoftonline.com/other/v2.0", "tid": "other"}`,
		adminIDs: `["1", "2"]`,
	},
	"Firebase": {
		key: `{"use": "sig", "alg": "RS256"}`,
		user: `{"iss": "https://securetoken.google.com/example-project", "aud": "example-project", "sub": "` + ada + `", "user_id": "` + ada + `",
			"auth_time": 1, "email_verified": true, "firebase": {"identities": {"email": ["ada@example.com"]}, "sign_in_provider": "password", "tenant": "` + tenant + `"}}`,
		admin:    `{"role": "app_admin"}`,
		foreign:  `{"iss": "https://securetoken.google.com/other-project", "aud": "other-project"}`,
		adminIDs: `["1", "2"]`,
	},
	"Keycloak": {
		key: `{"use": "sig", "alg": "RS256", "x5t": "a", "x5t#S256": "b", "x5c": []}`,
		user: `{"iss": "https://id.example.com/realms/example", "aud": ["notes-api", "account"], "sub": "` + ada + `", "typ": "Bearer", "azp": "spa", "sid": "a",
			"acr": "1", "allowed-origins": ["https://example.com"], "realm_access": {"roles": ["offline_access", "default-roles-example"]},
			"resource_access": {"account": {"roles": ["view-profile"]}}, "scope": "openid profile", "preferred_username": "ada"}`,
		admin:    `{"realm_access": {"roles": ["offline_access", "app_admin"]}}`,
		foreign:  `{"aud": "account", "azp": "other"}`,
		adminIDs: `["1", "2", "3"]`,
	},
	"Supabase": {
		key: `{"use": "sig", "alg": "ES256", "key_ops": ["verify"], "ext": true}`,
		user: `{"iss": "https://example.supabase.co/auth/v1", "aud": "authenticated", "sub": "` + ada + `", "role": "authenticated", "aal": "aal1",
			"amr": [{"method": "password", "timestamp": 1}], "session_id": "a", "email": "ada@example.com", "phone": "", "is_anonymous": false,
			"app_metadata": {"provider": "email"}, "user_metadata": {"admin_of": "` + tenant + `"}}`,
		admin:    `{"app_metadata": {"provider": "email", "admin_of": "` + tenant + `"}}`,
		foreign:  `{"iss": "supabase", "aud": null, "sub": null, "role": "service_role"}`,
		elliptic: true,
		sql: `CREATE ROLE authenticated; CREATE SCHEMA auth; GRANT USAGE ON SCHEMA auth TO authenticated;
			CREATE FUNCTION auth.jwt() RETURNS jsonb STABLE LANGUAGE sql AS $$
			  SELECT nullif(coalesce(current_setting('request.jwt.claim', true), current_setting('request.jwt.claims', true)), '')::jsonb $$;
			CREATE FUNCTION auth.uid() RETURNS uuid STABLE LANGUAGE sql AS $$
			  SELECT coalesce(current_setting('request.jwt.claim.sub', true), nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'sub')::uuid $$;`,
		adminIDs: `["1", "2"]`,
	},
}

var keysAddress = regexp.MustCompile(`jwks_url = "https://[^/]*`)

func TestEachProvidersRecipeWorks(t *testing.T) {
	t.Parallel()
	sections := strings.Split(read(t, providers), "\n## ")[1:]
	if len(sections) != len(providersByName)+1 {
		t.Fatalf("the page has %d sections", len(sections))
	}
	for _, section := range sections[1:] {
		name, _, _ := strings.Cut(section, "\n")
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, code := providersByName[name], codeByLanguage(sections[0]+"\n"+section)
			// Roles are shared by all the databases of a server, so each subtest adds its own suffix to their names.
			suffix := "_" + strings.ToLower(rand.Text())
			rename := strings.NewReplacer("app_admin", "app_admin"+suffix, "app_user", "app_user"+suffix, "authenticated", "authenticated"+suffix).Replace
			address, sign := p.serveKeys(t)
			g := gw.New(t, rename(keysAddress.ReplaceAllString(code["toml"], `jwks_url = "`+address)), rename(p.sql+code["sql"]),
				`INSERT INTO note VALUES (1, '`+tenant+`', '`+ada+`', ''), (2, '`+tenant+`', 'bob', ''), (3, 'other', 'eve', '')`)
			if g.Diagnostics != nil {
				t.Error(g.Diagnostics)
			}
			ask := func(changes string) gw.Reply {
				claims := object(t, rename(p.user))
				maps.Copy(claims, object(t, rename(changes)))
				return g.Send(t, gw.Body(`{ notes(orderBy: {id: ASC}) { id } }`), "Authorization", "Bearer "+sign(claims))
			}
			gw.Equal(t, ask(`{}`).Result, "data.notes.#.id", `["1"]`)
			gw.Equal(t, ask(p.admin).Result, "data.notes.#.id", p.adminIDs)
			gw.Error(t, ask(p.foreign).Result, "UNAUTHORIZED", "another")
		})
	}
}

func object(t *testing.T, text string) (members map[string]any) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &members); err != nil {
		t.Fatal(err)
	}
	return members
}

var rsaKey = sync.OnceValue(func() *rsa.PrivateKey {
	key, _ := rsa.GenerateKey(rand.Reader, 2048)
	return key
})

// serveKeys publishes a key on loopback, at any path. It returns the server's address, and a function that signs with the key.
func (p provider) serveKeys(t *testing.T) (address string, sign func(jwt.MapClaims) string) {
	const id = "key+1/A="
	encode, jwk := base64.RawURLEncoding.EncodeToString, object(t, p.key)
	var private crypto.Signer = rsaKey()
	var method jwt.SigningMethod = jwt.SigningMethodRS256
	if p.elliptic {
		key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		point, _ := key.PublicKey.Bytes()
		private, method = key, jwt.SigningMethodES256
		maps.Copy(jwk, map[string]any{"kid": id, "kty": "EC", "crv": "P-256", "x": encode(point[1:33]), "y": encode(point[33:])})
	} else {
		maps.Copy(jwk, map[string]any{"kid": id, "kty": "RSA", "n": encode(rsaKey().N.Bytes()), "e": "AQAB"})
	}
	if jwk["x5c"] != nil {
		template := &x509.Certificate{SerialNumber: big.NewInt(1)}
		certificate, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
		if err != nil {
			t.Fatal(err)
		}
		jwk["x5c"] = [][]byte{certificate}
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(map[string]any{"keys": []any{jwk}})
	}))
	t.Cleanup(server.Close)

	return server.URL, func(claims jwt.MapClaims) string {
		claims["iat"], claims["exp"] = time.Now().Unix(), time.Now().Add(time.Hour).Unix()
		token := jwt.NewWithClaims(method, claims)
		token.Header["kid"] = id
		text, err := token.SignedString(private)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
}
