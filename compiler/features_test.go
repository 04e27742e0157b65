package compiler_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const pingSQL = `CREATE TABLE note (id int PRIMARY KEY); CREATE FUNCTION fn_ping() RETURNS void LANGUAGE sql AS ''`

// codes compiles a project and returns the codes of its findings, separated by spaces.
func codes(t *testing.T, db compiler.DB, toml string) string {
	t.Helper()
	result, err := compiler.Compile(t.Context(), db, gw.Project(t, toml))
	if err != nil {
		t.Fatal(err)
	}
	var all []string
	for _, d := range result.Diagnostics {
		all = append(all, d.Code)
	}
	return strings.Join(all, " ")
}

func TestTheIdempotencyTableIsRequiredOnlyIfTheProjectTurnsKeysOn(t *testing.T) {
	t.Parallel()
	db := &gw.Gateway{Pool: pgtest.Pool(t, pingSQL)}
	const ping = "mutations.ping = { returns = 'Boolean' }\n"
	expect := func(toml, want string) {
		t.Helper()
		if got := codes(t, db.Pool, toml); got != want {
			t.Errorf("got %q, want %q for:\n%s", got, want, toml)
		}
	}
	expect(ping, "")
	expect(ping+"idempotency = { enabled = false, ttl = '1h' }", "")
	expect("types.Note = { sql_source = 'note', fields.id = 'ID' }\nidempotency.enabled = true", "")
	expect(ping+"idempotency.enabled = true", "FQ705")
	db.Exec(t, sql.Idempotency())
	expect(ping+"idempotency.enabled = true", "")
	db.Exec(t, "DROP FUNCTION fraiseql_system.answer_key")
	expect(ping+"idempotency.enabled = true", "FQ705")
}

func TestFunctionsThatAnyoneCouldCallAreReportedUnlessTheProjectDecidesOnThem(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, pingSQL, `CREATE ROLE noted_user; GRANT SELECT ON note TO noted_user`)
	for more, want := range map[string]string{
		"":                                   "FQ213",
		"expose.mutations = 'plain'":         "",
		"expose.exclude = ['fn_*']":          "",
		"auth.roles = ['noted_user']":        "",
		"mutations.ping.returns = 'Boolean'": "",
	} {
		if got := codes(t, pool, "expose.schemas = ['public']\n"+more); got != want {
			t.Errorf("with %q: got %q, want %q", more, got, want)
		}
	}
}

func TestTheCascadeSubscriptionIsRenamedIfAQueryHasItsName(t *testing.T) {
	t.Parallel()
	g := &gw.Gateway{Pool: pgtest.Pool(t, `CREATE FUNCTION fn_cascade() RETURNS int LANGUAGE sql STABLE RETURN 1`)}
	file := gw.Project(t, "queries.cascade.returns = 'Int'\nsubscriptions.enabled = true")
	gw.Capture(t, g.Pool, file)
	result := gw.Compile(t, g.Pool, file)
	_, root, _ := strings.Cut(result.SDL, "type Subscription {")
	root, _, _ = strings.Cut(root, "}")
	if !strings.Contains(root, " cascade: Int\n") || !strings.Contains(root, " cascade_: JSON!\n") || result.Diagnostics != nil {
		t.Errorf("%v\n%s", result.Diagnostics, root)
	}
}

func TestTheCacheNeedsACaptureWithAFeed(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, pingSQL)
	const toml = "types.Note = { sql_source = 'note', fields.id = 'ID' }\nmutations.ping = { returns = 'Boolean', cascade = 'auto' }\n"
	gw.Capture(t, pool, gw.Project(t, toml))
	result, err := compiler.Compile(t.Context(), pool, gw.Project(t, toml+"cache.enabled = true"))
	if err != nil || result.Artifact != nil || !strings.Contains(fmt.Sprint(result.Diagnostics), "FQ701: the capture in the schema fraiseql_capture has no feed") {
		t.Errorf("%v, %v", result, err)
	}
}

func TestAnOlderArtifactWithAKeyStillVerifiesAfterTheCaptureDropsThatKey(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, `CREATE SCHEMA api; CREATE TABLE api.line (id int, body text)`)
	const project = "cache.enabled = true\nexpose.schemas = ['api']\n"
	keyed := gw.Project(t, project+"expose.keys.line = ['id']")
	gw.Capture(t, pool, keyed)
	earlier := gw.Compile(t, pool, keyed)
	gw.Capture(t, pool, gw.Project(t, project))
	found, err := compiler.Verify(t.Context(), pool, "", earlier.Artifact)
	if err != nil || strings.Contains(fmt.Sprint(found), "error") {
		t.Errorf("got %v, %v", found, err)
	}
}
