package migrate_test

import (
	"context"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func projectOf(t *testing.T, files ...string) migrate.Project {
	t.Helper()
	dir := folder(t, files...)
	all, err := sqlscript.ReadMigrations(dir, dir)
	if err != nil {
		t.Fatal(err)
	}
	return migrate.Project{Versioned: all}
}

// otherTools has the same three migrations as each tool writes them, and what the tool records after applying the first two.
var otherTools = map[string]struct {
	files  []string
	ledger string
}{
	"goose": {[]string{
		"00001_table.sql:\uFEFF-- +goose Up\r\nSET LOCAL search_path = public;\r\n-- +goose StatementBegin\r\nCREATE TABLE t (a int)\r\n-- +goose StatementEnd\r\n" +
			"INSERT INTO t VALUES (1);\r\n-- +goose down\r\nDROP TABLE t;",
		"00002_nothing.sql:-- +goose Up\n-- +goose Down\nSELECT;",
		"00003_index.sql:-- +goose NO TRANSACTION\n-- +goose Up\nSELECT; CREATE INDEX CONCURRENTLY i ON t (a);\n-- +goose Down\nSELECT; DROP INDEX CONCURRENTLY i;",
	}, "CREATE SCHEMA meta; CREATE TABLE meta.goose_db_version (id serial, version_id bigint, is_applied bool);" +
		"INSERT INTO meta.goose_db_version VALUES (1, 0, true), (2, 1, true), (3, 2, true), (4, 3, true), (5, 3, false)"},
	"dbmate": {[]string{
		"001_table.sql:-- migrate:up\nCREATE TABLE t (a int);\n-- migrate:down\nDELETE FROM t;\n-- migrate:up\nINSERT INTO t VALUES (1);\n-- migrate:down\nDROP TABLE t;",
		"002_nothing.sql:-- migrate:up\n\n-- migrate:down\nSELECT;",
		"003_index.sql:-- migrate:up transaction:false\nSELECT; CREATE INDEX CONCURRENTLY i ON t (a);\n-- migrate:down\nDROP INDEX i;",
	}, "CREATE TABLE schema_migrations (version varchar); INSERT INTO schema_migrations VALUES ('001'), ('002')"},
	"Hasura": {[]string{
		"1_create_table_public.t/up.sql:SET check_function_bodies = false; CREATE TABLE t (a int); INSERT INTO t VALUES (1)", "1_create_table_public.t/down.sql:DROP TABLE t",
		"2_nothing/up.sql:", "2_nothing/down.sql:SELECT",
		"3_index/UP.SQL:CREATE INDEX CONCURRENTLY i ON t (a)", "3_index/down.sql:DROP INDEX i",
	}, `CREATE SCHEMA hdb_catalog; CREATE TABLE hdb_catalog.hdb_version AS SELECT '{"migrations": {".": {"1": false, "2": false, "3": true}, "other": {"3": false}}}'::jsonb AS cli_state`},
}

func TestTheFilesOfOtherToolsAreReadAsTheyAre(t *testing.T) {
	t.Parallel()
	for name, tool := range otherTools {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url, p := pgtest.URL(t), projectOf(t, tool.files...)
			if steps, err := up(t, url, p); err != nil || len(steps) != 3 {
				t.Fatal(steps, err)
			}
			wantValue(t, url, "SELECT count(*) FROM t", "1")
			wantValue(t, url, indexes, "i true")
			if steps, err := down(t, url, p, 0); err != nil || len(steps) != 3 {
				t.Fatal(steps, err)
			}

			// Now the other tool applies two of them.
			connect(t, url).Exec(t, "CREATE TABLE t (a int)")
			wantUpError(t, url, p, "the database has tables, such as t, but no record", "--baseline 0")
			connect(t, url).Exec(t, tool.ledger)
			wantUpError(t, url, p, name+" has already applied this migration", "--baseline 2`")
			if _, err := withMigrator(t, url, p, func(ctx context.Context, m *migrate.Migrator) error { return m.Baseline(ctx, 2) }); err != nil {
				t.Fatal(err)
			}
			wantUp(t, url, p, p.Versioned[2].Up.Name)
			wantValue(t, url, "SELECT count(*) FROM t", "0")

			// After taking over, the tool's record no longer counts.
			if _, err := down(t, url, p, 1); err != nil {
				t.Fatal(err)
			}
			wantUp(t, url, p, p.Versioned[1].Up.Name, p.Versioned[2].Up.Name)
		})
	}
}

func TestASectionKeepsItsLinesAndItsChecksum(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	const file = "1_a.sql:-- +goose Up\nCREATE TABLE t ();\n-- +goose Down\n\nDROP TABLE u;\n"
	wantUp(t, url, projectOf(t, file), "1_a.sql")
	_, err := down(t, url, projectOf(t, file), 0)
	wantError(t, err, `1_a.sql:5: table "u" does not exist`)
	mended := strings.Replace(file, "DROP TABLE u;", "SELECT;\nDROP TABLE t;", 1)
	wantStatus(t, url, projectOf(t, mended), "1_a.sql applied")

	wantUpError(t, url, projectOf(t, mended, "2_b.sql:-- +goose Up\n-- +goose ENVSUB ON\nSELECT '${PASSWORD}';"), "2_b.sql:2: environment variables are not substituted")
}

func TestTakingOverSkipsNoMigration(t *testing.T) {
	t.Parallel()
	url, p := pgtest.URL(t), projectOf(t, "2_b.sql:-- +goose Up", "3_c.sql:-- +goose Up\nSELECT;")
	connect(t, url).Exec(t, "CREATE TABLE goose_db_version AS SELECT 1 AS id, 3 AS version_id, true AS is_applied")
	wantUpError(t, url, p, "It has not applied 2_b.sql")
	steps, err := withMigrator(t, url, p, func(ctx context.Context, m *migrate.Migrator) error {
		m.NoneApplied = true
		return m.Up(ctx, migrate.Latest)
	})
	if err != nil || len(steps) != 2 {
		t.Error(steps, err)
	}
}
