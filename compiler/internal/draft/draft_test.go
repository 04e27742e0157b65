package draft_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/internal/gatewaytest"
	"github.com/fraiseql-go/fraiseql/internal/pgtest"
	"github.com/fraiseql-go/fraiseql/internal/scaffold"
	"github.com/fraiseql-go/fraiseql/internal/sqlscript"
	"github.com/fraiseql-go/fraiseql/sql"
)

var update = flag.Bool("update", false, "rewrite the expected drafts")

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func TestBothFormsOfADraftCompileToOneSchema(t *testing.T) {
	for name, tt := range map[string]struct{ sql, query, want string }{
		"awkward": {"testdata/awkward.sql", "{order(id: 1) {total lines {count} user {name}} area2(w: 2, h: 3)}",
			`{"order": {"total": "1", "lines": [{"count": 1}], "user": {"name": "A"}}, "area2": 6}`},
		"blog": {"../../../examples/blog/db", `mutation {createUser(name: "N", email: "n@example.com") {... on CreateUserSuccess {user {postCount}}}}`,
			`{"createUser": {"user": {"postCount": "0"}}}`},
		"bank": {"../../../examples/bank/db", "mutation {archiveOrders(daysOld: 100000)}", `{"archiveOrders": 0}`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scripts, err := sqlscript.Read(".", []string{tt.sql})
			if err != nil {
				t.Fatal(err)
			}
			texts := []string{sql.MutationResponse()}
			for _, s := range scripts {
				texts = append(texts, s.SQL)
			}
			pool := pgtest.Pool(t, texts...)
			draft, err := compiler.Draft(t.Context(), pool)
			if err != nil {
				t.Fatal(err)
			}
			if name == "awkward" {
				golden(t, "testdata/awkward.txt", strings.Join(draft.Notes, "\n")+"\n\n"+draft.Go)
			} else if notes := strings.Join(draft.Notes, "\n"); strings.Contains(notes, "left out") {
				t.Error(notes)
			}

			var schemas [][]string
			for _, options := range []scaffold.Options{{DraftTOML: draft.TOML, TOML: true}, {DraftGo: draft.Go}} {
				dir := t.TempDir()
				if _, err := scaffold.Write(dir, options); err != nil {
					t.Fatal(err)
				}
				compiled := gw.Compile(t, pool, filepath.Join(dir, "fraiseql.toml"))
				// Go declarations are read in the order of their names.
				words := strings.Fields(compiled.SDL)
				slices.Sort(words)
				if schemas = append(schemas, words); !options.TOML {
					gw.Data(t, gw.Serve(t, compiled, pool).Do(t, tt.query), tt.want)
				}
			}
			if diff := cmp.Diff(schemas[0], schemas[1]); diff != "" {
				t.Errorf("(-TOML +Go)\n%s", diff)
			}
		})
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
