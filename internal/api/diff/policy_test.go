package diff_test

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// policyOf returns an artifact that has only the policy of these settings.
func policyOf(t *testing.T, toml string) *artifact.Schema {
	t.Helper()
	var findings diag.List
	cfg, err := config.Load(gw.Project(t, toml), &findings)
	if err != nil || findings.Count(diag.Error) > 0 {
		t.Fatal(err, findings.Sorted())
	}
	return &artifact.Schema{Policy: cfg.Policy}
}

func publicKeys(t *testing.T, seeds ...string) string {
	var text []byte
	for _, seed := range seeds {
		der, err := x509.MarshalPKIXPublicKey(ed25519.NewKeyFromSeed([]byte(strings.Repeat(seed, ed25519.SeedSize))).Public())
		if err != nil {
			t.Fatal(err)
		}
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})...)
	}
	return fmt.Sprintf("public_key = %q", text)
}

func TestPolicyChangesAreClassified(t *testing.T) {
	t.Parallel()
	const (
		keyless = "[auth]\nroles = ['user']\n"
		auth    = keyless + "jwt_secret = '${SECRET}'\n"
		live    = "[subscriptions]\nenabled = true\n"
		cache   = "[cache]\nenabled = true\n"
		audit   = "[audit]\nenabled = true\n"
	)
	// In a verdict, @ stands for the path.
	for _, c := range [][5]string{
		{"limits.max_depth", "", "limits.max_depth = 8", "breaking LIMIT_LOWERED @", "safe LIMIT_RAISED @"},
		{"limits.max_cost", "limits.max_cost = 0", "", "breaking LIMIT_LOWERED @", "safe LIMIT_RAISED @"},
		{"limits.max_aliases", "limits.max_aliases = 0", "", "breaking LIMIT_LOWERED @", "safe LIMIT_RAISED @"},
		{"limits.max_batch", "", "limits.max_batch = 0", "breaking LIMIT_LOWERED @", "safe LIMIT_RAISED @"},
		{"limits.rate_", "", "limits.rate_per_minute = 60", "breaking LIMIT_LOWERED @burst; breaking LIMIT_LOWERED @per_minute", "safe LIMIT_RAISED @burst; safe LIMIT_RAISED @per_minute"},
		{"cascade.max_updated", "", "cascade.max_updated = 5", "dangerous LIMIT_LOWERED @", "safe LIMIT_RAISED @"},
		{"requests.introspection", "", "requests.introspection = false", "breaking SWITCHED_OFF @", "safe SWITCHED_ON @"},
		{"requests.persisted_queries", "", "requests.persisted_queries = false", "dangerous SWITCHED_OFF @", "safe SWITCHED_ON @"},
		{"idempotency", "", "idempotency.enabled = false", "breaking SWITCHED_OFF @", "safe SWITCHED_ON @"},
		{"federation", "federation.enabled = true", "", "breaking SWITCHED_OFF @", "safe SWITCHED_ON @"},
		{"federation.shareable", "federation = { enabled = true, shareable = ['User'] }", "federation.enabled = true", "dangerous SETTING_CHANGED @", ""},
		{"idempotency.ttl", "", "idempotency.ttl = '1h'", "dangerous LIMIT_LOWERED @", "safe LIMIT_RAISED @"},
		{"audit", audit, "", "dangerous SWITCHED_OFF @", "safe SWITCHED_ON @"},
		{"audit.retention", audit, audit + "retention = '90d'", "dangerous LIMIT_LOWERED @", "safe LIMIT_RAISED @"},
		{"audit.attempts_per_minute", audit, audit + "attempts_per_minute = 10", "dangerous LIMIT_LOWERED @", "safe LIMIT_RAISED @"},
		{"audit.claims", audit + "claims = ['org']", audit, "dangerous SETTING_CHANGED @", "safe SETTING_CHANGED @"},
		{"audit.settings", audit + "settings = ['app.org']", audit, "dangerous SETTING_CHANGED @", "safe SETTING_CHANGED @"},
		{"sqlstate", "", "sqlstate.BDPIN = 'forbidden'", "dangerous SETTING_CHANGED @", "dangerous SETTING_CHANGED @"},
		{"mutation_status", "", "mutation_status.gone = 'not_found'", "dangerous SETTING_CHANGED @", "dangerous SETTING_CHANGED @"},

		{"subscriptions", live, "", "breaking SWITCHED_OFF @", "safe SWITCHED_ON @"},
		{"subscriptions.capture", live, live + "capture = false", "dangerous SWITCHED_OFF @", "safe SWITCHED_ON @"},
		{"subscriptions.max_per_connection", live, live + "max_per_connection = 1", "breaking LIMIT_LOWERED @", "safe LIMIT_RAISED @"},
		{"subscriptions.poll_interval", live, live + "poll_interval = '1m'", "dangerous SETTING_CHANGED @", "safe SETTING_CHANGED @"},
		{"cache", "", cache + "untraced = ['now']", "dangerous STALE_RESULTS @.untraced; safe SWITCHED_ON @", "safe SWITCHED_OFF @"},
		{"cache.untraced", cache + "untraced = ['now']", cache + "untraced = ['now']\nttl = '1h'", "dangerous STALE_RESULTS @", ""},
		{"cache.untraced", cache + "untraced = ['now']\nexclude = ['now']", cache + "untraced = ['now']", "dangerous STALE_RESULTS @", ""},

		{"auth", "", auth, "breaking AUTH_REQUIRED @", "dangerous AUTH_REMOVED @"},
		{"auth", "", auth + "anonymous_role = 'guest'", "dangerous AUTH_CHANGED @", "dangerous AUTH_REMOVED @"},
		{"auth.anonymous_role", auth + "anonymous_role = 'guest'", auth, "breaking AUTH_REQUIRED @", "dangerous AUTH_CHANGED @"},
		{"auth.default_role", auth + "default_role = 'user'", auth, "breaking TOKENS_REFUSED @", "dangerous AUTH_CHANGED @"},
		{"auth.roles", "auth.roles = ['user', 'staff']", keyless, "breaking ROLE_REMOVED @", "dangerous ROLE_ADDED @"},
		{"auth.roles", "auth.roles = ['user', 'staff']", "auth.roles = ['staff', 'user']", "", ""},
		{"auth.roles", "auth = { roles = ['a', 'b'], jwt_secret = '${S}' }", "auth = { roles = ['b', 'a'], jwt_secret = '${S}' }", "dangerous AUTH_CHANGED @", "dangerous AUTH_CHANGED @"},
		{"auth.settings", auth, auth + "settings.'app.org' = 'jwt:org'", "dangerous AUTH_CHANGED @", "dangerous AUTH_CHANGED @"},
		{"auth.audience", auth, auth + "audience = 'a'", "breaking TOKENS_REFUSED @", "breaking TOKENS_REFUSED @"},
		{"auth.role_claim", auth, auth + "role_claim = 'app.role'", "breaking TOKENS_REFUSED @", "breaking TOKENS_REFUSED @"},
		{"auth.issuer", auth, auth + "issuer = 'a'", "breaking TOKENS_REFUSED @", "dangerous AUTH_CHANGED @"},
		{"auth.issuer", auth + "issuer = 'a'", auth + "issuer = 'b'", "breaking TOKENS_REFUSED @", "breaking TOKENS_REFUSED @"},
		{"auth.issuer", auth + "issuer = 'a'", auth + "issuer = '${ISSUER}'", "dangerous AUTH_CHANGED @", "dangerous AUTH_CHANGED @"},
		{"auth.audience", auth + "audience = ['a', '${B}']", auth + "audience = 'a'", "breaking TOKENS_REFUSED @", "dangerous AUTH_CHANGED @"},
		{"auth.algorithms", auth, auth + "algorithms = ['HS512']", "breaking TOKENS_REFUSED @", "dangerous AUTH_CHANGED @"},
		{"auth.leeway", auth, auth + "leeway = '1s'", "dangerous LIMIT_LOWERED @", "safe LIMIT_RAISED @"},
		{"auth", auth, keyless, "breaking TOKENS_REFUSED @", "dangerous AUTH_CHANGED @.jwt_secret"},
		{"auth", auth, keyless + publicKeys(t, "a"), "breaking TOKENS_REFUSED @", "breaking TOKENS_REFUSED @"},
		{"auth.jwt_secret", auth, keyless + "jwt_secret = '${OTHER}'", "dangerous AUTH_CHANGED @", "dangerous AUTH_CHANGED @"},
		{"auth.public_key", keyless + publicKeys(t, "a", "b"), keyless + publicKeys(t, "b"), "breaking TOKENS_REFUSED @", "dangerous AUTH_CHANGED @"},
		{"auth.public_key", keyless + publicKeys(t, "a", "b"), keyless + publicKeys(t, "b", "a"), "", ""},
		{"auth.public_key", keyless + strings.ReplaceAll(publicKeys(t, "a", "b"), `\n`, `\n  `), keyless + publicKeys(t, "b"), "breaking TOKENS_REFUSED @", "dangerous AUTH_CHANGED @"},
	} {
		t.Run(c[0], func(t *testing.T) {
			bothWays(t, policyOf(t, c[1]), policyOf(t, c[2]), strings.ReplaceAll(c[3], "@", c[0]), strings.ReplaceAll(c[4], "@", c[0]))
		})
	}
}

func TestTrustedDocumentChangesAreClassified(t *testing.T) {
	t.Parallel()
	trusting := func(documents string) *artifact.Schema {
		s := &artifact.Schema{}
		for entry := range strings.FieldsSeq(documents) {
			id, text, _ := strings.Cut(entry, "=")
			s.Policy.Requests.Trusted = append(s.Policy.Requests.Trusted, artifact.Document{ID: id, Text: text})
		}
		return s
	}
	path := strings.NewReplacer("@", "requests.trusted_documents")
	for _, c := range [][4]string{
		{"", "one={a}", "breaking DOCUMENTS_REQUIRED @", "breaking DOCUMENT_REMOVED @"},
		{"one={a} \x1b[2J={b}", "one={a}", "breaking DOCUMENT_REMOVED @", "safe DOCUMENT_ADDED @"},
		{"one={a}", "one={a,b}", "breaking DOCUMENT_CHANGED @", "breaking DOCUMENT_CHANGED @"},
		{"one={a}", "one={a,}", "dangerous DOCUMENT_CHANGED @", "dangerous DOCUMENT_CHANGED @"},
		{"one={a}", "one={b} two={a}", "dangerous DOCUMENT_CHANGED @; safe DOCUMENT_ADDED @", "breaking DOCUMENT_CHANGED @; breaking DOCUMENT_REMOVED @"},
	} {
		t.Run(c[1], func(t *testing.T) {
			bothWays(t, trusting(c[0]), trusting(c[1]), path.Replace(c[2]), path.Replace(c[3]))
		})
	}
}

// When a member is added to the artifact, this test fails until the member is compared, or is listed here as making no
// difference.
func TestEveryMemberOfThePolicyIsCompared(t *testing.T) {
	t.Parallel()
	unseen := []string{
		".Policy.Cascade.CaptureSchema", ".Policy.Cache.MaxBytes",
		".Policy.Subscriptions.Cascade", // The SDL shows this.
		".ConstraintMessages",           // These are only wording.
		".ExposeAccept",                 // This only silences warnings.
		// These need a compiled schema, and have tests of their own.
		".Types", ".Unions", ".Enums", ".Inputs", ".Queries", ".Lookups", ".Mutations", ".Computed", ".Events", ".Resolvers", ".ResolverTypes", ".Restricted", ".SDL",
	}
	settings := "auth = { roles = ['user'], jwt_secret = '${S}' }\nsubscriptions.enabled = true\ncache = { enabled = true, untraced = ['now'] }"
	before, after := policyOf(t, settings), policyOf(t, settings)

	var visit func(path string, v reflect.Value)
	visit = func(path string, v reflect.Value) {
		switch {
		case slices.Contains(unseen, path):
			return
		case v.Kind() == reflect.Pointer && !v.IsNil():
			visit(path, v.Elem())
			return
		case v.Kind() == reflect.Struct:
			for i := range v.NumField() {
				visit(path+"."+v.Type().Field(i).Name, v.Field(i))
			}
			return
		}
		kept := reflect.ValueOf(v.Interface())
		v.Set(other(v))
		if verdicts(t, before, after)+verdicts(t, after, before) == "" {
			t.Errorf("a change to %s goes unnoticed", path[1:])
		}
		v.Set(kept)
	}
	visit("", reflect.ValueOf(after))
}

// other returns a different value of the same type.
func other(v reflect.Value) reflect.Value {
	out := reflect.New(v.Type()).Elem()
	switch v.Kind() {
	case reflect.Bool:
		out.SetBool(!v.Bool())
	case reflect.Int:
		out.SetInt(v.Int() + 1)
	case reflect.String:
		out.SetString(v.String() + "now")
	case reflect.Pointer:
		out.Set(reflect.New(v.Type().Elem()))
	case reflect.Slice:
		if v.Len() == 0 {
			return reflect.Append(out, other(reflect.Zero(v.Type().Elem())))
		}
	case reflect.Map:
		out.Set(reflect.MakeMap(v.Type()))
		out.SetMapIndex(other(reflect.Zero(v.Type().Key())), other(reflect.Zero(v.Type().Elem())))
	}
	return out
}
