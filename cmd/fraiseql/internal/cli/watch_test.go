//go:build unix

package cli_test

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestWatchKeepsServingTheLastValidSchema(t *testing.T) {
	t.Parallel()
	pgtest.URL(t) // skips where there is no PostgreSQL
	dir := t.TempDir()
	declare := func(field string) {
		writeFile(t, dir, "fraiseql.toml", "dev = { database = true, sql = ['*.sql'] }\ntypes.Note = { sql_source = 'v_note', fields."+field+" = 'Int' }")
	}
	define := func(key string) {
		writeFile(t, dir, "views.sql", "CREATE OR REPLACE VIEW v_note AS SELECT 1 AS id, jsonb_build_object('a', 1, '"+key+"', 2) AS data")
	}
	writeFile(t, dir, "own_type.sql", "CREATE TYPE mutation_response AS (status text)") // fraiseql must not install its own type
	declare("a")
	define("x")
	s := start(t, dir, "--watch")

	declare("b")
	s.await(t, `(?s)error FQ401.*still serving the last good schema`)
	gw.Data(t, s.Do(t, `{notes {a}}`), `{"notes": [{"a": 1}]}`)

	define("b")
	s.await(t, `reloaded`)
	gw.Data(t, s.Do(t, `{notes {b}}`), `{"notes": [{"b": 2}]}`)
}

func TestWatchFollowsTheDatabaseAsAPlainRoleAndDropsNoRequest(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, `CREATE ROLE watcher LOGIN PASSWORD 'watcher'; CREATE SCHEMA api; GRANT USAGE ON SCHEMA api TO watcher;
		CREATE TABLE api.note AS SELECT 1 AS id; ALTER TABLE api.note ADD PRIMARY KEY (id); GRANT SELECT ON api.note TO watcher`)
	address, err := url.Parse(pool.Config().ConnString())
	if err != nil {
		t.Fatal(err)
	}
	address.User = url.UserPassword("watcher", "watcher")
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", `expose.schemas = ["api"]`)
	s := start(t, dir, "--watch", "--database", address.String())
	s.expect(t, "/graphiql", http.StatusOK, "GraphiQL")

	var (
		clients  sync.WaitGroup
		done     atomic.Bool
		answered atomic.Int64
	)
	stop := func() { done.Store(true); clients.Wait() }
	defer stop()
	for range 3 {
		clients.Go(func() {
			for ; !done.Load() && !t.Failed(); answered.Add(1) {
				gw.Data(t, s.Do(t, `{notes {id}}`), `{"notes": [{"id": 1}]}`)
			}
		})
	}
	for i := 1; i <= 3; i++ {
		before := answered.Load()
		if _, err := pool.Exec(t.Context(), fmt.Sprintf(`ALTER TABLE api.note ADD c%d int DEFAULT %[1]d`, i)); err != nil {
			t.Fatal(err)
		}
		s.await(t, fmt.Sprintf(`(?s)(reloaded.*){%d}`, i))
		gw.Data(t, s.Do(t, fmt.Sprintf(`{notes {c: c%d}}`, i)), fmt.Sprintf(`{"notes": [{"c": %d}]}`, i))
		if answered.Load() == before {
			t.Error("no request overlapped the reload")
		}
	}
	stop()

	if _, err := pool.Exec(t.Context(), `ALTER SCHEMA api RENAME TO gone`); err != nil {
		t.Fatal(err)
	}
	s.await(t, `still serving the last good schema`)
	gw.Equal(t, s.Do(t, `{__type(name: "Note") {name}}`), "data.__type.name", `"Note"`)
}

func TestWatchFollowsGoDeclarations(t *testing.T) {
	t.Parallel()
	dir := partOfRepository(t, "decl")
	if err := os.Mkdir(filepath.Join(dir, "schema"), 0o700); err != nil {
		t.Fatal(err)
	}
	declare := func(fields string) {
		writeFile(t, dir, "schema/note.go", "package schema\nimport \"github.com/fraiseql-go/fraiseql/decl\"\ntype Note struct { decl.View; "+fields+" }")
	}
	writeFile(t, dir, "fraiseql.toml", `schema.packages = ["./schema"]`)
	declare("ID int")
	s := start(t, dir, "--watch", "--database", pgtest.URL(t, `CREATE TABLE v_note AS SELECT 1 AS id, 2 AS n`))

	declare("ID int; N (")
	s.await(t, `(?s)note.go:\d+.*still serving the last good schema`)
	gw.Data(t, s.Do(t, `{notes {id}}`), `{"notes": [{"id": 1}]}`)
	declare("ID int; N int")
	s.await(t, `reloaded`)
	gw.Data(t, s.Do(t, `{notes {n}}`), `{"notes": [{"n": 2}]}`)
}

func TestWatchFollowsTrustedDocuments(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.MkdirAll(filepath.Join(dir, "web", "queries"), 0o700); err != nil {
		t.Fatal(err)
	}
	trust := func(path string) {
		writeFile(t, dir, "fraiseql.toml", noteTOML+"requests.trusted_documents = '"+path+"'")
	}
	trust("web")
	writeFile(t, dir, "web/queries/notes.graphql", "{notes {a: id}}")
	writeFile(t, dir, "web/manifest.json", `{"notes": "{notes {c: id}}"}`)
	s := start(t, dir, "--watch", "--database", pgtest.URL(t, noteSQL))
	serves := func(alias string) {
		t.Helper()
		if !eventually(func() bool { return s.Do(t, "{notes {"+alias+": id}}").Get("data.notes.0." + alias).Exists() }) {
			t.Fatalf("%s is not trusted", alias)
		}
	}
	if answer := s.Do(t, "{notes {b: id}}"); answer.Get("data").Exists() {
		t.Fatal(answer)
	}
	writeFile(t, dir, "web/queries/notes.graphql", "{notes {b: id}}")
	serves("b")
	trust("web/manifest.json")
	serves("c")
	writeFile(t, dir, "web/manifest.json", `{"notes": "{notes {d: id}}"}`)
	serves("d")
}

func TestWatchDoesNotReloadForItsOwnChanges(t *testing.T) {
	t.Parallel()
	pgtest.URL(t) // skips where there is no PostgreSQL
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", `dev = { database = true, sql = ["*.sql"] }
		types.Note = { sql_source = "note", fields.id = "ID!" }
		mutations.touch = { returns = "Boolean", cascade = "auto" }`)
	const script = `DROP TABLE IF EXISTS note; CREATE TABLE note (id int PRIMARY KEY);
		CREATE OR REPLACE FUNCTION fn_touch() RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()'`
	writeFile(t, dir, "notes.sql", script)
	s := start(t, dir, "--watch")
	s.Pool = developmentPool(t, dir)

	writeFile(t, dir, "notes.sql", script+"; SELECT 1")
	s.await(t, `(?s)Serving.*applied notes.sql.*applied the triggers.*reloaded`)
	writeFile(t, dir, "schema.compiled.json", "{}")
	writeFile(t, dir, "schema.graphql", "")
	polls := map[string]bool{}
	if !eventually(func() bool {
		polls[s.Value(t, `SELECT coalesce(max(query_start)::text, '') FROM pg_stat_activity WHERE query LIKE '-- Returns the current snapshot%' AND state = 'idle'`)] = true
		delete(polls, "")
		return len(polls) > 3
	}) {
		t.Fatal("it does not poll")
	}
	if output, _ := os.ReadFile(s.output); strings.Count(string(output), "reloaded") != 1 {
		t.Errorf("%s", output)
	}
}

func developmentPool(t *testing.T, dir string) *pgxpool.Pool {
	t.Helper()
	pool, err := pgxpool.New(t.Context(), "service=fraiseql servicefile="+filepath.Join(dir, ".fraiseql", "pg_service.conf"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return pool
}
