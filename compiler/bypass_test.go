package compiler_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// This builds random stacks of views over tables that have row-level security and no policy. A caller sees a table's row
// only through a view that bypasses row-level security, and exactly those views must be reported.
func TestABypassIsReportedExactlyWherePostgreSQLShowsAHiddenRow(t *testing.T) {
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
		reported := strings.Contains(findings, "error FQ804: "+view+" ")
		if reported != shows {
			t.Errorf("%s shows the row: %v; is reported: %v", view, shows, reported)
		}
	}
	if leaks < 20 || leaks > 100 {
		t.Errorf("%d of %d views leak; the test needs more of both outcomes", leaks, len(views))
	}
}

// findingsOf compiles a project that may have errors, and returns its diagnostics as text.
func findingsOf(t *testing.T, pool *pgxpool.Pool, toml string) string {
	t.Helper()
	result, err := compiler.Compile(t.Context(), pool, gatewaytest.Project(t, toml))
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint(result.Diagnostics)
}

func TestBypassRLSIsKeptInTheArtifactAndAllowsOnlyItsOwnSource(t *testing.T) {
	t.Parallel()
	db := &gatewaytest.Gateway{Pool: pgtest.Pool(t, `
		CREATE ROLE kept_user; CREATE TABLE note (id int PRIMARY KEY);
		CREATE VIEW meant AS TABLE note; CREATE VIEW other AS TABLE note; GRANT SELECT ON meant, other TO kept_user`)}
	compiled := gatewaytest.Compile(t, db.Pool, gatewaytest.Project(t, `
		auth.roles = ['kept_user']
		types.Meant = { sql_source = 'meant', fields = { id = 'ID!' }, bypass_rls = true }
		types.Other = { sql_source = 'other', fields = { id = 'ID!' } }`))

	db.Exec(t, "ALTER TABLE note ENABLE ROW LEVEL SECURITY")
	diagnostics, err := compiler.Verify(t.Context(), db.Pool, "schema.compiled.json", compiled.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	found := fmt.Sprint(diagnostics)
	if !strings.Contains(found, "error FQ804: other ") || strings.Contains(found, "FQ804: meant ") {
		t.Errorf("got %s", found)
	}
}
