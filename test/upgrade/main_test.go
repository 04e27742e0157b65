// Package upgrade_test upgrades a project from the previous release, with servers of both versions side by side.
//
// It builds that release from git history, so it runs only when asked:
//
//	go test ./test/upgrade -v -release 3de6e76
package upgrade_test

import (
	"flag"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var release = flag.String("release", "", "the git `revision` of the release to upgrade from")

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

const tokenSecret = "a secret of at least thirty-two bytes"

// token returns the value of an Authorization header.
func token(claims jwt.MapClaims) string {
	claims["exp"] = time.Now().Add(time.Hour).Unix()
	signed, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(tokenSecret))
	return "Bearer " + signed
}

// bearer returns the header with a token of a tenant's user, followed by other headers.
func bearer(tenant int, headers ...string) []string {
	return append([]string{"Authorization", token(jwt.MapClaims{"sub": "ann", "tenant": tenant})}, headers...)
}

// output runs a command that must succeed, and returns its standard output.
func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", cmd, err, stdout, &stderr)
	}
	return string(stdout)
}

// buildRelease builds the command of the release, and returns its path.
func buildRelease(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	archive, command := filepath.Join(dir, "source.tar"), filepath.Join(dir, "released")
	output(t, exec.Command("git", "-C", "../..", "archive", "-o", archive, *release))
	output(t, exec.Command("tar", "-xf", archive, "-C", dir))
	output(t, exec.Command("go", "build", "-C", dir, "-o", command, "./cmd/fraiseql"))
	return command
}

// A project is a copy of testdata/project, and its database. Neither its migrations nor its servers run as a superuser.
type project struct {
	dir string
	db  *gw.Gateway // reaches the database as the superuser
	url string
}

func newProject(t *testing.T) *project {
	t.Helper()
	postgres := pgtest.Own(t, `
		CREATE ROLE member;
		CREATE ROLE gateway LOGIN NOINHERIT PASSWORD 'gateway' IN ROLE member;
		CREATE ROLE owner LOGIN PASSWORD 'owner' IN ROLE member;
		GRANT CREATE ON SCHEMA public TO owner;
		DO $$ BEGIN
		  EXECUTE format('GRANT CREATE ON DATABASE %I TO owner', current_database());
		  EXECUTE format('ALTER DATABASE %I SET TimeZone = ''Asia/Kolkata''', current_database());
		END $$`)
	p := &project{dir: t.TempDir(), db: &gw.Gateway{Pool: pgtest.Open(t, postgres.URL())}, url: postgres.URL()}
	if err := os.CopyFS(p.dir, os.DirFS("testdata/project")); err != nil {
		t.Fatal(err)
	}
	return p
}

// A version runs one build of the command in a project.
type version struct {
	*project
	path     string
	released bool
}

func (v version) command(role string, args ...string) *exec.Cmd {
	database, _ := url.Parse(v.url)
	database.User = url.UserPassword(role, role)
	cmd := exec.Command(v.path, args...)
	cmd.Dir, cmd.Env = v.dir, append(os.Environ(), "JWT_SECRET="+tokenSecret, "DATABASE_URL="+database.String())
	return cmd
}

// run runs a command as the owner of the tables.
func (v version) run(t *testing.T, args ...string) string {
	t.Helper()
	return output(t, v.command("owner", args...))
}

// start starts a command, which is stopped when the test ends. It returns a function that reads what the command has printed.
func start(t *testing.T, cmd *exec.Cmd) (printed func() string) {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "output"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	cmd.Stdout, cmd.Stderr = file, file
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	printed = func() string { return gw.ReadFile(t, file.Name()) }
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
		t.Logf("%v printed:\n%.4000s", cmd, printed())
	})
	return printed
}

// A server is a running process, and the subscribers that stay connected to it.
type server struct {
	*gw.Gateway
	name        string
	released    bool
	subscribers []*subscriber
}

var announcement = regexp.MustCompile(`Serving \S+ at (http://[^/]+)/`)

func (v version) serve(t *testing.T, name, artifact string) *server {
	t.Helper()
	printed := start(t, v.command("gateway", "run", artifact, "--port", "0"))
	gw.Eventually(t, func() bool { return announcement.MatchString(printed()) }, true)
	s := &server{Gateway: &gw.Gateway{URL: announcement.FindStringSubmatch(printed())[1]}, name: name, released: v.released}
	s.subscribe(t)
	return s
}
