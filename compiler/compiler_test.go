package compiler_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var update = flag.Bool("update", false, "rewrite the golden files")

// withoutInvoker matches advice that is given only on PostgreSQL 14. The golden files have the advice for later versions.
var withoutInvoker = regexp.MustCompile(`^give (.+) an owner that the policies apply to; security_invoker needs PostgreSQL 15`)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// TestCases compiles the project in each folder of testdata. Besides fraiseql.toml, a folder can have these files:
//
//   - db.sql sets up the database.
//   - role names the role to connect as.
//   - after_capture.sql makes the test install change capture, and is then applied before compiling.
//   - drift.sql is applied after compiling. The diagnostics that are compared are then those of Verify.
//   - diagnostics.txt and schema.graphql hold the expected output. The flag -update rewrites them.
func TestCases(t *testing.T) {
	projects, _ := filepath.Glob("testdata/*/fraiseql.toml")
	if len(projects) == 0 {
		t.Fatal("no cases")
	}
	for _, project := range projects {
		dir := filepath.Dir(project)
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			pool := database(t, dir)
			if exists(filepath.Join(dir, "after_capture.sql")) {
				gatewaytest.Capture(t, pool, project)
				if _, err := pool.Exec(t.Context(), read(dir, "after_capture.sql")); err != nil {
					t.Fatal(err)
				}
			}
			result, err := compiler.Compile(t.Context(), pool, project)
			if err != nil {
				t.Fatal(err)
			}
			diagnostics := result.Diagnostics
			hasError := strings.Contains(fmt.Sprint(diagnostics), ": error FQ")
			if hasError != (result.Artifact == nil) {
				t.Errorf("has an error: %v; has an artifact: %v", hasError, result.Artifact != nil)
			}
			if result.Artifact != nil {
				drift := read(dir, "drift.sql")
				if _, err := pool.Exec(t.Context(), drift); err != nil {
					t.Fatal(err)
				}
				verified, err := compiler.Verify(t.Context(), pool, "schema.compiled.json", result.Artifact)
				if err != nil {
					t.Fatal(err)
				}
				if drift != "" {
					diagnostics = verified
				} else if strings.Contains(fmt.Sprint(verified), ": error FQ") {
					t.Errorf("a fresh artifact has drifted: %v", verified)
				}
			}

			var version int
			if err := pool.QueryRow(t.Context(), "SELECT current_setting('server_version_num')::int").Scan(&version); err != nil {
				t.Fatal(err)
			}
			var text strings.Builder
			for _, d := range diagnostics {
				if version < 150000 {
					d.Mend = withoutInvoker.ReplaceAllString(d.Mend, "ALTER VIEW $1 SET (security_invoker = true), and grant callers what it reads")
				}
				fmt.Fprintln(&text, d)
				if d.Mend == "" && d.Severity != compiler.Note {
					t.Errorf("no advice on how to fix it: %v", d)
				}
			}
			golden(t, filepath.Join(dir, "diagnostics.txt"), strings.ReplaceAll(text.String(), dir+string(filepath.Separator), ""))
			if sdl := filepath.Join(dir, "schema.graphql"); exists(sdl) {
				golden(t, sdl, result.SDL)
			}
		})
	}
}

func TestGoAndTOMLDeclareTheSameArtifact(t *testing.T) {
	t.Parallel()
	for _, dir := range []string{"testdata/everything", "testdata/relationships", "testdata/projection_tags", "testdata/accept", "testdata/typed_errors",
		"testdata/secret_tags", "testdata/lookups"} {
		// Use two databases, so that the artifacts would differ if they held an OID.
		fromGo := gatewaytest.Compile(t, database(t, dir), dir+"/fraiseql.toml")
		fromTOML := gatewaytest.Compile(t, database(t, dir), dir+"/alone.toml")
		if diff := cmp.Diff(string(fromGo.Artifact), string(fromTOML.Artifact)); diff != "" {
			t.Errorf("%s (-Go +TOML)\n%s", dir, diff)
		}
	}
}

func TestArtifactIgnoresRowsSecretsAndPaths(t *testing.T) {
	t.Setenv("SECRET", "hunter2")
	pool := pgtest.Pool(t, `CREATE TABLE tv_note (id int, data jsonb)`)
	compile := func() string {
		file := gatewaytest.Project(t, "[database]\nurl = \"postgres://me:${SECRET}@db/x\"\n[types.Note]\nsql_source = \"tv_note\"\nfields = { noteText = \"String\" }")
		artifact := string(gatewaytest.Compile(t, pool, file).Artifact)
		if strings.Contains(artifact, "hunter2") || strings.Contains(artifact, filepath.Dir(file)) {
			t.Errorf("the artifact holds a secret or a path:\n%s", artifact)
		}
		return artifact
	}
	empty := compile()
	if _, err := pool.Exec(t.Context(), `INSERT INTO tv_note VALUES (1, '{"noteText": "a"}')`); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(empty, compile()); diff != "" {
		t.Errorf("rows changed the artifact:\n%s", diff)
	}
}

func TestValidatingCallsNoMutationAndWritesNothing(t *testing.T) {
	t.Parallel()
	// A sequence keeps its value after a rollback, so it reveals any call.
	pool := pgtest.Pool(t, sql.MutationResponse(), `
		CREATE SEQUENCE calls;
		CREATE FUNCTION fn_touch() RETURNS mutation_response LANGUAGE sql AS $$ SELECT mutation_success(nextval('calls')::text) $$;
		CREATE FUNCTION noisy() RETURNS jsonb LANGUAGE plpgsql AS $$ BEGIN RETURN jsonb_build_object('n', nextval('calls')); END $$;
		CREATE VIEW v_noisy AS SELECT 1 AS id, noisy() AS data`)
	result := gatewaytest.Compile(t, pool, gatewaytest.Project(t, `
		types.Noisy = { sql_source = "v_noisy", fields = { n = "Int" } }
		mutations.touch = { returns = "Boolean" }`))

	var called bool
	if err := pool.QueryRow(t.Context(), `SELECT is_called FROM calls`).Scan(&called); err != nil || called {
		t.Errorf("called: %v, %v", called, err)
	}
	if d := result.Diagnostics; len(d) != 1 || d[0].Code != "FQ407" {
		t.Errorf("a view that writes should be reported as unchecked: %v", d)
	}
}

func TestTheProjectFileMayHaveABOMOrCRLFOrBeUTF16(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, `CREATE TABLE note (id int)`)
	const text = "[types.Note]\ndescription = \"\"\"\nUn été\nchaud\"\"\"\nsql_source = \"NOTE\"\nfields.id = \"ID!\"\n"
	utf16 := "\xff\xfe"
	for _, r := range text {
		utf16 += string([]byte{byte(r), byte(r >> 8)})
	}
	want := gatewaytest.Compile(t, pool, gatewaytest.Project(t, text)).Artifact
	for name, saved := range map[string]string{"BOM": "\xef\xbb\xbf" + text, "CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "UTF-16": utf16} {
		if diff := cmp.Diff(string(want), string(gatewaytest.Compile(t, pool, gatewaytest.Project(t, saved)).Artifact)); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
	result, err := compiler.Compile(t.Context(), pool, gatewaytest.Project(t, strings.ReplaceAll(text, "é", "\xe9")))
	if err != nil || !strings.Contains(fmt.Sprint(result.Diagnostics), "line 3 is not UTF-8") {
		t.Errorf("Latin-1: %v, %v", result, err)
	}
}

func TestEveryCodeIsDocumentedAndTested(t *testing.T) {
	var tested strings.Builder
	files, _ := filepath.Glob("testdata/*/diagnostics.txt")
	for _, file := range files {
		tested.WriteString(read("", file))
	}
	docs := read("../docs/reference", "diagnostics.md")
	var codes []string
	sources, _ := filepath.Glob("../internal/diag/*.go")
	for _, file := range sources {
		codes = append(codes, regexp.MustCompile(`FQ\d+`).FindAllString(read("", file), -1)...)
	}
	if len(codes) == 0 {
		t.Fatal("found no codes")
	}
	for _, code := range codes {
		if !diag.Code(code).Exists() {
			t.Errorf("%s is not declared with define, so no project can accept it", code)
		}
		if !strings.Contains(docs, "| "+code+" |") {
			t.Errorf("%s is not in docs/reference/diagnostics.md", code)
		}
		// FQ209 reports a bug in fraiseql itself, so no test case can produce it.
		if !strings.Contains(tested.String(), code) && code != "FQ209" {
			t.Errorf("no case gives %s", code)
		}
	}
}

func database(t *testing.T, dir string) *pgxpool.Pool {
	t.Helper()
	cfg, err := pgxpool.ParseConfig(pgtest.Copy(t, []string{sql.MutationResponse()}, read(dir, "db.sql")))
	if err != nil {
		t.Fatal(err)
	}
	if role := strings.TrimSpace(read(dir, "role")); role != "" {
		cfg.ConnConfig.RuntimeParams["role"] = role
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return pool
}

func read(dir, name string) string {
	text, _ := os.ReadFile(filepath.Join(dir, name))
	return string(text)
}

func exists(file string) bool {
	_, err := os.Stat(file)
	return err == nil
}

func golden(t *testing.T, file, got string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(file, []byte(got), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(read("", file), got); diff != "" {
		t.Errorf("%s (-want +got)\n%s", file, diff)
	}
}
