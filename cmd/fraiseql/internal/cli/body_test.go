//go:build unix

package cli_test

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The project and the expected finding are those that the guide starts with.
func TestARenamedColumnStopsAReleaseButNotAServer(t *testing.T) {
	t.Parallel()
	guide := gw.ReadFile(t, "../../../../docs/guides/function-checks.md")
	block := func(language string) string {
		return regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindStringSubmatch(guide)[1]
	}
	dir, url := t.TempDir(), pgtest.URL(t, block("sql"))
	if err := os.Mkdir(dir+"/db", 0o755); err != nil {
		t.Fatal(err)
	}
	writeFile(t, dir, "db/tasks.sql", block("sql"))
	writeFile(t, dir, "fraiseql.toml", "migrate.repeatable = ['db']\n"+block("toml"))
	env := []string{"DATABASE_URL=" + url}
	run := func(args ...string) (string, error) {
		cmd := exec.Command("fraiseql", args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	if out, err := run("compile", "--strict", "-o", "deployed.json"); err != nil {
		t.Fatal(err, out)
	}

	db := &gw.Gateway{Pool: pgtest.Open(t, url)}
	db.Exec(t, "ALTER TABLE tb_task RENAME title TO name")
	for _, args := range [][]string{{"compile"}, {"validate", "deployed.json"}} {
		if out, err := run(args...); err == nil || !strings.HasPrefix(out, block("text")) {
			t.Errorf("%s: got %v\n%s", args, err, out)
		}
	}
	s := launch(t, dir, env, "deployed.json").serving(t)
	gw.Equal(t, s.Post(t, `{"query": "{ tasks { id } }"}`), "data.tasks", `[]`)
}
