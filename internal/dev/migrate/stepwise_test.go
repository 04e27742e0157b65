package migrate_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const (
	duplicates    = "CREATE TABLE t (a int); INSERT INTO t VALUES (1), (1)"
	noTransaction = "-- fraiseql:no-transaction\n"
	indexes       = "SELECT coalesce(string_agg(indexrelid::regclass || ' ' || indisvalid, ', ' ORDER BY indexrelid::regclass::text), '') FROM pg_index WHERE indrelid::regclass::text ~ '(^|\\.)t$'"
)

func TestAFailedConcurrentBuildCanBeRunAgain(t *testing.T) {
	t.Parallel()
	for statement, want := range map[string]string{
		`CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS "On" ON ONLY public.t (a)`: `"On" true`,
		"SET lock_timeout = '1min';\ncreate unique index concurrently on t (a);":   "t_a_idx true",
	} {
		url := pgtest.URL(t)
		p := migrate.Project{Versioned: numbered(duplicates, statement+" ↩ DROP INDEX CONCURRENTLY "+strings.TrimSuffix(want, " true"))}
		wantUpError(t, url, p, "2.sql:", "could not create unique index", "run the command again")
		wantValue(t, url, indexes, "")

		// This is what a killed command leaves.
		db := connect(t, url)
		if _, err := db.Pool.Exec(t.Context(), statement[strings.LastIndex(statement, "\n")+1:]); err == nil {
			t.Fatal("the build succeeded")
		}
		db.Exec(t, "TRUNCATE t; UPDATE pg_index SET indisvalid = false WHERE indrelid = 't'::regclass")
		wantUp(t, url, p, "2.sql")
		wantValue(t, url, indexes, want)
		wantStatus(t, url, p, "1.sql applied, 2.sql applied")

		if steps, err := down(t, url, p, migrate.Previous); err != nil || !slices.Equal(steps, []string{"undid 2.sql"}) {
			t.Error(steps, err)
		}
		wantValue(t, url, indexes, "")
	}
}

func TestAMigrationOutsideATransactionGoesOnWhereItStopped(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	const first = `CREATE SCHEMA s; CREATE TABLE s.t (a int); INSERT INTO s.t VALUES (1); CREATE TYPE e AS ENUM ();
		DO $$ BEGIN CREATE ROLE stepwise_owner; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
		GRANT ALL ON SCHEMA s TO stepwise_owner; ALTER TABLE s.t OWNER TO stepwise_owner ↩ SELECT`
	const done = noTransaction + `ALTER TYPE e ADD VALUE 'x'; SELECT 'x'::e;
		SET ROLE stepwise_owner; SET search_path = s;
		UPDATE t SET a = a + 1;
		CREATE INDEX CONCURRENTLY one ON t (a);
		DO $$ BEGIN UPDATE t SET a = a * 10; COMMIT; END $$;
		BEGIN; SET LOCAL search_path = public; COMMIT;
`
	project := func(second string) migrate.Project { return migrate.Project{Versioned: numbered(first, second)} }
	failing := project(done + "BEGIN; UPDATE t SET a = 0; SELECT 1/0; COMMIT;")
	wantUpError(t, url, failing, "2.sql:8: division by zero")
	wantStatus(t, url, failing, "1.sql applied, 2.sql partial")
	wantValue(t, url, "SELECT a FROM s.t", "20")

	_, err := down(t, url, failing, migrate.Previous)
	wantError(t, err, "2.sql is partly applied")
	wantUpError(t, url, project(strings.Replace(done, "a + 1", "a + 2", 1)), "they have changed since", "DELETE FROM fraiseql_migrate.applied_script")
	wantUpError(t, url, project("UPDATE s.t SET a = a + 1"), "would run again")

	mended := project("-- A comment is no change.\n" + done + "CREATE TABLE made AS SELECT a FROM t; REINDEX TABLE CONCURRENTLY t; VACUUM t")
	wantUp(t, url, mended, "2.sql")
	wantValue(t, url, "SELECT a || ' ' || (SELECT tableowner FROM pg_tables WHERE tablename = 'made') FROM s.made", "20 stepwise_owner")
	wantValue(t, url, indexes, "s.one true")
	wantStatus(t, url, mended, "1.sql applied, 2.sql applied")
}

func TestABuildThatFinishedAfterItsCommandWasCutOffIsNotRepeated(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"t_a_idx", ""} {
		finishAfterCutOff(t, "CREATE INDEX CONCURRENTLY "+name+" ON t (a)")
	}
}

func finishAfterCutOff(t *testing.T, build string) {
	url := pgtest.URL(t)
	p := migrate.Project{Versioned: numbered(duplicates, build)}
	wantUp(t, url, migrate.Project{Versioned: p.Versioned[:1]}, "1.sql")
	db := connect(t, url)
	writer, err := db.Pool.Begin(t.Context())
	if err == nil {
		_, err = writer.Exec(t.Context(), "INSERT INTO t VALUES (2)")
	}
	if err != nil {
		t.Fatal(err)
	}
	failed := make(chan error)
	go func() {
		_, err := up(t, url, p)
		failed <- err
	}()
	db.Await(t, "EXISTS (SELECT FROM pg_stat_progress_create_index WHERE datname = current_database())")
	db.Exec(t, "SELECT pg_terminate_backend(pid) FROM pg_stat_progress_create_index WHERE datname = current_database()")
	wantError(t, <-failed, "2.sql:1")
	if err := writer.Rollback(t.Context()); err != nil {
		t.Fatal(err)
	}
	wantStatus(t, url, p, "1.sql applied, 2.sql partial")

	db.Exec(t, "REINDEX INDEX t_a_idx") // as if the backend had gone on
	wantUp(t, url, p, "2.sql")
	wantValue(t, url, indexes, "t_a_idx true")
}

func TestAnUnfinishedMigrationInTheFirstFormatGoesOn(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, gw.ReadFile(t, "testdata/unfinished-v1.sql"))
	p := migrate.Project{Versioned: numbered(noTransaction + "UPDATE t SET a = a + 1; CREATE INDEX CONCURRENTLY i ON t (a); UPDATE t SET a = a * 10")}
	wantStatus(t, url, p, "1.sql partial")
	wantUp(t, url, p, "1.sql")
	wantValue(t, url, "SELECT a FROM t", "10")
	wantValue(t, url, indexes, "i true")
	wantValue(t, url, "SELECT count(*) FROM fraiseql_migrate.applied_script", "0")
}

func TestNoViewIsMissingWhileAMigrationRunsOutsideATransaction(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	const table, retype, index = "CREATE TABLE t (a int)", "ALTER TABLE t ALTER a TYPE bigint", "CREATE INDEX CONCURRENTLY i ON t (a)"
	view := lettered("CREATE VIEW v AS SELECT a FROM t")
	wantUp(t, url, migrate.Project{Versioned: numbered(table), Repeatable: view}, "1.sql", "a.sql")

	wantUpError(t, url, migrate.Project{Versioned: numbered(table, noTransaction+"DROP VIEW v"), Repeatable: view}, "2.sql:2", "would drop the view public.v of a.sql")
	wantUpError(t, url, migrate.Project{Versioned: numbered(table, retype, index, "ALTER TABLE t ADD b int"), Repeatable: lettered("CREATE VIEW v AS SELECT a, b FROM t")},
		"3.sql", "the view public.v would be missing meanwhile", "--to 2")
	wantValue(t, url, "SELECT pg_typeof((SELECT a FROM v))", "integer")
	wantUp(t, url, migrate.Project{Versioned: numbered(table, retype, index), Repeatable: view}, "2.sql", "a.sql", "3.sql")
	wantValue(t, url, "SELECT pg_typeof((SELECT a FROM v))", "bigint")

	for _, mixed := range []string{"SELECT 1;\n" + index, noTransaction + "BEGIN; " + index + "; COMMIT"} {
		wantUpError(t, url, migrate.Project{Versioned: numbered(table, retype, index, mixed)}, "4.sql:2", "fraiseql:no-transaction")
	}
}

func TestAPreviewSaysWhatWouldRunAndChangesNothing(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	p := migrate.Project{Versioned: numbered(duplicates+" ↩ DROP TABLE t", "VACUUM t ↩ SELECT"), Repeatable: lettered("CREATE VIEW a AS SELECT", "CREATE VIEW b AS SELECT")}
	want := func(lines string, preview func(context.Context, *migrate.Migrator) ([]string, error)) {
		t.Helper()
		var got []string
		reported, err := withMigrator(t, url, p, func(ctx context.Context, m *migrate.Migrator) (err error) {
			got, err = preview(ctx, m)
			return err
		})
		if err != nil || reported != nil || strings.Join(got, "; ") != lines {
			t.Errorf("got %q, %q, %v; want %s", got, reported, err, lines)
		}
	}
	upTo := func(to int64) func(context.Context, *migrate.Migrator) ([]string, error) {
		return func(ctx context.Context, m *migrate.Migrator) ([]string, error) { return m.PreviewUp(ctx, 0, to) }
	}
	want("would apply 1.sql", upTo(1))
	want("would apply 1.sql; would apply 2.sql, outside a transaction; would apply a.sql; would apply b.sql", upTo(migrate.Latest))
	wantValue(t, url, "SELECT coalesce(to_regnamespace('fraiseql_migrate')::text, to_regclass('t')::text, 'nothing')", "nothing")

	wantUp(t, url, p, "1.sql", "2.sql", "a.sql", "b.sql")
	want("", upTo(migrate.Latest))
	want("would undo 2.sql; would undo 1.sql", func(ctx context.Context, m *migrate.Migrator) ([]string, error) { return m.PreviewDown(ctx, 0) })
	p.Repeatable = lettered("CREATE VIEW a AS SELECT 1")
	want("would apply a.sql; would drop the objects of b.sql that no other file defines", upTo(migrate.Latest))
}
