//go:build unix

package devdb_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// A project is a state folder with its own Machine, whose repository has nothing to download.
type project struct {
	devdb.Machine
	Dir string
}

func newProject(t *testing.T) *project {
	t.Helper()
	bin, err := devdb.Installed(t.Context())
	if err != nil {
		pgtest.Missing(t, "an installed PostgreSQL")
	}
	repository := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(repository.Close)

	// The project's folder is closed to other accounts, and its path is too long for a unix socket.
	clone := filepath.Join(t.TempDir(), `it's my "$clone"`, strings.Repeat("long", 50))
	check(t, os.MkdirAll(clone, 0o700))
	return &project{
		Machine: devdb.Machine{Home: sharedDir(t), Repository: repository.URL, BinDirs: []string{bin}},
		Dir:     filepath.Join(clone, ".fraiseql"),
	}
}

func (p *project) tryStart(ctx context.Context) (*devdb.Server, error) {
	return p.Start(ctx, devdb.Options{Dir: p.Dir})
}

func (p *project) start(t *testing.T) *devdb.Server {
	t.Helper()
	s, err := p.tryStart(t.Context())
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

// clusterFile returns the path of a file in the project's cluster, or "" if there is no such file.
func (p *project) clusterFile(name string) string {
	for _, parent := range []string{p.Home, filepath.Join(p.Dir, "postgres")} {
		if matches, _ := filepath.Glob(filepath.Join(parent, "*", name)); len(matches) > 0 {
			return matches[0]
		}
	}
	return ""
}

// A child is another process that uses a project. It has its own process group, like a job in a shell.
type child struct {
	*exec.Cmd
	lines *bufio.Scanner
}

const childEnv = "DEVDB_TEST_CHILD"

// init runs the child, when the test binary is started as one. The child prints the server's URL, and then a line for each
// SIGINT. It exits when its input ends.
func init() {
	spec := os.Getenv(childEnv)
	if spec == "" {
		return
	}
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	go func() {
		for range interrupts {
			fmt.Println("interrupted")
		}
	}()

	syscall.Umask(0o077)
	var p project
	var s *devdb.Server
	err := json.Unmarshal([]byte(spec), &p)
	if err == nil {
		s, err = p.tryStart(context.Background())
	}
	if err != nil {
		panic(err)
	}
	fmt.Println(s.URL())
	_, _ = io.Copy(io.Discard, os.Stdin)
	s.Close()
	os.Exit(0)
}

func (p *project) spawn(t *testing.T) *child {
	t.Helper()
	spec, err := json.Marshal(p)
	check(t, err)
	self, err := os.Executable()
	check(t, err)

	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), childEnv+"="+string(spec))
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Stderr = os.Stderr
	stdin, err := cmd.StdinPipe()
	check(t, err)
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() {
		stdin.Close()
		_ = cmd.Wait() // It may have been killed.
	})
	return &child{cmd, bufio.NewScanner(stdout)}
}

func (c *child) line(t *testing.T) string {
	t.Helper()
	if !c.lines.Scan() {
		t.Fatal("the child has exited")
	}
	return c.lines.Text()
}

func (c *child) kill(t *testing.T) {
	t.Helper()
	check(t, c.Process.Kill())
	wantError(t, c.Wait(), "killed")
}

// sharedDir returns a temporary folder that the account running PostgreSQL can enter.
func sharedDir(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("/tmp", "devdb test ")
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	check(t, os.Chmod(dir, 0o755))
	return dir
}

func address(t *testing.T, serverURL string) string {
	t.Helper()
	u, err := url.Parse(serverURL)
	check(t, err)
	return u.Host
}

func listening(t *testing.T, serverURL string) bool {
	t.Helper()
	conn, err := net.Dial("tcp", address(t, serverURL))
	if err == nil {
		conn.Close()
	}
	return err == nil
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
