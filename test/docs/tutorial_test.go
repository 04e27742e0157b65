//go:build unix

package docs_test

import (
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// A terminal runs shell scripts one after another, and keeps its working directory between them.
type terminal struct {
	*testing.T
	dir string
	env []string
}

func (sh *terminal) command(script string) *exec.Cmd {
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir, cmd.Env = sh.dir, sh.env
	return cmd
}

// run runs a script and returns its standard output. It fails the test if any command fails.
func (sh *terminal) run(script string) string {
	sh.Helper()
	var stderr strings.Builder
	cmd := sh.command(script + "\necho; pwd")
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		sh.Fatalf("%s\n%v\n%s%s", script, err, out, &stderr)
	}
	text := strings.TrimSuffix(string(out), "\n")
	last := strings.LastIndex(text, "\n")
	sh.dir = text[last+1:]
	return text[:last]
}

// serve leaves a command running until the test ends.
func (sh *terminal) serve(command string) {
	var output strings.Builder
	cmd := sh.command("exec " + command)
	cmd.Stdout, cmd.Stderr = &output, &output
	if err := cmd.Start(); err != nil {
		sh.Fatal(err)
	}
	sh.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		if err := cmd.Wait(); err != nil || sh.Failed() {
			sh.Errorf("%s%v\n%s", command, err, &output)
		}
	})
}

// await repeats a request while the server is starting or reloading.
func (sh *terminal) await(request string) (response string) {
	for deadline := time.Now().Add(2 * time.Minute); time.Now().Before(deadline); time.Sleep(200 * time.Millisecond) {
		out, _ := sh.command(request).Output()
		response = string(out)
		if json.Valid(out) && !strings.Contains(response, `"errors"`) {
			break
		}
	}
	return response
}

// requireTools calls pgtest.Missing for a tool that is not on PATH.
func requireTools(t *testing.T, tools ...string) {
	t.Helper()
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			pgtest.Missing(t, tool)
		}
	}
}

// goEnvironment returns the environment for a Go project that uses the development database. With -trimpath, the build cache
// applies to a clone or a copy of fraiseql in any folder.
func goEnvironment(t *testing.T) []string {
	// Under root, the development database runs as another account. That account cannot enter t.TempDir.
	home, err := os.MkdirTemp("/tmp", "fraiseql-home")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(home) })
	if err := os.Chmod(home, 0o755); err != nil {
		t.Fatal(err)
	}
	return append(os.Environ(), "FRAISEQL_PG_HOME="+home, "DATABASE_URL=", "FRAISEQL_TEST_DATABASE_URL=", "GOWORK=off",
		"GOFLAGS="+os.Getenv("GOFLAGS")+" -trimpath -ldflags=-s")
}

// newTerminal returns a terminal in an empty folder. Its REPOSITORY is a git repository with the files of this checkout,
// and its go command can use the module cache but not the network.
func newTerminal(t *testing.T) *terminal {
	requireTools(t, "git", "curl", "npm")
	bin, repository := t.TempDir(), t.TempDir()
	sh := &terminal{t, root, append(goEnvironment(t), "REPOSITORY=file://"+repository, "GOBIN="+bin, "PATH="+bin+":"+os.Getenv("PATH"),
		"GIT_CONFIG_GLOBAL="+os.DevNull, "npm_config_prefer_offline=true", "npm_config_audit=false", "npm_config_fund=false")}
	sh.run(`go mod graph
		export GIT_DIR="${REPOSITORY#file://}" GIT_WORK_TREE=.
		git init; git add .; git -c user.name=test -c user.email=test@example.com commit -m Test`)
	sh.dir, sh.env = t.TempDir(), append(sh.env, "GOPROXY=off", "GOSUMDB=off")
	return sh
}

// embedding is a program that embeds the handler and sends one query to the tutorial's project.
const embedding = `package main

import (
	"context"
	"fmt"
	"net/http/httptest"
	"os"

	"github.com/jackc/pgx/v5/pgxpool"

	_ "example.com/tasks/schema"
	"github.com/fraiseql-go/fraiseql/runtime"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	pool := must(pgxpool.New(context.Background(), os.Getenv("DATABASE_URL")))
	response := httptest.NewRecorder()
	must(runtime.New(must(os.ReadFile("schema.compiled.json")), pool, runtime.Options{})).
		ServeHTTP(response, httptest.NewRequest("GET", "/graphql?query={tasks{done}}", nil))
	fmt.Print(response.Body)
}
`

// Every command runs exactly as the tutorial shows it, except that the server uses a free port.
func TestTheTutorialWorksFromAClone(t *testing.T) {
	t.Parallel()
	production := pgtest.URL(t)
	sh := newTerminal(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())

	var output string
	for _, b := range blocksOf(strings.ReplaceAll(read(t, tutorial), ":8080", ":"+port)) {
		language, code := b.language, b.code
		switch {
		case language == "json":
			expectJSON(t, output, code)
		case language == "text":
			if output != code {
				t.Errorf("got:\n%swant:\n%s", output, code)
			}
		case strings.HasPrefix(code, "fraiseql run"):
			listener.Close()
			sh.serve(strings.TrimSpace(code) + " --port " + port)
		case strings.HasPrefix(code, "curl"):
			output = sh.await(code)
		case strings.HasPrefix(code, "fraiseql migrate up"):
			sh.env = append(sh.env, "DATABASE_URL="+production)
			fallthrough
		default:
			output = sh.run(code)
		}
	}

	// The project is a module of its own, which can import runtime as well as decl.
	write(t, sh.dir, "main.go", embedding)
	expectJSON(t, sh.run("go run ."), `{"data": {"tasks": []}}`)
}
