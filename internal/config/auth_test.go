package config

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/jwtkey"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

var publicPEM, privatePEM = func() (string, string) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	der, _ := x509.MarshalPKCS8PrivateKey(key)
	return jwtkey.PEM([]any{key.Public()}), string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
}()

func loadAuth(t *testing.T, settings string) (*artifact.Auth, []diag.Finding) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"fraiseql.toml": "[auth]\n" + settings,
		"windows.pem":   "\ufeffA comment\r\n" + strings.ReplaceAll(publicPEM, "\n", "\r\n"),
		"both.pem":      publicPEM + privatePEM,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var findings diag.List
	cfg, err := Load(filepath.Join(dir, "fraiseql.toml"), &findings)
	if err != nil {
		t.Fatal(err)
	}
	return cfg.Policy.Auth, findings.Sorted()
}

func TestAuthKeepsReferencesAndFillsInDefaults(t *testing.T) {
	t.Setenv("SECRET", "hunter2")
	got, findings := loadAuth(t, "jwt_secret = '${SECRET}'\nalgorithms = ['hs512']\naudience = 'api'\nroles = ['a', 'B', 'a']\ntoken_type = 'app.token'")
	want := &artifact.Auth{Secret: "${SECRET}", Algorithms: []string{"HS512"}, Audience: []Template{"api"}, LeewayMS: 10_000,
		RoleClaim: "role", Roles: []string{"a", "B"}, TokenType: "app.token", TokenLifetimeMS: 3_600_000}
	if diff := cmp.Diff(want, got); diff != "" || len(findings) > 0 {
		t.Error(diff, findings)
	}
}

func TestAPublicKeyReadsTheSameFromTextAndFromAFile(t *testing.T) {
	for _, value := range []string{"'windows.pem'", fmt.Sprintf("%q", publicPEM), "'''\n  " + strings.ReplaceAll(publicPEM, "\n", "\n  ") + "'''"} {
		if got, findings := loadAuth(t, "roles = ['a']\npublic_key = "+value); string(got.PublicKey) != publicPEM || len(findings) > 0 {
			t.Errorf("%s gives %q, %v", value, got.PublicKey, findings)
		}
	}
}

func TestEachMistakeInAuthIsOneFindingThatQuotesNoSecret(t *testing.T) {
	const provider = "roles = ['a']\naudience = 'api'\n"
	const roles, keyed = "roles = ['a']\n", "roles = ['a']\njwt_secret = '${S}'\n"
	for settings, want := range map[string]string{
		roles + "jwt_secret = 'hunter2'":                                                  `write jwt_secret = "${JWT_SECRET}"`,
		roles + "jwt_secret = '${S:-hunter2}'":                                            "no fallback",
		roles + "jwt_secret = '${S}hunter2'":                                              "only from the environment",
		roles + "jwt_secret = ''":                                                         "only from the environment",
		roles + fmt.Sprintf("private_key = %q", privatePEM):                               "only from the environment",
		roles + fmt.Sprintf("public_key = %q", privatePEM):                                "holds a private key",
		roles + fmt.Sprintf("public_key = %q", "${K:-"+privatePEM+"}"):                    "holds a private key",
		roles + "public_key = 'both.pem'":                                                 "holds a private key",
		roles + "public_key = 'hunter2'":                                                  "neither PEM nor a text file",
		roles + "public_key = 'windows.pem'\nalgorithms = ['RS256']":                      "use one of: EdDSA",
		roles + "public_key = '${K}'\nalgorithms = ['HS256']":                             `cannot be "HS256"`,
		provider + "jwks_url = 'http://example.com/keys'":                                 "use an https URL",
		provider + "jwks_url = 'https://me:hunter2@example.com/keys'":                     "credentials",
		roles + "jwks_url = '${URL}'":                                                     "add audience",
		roles + "jwks_url = '${URL}'\naudience = []":                                      "is empty",
		provider + "jwks_url = 'https://login.microsoftonline.com/common/discovery/keys'": "add issuer",
		keyed + "settings.search_path = 'jwt:a'":                                          "has a dot",
		keyed + "settings.'app.x-y' = 'jwt:a'":                                            "has a dot",
		keyed + "settings.'request.jwt.claims' = 'jwt:a'":                                 "holds all claims",
		keyed + "settings.'app.org' = 'org'":                                              `"jwt:org"`,
		keyed + "settings.'app.org' = 'jwt:'":                                             `"jwt:org"`,
		keyed + "settings.'app.org' = 7":                                                  "a string",
		keyed + "settings = { 'app.org' = 'jwt:a', App.Org = 'jwt:b' }":                   "twice",
		roles + "issuer = 'me'":                                                           "no key",
		provider + "jwks_url = '${URL}'\ntoken_type = 't'":                                "key to sign with",
		roles + "default_role = 'b'":                                                      "not in auth.roles",
		roles + "anonymous_role = 'none'":                                                 "cannot be a role",
		provider + "jwt_secret = '${S}'\njwks_url = '${URL}'":                             "cannot be used with jwt_secret",
		keyed + "algorithms = ['none']":                                                   `cannot be "none"`,
		keyed + "algorithms = []":                                                         "is empty",
		keyed + "audience = ['']":                                                         "is empty",
		keyed + "leeway = '6m'":                                                           `to "5m"`,
		keyed + "token_lifetime = '1d'":                                                   "use a duration",
		keyed + "isuer = 'me'":                                                            "did you mean issuer",
		"":                                                                                "no roles",
		"jwt_secret = '${S}'\nanonymous_role = 'a'":                                       "no roles",
	} {
		auth, findings := loadAuth(t, settings)
		if len(findings) != 1 || findings[0].Mend == "" || !strings.Contains(findings[0].Message+findings[0].Mend, want) {
			t.Errorf("%s\ngives %+v, want %q", settings, findings, want)
			continue
		}
		kept, _ := json.Marshal([]any{findings, auth.Secret, auth.PrivateKey, auth.PublicKey})
		if strings.Contains(string(kept), "hunter2") || strings.Contains(string(kept), strings.Split(privatePEM, "\n")[1]) {
			t.Errorf("%s\nleaked a secret into %s", settings, kept)
		}
	}
}
