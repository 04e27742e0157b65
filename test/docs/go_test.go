//go:build unix

package docs_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// fileName matches the comment with which a block of the guide to typed calls names its file.
var fileName = regexp.MustCompile(`^(?:#|//) (\S+)\n`)

// The guides share one project with testdata/typed, which has the finer points of typed calls, so that the Go packages are copied
// and compiled once.
func TestTheGuidesToTestingAndTypedCallsWork(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, sql.MutationResponse(), read(t, "test/docs/testdata/typed/schema.sql"))
	sh := &terminal{t, t.TempDir(), append(goEnvironment(t), "PATH="+filepath.Dir(gw.BuildCommand(t))+":"+os.Getenv("PATH"))}
	if output := sh.run(codeByLanguage(read(t, testingGuide))["sh"]); !strings.HasPrefix(lastLine(output), "ok") {
		t.Errorf("go test ran no test:\n%s", output)
	}
	goMod := gw.ReadFile(t, filepath.Join(sh.dir, "go.mod"))

	for _, b := range blocksOf(read(t, typedCalls)) {
		if b.language == "sh" {
			sh.run(b.code)
			continue
		}
		file := filepath.Join(sh.dir, fileName.FindStringSubmatch(b.code)[1])
		if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
			t.Fatal(err)
		}
		write(t, filepath.Dir(file), filepath.Base(file), b.code)
	}

	if err := os.CopyFS(filepath.Join(sh.dir, "typed"), os.DirFS("testdata/typed")); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"shop", "hasura"} {
		dir := filepath.Join(sh.dir, "typed", name)
		gw.Capture(t, pool, filepath.Join(dir, "fraiseql.toml"))
		artifact := write(t, dir, "schema.compiled.json", string(gw.Compile(t, pool, filepath.Join(dir, "fraiseql.toml")).Artifact))
		sh.run("fraiseql genqlient '" + dir + "' '" + artifact + "'")
	}
	sh.run("go generate ./typed/... && go test -vet=off -count=1 ./typed || exit")
	if gw.ReadFile(t, filepath.Join(sh.dir, "go.mod")) != goMod {
		t.Error("generating changed go.mod")
	}
}

func lastLine(text string) string {
	text = strings.TrimSpace(text)
	return text[strings.LastIndex(text, "\n")+1:]
}

func TestTheCodeInTheGuideToTestingIsFromTestsThatRun(t *testing.T) {
	words := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	tests := words(read(t, "cmd/fraiseql/internal/scaffold/templates/tasks_test.go.txt") + read(t, "examples/saas/events_test.go"))
	for _, b := range blocksOf(read(t, testingGuide)) {
		if b.language == "go" && !strings.Contains(tests, words(b.code)) {
			t.Errorf("no test has:\n%s", b.code)
		}
	}
}
