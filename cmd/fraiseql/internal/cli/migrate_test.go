//go:build unix

package cli_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestWatchMigratesTheDevelopmentDatabase(t *testing.T) {
	t.Parallel()
	pgtest.URL(t) // skips where there is no PostgreSQL
	dir := t.TempDir()
	for _, folder := range []string{"once", "again"} {
		if err := os.Mkdir(filepath.Join(dir, folder), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	writeFile(t, dir, "fraiseql.toml", `dev.database = true
		migrate = { versioned = "once", repeatable = ["again"] }
		types.Note = { sql_source = "v_note", fields.id = "ID!" }`)
	writeFile(t, dir, "again/views.sql", "CREATE VIEW v_note AS SELECT 1 AS id")
	s := start(t, dir, "--watch")
	migrate := func(want string, args ...string) {
		t.Helper()
		cmd := exec.Command("fraiseql", append([]string{"migrate"}, args...)...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), want) {
			t.Fatalf("%v\n%s", err, out)
		}
	}

	migrate("0001_notes.sql", "create", "notes")
	s.await(t, "reloaded")
	writeFile(t, dir, "once/0001_notes.sql", "CREATE TABLE note AS SELECT 'a' AS id")
	s.await(t, `(?s)applied once/0001_notes.sql.*reloaded`)
	writeFile(t, dir, "again/views.sql", "CREATE VIEW v_note AS TABLE note")
	s.await(t, `(?s)Serving.*applied again/views.sql.*reloaded`)
	gw.Data(t, s.Do(t, "{notes {id}}"), `{"notes": [{"id": "a"}]}`)

	writeFile(t, dir, "once/0001_notes.sql", "CREATE TABLE note AS SELECT 'b' AS id")
	s.await(t, `(?s)has changed since it was applied.*migrate down.*last good schema`)
	migrate("changed", "status")
}

func TestAMigrationReachesTheCachesOfRunningServers(t *testing.T) {
	t.Parallel()
	url, dir := pgtest.URL(t), t.TempDir()
	writeFile(t, dir, "fraiseql.toml", `database.url = "`+url+`"
		cache.enabled = true
		migrate.repeatable = ["view.sql"]
		types.Note = { sql_source = "v_note", fields.id = "ID!" }`)
	up := func(id string) {
		writeFile(t, dir, "view.sql", "CREATE VIEW v_note AS SELECT "+id+" AS id")
		if out, err := exec.Command("fraiseql", "migrate", "up", dir).CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	}
	up("1")
	s := start(t, dir)
	gw.Data(t, s.Do(t, "{notes {id}}"), `{"notes": [{"id": "1"}]}`)
	up("2")
	gw.Data(t, s.Send(t, gw.Body("{notes {id}}"), "Fraiseql-Read-After", "FFFFFFFF/0").Result, `{"notes": [{"id": "2"}]}`)
}
