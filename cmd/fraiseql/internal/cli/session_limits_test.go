//go:build unix

package cli_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestSessionsStartWithTheirTimeLimitsUnlessAPoolerSharesThem(t *testing.T) {
	t.Parallel()
	direct := pgtest.URL(t, `CREATE FUNCTION fn_limit() RETURNS text STABLE LANGUAGE sql AS $$
		SELECT setting || ' from the ' || source FROM pg_settings WHERE name = 'statement_timeout' $$`)
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", `queries.limit.returns = "String"`)
	for url, want := range map[string]string{
		direct:                             "30000 from the client",
		direct + "&statement_timeout=9000": "9000 from the client",
		pgtest.PgBouncer(t, direct) + "&default_query_exec_mode=exec": "30000 from the session",
	} {
		gw.Data(t, start(t, dir, "--database", url).Do(t, `{limit}`), `{"limit": "`+want+`"}`)
	}
}
