// Package docs_test runs the examples in the docs and the README.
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
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) {
	if err := os.Setenv("JWT_SECRET", strings.Repeat("s", 32)); err != nil {
		panic(err)
	}
	os.Exit(pgtest.Main(m))
}

const (
	root     = "../.." // of the repository
	tutorial = "docs/tutorial/README.md"
)

var (
	fence = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	curl  = regexp.MustCompile(`^curl .* -d '(.*)'\n$`)
)

// eachPage runs a parallel subtest for the README and for each page under docs/.
func eachPage(t *testing.T, test func(t *testing.T, page, text string)) {
	for _, page := range append(markdownFiles(t, "docs"), "README.md") {
		t.Run(strings.ReplaceAll(strings.TrimPrefix(page, "docs/"), "/", "-"), func(t *testing.T) {
			t.Parallel()
			test(t, page, read(t, page))
		})
	}
}

// A page with SQL and TOML is a project of its own, and any other is about the blog. A request is followed by its
// response, in which "…" stands for any value.
func TestExamplesRun(t *testing.T) {
	eachPage(t, func(t *testing.T, page, text string) {
		if page == tutorial || page == providers {
			return // it has a test of its own
		}
		blocks := fence.FindAllStringSubmatch(text, -1)
		all := map[string]string{}
		for _, b := range blocks {
			all[b[1]] += b[2]
		}
		if strings.Contains(all["sql"], "EXTENSION postgis") {
			pgtest.PostGIS(t)
		}
		var g *gw.Gateway
		switch {
		case all["sql"] != "" && all["toml"] != "":
			g = gw.New(t, all["toml"], all["sql"])
			if g.Diagnostics != nil {
				t.Error(g.Diagnostics)
			}
		case all["json"] != "" || all["sql"] != "":
			g = gw.Example(t, root+"/fraiseql.toml", root+"/examples/blog/db", all["sql"])
		default:
			settings(t, all["toml"])
		}

		for i, b := range blocks {
			switch language, code := b[1], b[2]; {
			case language == "json" && strings.HasPrefix(blocks[i-1][2], "subscription"):
				expectJSON(t, g.Connect(t).Subscribe("1", blocks[i-1][2]).Read().Get("payload").Raw, code)
			case language == "json" && blocks[i-1][1] == "graphql":
				expectJSON(t, g.Do(t, blocks[i-1][2]).Raw, code)
			case language == "json" && blocks[i-1][1] == "sh":
				expectJSON(t, g.Post(t, curl.FindStringSubmatch(blocks[i-1][2])[1]).Raw, code)
			case language == "graphql" && strings.HasPrefix(code, "type"):
				expectInSchema(t, g.SDL, code)
			case language == "graphql" && (i+1 == len(blocks) || blocks[i+1][1] != "json"):
				t.Errorf("no response follows:\n%s", code)
			case language == "go":
				goExample(t, g, code)
			}
		}
	})
}

func TestTheDocumentedDefaultsAreTheDefaults(t *testing.T) {
	var toml string
	for _, page := range []string{"docs/reference/configuration.md", "docs/reference/limits.md"} {
		toml += fence.FindStringSubmatch(read(t, page))[2]
	}
	got, want := settings(t, toml), config.Default()
	got.Doc, got.Dir, got.Output = nil, want.Dir, filepath.Base(got.Output)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestTheDiagnosticShownIsARealOne(t *testing.T) {
	shown := fence.FindStringSubmatch(read(t, "docs/reference/diagnostics.md"))[2]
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

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(dir, name)
}

func settings(t *testing.T, toml string) *config.Config {
	t.Helper()
	var findings diag.List
	cfg, err := config.Load(write(t, t.TempDir(), "fraiseql.toml", toml), &findings)
	if err != nil || len(findings.Sorted()) > 0 {
		t.Fatal(err, findings.Sorted())
	}
	return cfg
}

// goExample builds the code in a module of its own. Declarations must give the same schema as the page's TOML.
func goExample(t *testing.T, g *gw.Gateway, code string) {
	t.Helper()
	dir := t.TempDir()
	checkout, _ := filepath.Abs(root)
	const module = "github.com/fraiseql-go/fraiseql"
	write(t, dir, "go.mod", strings.Replace(read(t, "go.mod"), module, "example", 1)+fmt.Sprintf("require %s v0.0.0\nreplace %[1]s => %q\n", module, checkout))
	write(t, dir, "go.sum", read(t, "go.sum"))
	write(t, dir, "example.go", code)
	if out, err := exec.Command("go", "vet", "-C", dir, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if strings.HasPrefix(code, "package schema") {
		if diff := cmp.Diff(g.SDL, gw.Compile(t, g.Pool, write(t, dir, "fraiseql.toml", `schema.packages = ["."]`)).SDL); diff != "" {
			t.Errorf("(-TOML +Go)\n%s", diff)
		}
	}
}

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
