package migrate_test

import (
	"context"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestOptionsAndCommentsSetElsewhereSurviveANewDefinition(t *testing.T) {
	t.Parallel()
	const (
		rest = `CREATE FUNCTION g() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
			CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION g();`
		first = "CREATE VIEW v WITH (check_option = local) AS SELECT id, old FROM t; CREATE FUNCTION f() RETURNS int SET jit = off RETURN 1;" + rest
		state = `SELECT concat_ws(' ', (SELECT reloptions FROM pg_class WHERE relname = 'v'), obj_description('v'::regclass), col_description('v'::regclass, 1),
			(SELECT array_to_string(proconfig, ';') FROM pg_proc WHERE proname = 'f'), obj_description('f'::regproc), (SELECT tgenabled FROM pg_trigger WHERE tgname = 'g'))`
	)
	for name, tt := range map[string]struct{ migration, file string }{
		"replaced in place": {"SELECT", "CREATE VIEW v AS SELECT id, old FROM t; CREATE FUNCTION f() RETURNS int RETURN 2;"},
		"dropped by us":     {"ALTER TABLE t DROP old", "CREATE VIEW v AS SELECT id FROM t; CREATE FUNCTION f() RETURNS text RETURN 'a';"},
		"dropped in a DO block": {"DO 'BEGIN DROP VIEW v; DROP FUNCTION f; END'",
			"CREATE VIEW v AS SELECT id FROM t; CREATE FUNCTION f() RETURNS int RETURN 2;"},
		"made again by a migration": {"DROP VIEW v; CREATE VIEW v AS SELECT id FROM t", "CREATE FUNCTION f(n int) RETURNS int RETURN n;"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := pgtest.URL(t)
			wantUp(t, url, migrate.Project{Versioned: numbered(tables), Repeatable: lettered(first)}, "1.sql", "a.sql")
			connect(t, url).Exec(t, `ALTER VIEW v SET (security_barrier); COMMENT ON VIEW v IS 'it''s'; COMMENT ON COLUMN v.id IS 'key';
				ALTER FUNCTION f SET search_path = "$user", pg_temp SET app.mode = 'a, b'; COMMENT ON FUNCTION f IS 'one'; ALTER TABLE t ENABLE ALWAYS TRIGGER g`)
			for _, text := range []string{tt.file + rest, tt.file + rest + "-- once more"} {
				if _, err := up(t, url, migrate.Project{Versioned: numbered(tables, tt.migration), Repeatable: lettered(text)}); err != nil {
					t.Fatal(err)
				}
				wantValue(t, url, state, `{security_barrier=true} it's key search_path="$user", pg_temp;app.mode=a, b one A`)
			}
		})
	}
}

func TestAnAdoptedViewKeepsSecurityInvokerUnlessItsFileSaysOtherwise(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "CREATE VIEW v AS SELECT")
	db, option := connect(t, url), "security_invoker"
	if db.Value(t, "SELECT current_setting('server_version_num')::int < 150000") == "true" {
		option = "security_barrier"
	}
	db.Exec(t, "ALTER VIEW v SET ("+option+")")
	const options = "SELECT reloptions::text FROM pg_class WHERE relname = 'v'"
	wantUp(t, url, repeatable("CREATE VIEW v AS SELECT"), "kept "+option+"=true on the view public.v, though its definition in a.sql lacks that", "a.sql")
	wantValue(t, url, options, "{"+option+"=true}")
	wantUp(t, url, repeatable("CREATE VIEW v WITH ("+option+" = false) AS SELECT"), "a.sql")
	wantValue(t, url, options, "{"+option+"=false}")
}

func TestAFunctionWithOtherParametersKeepsWhoMayCallIt(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	const sibling = "CREATE FUNCTION f(a date) RETURNS int RETURN 1;"
	wantUp(t, url, repeatable("CREATE FUNCTION f(a int) RETURNS int RETURN 1;"+sibling), "a.sql")
	connect(t, url).Exec(t, `REVOKE ALL ON FUNCTION f(int) FROM PUBLIC; GRANT EXECUTE ON FUNCTION f(int) TO pg_read_all_data, pg_write_all_data;
		ALTER FUNCTION f(int) OWNER TO pg_signal_backend`)
	callers := func(signature string) string {
		return `SELECT string_agg(name, ' ') FROM unnest('{public,pg_read_all_data,pg_write_all_data,pg_monitor,pg_signal_backend}'::text[]) name
			WHERE has_function_privilege(name, '` + signature + `', 'EXECUTE')`
	}
	const why = ", which no file defines any more"
	wantUp(t, url, repeatable("CREATE FUNCTION f(a bigint) RETURNS int RETURN 1;"+sibling), "a.sql", "dropped the function public.f(integer)"+why)
	wantValue(t, url, callers("f(bigint)"), "pg_read_all_data pg_write_all_data pg_signal_backend")
	wantValue(t, url, "SELECT has_function_privilege('public', 'f(date)', 'EXECUTE')", "true")

	// GRANT and REVOKE in the files take precedence over inherited grants.
	wantUp(t, url, repeatable(sibling+"CREATE FUNCTION f(a text) RETURNS int RETURN 1; GRANT EXECUTE ON FUNCTION f(text) TO pg_monitor",
		"REVOKE ALL ON FUNCTION f(text) FROM pg_write_all_data"), "a.sql", "b.sql", "dropped the function public.f(bigint)"+why)
	wantValue(t, url, callers("f(text)"), "pg_read_all_data pg_monitor pg_signal_backend")
}

func TestADisplacedTriggerStillFiresOrTheMigrationFails(t *testing.T) {
	t.Parallel()
	const trigger = `CREATE FUNCTION g() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.id := NEW.id + 10; RETURN NEW; END';
		CREATE TRIGGER g BEFORE UPDATE ON t FOR EACH ROW WHEN (NEW.old <> '') EXECUTE FUNCTION g()`
	url := pgtest.URL(t)
	wantUp(t, url, migrate.Project{Versioned: numbered(tables), Repeatable: lettered(trigger)}, "1.sql", "a.sql")
	const retype = "ALTER TABLE t ALTER old TYPE varchar(9); UPDATE t SET old = 'y'"
	wantUp(t, url, migrate.Project{Versioned: numbered(tables, retype), Repeatable: lettered(trigger)}, "2.sql", "a.sql")
	wantValue(t, url, "SELECT id FROM t", "11")

	p := migrate.Project{Versioned: numbered(tables, retype, "ALTER TABLE t DROP old; INSERT INTO t VALUES (2)", "\nUPDATE t SET id = id"),
		Repeatable: lettered(strings.Replace(trigger, "WHEN (NEW.old <> '')", "", 1))}
	wantUpError(t, url, p, "4.sql:2: the trigger g on public.t had to be dropped", "DROP TRIGGER IF EXISTS")
	p.Versioned[2].Up.SQL = "DROP TRIGGER IF EXISTS g ON t;" + p.Versioned[2].Up.SQL
	wantUp(t, url, p, "3.sql", "4.sql", "a.sql")
	wantValue(t, url, "SELECT sum(id) FROM t", "13")
}

func TestAMigrationFailsRatherThanSkipRowsWhileAPolicyIsDropped(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "DO $$ BEGIN EXECUTE format('GRANT ALL ON DATABASE %I TO pg_monitor', current_database()); END $$; GRANT ALL ON SCHEMA public TO pg_monitor") + "&role=pg_monitor"
	const forced = "CREATE TABLE t AS SELECT 'x' AS old; ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY"
	p := migrate.Project{Versioned: numbered(forced), Repeatable: lettered("CREATE POLICY p ON t USING (old <> '')")}
	wantUp(t, url, p, "1.sql", "a.sql")
	p.Versioned = numbered(forced, "ALTER TABLE t ALTER old TYPE varchar(9);\nUPDATE t SET old = 'y'")
	wantUpError(t, url, p, "2.sql:2: query would be affected by row-level security")
}

func TestBaselineNeedsWhatTheMigrationsMake(t *testing.T) {
	t.Parallel()
	baseline := func(url string, texts ...string) error {
		_, err := withMigrator(t, url, migrate.Project{Versioned: numbered(texts...)}, func(ctx context.Context, m *migrate.Migrator) error {
			return m.Baseline(ctx, int64(len(texts)))
		})
		return err
	}
	url := pgtest.URL(t)
	wantError(t, baseline(url, tables), "1.sql:1: the database lacks the table t", "leave it out")
	wantError(t, baseline(url, "DO 'BEGIN CREATE TABLE t (); END'"), "the database is empty")
	connect(t, url).Exec(t, `CREATE TABLE "Post" ()`)
	wantError(t, baseline(url, `CREATE TABLE "Post" ()`, "CREATE UNLOGGED TABLE IF NOT EXISTS public.tag ()"), "2.sql:1: the database lacks the table tag")
	if err := baseline(url, "CREATE TABLE article (); CREATE TABLE gone ()", `ALTER TABLE article RENAME TO "Post"; DROP TABLE gone`); err != nil {
		t.Error(err)
	}
}

func TestAnOlderRevisionPutsItsViewsBackOnlyWhenAskedTo(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	older := migrate.Project{Versioned: numbered(tables), Repeatable: lettered("CREATE VIEW v AS SELECT 1 AS n")}
	newer := migrate.Project{Versioned: numbered(tables), Repeatable: lettered("CREATE VIEW v AS SELECT 2 AS n")}
	wantUp(t, url, older, "1.sql", "a.sql")
	wantUp(t, url, newer, "a.sql")
	wantUpError(t, url, older, "now has newer ones", "--revert")
	wantValue(t, url, "SELECT n FROM v", "2")

	_, err := withMigrator(t, url, older, func(ctx context.Context, m *migrate.Migrator) error {
		m.Revert = true
		return m.Up(ctx, migrate.Latest)
	})
	if err != nil {
		t.Fatal(err)
	}
	wantValue(t, url, "SELECT n FROM v", "1")
	wantUp(t, url, newer, "a.sql")

	// After `down` from the newer revision, the older files are accepted without Revert.
	newer.Versioned = numbered(tables, "SELECT ↩ SELECT")
	wantUp(t, url, newer, "2.sql")
	if _, err := down(t, url, newer, migrate.Previous); err != nil {
		t.Fatal(err)
	}
	wantUp(t, url, older, "a.sql")
}

func TestDownRefusesAFileThatIsNamedForAnotherMigration(t *testing.T) {
	t.Parallel()
	url, dir := pgtest.URL(t), folder(t, "1_tags.sql:CREATE TABLE tag (); CREATE TABLE post ()", "1_posts.down.sql:DROP TABLE post")
	all, err := sqlscript.ReadMigrations(dir, dir)
	if err != nil {
		t.Fatal(err)
	}
	wantUp(t, url, migrate.Project{Versioned: all}, "1_tags.sql")
	_, err = down(t, url, migrate.Project{Versioned: all}, 0)
	wantError(t, err, "1_posts.down.sql has the number of 1_tags.sql but another name")
}
