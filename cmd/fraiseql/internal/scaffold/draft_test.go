package scaffold_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/scaffold"
	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var update = flag.Bool("update", false, "rewrite the expected drafts")

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func draft(t *testing.T, sqlFiles string) (*pgxpool.Pool, *compiler.Drafted) {
	t.Helper()
	scripts, err := sqlscript.Read(".", []string{sqlFiles})
	if err != nil {
		t.Fatal(err)
	}
	texts := []string{sql.MutationResponse()}
	for _, s := range scripts {
		texts = append(texts, s.SQL)
	}
	pool := pgtest.Pool(t, texts...)
	drafted, err := compiler.Draft(t.Context(), pool)
	if err != nil {
		t.Fatal(err)
	}
	return pool, drafted
}

func compile(t *testing.T, pool *pgxpool.Pool, options scaffold.Options) *compiler.Result {
	t.Helper()
	dir := t.TempDir()
	if _, err := scaffold.Write(dir, options); err != nil {
		t.Fatal(err)
	}
	return gw.Compile(t, pool, filepath.Join(dir, "fraiseql.toml"))
}

func TestTheGoAndTOMLDraftsCompileToTheSameSchema(t *testing.T) {
	t.Parallel()
	pool, drafted := draft(t, "testdata/awkward.sql")
	golden(t, "testdata/awkward.txt", strings.Join(drafted.Notes, "\n")+"\n\n"+drafted.Go)

	fromTOML, fromGo := compile(t, pool, scaffold.Options{DraftTOML: drafted.TOML, TOML: true}), compile(t, pool, scaffold.Options{DraftGo: drafted.Go})
	// Go declarations are read in the order of their names.
	words := func(sdl string) []string { return slices.Sorted(strings.FieldsSeq(sdl)) }
	if diff := cmp.Diff(words(fromTOML.SDL), words(fromGo.SDL)); diff != "" {
		t.Errorf("(-TOML +Go)\n%s", diff)
	}
	gw.Data(t, gw.Serve(t, fromGo, pool).Do(t, "{order(id: 1) {total lines {count} user {name}} area2(w: 2, h: 3)}"),
		`{"order": {"total": "1", "lines": [{"count": 1}], "user": {"name": "A"}}, "area2": 6}`)
}

func TestDraftsOfTheExamplesAreCompleteAndCanBeServed(t *testing.T) {
	t.Parallel()
	for example, tt := range map[string]struct{ query, want string }{
		"blog": {`mutation {createUser(name: "N", email: "n@example.com") {... on CreateUserSuccess {user {postCount}}}}`, `{"createUser": {"user": {"postCount": "0"}}}`},
		"bank": {"mutation {archiveOrders(daysOld: 100000)}", `{"archiveOrders": 0}`},
	} {
		pool, drafted := draft(t, "../../../../examples/"+example+"/db")
		if notes := strings.Join(drafted.Notes, "\n"); strings.Contains(notes, "left out") {
			t.Error(notes)
		}
		gw.Data(t, gw.Serve(t, compile(t, pool, scaffold.Options{DraftTOML: drafted.TOML, TOML: true}), pool).Do(t, tt.query), tt.want)
	}
}

func golden(t *testing.T, file, got string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(file, []byte(got), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(file)
	if diff := cmp.Diff(string(want), got); err != nil || diff != "" {
		t.Error(err, diff)
	}
}
