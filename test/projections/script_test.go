package projections_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// client runs one of PostgreSQL's programs, of the server's version if FRAISEQL_PG_BIN names one.
func client(t *testing.T, input, program string, args ...string) (string, error) {
	t.Helper()
	path, err := exec.LookPath(filepath.Join(os.Getenv("FRAISEQL_PG_BIN"), program))
	if err != nil {
		pgtest.Missing(t, program)
	}
	cmd := exec.CommandContext(t.Context(), path, args...)
	cmd.Stdin = strings.NewReader(input)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func psql(t *testing.T, url, script string, flags ...string) (string, error) {
	t.Helper()
	return client(t, script, "psql", append(flags, "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--file=-", url)...)
}

func captureScript(t *testing.T, g *gw.Gateway, file string) string {
	t.Helper()
	script, diagnostics, err := compiler.CaptureSQL(t.Context(), g.Pool, file)
	if script == "" {
		t.Fatal(diagnostics, err)
	}
	return script
}

func expectKept(t *testing.T, g *gw.Gateway) {
	t.Helper()
	expectEqual(t, g, "nothing")
	const write = "UPDATE author SET name = name || '!'; INSERT INTO book SELECT max(id) + 1, 1, 'More' FROM book"
	g.Exec(t, write)
	expectEqual(t, g, write)
}

func TestAnOwnerCanApplyTheScriptWithPsqlAndAgainWithoutEffect(t *testing.T) {
	t.Parallel()
	for _, flag := range []string{"--single-transaction", "--quiet"} {
		t.Run(flag, func(t *testing.T) {
			t.Parallel()
			url, g := ownedDatabase(t)
			g.Exec(t, libraryTables+libraryView)
			script := captureScript(t, g, gw.Project(t, libraryProject))
			if out, err := psql(t, url, script, flag); err != nil {
				t.Fatal(out)
			}
			expectKept(t, g)

			const state = `SELECT concat((SELECT p FROM fraiseql_capture.projections p), (` + fillState + `),
				ARRAY(SELECT (xmin, xmax)::text FROM tv_item ORDER BY id), ARRAY(SELECT indexrelid FROM pg_index WHERE indrelid = 'tv_item'::regclass ORDER BY 1))`
			before := g.Value(t, state)
			commit := holdOpen(t, g.Pool, "TABLE tv_item; TABLE v_item") // which an ACCESS EXCLUSIVE lock would wait for
			defer commit()
			if out, err := psql(t, url, "SET lock_timeout = '5s';"+script, flag); err != nil {
				t.Fatal(out)
			}
			g.ExpectValue(t, state, before)
		})
	}
}

func TestARestoredProjectionIsInUseAndKept(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string][]string{"plain": {"--format=plain"}, "custom": {"--format=custom"}, "to another owner": {"--format=plain", "--no-owner"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url, original := ownedDatabase(t)
			original.Exec(t, libraryTables+libraryView+`GRANT SELECT ON v_item TO PUBLIC`)
			project := gw.Project(t, libraryProject+`projection_policy = "pages > 0"`)
			gw.Capture(t, original.Pool, project)
			dump := filepath.Join(t.TempDir(), "dump")
			if out, err := client(t, "", "pg_dump", append(flags, "--file", dump, url)...); err != nil {
				t.Fatal(out)
			}

			target := pgtest.URL(t)
			if name == "to another owner" {
				target, _ = ownedDatabase(t)
			}
			var out string
			var err error
			if name == "custom" {
				out, err = client(t, "", "pg_restore", "--exit-on-error", "--dbname", target, dump)
			} else {
				out, err = psql(t, target, gw.ReadFile(t, dump))
			}
			if err != nil {
				t.Fatal(out)
			}
			g := &gw.Gateway{Pool: pgtest.Open(t, target)}
			expectKept(t, g)
			gw.Capture(t, g.Pool, project)
			g.ExpectValue(t, fillState, original.Value(t, fillState))
		})
	}
}

func TestATakeoverKeepsWhatTheUserPutOnTheTable(t *testing.T) {
	t.Parallel()
	g := gw.New(t, libraryProject, libraryTables, libraryView, `
		CREATE TABLE tv_item (id int PRIMARY KEY REFERENCES book ON DELETE CASCADE, title text NOT NULL CONSTRAINT short CHECK (length(title) < 20),
		  loud text GENERATED ALWAYS AS (upper(title)) STORED);
		INSERT INTO tv_item VALUES (1, 'stale');
		CREATE INDEX mine ON tv_item (loud);
		COMMENT ON TABLE tv_item IS 'the table'; COMMENT ON COLUMN tv_item.title IS 'the column';
		CREATE TABLE audit (id int);
		CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO audit VALUES (NEW.id); RETURN NULL; END';
		CREATE TRIGGER audit AFTER INSERT ON tv_item FOR EACH ROW EXECUTE FUNCTION audit();
		CREATE VIEW copied AS SELECT id, title FROM tv_item`)
	g.Exec(t, "INSERT INTO book VALUES (4, 1, 'Four'); DELETE FROM book WHERE id = 2")
	g.ExpectValue(t, differing("v_item", "(SELECT id, title, pages, shelf, name FROM tv_item)"), "")
	g.ExpectValue(t, "SELECT concat(filled, fault) FROM fraiseql_capture.projection_status()", "t")
	g.ExpectValue(t, "SELECT string_agg(loud, ' ' ORDER BY id) FROM tv_item", "ONE THREE FOUR")
	g.ExpectValue(t, "SELECT array_agg(id ORDER BY id) FROM audit", "{2,3,4}")
	g.ExpectValue(t, "concat_ws(', ', to_regclass('mine'), obj_description('tv_item'::regclass), col_description('tv_item'::regclass, 2))", "mine, the table, the column")
	g.ExpectValue(t, "SELECT array_agg(conname ORDER BY conname) FROM pg_constraint WHERE conrelid = 'tv_item'::regclass AND contype <> 'n'", "{short,tv_item_id_fkey,tv_item_pkey}")
}

func TestCopyAndMergeAreKept(t *testing.T) {
	t.Parallel()
	g := gw.New(t, libraryProject, libraryTables, libraryView)
	if out, err := psql(t, g.Pool.Config().ConnString(), "COPY book (id, author, title) FROM STDIN;\n4\t1\tFour\n5\t2\tFive\n\\.\n"); err != nil {
		t.Fatal(out)
	}
	expectEqual(t, g, "COPY")
	g.ExpectValue(t, "SELECT count(*) FROM tv_item", "5")

	pgtest.Since(t, 15)
	g.Exec(t, `MERGE INTO book USING (VALUES (1), (2), (6)) s (id) ON s.id = book.id
		WHEN MATCHED AND s.id = 1 THEN DELETE WHEN MATCHED THEN UPDATE SET author = 1 WHEN NOT MATCHED THEN INSERT VALUES (s.id, 2, 'Six')`)
	expectEqual(t, g, "MERGE")
}

func TestAWriteUnderAnotherDefinitionIsAFaultEvenAfterTheEarlierOneReturns(t *testing.T) {
	t.Parallel()
	const (
		function = `CREATE OR REPLACE FUNCTION shown(t text) RETURNS text LANGUAGE sql IMMUTABLE AS $$ SELECT %s $$;`
		inner    = `CREATE OR REPLACE VIEW v_inner AS SELECT id, shown(%s) AS title FROM note;`
		outer    = `CREATE OR REPLACE VIEW v_item AS SELECT id, %s AS title FROM v_inner;`
		write    = `UPDATE note SET title = title || '!';`
		fault    = `SELECT coalesce(fault, '') FROM fraiseql_capture.projection_status()`
	)
	for name, c := range map[string]struct{ definition, value string }{
		"the view": {outer, "title"}, "a nested view": {inner, "title"}, "a function": {function, "t"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := gw.New(t, projectItem, `CREATE TABLE note (id int PRIMARY KEY, title text); INSERT INTO note VALUES (1, 'One');`,
				fmt.Sprintf(function, "t"), fmt.Sprintf(inner, "title"), fmt.Sprintf(outer, "title"))
			original, changed := fmt.Sprintf(c.definition, c.value), fmt.Sprintf(c.definition, "upper("+c.value+")")
			g.Exec(t, changed+original+write)
			expectEqual(t, g, "a change with no write under it")

			g.Exec(t, write+changed+write+original) // the first write leaves a cached plan in this session
			gw.Contains(t, g.Value(t, fault), "a write was missed")
		})
	}
}
