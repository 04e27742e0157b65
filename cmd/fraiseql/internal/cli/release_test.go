//go:build unix

package cli_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// releaseCommands returns the arguments of the commands in the deployment guide's release steps, for CI and for production.
func releaseCommands(t *testing.T) (ci, production [][]string) {
	t.Helper()
	manual, err := os.ReadFile("../../../../docs/guides/deployment.md")
	if err != nil {
		t.Fatal(err)
	}
	_, release, _ := strings.Cut(string(manual), "# In CI")
	release, _, _ = strings.Cut(release, "```")
	commands := func(text string) (all [][]string) {
		for _, match := range regexp.MustCompile(`(?m)^fraiseql ([^#\n]*)`).FindAllStringSubmatch(text, -1) {
			all = append(all, strings.Fields(match[1]))
		}
		return all
	}
	first, second, _ := strings.Cut(release, "# In production")
	return commands(first), commands(second)
}

func TestTheDocumentedReleaseStepsNeedNoGoInProduction(t *testing.T) {
	t.Parallel()
	ci, production := releaseCommands(t)
	dir, url := t.TempDir(), pgtest.URL(t)
	withGo, withoutGo := []string{"DATABASE_URL=" + pgtest.URL(t)}, []string{"DATABASE_URL=" + url, "PATH=" + t.TempDir()}
	run := func(env []string, args ...string) (string, error) {
		cmd := exec.Command("fraiseql", args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	succeed := func(env []string, commands ...[]string) {
		t.Helper()
		for _, args := range commands {
			if out, err := run(env, args...); err != nil {
				t.Fatalf("%s: %v\n%s", args, err, out)
			}
		}
	}
	succeed(withGo, []string{"init", "."}, []string{"migrate", "up"}, []string{"compile"})
	if err := os.Rename(filepath.Join(dir, "schema.compiled.json"), filepath.Join(dir, "deployed.json")); err != nil {
		t.Fatal(err)
	}
	succeed(withGo, ci...)

	out, err := run(withoutGo, "migrate", "up")
	if err == nil || !strings.Contains(out, "`fraiseql migrate up schema.compiled.json`") {
		t.Errorf("got %v\n%s", err, out)
	}
	db := &gw.Gateway{Pool: pgtest.Open(t, url)}
	if made := db.Value(t, "SELECT count(*) FROM pg_class WHERE oid >= 16384"); made != "0" {
		t.Errorf("it failed after making %s relations", made)
	}

	for _, source := range []string{"schema", "third_party", "go.mod"} {
		if err := os.RemoveAll(filepath.Join(dir, source)); err != nil {
			t.Fatal(err)
		}
	}
	last := len(production) - 1
	succeed(withoutGo, production[:last]...)
	s := launch(t, dir, withoutGo, append(production[last][1:], "--bind", "127.0.0.1")...).serving(t)
	gw.Equal(t, s.Post(t, `{"query": "mutation { createTask(title: \"a\") { __typename } }", "extensions": {"cascade": true}}`),
		"extensions.cascade.updated.#.entity.title", `["a"]`)
}

func TestMigrateUpChangesNothingForARoleThatMayNotCreateOurSchemas(t *testing.T) {
	t.Parallel()
	dir, url := t.TempDir(), pgtest.URL(t)
	writeFile(t, dir, "fraiseql.toml", noteTOML)
	out, err := exec.Command("fraiseql", "migrate", "up", dir, "--database", url+"&role=pg_monitor").CombinedOutput()
	if err == nil || !strings.Contains(string(out), "nothing was applied, as the role may not create the schema fraiseql_system; run GRANT CREATE") {
		t.Errorf("got %v\n%s", err, out)
	}
}

func TestWatchFollowsLinksAndListedFilesOfAnyExtension(t *testing.T) {
	t.Parallel()
	pgtest.URL(t) // skips where there is no PostgreSQL
	dir, outside, target := t.TempDir(), t.TempDir(), t.TempDir()
	writeFile(t, dir, "fraiseql.toml", "dev = { database = true, sql = ['seed.pgsql'] }\nmigrate.repeatable = ['views']\n"+noteTOML)
	writeFile(t, dir, "seed.pgsql", "SELECT 1")
	writeFile(t, outside, "notes.sql", "CREATE VIEW note AS SELECT 1 AS id")
	writeFile(t, target, "other.sql", "SELECT 1")
	if err := errors.Join(os.Symlink(outside, filepath.Join(dir, "views")), os.Symlink(filepath.Join(target, "other.sql"), filepath.Join(outside, "other.sql"))); err != nil {
		t.Fatal(err)
	}
	s := start(t, dir, "--watch")
	writeFile(t, dir, "seed.pgsql", "SELECT 2")
	s.await(t, `(?s)Serving.*applied seed.pgsql.*reloaded`)
	writeFile(t, outside, "notes.sql", "CREATE VIEW note AS SELECT 2 AS id")
	s.await(t, `(?s)Serving.*applied views/notes.sql.*reloaded`)
	writeFile(t, target, "other.sql", "SELECT 2")
	s.await(t, `(?s)Serving.*applied views/other.sql.*reloaded`)
}
