package inspect_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func schemaOf(role string, relations ...string) *artifact.Schema {
	s := &artifact.Schema{Policy: artifact.Policy{Auth: &artifact.Auth{Roles: []string{role}}}}
	for _, name := range relations {
		s.Types = append(s.Types, &artifact.Type{Source: &artifact.Source{Relation: name}})
	}
	return s
}

// begin returns a transaction in which the SQL has run.
func begin(t *testing.T, pool *pgxpool.Pool, sql string) pgx.Tx {
	t.Helper()
	tx, err := pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = tx.Rollback(t.Context()) })
	if _, err := tx.Exec(t.Context(), sql); err != nil {
		t.Fatal(err)
	}
	return tx
}

func check(t *testing.T, tx pgx.Tx, s *artifact.Schema) *inspect.Report {
	t.Helper()
	cat, err := catalog.Load(t.Context(), tx, s.Policy.Auth.AllRoles())
	if err != nil {
		t.Fatal(err)
	}
	report, err := inspect.Schema(cat, s)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func leaking(report *inspect.Report) (names []string) {
	for _, leak := range report.Leaks {
		names = append(names, leak.Name)
	}
	return names
}

func TestInspectingNeedsNoPrivilegeNoLockAndNoSearchPath(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, `
		CREATE ROLE bare_gate NOINHERIT; CREATE ROLE bare_user;
		CREATE SCHEMA "App"; SET search_path = "App";
		CREATE TABLE open (id int DEFAULT 1); CREATE TABLE secret (id int PRIMARY KEY); CREATE VIEW "Leaky" AS TABLE secret;
		ALTER TABLE secret ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON secret USING (id = 1);
		CREATE FUNCTION who() RETURNS text LANGUAGE sql IMMUTABLE RETURN current_user;
		CREATE FUNCTION me() RETURNS text LANGUAGE sql STABLE AS 'SELECT who()';
		GRANT USAGE ON SCHEMA "App" TO bare_user; GRANT SELECT ON ALL TABLES IN SCHEMA "App" TO bare_user;

		CREATE TABLE public.pg_class (); CREATE FUNCTION public.unequal(oid, oid) RETURNS boolean RETURN false;
		CREATE OPERATOR public.= (FUNCTION = public.unequal, LEFTARG = oid, RIGHTARG = oid)`)
	s := schemaOf("bare_user", `"App".open`, `"App".secret`, `"App"."Leaky"`, `"App".gone`)
	s.Policy.Subscriptions = &artifact.Subscriptions{}
	s.Queries = []*artifact.Operation{{Name: "me", Call: artifact.Call{Function: `"App".me`}}, {Name: "gone", Call: artifact.Call{Function: `"App".gone`}}}

	begin(t, pool, `LOCK "App".open, "App".secret, "App"."Leaky"`)
	tx := begin(t, pool, `SET TRANSACTION READ ONLY; SET LOCAL ROLE bare_gate; SET LOCAL lock_timeout = '1s';
		SET LOCAL search_path = public, pg_catalog; SET LOCAL quote_all_identifiers = on`)
	report := check(t, tx, s)
	got := []any{leaking(report), report.Protected, report.Unfiltered}
	want := []any{[]string{`"App"."Leaky"`, `"App".me()`}, map[string]bool{`"App".secret`: true, `"App"."Leaky"`: true}, map[string]bool{`"App".open`: true}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("leaks, protected and unfiltered (-want +got)\n%s", diff)
	}
	var path string
	if err := tx.QueryRow(t.Context(), "SHOW search_path").Scan(&path); err != nil || path != "public, pg_catalog" {
		t.Errorf("the search path is now %q: %v", path, err)
	}
}

// Each table has a row for every combination of three boolean columns. It gets random policies on those columns, for the caller
// and for the owner of a view.
func TestAViewWhoseOwnerSeesMoreThanTheCallerIsAlwaysALeak(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(5, 6))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	var script strings.Builder
	var views []string
	for i := range 80 {
		fmt.Fprintf(&script, `CREATE TABLE t%d AS SELECT id, id & 1 > 0 a, id & 2 > 0 b, id & 4 > 0 c FROM generate_series(0, 7) id;
			ALTER TABLE t%[1]d ENABLE ROW LEVEL SECURITY; CREATE VIEW v%[1]d AS TABLE t%[1]d; ALTER VIEW v%[1]d OWNER TO wide_owner;`, i)
		for j := range 3 {
			fmt.Fprintf(&script, "CREATE POLICY p%d ON t%d AS %s FOR %s TO %s USING (%s);", j, i, pick("PERMISSIVE", "PERMISSIVE", "RESTRICTIVE"),
				pick("ALL", "SELECT", "SELECT", "DELETE"), pick("PUBLIC", "wide_owner", "wide_owner", "wide_caller", "wide_group"), pick("true", "false", "a", "b", "a AND b", "a OR c"))
		}
		views = append(views, fmt.Sprint("public.v", i))
	}
	tx := begin(t, pgtest.Pool(t, "CREATE ROLE wide_owner; CREATE ROLE wide_group; CREATE ROLE wide_caller IN ROLE wide_group;"+
		script.String()+"GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC"), "SET LOCAL ROLE wide_caller")

	leaks := leaking(check(t, tx, schemaOf("wide_caller", views...)))
	for i, view := range views {
		var wider bool
		if err := tx.QueryRow(t.Context(), fmt.Sprintf("SELECT EXISTS (TABLE v%d EXCEPT TABLE t%[1]d)", i)).Scan(&wider); err != nil {
			t.Fatal(err)
		}
		if reported := slices.Contains(leaks, view); reported != wider {
			t.Errorf("%s shows more than its table: %v; is reported: %v", view, wider, reported)
		}
	}
	if len(leaks) < 15 || len(leaks) > 65 {
		t.Errorf("%d of %d views leak, which tests too little of one side", len(leaks), len(views))
	}
}

func TestInspectIsQuickAtFiveHundredTypes(t *testing.T) {
	t.Parallel()
	var script strings.Builder
	var views []string
	for i := range 500 {
		fmt.Fprintf(&script, `CREATE TABLE t%d (id int, tenant text, a text, b text, c text); ALTER TABLE t%[1]d ENABLE ROW LEVEL SECURITY;
			CREATE POLICY own ON t%[1]d USING (tenant = current_setting('app.tenant'));
			CREATE VIEW v%[1]d AS SELECT id, jsonb_build_object('a', a, 'b', b, 'c', c, 'n', (SELECT count(*) FROM t0 WHERE t0.id = t.id)) FROM t%[1]d t;`, i)
		views = append(views, fmt.Sprint("public.v", i))
	}
	tx := begin(t, pgtest.Pool(t, "CREATE ROLE quick_user;"+script.String()+"GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC"), "SELECT")
	began := time.Now()
	report := check(t, tx, schemaOf("quick_user", views...))
	took := time.Since(began)
	t.Log(took)
	// The limit is loose, and is there to catch a query whose time grows with the square of the catalog.
	if len(report.Leaks) != len(views) || took > 5*time.Second {
		t.Errorf("%d leaks in %v", len(report.Leaks), took)
	}
}
