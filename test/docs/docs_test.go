// Package docs_test runs the examples in the docs and the README, and checks their links.
package docs_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) {
	if err := os.Setenv("JWT_SECRET", strings.Repeat("s", 32)); err != nil {
		panic(err)
	}
	os.Exit(pgtest.Main(m))
}

// root is the path from this package to the root of the repository.
const root = "../.."

// These pages have tests of their own, so TestExamplesRun skips them.
const (
	tutorial         = "docs/tutorial/README.md"
	providers        = "docs/guides/providers.md"
	trustedDocuments = "docs/guides/trusted-documents.md"
	resolverGuide    = "docs/guides/resolvers.md"
	uploadGuide      = "docs/guides/uploads.md"
	testingGuide     = "docs/guides/testing.md"
	typedCalls       = "docs/guides/typed-calls.md"
)

var (
	fence      = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	curlBody   = regexp.MustCompile(`^curl .* -d '(.*)'\n$`)
	curlHeader = regexp.MustCompile(` -H '([^:]*): ([^']*)'`)
)

// A block is a fenced code block in a page.
type block struct{ language, code string }

// blocksOf returns the code blocks of a page's text, in order.
func blocksOf(text string) (blocks []block) {
	for _, match := range fence.FindAllStringSubmatch(text, -1) {
		blocks = append(blocks, block{match[1], match[2]})
	}
	return blocks
}

// codeByLanguage joins the code blocks of each language in a page's text.
func codeByLanguage(text string) map[string]string {
	code := map[string]string{}
	for _, b := range blocksOf(text) {
		code[b.language] += b.code
	}
	return code
}

// TestExamplesRun has a subtest for each page, such as guides-queries.md. A request must be followed by a json block
// with its response, in which "…" matches any value. A graphql block that starts with "type" is an excerpt of the schema.
func TestExamplesRun(t *testing.T) {
	for _, page := range markdownFiles(t, "docs") {
		if page == tutorial || page == providers || page == trustedDocuments || page == resolverGuide || page == uploadGuide || page == testingGuide || page == typedCalls {
			continue
		}
		t.Run(strings.ReplaceAll(strings.TrimPrefix(page, "docs/"), "/", "-"), func(t *testing.T) {
			t.Parallel()
			text := read(t, page)
			g, blocks := serve(t, text), blocksOf(text)
			for i, b := range blocks {
				switch {
				case b.language == "json" && strings.HasPrefix(blocks[i-1].code, "subscription"):
					expectFirstMessage(t, g.Connect(t).Subscribe("1", blocks[i-1].code), b.code)
				case b.language == "json" && blocks[i-1].language == "graphql":
					expectJSON(t, g.Do(t, blocks[i-1].code).Raw, b.code)
				case b.language == "json" && blocks[i-1].language == "sh":
					expectJSON(t, curl(t, g, blocks[i-1].code), b.code)
				case b.language == "graphql" && strings.HasPrefix(b.code, "type"):
					expectInSchema(t, g.SDL, b.code)
				case b.language == "graphql" && (i+1 == len(blocks) || blocks[i+1].language != "json"):
					t.Errorf("no response follows:\n%s", b.code)
				case b.language == "go":
					checkGo(t, g, b.code)
				}
			}
		})
	}
}

// serve starts the server that a page's examples run against. A page with both SQL and TOML is a project of its own.
// Any other page uses the blog, and its TOML only has to be valid. serve returns nil if the page needs no server.
func serve(t *testing.T, text string) *gw.Gateway {
	t.Helper()
	code := codeByLanguage(text)
	if strings.Contains(code["sql"], "EXTENSION postgis") {
		pgtest.PostGIS(t)
	}
	if strings.Contains(code["sql"], "security_invoker") {
		pgtest.Since(t, 15)
	}
	if code["sql"] != "" && code["toml"] != "" {
		g := gw.New(t, code["toml"], code["sql"])
		if g.Diagnostics != nil {
			t.Error(g.Diagnostics)
		}
		return g
	}
	settings(t, code["toml"])
	if code["json"] == "" && code["sql"] == "" {
		return nil
	}
	return gw.Example(t, root+"/fraiseql.toml", root+"/examples/blog/db", sql.Idempotency(), code["sql"])
}

// curl sends the body and headers of a curl command to the server, and returns the response.
func curl(t *testing.T, g *gw.Gateway, command string) string {
	t.Helper()
	var headers []string
	for _, match := range curlHeader.FindAllStringSubmatch(command, -1) {
		headers = append(headers, match[1], match[2])
	}
	return g.Send(t, curlBody.FindStringSubmatch(command)[1], headers...).Raw
}

func TestTheREADMEsProjectAnswersAsShown(t *testing.T) {
	t.Parallel()
	blocks := blocksOf(read(t, "README.md"))
	dir := goModule(t, blocks[1].code)
	project := write(t, dir, "fraiseql.toml", `schema.packages = ["."]`+"\n"+`cascade.enabled = "auto"`) // as init writes it
	pool := pgtest.Pool(t, sql.MutationResponse(), blocks[0].code)
	gw.Capture(t, pool, project)
	g := gw.Serve(t, gw.Compile(t, pool, project), pool)
	expectJSON(t, curl(t, g, blocks[3].code), blocks[4].code)
	gw.Equal(t, g.Do(t, `mutation { createTask(title: "") { ... on MutationError { code } } }`), "data.createTask.code", `"VALIDATION_ERROR"`)
}

func TestTheRetryShownCreatesOnePost(t *testing.T) {
	t.Parallel()
	text := read(t, "docs/guides/retries.md")
	g, command := serve(t, text), codeByLanguage(text)["sh"]
	first := curl(t, g, command)
	expectJSON(t, curl(t, g, command), first)
	gw.Data(t, g.Do(t, `{ posts(where: {title: {_eq: "Once"}}) { title } }`), `{"posts": [{"title": "Once"}]}`)
}

func TestTheTrustedDocumentShownIsServedByIDAndByText(t *testing.T) {
	t.Parallel()
	code := codeByLanguage(read(t, trustedDocuments))
	project := gw.Project(t, `types.Post = { sql_source = "post", fields = { id = "ID!", title = "String!" } }`+"\n"+code["toml"])
	folder := filepath.Join(filepath.Dir(project), "operations", "posts")
	if err := os.MkdirAll(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	write(t, folder, "titles.graphql", code["graphql"])
	pool := pgtest.Pool(t, `CREATE TABLE post (id int PRIMARY KEY, title text NOT NULL); INSERT INTO post VALUES (1, 'Hello')`)
	g := gw.Serve(t, gw.Compile(t, pool, project), pool)

	expectJSON(t, curl(t, g, code["sh"]), code["json"])
	expectJSON(t, g.Do(t, code["graphql"]).Raw, code["json"])
	gw.Equal(t, g.Send(t, gw.Body(`{ posts { id } }`)).Result, "errors.0.extensions.code", `"DOCUMENT_NOT_TRUSTED"`)
}

func TestTheDocumentedDefaultsAreTheDefaults(t *testing.T) {
	var toml string
	for _, page := range []string{"docs/reference/configuration.md", "docs/reference/limits.md"} {
		toml += blocksOf(read(t, page))[0].code
	}
	got, want := settings(t, toml), config.Default()
	got.Doc, got.Dir, got.Output = nil, want.Dir, filepath.Base(got.Output)
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(config.Config{})); diff != "" {
		t.Error(diff)
	}
}

func TestTheDiagnosticShownIsARealOne(t *testing.T) {
	shown := blocksOf(read(t, "docs/reference/diagnostics.md"))[0].code
	if !strings.Contains(read(t, "compiler/testdata/inside_json/diagnostics.txt"), shown) {
		t.Errorf("the compiler does not print:\n%s", shown)
	}
}

// read returns the text of a file, given its path from the repository's root.
func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(root, file))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// write creates a file in dir and returns its path.
func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(dir, name)
}

// settings loads toml as a project's configuration, and fails the test on any diagnostic.
func settings(t *testing.T, toml string) *config.Config {
	t.Helper()
	var findings diag.List
	cfg, err := config.Load(write(t, t.TempDir(), "fraiseql.toml", toml), &findings)
	if err != nil || len(findings.Sorted()) > 0 {
		t.Fatal(err, findings.Sorted())
	}
	return cfg
}

// goModule returns the folder of a new module that has the code, and depends on this checkout.
func goModule(t *testing.T, code string) string {
	t.Helper()
	dir := t.TempDir()
	checkout, _ := filepath.Abs(root)
	const module = "github.com/fraiseql-go/fraiseql"
	write(t, dir, "go.mod", strings.Replace(read(t, "go.mod"), module, "example", 1)+fmt.Sprintf("require %s v0.0.0\nreplace %[1]s => %q\n", module, checkout))
	write(t, dir, "go.sum", read(t, "go.sum"))
	write(t, dir, "example.go", code)
	return dir
}

// checkGo runs go vet on the code, in a module of its own. If the code has declarations, they must compile to the same
// schema as the page's TOML.
func checkGo(t *testing.T, g *gw.Gateway, code string) {
	t.Helper()
	dir := goModule(t, code)
	if out, err := exec.Command("go", "vet", "-C", dir, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if strings.HasPrefix(code, "package schema") {
		if diff := cmp.Diff(g.SDL, gw.Compile(t, g.Pool, write(t, dir, "fraiseql.toml", `schema.packages = ["."]`)).SDL); diff != "" {
			t.Errorf("(-TOML +Go)\n%s", diff)
		}
	}
}

// expectJSON compares a response with the JSON that a page shows, in which "…" matches any value.
func expectJSON(t *testing.T, got, want string) {
	t.Helper()
	var a, b any
	if err := json.Unmarshal([]byte(want), &a); err != nil {
		t.Fatalf("%v in:\n%s", err, want)
	}
	_ = json.Unmarshal([]byte(got), &b)
	if diff := cmp.Diff(a, b, cmp.FilterValues(func(x, y any) bool { return x == "…" || y == "…" }, cmp.Ignore())); diff != "" {
		t.Errorf("(-docs +server)\n%s", diff)
	}
}

// expectFirstMessage compares a subscription's first message with the JSON that a page shows. A server that has just
// started has no readAfter to send yet. It then sends the message again once it has read the change feed.
func expectFirstMessage(t *testing.T, socket *gw.Socket, want string) {
	t.Helper()
	got := socket.Read().Get("payload")
	if strings.Contains(want, "readAfter") && !got.Get("extensions.readAfter").Exists() {
		got = socket.Read().Get("payload")
	}
	expectJSON(t, got.Raw, want)
}

// expectInSchema checks that the SDL has every type and field of the excerpt, with the same types and arguments.
func expectInSchema(t *testing.T, sdl, excerpt string) {
	t.Helper()
	members := func(text string) map[string]bool {
		doc, err := parser.ParseSchema(&ast.Source{Input: text})
		if err != nil {
			t.Fatal(err)
		}
		found := map[string]bool{}
		for _, def := range doc.Definitions {
			found[fmt.Sprint(def.Kind, def.Name, def.Types)] = true
			for _, f := range def.Fields {
				member := def.Name + "." + f.Name + ": " + f.Type.String()
				for _, arg := range f.Arguments {
					member += fmt.Sprintf(" (%s: %s = %s)", arg.Name, arg.Type, arg.DefaultValue)
				}
				found[member] = true
			}
		}
		return found
	}
	generated := members(sdl)
	for member := range members(excerpt) {
		if !generated[member] {
			t.Errorf("the schema has no %s", member)
		}
	}
}
