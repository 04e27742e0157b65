package migrate_test

import (
	"errors"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// develop applies scripts as [dev] sql does.
func develop(t *testing.T, url string, scripts []sqlscript.Script) ([]string, error) {
	steps, err := up(t, url, migrate.Project{After: scripts, Development: true})
	return applied(steps), err
}

func wantApplied(t *testing.T, url string, scripts []sqlscript.Script, want ...string) {
	t.Helper()
	if got, err := develop(t, url, scripts); err != nil || !slices.Equal(got, want) {
		t.Fatalf("applied %q, %v; want %q", got, err, want)
	}
}

func TestApplyRunsOnlyNewAndChangedScripts(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	scripts := []sqlscript.Script{script("z.sql", "CREATE TABLE t (n int)"), script("a.sql", "INSERT INTO t VALUES (1)")}
	wantApplied(t, url, scripts, "z.sql", "a.sql")
	wantApplied(t, url, scripts)

	scripts[1].SQL = "INSERT INTO t VALUES (10)"
	scripts = append(scripts, script("empty.sql", "-- to do"))
	wantApplied(t, url, scripts, "a.sql", "empty.sql")
	wantApplied(t, url, scripts)
	wantValue(t, url, "SELECT sum(n) FROM t", "11")
}

func TestConcurrentAppliesRunAScriptOnce(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	var runs atomic.Int64
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			applied, err := develop(t, url, []sqlscript.Script{script("a.sql", "CREATE TABLE t AS SELECT 1 FROM pg_sleep(0.1)")})
			if err != nil {
				t.Error(err)
			}
			runs.Add(int64(len(applied)))
		})
	}
	wg.Wait()
	if runs.Load() != 1 {
		t.Errorf("ran %d times", runs.Load())
	}
}

func TestFailedScriptLeavesNothingDespiteItsOwnCommit(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	scripts := []sqlscript.Script{
		script("a.sql", "SELECT 1"),
		script("b.sql", "BEGIN; CREATE TABLE t (); COMMIT; START TRANSACTION; END; SELECT 1/0;"),
		script("c.sql", "SELECT 1"),
	}
	applied, err := develop(t, url, scripts)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); !ok || pgErr.Code != pgerrcode.DivisionByZero || !slices.Equal(applied, []string{"a.sql"}) {
		t.Fatalf("applied %q, %v", applied, err)
	}
	wantValue(t, url, "SELECT string_agg(name, ',') FROM fraiseql_dev.applied_script", "a.sql")

	scripts[1].SQL = "BEGIN; CREATE TABLE t (); SAVEPOINT s; DROP TABLE t; ROLLBACK TO s; COMMIT;"
	wantApplied(t, url, scripts, "b.sql", "c.sql")
	wantValue(t, url, "SELECT count(*) FROM t", "0")
}

func TestDumpAppliesAndItsSessionDoesNotLeak(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	wantApplied(t, url, []sqlscript.Script{
		script("dump.sql", `\restrict key
SELECT pg_catalog.set_config('search_path', '', false);
CREATE TABLE public.t (s text);
CREATE FUNCTION public.f() RETURNS text LANGUAGE plpgsql AS $_$
BEGIN
	RETURN (SELECT string_agg(s, '|') FROM t);
END;
$_$;
COPY public.t (s) FROM stdin;
it's; /* data
\N
é
\.
CREATE TEMP TABLE t (s text);
SET ROLE pg_monitor;
\unrestrict key
`),
		script("next.sql", "INSERT INTO t VALUES (current_user)"),
	}, "dump.sql", "next.sql")
	wantValue(t, url, "SELECT f()", "it's; /* data|é|postgres")
}

func TestFailureNamesTheLine(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	for name, tt := range map[string]struct{ sql, want string }{
		"characters, not bytes": {"SELECT 1;\nSELECT '日本語日本語日本語',\nnope\n;", `a.sql:3: column "nope" does not exist`},
		"no position":           {"SELECT 1;\n\n-- divide\nSELECT\n1/0;", "a.sql:4: division by zero"},
		"end of input":          {"SELECT 1;\nSELECT (\n\n", "a.sql:2: syntax error at end of input"},
		"function body":         {"\nCREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS $$\nBEGIN\nRETRUN 1;\nEND $$;", "a.sql:4: syntax error"},
		"query in a DO block":   {"DO $$\nBEGIN\nDELETE FROM\nnope;\nEND $$;", `a.sql:4: relation "nope" does not exist`},
		"at commit":             {"CREATE TABLE t (n int UNIQUE INITIALLY DEFERRED); INSERT INTO t VALUES (1), (1);", "a.sql: duplicate key"},
		"include":               {"SELECT 1;\n\\i b.sql", `a.sql:2: \i is a psql command, not SQL; make the file one of the scripts`},
		"command in statement":  {"SELECT 1\n\\gset", `a.sql:2: \gset is a psql command`},
		"rollback":              {"BEGIN;\nROLLBACK;", "a.sql:2: a script runs in one transaction"},
		"vacuum":                {"\nVACUUM;", "a.sql:2: VACUUM cannot run inside a transaction block\n\tPut it alone in a numbered migration"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := develop(t, url, []sqlscript.Script{script("a.sql", tt.sql)})
			wantError(t, err, tt.want)
			if strings.Contains(err.Error(), "afresh") {
				t.Errorf("a new script got the advice for a changed one: %v", err)
			}
		})
	}
}

func TestChangedScriptThatFailsSaysHowToFixIt(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	original := []sqlscript.Script{script("a.sql", "CREATE TABLE t (a int)")}
	wantApplied(t, url, original, "a.sql")

	_, err := develop(t, url, []sqlscript.Script{script("a.sql", "CREATE TABLE t (a int, b int)")})
	wantError(t, err, `a.sql:1: relation "t" already exists`, "repeatable", "new file", "delete .fraiseql")
	wantApplied(t, url, original)
}

func TestFirstDevelopmentLedgerOpensWithoutCreatingTheOtherLedger(t *testing.T) {
	t.Parallel()
	ledger, err := os.ReadFile("../devdb/testdata/ledger-v1.sql")
	if err != nil {
		t.Fatal(err)
	}
	scripts := []sqlscript.Script{script("db/schema.sql", "SELECT 1/0;"), script("db/new.sql", "SELECT 1;")}
	url := pgtest.URL(t, string(ledger))
	wantApplied(t, url, scripts, "db/new.sql")
	wantValue(t, url, "SELECT to_regnamespace('fraiseql_migrate') IS NULL", "true")
}

func TestStatusByURLAlsoReadsTheDevelopmentLedger(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	ours := []sqlscript.Script{script(migrate.OwnPrefix+"a.sql", "SELECT")}
	wantApplied(t, url, ours, ours[0].Name)
	wantStatus(t, url, migrate.Project{Before: ours}, ours[0].Name+" applied")

	// Both status and up use the ledger that recorded the script last.
	newer := migrate.Project{Before: []sqlscript.Script{script(ours[0].Name, "SELECT 2")}}
	for _, between := range [][]sqlscript.Script{ours, {script(ours[0].Name, "SELECT 3")}} {
		if _, err := up(t, url, migrate.Project{Before: between, Development: true}); err != nil {
			t.Fatal(err)
		}
		wantStatus(t, url, newer, ours[0].Name+" changed")
		if reported, err := up(t, url, newer); len(reported) != 1 {
			t.Fatal(reported, err)
		}
		wantStatus(t, url, newer, ours[0].Name+" applied")
	}

	connect(t, url).Exec(t, "GRANT USAGE ON SCHEMA fraiseql_migrate TO pg_monitor; GRANT SELECT ON ALL TABLES IN SCHEMA fraiseql_migrate TO pg_monitor")
	wantStatus(t, url+"&role=pg_monitor", newer, ours[0].Name+" applied")
}
