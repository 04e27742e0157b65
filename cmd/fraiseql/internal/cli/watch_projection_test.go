//go:build unix

package cli_test

import (
	"fmt"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestWatchKeepsTheProjectionsOfTheDevelopmentDatabase(t *testing.T) {
	t.Parallel()
	pgtest.URL(t) // skips where there is no PostgreSQL
	dir := t.TempDir()
	declare := func(keys string) {
		writeFile(t, dir, "fraiseql.toml", `dev = { database = true, sql = ["*.sql"] }
			[types.Note]
			sql_source = "v_note"
			fields = { id = "ID!", title = "String" }
			`+keys)
	}
	define := func(title string) {
		writeFile(t, dir, "2_views.sql", "DROP VIEW IF EXISTS v_note; CREATE VIEW v_note AS SELECT id, "+title+" AS title FROM note")
	}
	writeFile(t, dir, "1_tables.sql", `CREATE TABLE IF NOT EXISTS note (id int PRIMARY KEY, title text); INSERT INTO note VALUES (1, 'One') ON CONFLICT DO NOTHING`)
	declare("projection = true")
	define("title")
	s := start(t, dir, "--watch")
	s.Pool = developmentPool(t, dir)

	// expectKept waits until exactly this table is a projection, and has the title.
	expectKept := func(table, title string) {
		t.Helper()
		s.Await(t, fmt.Sprintf(`SELECT coalesce(bool_and(name = 'public.%s' AND filled AND fault IS NULL), false) FROM fraiseql_capture.projection_status()`, table))
		gw.Eventually(t, func() string { return s.Value(t, "SELECT title FROM "+table) }, title)
		gw.Eventually(t, func() string { return s.Do(t, `{notes {title}}`).Get("data.notes.0.title").Str }, title)
	}
	expectKept("tv_note", "One")

	define("upper(title)")
	expectKept("tv_note", "ONE")
	s.Exec(t, `CREATE OR REPLACE VIEW v_note AS SELECT id, lower(title) AS title FROM note`)
	expectKept("tv_note", "one")

	declare("projection = true\nprojection_indexes = ['title']")
	s.Await(t, `SELECT count(*) = 2 FROM pg_indexes WHERE tablename = 'tv_note'`)
	declare("projection = 'notes'")
	expectKept("notes", "one")

	declare("")
	s.Await(t, `SELECT NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'note'::regclass)`)
	gw.Data(t, s.Do(t, `{notes {title}}`), `{"notes": [{"title": "one"}]}`)
}
