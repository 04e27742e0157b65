package compiler_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The tables have no policy, so PostgreSQL gives a caller their row only where row-level security is bypassed.
func TestABypassIsReportedJustWherePostgreSQLShowsAHiddenRow(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, `
		CREATE ROLE stack_caller; CREATE ROLE stack_bound; CREATE ROLE stack_owner; CREATE ROLE stack_super SUPERUSER;
		CREATE ROLE stack_bypass BYPASSRLS; CREATE ROLE stack_heir IN ROLE stack_owner; CREATE ROLE stack_member NOINHERIT IN ROLE stack_owner;
		CREATE TABLE secret AS SELECT 1 AS id; CREATE TABLE forced AS SELECT 1 AS id;
		ALTER TABLE secret ENABLE ROW LEVEL SECURITY, OWNER TO stack_owner;
		ALTER TABLE forced ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY, OWNER TO stack_owner`)
	db := &gatewaytest.Gateway{Pool: pool}
	options := []string{""}
	if db.Value(t, "current_setting('server_version_num')::int >= 150000") == "true" {
		options = append(options, "WITH (security_invoker)", "WITH (security_invoker = on)", "WITH (security_invoker = off)")
	}

	random := rand.New(rand.NewPCG(1, 2))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	var views []string
	var script, toml strings.Builder
	for i := range 120 {
		view, from := fmt.Sprint("v", i), pick("secret", "forced")
		if i%3 > 0 {
			from = pick(views[i-1], views[i-1], pick(views...)+" UNION TABLE "+from)
		}
		fmt.Fprintf(&script, "CREATE VIEW %s %s AS TABLE %s; ALTER VIEW %[1]s OWNER TO stack_%[4]s;\n",
			view, pick(options...), from, pick("bound", "owner", "super", "bypass", "heir", "member"))
		fmt.Fprintf(&toml, "types.T%d = { sql_source = %q, fields = { id = 'ID!' } }\n", i, view)
		views = append(views, view)
	}
	db.Exec(t, script.String()+"GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC")
	findings := findingsOf(t, pool, toml.String()+"auth.roles = ['stack_caller']")

	leaks := 0
	for _, view := range views {
		var shows bool
		if err := pgx.BeginFunc(t.Context(), pool, func(tx pgx.Tx) error {
			if _, err := tx.Exec(t.Context(), "SET LOCAL ROLE stack_caller"); err != nil {
				return err
			}
			return tx.QueryRow(t.Context(), "SELECT EXISTS (TABLE "+view+")").Scan(&shows)
		}); err != nil {
			t.Fatal(err)
		}
		if shows {
			leaks++
		}
		if reported := strings.Contains(findings, "error FQ804: "+view+" "); reported != shows {
			t.Errorf("%s shows the row: %v; is reported: %v", view, shows, reported)
		}
	}
	if leaks < 20 || leaks > 100 {
		t.Errorf("%d of %d views leak, which tests too little of one side", leaks, len(views))
	}
}
