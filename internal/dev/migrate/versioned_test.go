package migrate_test

import (
	"context"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestEachMigrationRunsOnceInItsOwnTransaction(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	texts := []string{
		`CREATE TYPE mood AS ENUM ('calm'); CREATE TABLE t (m mood, grid int[] DEFAULT '{{1}}');
		CREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS $$ BEGIN PERFORM 1; RETURN 2; END; $$;
		SET search_path = ''; SET ROLE pg_monitor`,
		`ALTER TYPE mood ADD VALUE 'glad'; DO $$ BEGIN RAISE WARNING 'mind'; END $$`,
		"INSERT INTO t VALUES ('glad');\nCOMMIT;\nSELECT\n nope",
		"-- yet to be written",
	}
	p := migrate.Project{Versioned: numbered(texts...)}
	wantStatus(t, url, p, "1.sql pending, 2.sql pending, 3.sql pending, 4.sql empty")
	wantValue(t, url, "SELECT to_regnamespace('fraiseql_migrate') IS NULL", "true")

	steps, err := up(t, url, p)
	wantError(t, err, `3.sql:4: column "nope" does not exist`)
	if !slices.Equal(steps, []string{"applied 1.sql", "warning: mind", "applied 2.sql"}) {
		t.Error(steps)
	}
	texts[2] = "INSERT INTO t VALUES ('glad')"
	p.Versioned = numbered(texts...)
	wantUp(t, url, p, "3.sql")
	wantUp(t, url, p)
	wantValue(t, url, "SELECT count(*) * f() FROM t", "2")
	wantStatus(t, url, p, "1.sql applied, 2.sql applied, 3.sql applied, 4.sql empty")
}

func TestAProjectThatDisagreesWithTheLedgerChangesNothing(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	all := numbered("SELECT 1", "SELECT 2", "SELECT 3")
	wantUp(t, url, migrate.Project{Versioned: []sqlscript.Migration{all[0], all[2]}}, "1.sql", "3.sql")

	edited := []sqlscript.Migration{numbered("SELECT 0")[0], all[2]}
	for _, tt := range []struct {
		migrations    []sqlscript.Migration
		error, status string
	}{
		{all, "2.sql: this migration is new, but comes before 3.sql", "1.sql applied, 2.sql pending, 3.sql applied, a.sql pending"},
		{all[:1], "3.sql: the database has had this migration", "1.sql applied, 3.sql missing, a.sql pending"},
		{edited, "1.sql: this migration has changed", "1.sql changed, 3.sql applied, a.sql pending"},
	} {
		p := migrate.Project{Versioned: tt.migrations, Repeatable: lettered("CREATE VIEW v AS SELECT")}
		wantUpError(t, url, p, tt.error)
		wantStatus(t, url, p, tt.status)
	}
}

func TestConcurrentRunsApplyEachFileOnce(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	p := migrate.Project{
		Before:     []sqlscript.Script{script(migrate.OwnPrefix+"type", "CREATE TYPE r AS ()")},
		Versioned:  numbered("CREATE TABLE t AS SELECT 1 AS n FROM pg_sleep(0.1)", "INSERT INTO t VALUES (10)"),
		Repeatable: lettered("CREATE VIEW v AS TABLE t; INSERT INTO t VALUES (100)"),
	}
	reported := make([][]string, 4)
	var wg sync.WaitGroup
	for i := range reported {
		wg.Go(func() {
			var err error
			reported[i], err = up(t, url, p)
			if err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	if steps := slices.Concat(reported...); len(steps) != 4 {
		t.Error(steps)
	}
	wantValue(t, url, "SELECT sum(n) FROM v", "111")
}

const tables = "CREATE TABLE t (id int, old text); INSERT INTO t VALUES (1, 'x') ↩ DROP TABLE t"

func TestViewsThatBlockAMigrationAreRecreatedInItsTransaction(t *testing.T) {
	t.Parallel()
	for name, change := range map[string]string{
		"dropped":  "ALTER TABLE t DROP old",
		"retyped":  "ALTER TABLE t ALTER old TYPE varchar(9)",
		"cascaded": "SAVEPOINT s; ALTER TABLE t DROP old CASCADE; RELEASE s",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := pgtest.URL(t)
			p := migrate.Project{Versioned: numbered(tables), Repeatable: lettered(
				"CREATE VIEW top AS SELECT v.id, v.word FROM v", "CREATE VIEW v AS SELECT id, old AS word FROM t", "CREATE VIEW other AS SELECT id FROM t")}
			wantUp(t, url, p, "1.sql", "a.sql", "b.sql", "c.sql")

			p.Versioned = numbered(tables, "CREATE TABLE u ()", change, "ALTER TABLE t ADD new text DEFAULT 'y'")
			p.Repeatable[1].SQL = "CREATE VIEW v AS\nSELECT id, typo AS word FROM t"
			wantUpError(t, url, p, `b.sql:2: column "typo" does not exist`, "3.sql and all after it were rolled back")
			wantValue(t, url, "SELECT word FROM top", "x")

			p.Repeatable[1].SQL = "CREATE VIEW v AS SELECT id, new AS word FROM t"
			wantUp(t, url, p, "3.sql", "4.sql", "a.sql", "b.sql")
			wantValue(t, url, "SELECT word FROM top", "y")
			wantValue(t, url, "SELECT count(DISTINCT applied_at) FROM fraiseql_migrate.migration", "3")
		})
	}
}

func TestAMigrationNeverDropsAViewThatNoFileOwns(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	p := migrate.Project{Versioned: numbered(tables), Repeatable: lettered("CREATE VIEW v AS TABLE t")}
	wantUp(t, url, p, "1.sql", "a.sql")
	connect(t, url).Exec(t, "CREATE VIEW report AS TABLE v")
	p.Versioned = numbered(tables, "\nALTER TABLE t DROP old")
	wantUpError(t, url, p, "2.sql:2: cannot drop view v", "view report depends on view v", "No repeatable file defines")
	wantValue(t, url, "SELECT old FROM report", "x")
}

func TestAFunctionMovedIntoAMigrationIsNotDropped(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	p := migrate.Project{Repeatable: lettered("CREATE FUNCTION f() RETURNS int RETURN 1; CREATE FUNCTION g() RETURNS int RETURN 1")}
	wantUp(t, url, p, "a.sql")
	p.Versioned = numbered("CREATE OR REPLACE FUNCTION f() RETURNS int RETURN 20; CREATE OR REPLACE FUNCTION g() RETURNS int RETURN 20")
	p.Repeatable = lettered("CREATE FUNCTION g() RETURNS int RETURN 1")
	wantUp(t, url, p, "1.sql", "a.sql")
	wantValue(t, url, "SELECT f() + g()", "21")
}

func TestStoppingEarlyLetsANewEnumValueCommit(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "CREATE TYPE mood AS ENUM ('calm')")
	p := migrate.Project{Versioned: numbered(tables), Repeatable: lettered("CREATE VIEW v AS TABLE t")}
	wantUp(t, url, p, "1.sql", "a.sql")
	p.Versioned = numbered(tables, "ALTER TABLE t DROP old", "ALTER TYPE mood ADD VALUE 'glad'", "ALTER TABLE t ADD m mood DEFAULT 'glad'")
	wantUpError(t, url, p, "4.sql:1: unsafe use of new value", "--to")
	if _, err := withMigrator(t, url, p, func(ctx context.Context, m *migrate.Migrator) error { return m.Up(ctx, 3) }); err != nil {
		t.Fatal(err)
	}
	wantValue(t, url, "SELECT id FROM v", "1")
	wantUp(t, url, p, "4.sql")
}

func TestUpAfterDownRecreatesViewsWithTheirGrants(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	p := migrate.Project{
		Versioned:  numbered(tables, "ALTER TABLE t ADD n int DEFAULT 7 ↩ ALTER TABLE t DROP n", "ALTER TABLE t ALTER n TYPE bigint ↩ ALTER TABLE t ALTER n TYPE int"),
		Repeatable: lettered("CREATE VIEW v AS SELECT n FROM t"),
	}
	wantUp(t, url, p, "1.sql", "2.sql", "3.sql", "a.sql")
	connect(t, url).Exec(t, "GRANT SELECT ON v TO pg_monitor")
	wantDown := func(to int64, want string) {
		t.Helper()
		if steps, err := down(t, url, p, to); err != nil || !strings.HasPrefix(strings.Join(steps, "; "), want) {
			t.Fatalf("got %q, %v", steps, err)
		}
	}

	p.Versioned[2].Up.SQL += " -- edited"
	wantDown(migrate.Previous, "undid 3.sql; applied a.sql")
	wantValue(t, url, "SELECT pg_typeof(n) FROM v", "integer")
	wantValue(t, url, "SELECT version FROM fraiseql_migrate.version", "2")
	wantDown(0, "undid 2.sql; undid 1.sql; dropped view public.v, which")
	wantStatus(t, url, p, "1.sql pending, 2.sql pending, 3.sql pending, a.sql pending")
	_, err := down(t, url, p, migrate.Previous)
	wantError(t, err, "no migration to undo")

	wantUp(t, url, p, "1.sql", "2.sql", "3.sql", "a.sql")
	wantValue(t, url, "SELECT has_table_privilege('pg_monitor', 'v', 'SELECT')", "true")

	p.Versioned[0].Down.SQL = "-- to do"
	_, err = down(t, url, p, 0)
	wantError(t, err, "1.sql cannot be undone")
	_, err = down(t, url, p, 9)
	wantError(t, err, "no migration has the number 9")
	wantStatus(t, url, p, "1.sql applied, 2.sql applied, 3.sql applied, a.sql applied")
}

func TestDownLeavesNoTableWithoutItsPolicy(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	p := migrate.Project{
		Versioned:  numbered(tables, "ALTER TABLE t ADD mine bool ↩ ALTER TABLE t DROP mine"),
		Repeatable: lettered("CREATE POLICY p ON t AS RESTRICTIVE USING (mine)"),
	}
	wantUp(t, url, p, "1.sql", "2.sql", "a.sql")
	_, err := down(t, url, p, migrate.Previous)
	wantError(t, err, "a.sql: the policy p on public.t is in the way")
	wantStatus(t, url, p, "1.sql applied, 2.sql applied, a.sql applied")
}

func TestADeadlockIsRetriedALimitedNumberOfTimes(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "CREATE SEQUENCE tries")
	const deadlocks = "DO $$ BEGIN IF nextval('tries') <> 2 THEN RAISE deadlock_detected; END IF; END $$"
	const again = "trying again after a deadlock"
	wantUp(t, url, migrate.Project{Versioned: numbered(deadlocks)}, again, "1.sql")
	wantUpError(t, url, migrate.Project{Versioned: numbered(deadlocks, deadlocks)}, "2.sql:1: deadlock_detected")
}

func TestAnInterruptedMigrationStopsInTheDatabaseToo(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "CREATE TABLE t ()")
	db := connect(t, url)
	ctx, interrupt := context.WithCancel(t.Context())
	failed := make(chan error, 1)
	go func() {
		_, err := withMigrator(t, url, migrate.Project{Versioned: numbered("DROP TABLE t; SELECT pg_sleep(3600)")},
			func(_ context.Context, m *migrate.Migrator) error { return m.Up(ctx, migrate.Latest) })
		failed <- err
	}()
	const sleeping = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'"
	for len(failed) == 0 && db.Value(t, sleeping) == "0" {
		time.Sleep(10 * time.Millisecond)
	}
	interrupt()
	wantError(t, <-failed, "context canceled")
	db.Exec(t, "SET lock_timeout = '1min'; TABLE t")
}

func TestBaselineAdoptsADatabaseAndItsViews(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "CREATE TABLE t (id int, old text); CREATE VIEW v AS TABLE t")
	p := migrate.Project{Versioned: numbered(tables, "INSERT INTO t VALUES (5)"), Repeatable: lettered("CREATE VIEW v AS SELECT id FROM t")}
	for range 2 {
		if _, err := withMigrator(t, url, p, func(ctx context.Context, m *migrate.Migrator) error { return m.Baseline(ctx, 1) }); err != nil {
			t.Fatal(err)
		}
	}
	_, err := withMigrator(t, url, p, func(ctx context.Context, m *migrate.Migrator) error { return m.Baseline(ctx, 2) })
	wantError(t, err, "this one has had 1.sql")
	wantUp(t, url, p, "2.sql", "a.sql")
	wantValue(t, url, "SELECT json_agg(v)::text FROM v", `[{"id":5}]`)
}

func TestFirstLedgerFormatOpensAndALaterOneIsRefused(t *testing.T) {
	t.Parallel()
	fixture, err := os.ReadFile("testdata/ledger-v1.sql")
	if err != nil {
		t.Fatal(err)
	}
	url := pgtest.URL(t, string(fixture))
	p := migrate.Project{
		Versioned:  numbered("SELECT 1/0;", "CREATE TABLE t (id int)"),
		Repeatable: lettered("SELECT 1/0;", "CREATE VIEW v_dropped AS TABLE t"),
	}
	wantUp(t, url, p, "2.sql", "b.sql", "dropped the function public.f(integer), which no file defines any more")
	wantValue(t, url, "SELECT has_column_privilege('pg_monitor', 'v_dropped', 'id', 'SELECT WITH GRANT OPTION')", "true")
	wantValue(t, url, "SELECT version FROM fraiseql_migrate.version", "2")

	connect(t, url).Exec(t, "COMMENT ON TABLE fraiseql_migrate.version IS 'fraiseql format 2'")
	wantUpError(t, url, p, "format 2", "upgrade fraiseql")
}
