//go:build unix

package cli_test

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// A server is a fraiseql process.
type server struct {
	*gw.Gateway
	cmd    *exec.Cmd
	output string // a file with all that it has printed
}

func start(t *testing.T, dir string, args ...string) *server {
	t.Helper()
	return launch(t, dir, nil, args...).serving(t)
}

func launch(t *testing.T, dir string, env []string, args ...string) *server {
	t.Helper()
	s := &server{cmd: exec.Command("fraiseql", append([]string{"run", "--port", "0"}, args...)...), output: filepath.Join(t.TempDir(), "output")}
	out, err := os.Create(s.output)
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	s.cmd.Dir, s.cmd.Env, s.cmd.Stdout, s.cmd.Stderr = dir, append(os.Environ(), env...), out, out
	if err := s.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if s.cmd.ProcessState == nil {
			s.stop(t, syscall.SIGTERM)
		}
	})
	return s
}

func (s *server) serving(t *testing.T) *server {
	t.Helper()
	s.Gateway = &gw.Gateway{URL: s.await(t, `Serving \S+ at (http://[^/]+)/`)[1]}
	return s
}

// await waits until the output matches pattern, and returns the submatches.
func (s *server) await(t *testing.T, pattern string) (match []string) {
	t.Helper()
	var text []byte
	if !eventually(func() bool {
		text, _ = os.ReadFile(s.output)
		match = regexp.MustCompile(pattern).FindStringSubmatch(string(text))
		return match != nil
	}) {
		t.Fatalf("no %s in:\n%s", pattern, text)
	}
	return match
}

func (s *server) stop(t *testing.T, signal syscall.Signal) int {
	t.Helper()
	if err := s.cmd.Process.Signal(signal); err != nil {
		t.Error(err)
	}
	return exitCode(s.cmd.Wait())
}

func eventually(condition func() bool) bool {
	for deadline := time.Now().Add(90 * time.Second); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if condition() {
			return true
		}
	}
	return false
}

func refuses(address string) bool {
	conn, err := net.Dial("tcp", address)
	if err == nil {
		conn.Close()
	}
	return errors.Is(err, syscall.ECONNREFUSED)
}

func writeFile(t *testing.T, dir, name, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// partOfRepository copies go.mod, go.sum, fraiseql.toml and the given folders of this repository to a temporary folder.
func partOfRepository(t *testing.T, folders ...string) string {
	t.Helper()
	clone := t.TempDir()
	for _, folder := range folders {
		if err := os.CopyFS(filepath.Join(clone, folder), os.DirFS("../../../../"+folder)); err != nil {
			t.Fatal(err)
		}
	}
	for _, name := range []string{"go.mod", "go.sum", "fraiseql.toml"} {
		text, err := os.ReadFile("../../../../" + name)
		if err != nil {
			t.Fatal(err)
		}
		writeFile(t, clone, name, string(text))
	}
	return clone
}

func TestAFreshCloneServesTheBlogAndKeepsItsData(t *testing.T) {
	t.Parallel()
	pgtest.URL(t) // skips where there is no PostgreSQL
	clone := partOfRepository(t, "decl", "examples/blog/db", "examples/blog/schema")

	s := start(t, clone)
	s.await(t, `creating the development database`) // slow steps, such as initdb or a download, are announced
	gw.Equal(t, s.Post(t, s.await(t, `curl .* -d '(.*)'\n`)[1]), "data.posts.0.title", `"Hello"`)
	gw.Equal(t, s.Do(t, `mutation {createPost(input: {authorId: "00000000-0000-4000-8000-000000000001", title: "Kept", content: "C"}) {
		... on CreatePostSuccess {cascade {updated {entity {... on Post {title} ... on User {postCount}}}}}}}`),
		"data.createPost.cascade.updated.#.entity", `[{"title": "Kept"}, {"postCount": 3}]`)

	// A second command shares the running server's development database.
	compile := exec.Command("fraiseql", "compile", "--strict")
	compile.Dir = clone
	if out, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}

	service, _ := os.ReadFile(filepath.Join(clone, ".fraiseql", "pg_service.conf"))
	database := "127.0.0.1:" + regexp.MustCompile(`port=(\d+)`).FindStringSubmatch(string(service))[1]
	if refuses(database) {
		t.Fatal("the database stopped with the second command")
	}
	s.stop(t, syscall.SIGKILL)
	if !eventually(func() bool { return refuses(database) }) {
		t.Fatal("the database outlived SIGKILL")
	}

	s = start(t, clone, "schema.compiled.json")
	gw.Data(t, s.Do(t, `{posts(orderBy: {createdAt: DESC}, limit: 1) {title}}`), `{"posts": [{"title": "Kept"}]}`)
}

func TestShutdownAnswersTheRequestsUnderWay(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, sql.MutationResponse(), `
		CREATE FUNCTION fn_wait() RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success() FROM pg_advisory_xact_lock(1)'`)
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", `mutations.wait.returns = "Boolean"`)
	s := start(t, dir, "--database", pool.Config().ConnString())
	s.Pool = pool

	tx, err := pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer tx.Rollback(t.Context()) //nolint:errcheck // for a test that fails early
	if _, err := tx.Exec(t.Context(), `SELECT pg_advisory_xact_lock(1)`); err != nil {
		t.Fatal(err)
	}
	answer, code := make(chan gjson.Result, 1), make(chan int, 1)
	go func() {
		defer close(answer)
		answer <- s.Do(t, `mutation {wait}`)
	}()
	if !eventually(func() bool {
		return s.Value(t, `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`) == "1"
	}) {
		t.Fatal("the mutation never started")
	}
	go func() { code <- s.stop(t, syscall.SIGINT) }()
	if !eventually(func() bool { return refuses(strings.TrimPrefix(s.URL, "http://")) }) {
		t.Error("it still takes connections")
	}
	if err := tx.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
	gw.Data(t, <-answer, `{"wait": true}`)
	if got := <-code; got != 0 {
		t.Errorf("exit code %d", got)
	}
}

func TestAPortInUseOrAnUnreachableDatabaseGivesAOneLineError(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", `server.port = "${APP_PORT}"`)
	expect := func(want string, args ...string) {
		t.Helper()
		cmd := exec.Command("fraiseql", args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "APP_PORT="+strings.TrimPrefix(address, "127.0.0.1:"))
		if out, err := cmd.CombinedOutput(); exitCode(err) != 1 || string(out) != want {
			t.Errorf("%v: %s", err, out)
		}
	}
	expect("fraiseql: "+address+" is already in use; stop what listens there, or choose another port with --port\n", "run")
	listener.Close()
	expect("fraiseql: cannot connect to PostgreSQL at "+address+": connect: connection refused\n", "validate", "--database", "postgres://me:hunter2@"+address+"/x")
}
