package fault_test

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/fault"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// begin starts a transaction that is rolled back when the test ends, and runs a script in it.
func begin(t *testing.T, pool *pgxpool.Pool, script string) pgx.Tx {
	t.Helper()
	tx, err := pool.Begin(t.Context())
	if err == nil {
		t.Cleanup(func() { _ = tx.Rollback(t.Context()) })
		_, err = tx.Exec(t.Context(), script)
	}
	if err != nil {
		t.Fatal(err)
	}
	return tx
}

// find checks the functions in the schema public whose names have a prefix. They are called by callers, or else by the connected role.
func find(t *testing.T, tx pgx.Tx, prefix string, callers ...string) (*reach.Graph, []*fault.Entry) {
	t.Helper()
	cat, err := catalog.Load(t.Context(), tx, callers)
	if err != nil {
		t.Fatal(err)
	}
	functions := slices.DeleteFunc(cat.FunctionsIn("public"), func(f *catalog.Function) bool { return !strings.HasPrefix(f.Name, prefix) })
	graph, roles := reach.From(cat, functions), cat.Callers
	if roles == nil {
		roles = []*catalog.Role{{}}
	}
	var entries []*fault.Entry
	for _, f := range functions {
		if run := graph.Root(f); run != nil {
			entries = append(entries, &fault.Entry{Run: run, Roles: roles})
		}
	}
	if err := fault.Find(t.Context(), cat, graph, entries); err != nil || entries == nil {
		t.Fatal(len(entries), err)
	}
	return graph, entries
}

var expectation = regexp.MustCompile(`-- (\w+ FQ\d+)`)

// checkCases compares the faults with the comments in the functions. It then calls each entry, which must fail if and only if it
// has an error, so that PostgreSQL confirms the comments.
func checkCases(t *testing.T, caller pgx.Tx, graph *reach.Graph, entries []*fault.Entry) {
	t.Helper()
	want, got := map[string]bool{}, map[string]bool{}
	for _, run := range graph.Runs {
		for i, line := range strings.Split(run.Source, "\n") {
			if m := expectation.FindStringSubmatch(line); m != nil {
				want[fmt.Sprint(run.Catalog.Name, ":", i+1, " ", m[1])] = true
			}
		}
	}
	for _, entry := range entries {
		fails := entry.Run.Err != nil
		for _, f := range entry.Faults {
			key := fmt.Sprint(f.Function.Name, ":", max(f.Line, 1), " ", f.Severity, " ", f.Code)
			got[key], fails = true, fails || f.Severity == diag.Error
			if !want[key] || f.Fix == "" {
				t.Errorf("%s: %s; %s", key, f.Message, f.Fix)
			}
		}
		_, err := caller.Exec(t.Context(), "SAVEPOINT call; SELECT * FROM "+entry.Run.Catalog.SQL+"()")
		if fails != (err != nil) {
			t.Errorf("%s has an error: %t, but calling it gives %v", entry.Run.Catalog.Name, fails, err)
		}
		if _, err := caller.Exec(t.Context(), "ROLLBACK TO call"); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func TestOnlyStatementsThatFailAreErrors(t *testing.T) {
	t.Parallel()
	for _, file := range []string{"statements.sql", "run_time.sql"} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			pool := pgtest.Pool(t, read(t, "testdata/"+file))
			graph, entries := find(t, begin(t, pool, "SET TRANSACTION READ ONLY"), "case_")
			checkCases(t, begin(t, pool, "SELECT"), graph, entries)
		})
	}
}

func TestOnlyPrivilegesThatAreLackingAreErrors(t *testing.T) {
	t.Parallel()
	caller, checker := pgtest.RoleName(), pgtest.RoleName()
	named := strings.NewReplacer("CALLER", caller, "CHECKER", checker, "DEFINER_", pgtest.RoleName())
	pool := pgtest.Pool(t, named.Replace(read(t, "testdata/privileges.sql")))
	graph, entries := find(t, begin(t, pool, "SET TRANSACTION READ ONLY; SET LOCAL SESSION AUTHORIZATION "+checker), "case_", caller)
	checkCases(t, begin(t, pool, "SET LOCAL ROLE "+caller), graph, entries)
}

func TestCheckingRunsNoFunctionKeepsNoLockAndDoesNotWaitLong(t *testing.T) {
	t.Parallel()
	// The planner would call trap, whose lock outlasts a rollback.
	pool := pgtest.Pool(t, `
		CREATE TABLE free (id int); CREATE TABLE busy (id int);
		CREATE FUNCTION trap() RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN PERFORM pg_advisory_lock(1); RETURN 1; END';
		CREATE FUNCTION case_free() RETURNS void LANGUAGE sql AS 'UPDATE free SET id = trap()';
		CREATE FUNCTION case_locked() RETURNS void LANGUAGE sql AS 'DELETE FROM busy'`)
	begin(t, pool, "LOCK busy IN SHARE MODE")
	tx := begin(t, pool, "SET TRANSACTION READ ONLY")
	_, entries := find(t, tx, "case_")
	if free, busy := entries[0].Faults, entries[1].Faults; free != nil || len(busy) != 1 || busy[0].Code != diag.BodyUnchecked {
		t.Errorf("got %v and %v", free, busy)
	}
	var locks int
	err := tx.QueryRow(t.Context(), `SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid() AND (locktype = 'advisory' OR relation >= 16384)`).Scan(&locks)
	if err != nil || locks != 0 {
		t.Errorf("%d locks are held: %v", locks, err)
	}
}
