package live_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// mayCall lists the pairs of a role whose name starts with prefix and a function of the feed that it may call.
func mayCall(t *testing.T, db *gw.Gateway, prefix string) string {
	t.Helper()
	return db.Value(t, `SELECT string_agg(rolname || ' ' || proname, ', ' ORDER BY rolname, proname) FROM pg_roles r, pg_proc p
		WHERE starts_with(rolname, '`+prefix+`') AND pronamespace = 'fraiseql_capture'::regnamespace
		AND proname IN ('changes', 'prune', 'resync') AND has_function_privilege(r.oid, p.oid, 'EXECUTE')`)
}

func connectAs(t *testing.T, owner *pgxpool.Pool, role string) *pgxpool.Pool {
	t.Helper()
	return pgtest.OpenAs(t, owner.Config().ConnString(), role, "test")
}

func TestOnlyTheConnectingRoleMayFollowTheFeed(t *testing.T) {
	t.Parallel()
	db := &gw.Gateway{Pool: pgtest.Pool(t, forumSQL, `
		CREATE ROLE only_group; CREATE ROLE only_user IN ROLE only_group; CREATE ROLE only_admin LOGIN IN ROLE only_user;
		CREATE ROLE only_stranger LOGIN; CREATE ROLE only_analyst LOGIN IN ROLE only_user; CREATE ROLE only_job LOGIN;
		CREATE ROLE only_gateway LOGIN PASSWORD 'test' NOINHERIT IN ROLE only_user, only_admin;
		GRANT SELECT, UPDATE ON ALL TABLES IN SCHEMA public TO only_user`)}
	file := gw.Project(t, cached+"auth.roles = ['only_user', 'only_admin']\n"+forumTOML)
	gw.Capture(t, db.Pool, file)
	const servers = "only_gateway changes, only_gateway prune"
	if got := mayCall(t, db, "only_"); got != servers {
		t.Errorf("after the first installation, these may call the feed: %s", got)
	}

	gateway := connectAs(t, db.Pool, "only_gateway")
	compiled := gw.Compile(t, gateway, file)
	s := newServer(t, &gw.Gateway{Pool: gateway, Result: compiled})
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "One Two"}`, "Role", "only_user")
	s.expectLookup(t, "hit", `{ titles }`, `{"titles": "One Two"}`, "Role", "only_user")

	// The first release granted these functions to PUBLIC. The script revokes every grant that reaches a caller's role,
	// and keeps the others.
	db.Exec(t, `GRANT EXECUTE ON FUNCTION fraiseql_capture.changes, fraiseql_capture.prune, fraiseql_capture.resync TO PUBLIC;
		GRANT EXECUTE ON FUNCTION fraiseql_capture.changes TO only_group; GRANT EXECUTE ON FUNCTION fraiseql_capture.prune TO only_job`)
	found, err := compiler.Verify(t.Context(), gateway, "artifact", compiled.Artifact)
	if !strings.Contains(fmt.Sprint(found), "FQ702: any role may call") {
		t.Error(found, err)
	}
	gw.Capture(t, db.Pool, file)
	if got := mayCall(t, db, "only_"); got != servers+", only_job prune" {
		t.Errorf("after installing again, these may call the feed: %s", got)
	}
}

func TestWithoutAuthAServerLogsTheGrantThatItLacks(t *testing.T) {
	t.Parallel()
	db := &gw.Gateway{Pool: pgtest.Pool(t, forumSQL, `
		CREATE ROLE told_server LOGIN PASSWORD 'test'; GRANT SELECT ON ALL TABLES IN SCHEMA public TO told_server;
		ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO told_server`)}
	file := gw.Project(t, cached+forumTOML)
	gw.Capture(t, db.Pool, file)

	pool := connectAs(t, db.Pool, "told_server")
	g := (&gw.Gateway{Pool: pool, Result: gw.Compile(t, pool, file)}).With(t, runtime.Options{})
	grant := regexp.MustCompile(`GRANT EXECUTE .* TO "told_server"`)
	logged := func() string { return grant.FindString(strings.ReplaceAll(g.Log(), `\"`, `"`)) }
	gw.Eventually(t, func() bool { return logged() != "" }, true)
	gw.Data(t, g.Do(t, `{ titles }`), `{"titles": "One Two"}`)

	db.Exec(t, logged())
	gw.Capture(t, db.Pool, file)
	gw.Eventually(t, func() bool { return strings.Contains(g.Log(), "the change feed is back") }, true)
}
