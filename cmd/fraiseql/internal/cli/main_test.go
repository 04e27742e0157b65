package cli_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/cli"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

type withDatabase struct{ *testing.M }

func (m withDatabase) Run() int {
	// For root, development databases are stored outside the project. A temporary home removes them after the tests.
	home, err := os.MkdirTemp("", "fraiseql-home")
	if err == nil {
		defer os.RemoveAll(home)
		err = os.Chmod(home, 0o755)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	os.Setenv("FRAISEQL_PG_HOME", home)
	os.Unsetenv("DATABASE_URL")
	return pgtest.Main(m.M)
}

// TestMain puts the test binary on PATH as fraiseql.
func TestMain(m *testing.M) {
	testscript.Main(withDatabase{m}, map[string]func(){"fraiseql": func() { os.Exit(cli.Main(os.Args[1:], os.Stdout, os.Stderr)) }})
}

// TestScripts gives each script an empty database, as $DB. "apply FILE" runs SQL in it, and "status N ARGS" runs
// fraiseql and checks its exit code.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			url := pgtest.URL(env.T().(testing.TB))
			cfg, err := pgx.ParseConfig(url)
			if err == nil {
				env.Setenv("DB", url)
				env.Setenv("DB_WRONG_PASSWORD", fmt.Sprintf("postgres://%s:hunter2@%s:%d/%s", cfg.User, cfg.Host, cfg.Port, cfg.Database))
			}
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"apply": func(ts *testscript.TestScript, _ bool, args []string) {
				script := ts.ReadFile(args[0])
				conn, err := pgx.Connect(t.Context(), ts.Getenv("DB"))
				ts.Check(err)
				defer conn.Close(t.Context())
				_, err = conn.Exec(t.Context(), script)
				ts.Check(err)
			},
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				if got := fmt.Sprint(exitCode(ts.Exec("fraiseql", args[1:]...))); got != args[0] {
					ts.Fatalf("exit code %s, want %s", got, args[0])
				}
			},
		},
	})
}

func exitCode(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	}
	if err != nil {
		return -1
	}
	return 0
}
