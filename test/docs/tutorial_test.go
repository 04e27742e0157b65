//go:build unix

package docs_test

import (
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// A terminal runs commands one after another, and remembers its folder.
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

// newTerminal is in an empty folder. REPOSITORY has the files of this checkout, and Go has only its module cache.
func newTerminal(t *testing.T) *terminal {
	for _, tool := range []string{"git", "curl", "npm"} {
		if _, err := exec.LookPath(tool); err != nil {
			pgtest.Missing(t, tool)
		}
	}
	// As root, the development database is kept outside its project, where another account must reach it.
	home, err := os.MkdirTemp("/tmp", "fraiseql-home")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(home) })
	bin, repository := t.TempDir(), t.TempDir()
	sh := &terminal{t, root, append(os.Environ(), "REPOSITORY=file://"+repository, "GOBIN="+bin, "PATH="+bin+":"+os.Getenv("PATH"),
		"FRAISEQL_PG_HOME="+home, "DATABASE_URL=", "GOWORK=off", "GIT_CONFIG_GLOBAL="+os.DevNull,
		"npm_config_prefer_offline=true", "npm_config_audit=false", "npm_config_fund=false")}
	sh.run(`chmod 755 "$FRAISEQL_PG_HOME"; go mod graph
		export GIT_DIR="${REPOSITORY#file://}" GIT_WORK_TREE=.
		git init; git add .; git -c user.name=test -c user.email=test@example.com commit -m Test`)
	// The build cache does not know our packages in another folder, so they are compiled the quick way.
	sh.dir, sh.env = t.TempDir(), append(sh.env, "GOPROXY=off", "GOSUMDB=off",
		"GOFLAGS="+os.Getenv("GOFLAGS")+" -ldflags=-s '-gcflags=github.com/fraiseql-go/...=-N -l -dwarf=false'")
	return sh
}

// embedding serves the tutorial's project from a program of its own.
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

// Each command is run as it is written, but for the port.
func TestTheTutorialWorksFromAClone(t *testing.T) {
	t.Parallel()
	production := pgtest.URL(t)
	sh := newTerminal(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())

	blocks := fence.FindAllStringSubmatch(strings.ReplaceAll(read(t, tutorial), ":8080", ":"+port), -1)
	var output string
	for _, b := range blocks {
		switch language, code := b[1], b[2]; {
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
	clone := filepath.Join(sh.dir, "..", "fraiseql")
	expectJSON(t, sh.run("go mod edit -replace 'github.com/fraiseql-go/fraiseql="+clone+"'; go run -mod=mod ."), `{"data": {"tasks": []}}`)
}
