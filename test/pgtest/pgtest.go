// Package pgtest gives each test a database of its own on a real PostgreSQL.
//
// Each test binary uses one throwaway server. It starts when a test first asks for a database, and [Main] stops it:
//
//	func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }
//
// Roles belong to the server rather than to a database, so a test that creates one should name it with [RoleName].
//
// A test that must crash or reconfigure PostgreSQL starts a server with [Own] or [Replicated].
package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
	"github.com/fraiseql-go/fraiseql/internal/dev/testdb"
)

// Main runs the tests, then stops the server and removes its files. It returns the exit code.
func Main(m *testing.M) int {
	code := m.Run()
	if s := started.Load(); s != nil {
		if err := s.Close(); err != nil {
			fmt.Fprintln(os.Stderr, "pgtest:", err)
			return max(code, 1)
		}
	}
	return code
}

// URL creates a database, runs the scripts in it, and returns the superuser's URL for it. Each script has its own
// session. The database is dropped when the test ends, even if connections remain. It is safe for parallel tests.
func URL(t testing.TB, sql ...string) string {
	t.Helper()
	return Copy(t, nil, sql...)
}

// Copy is like [URL], but starts from a copy of a template database in which the base scripts have run. They run only
// once for all tests. Settings that they make with ALTER DATABASE are not copied.
func Copy(t testing.TB, base []string, sql ...string) string {
	t.Helper()
	s, err := shared()
	checkStart(t, err)

	template, err := s.template(base)
	if err != nil {
		t.Fatalf("pgtest: making a template: %v", err)
	}
	name, err := s.Create(template)
	if err != nil {
		t.Fatalf("pgtest: creating a database: %v", err)
	}
	t.Cleanup(func() {
		if err := s.Drop(name); err != nil {
			t.Errorf("pgtest: dropping the database: %v", err)
		}
	})
	apply(t, s.URL(name), sql)
	return s.URL(name)
}

// ForExample is like [URL], for an example, which has no test to fail and so panics. The database lasts until [Main] returns.
func ForExample(script string) string {
	s, err := shared()
	var name string
	if err == nil {
		name, err = s.Create(testdb.Empty)
	}
	if err == nil {
		err = exec(s.URL(name), script)
	}
	if err != nil {
		panic(fmt.Errorf("pgtest: %w", err))
	}
	return s.URL(name)
}

// checkStart skips the test if PostgreSQL is not installed, and fails it if the server did not start for another reason.
func checkStart(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, devdb.ErrNoPostgres) {
		Missing(t, "PostgreSQL: "+err.Error())
	}
	if err != nil {
		t.Fatalf("pgtest: %v", err)
	}
}

func parse(t testing.TB, text string) *url.URL {
	t.Helper()
	u, err := url.Parse(text)
	if err != nil {
		t.Fatal("pgtest: the server's URL does not parse") // The error would quote the password.
	}
	return u
}

func apply(t testing.TB, url string, scripts []string) {
	t.Helper()
	for i, script := range scripts {
		if err := exec(url, script); err != nil {
			t.Fatalf("pgtest: script %d: %v", i+1, err)
		}
	}
}

// Pool is like [URL], but returns a pool that is closed when the test ends.
func Pool(t testing.TB, sql ...string) *pgxpool.Pool {
	t.Helper()
	return Open(t, URL(t, sql...))
}

// Open returns a pool for url that is closed when the test ends.
func Open(t testing.TB, url string) *pgxpool.Pool {
	t.Helper()
	return OpenConfig(t, Config(t, url))
}

// OpenAs is like [Open], but logs in as another role.
func OpenAs(t testing.TB, url, role, password string) *pgxpool.Pool {
	t.Helper()
	config := Config(t, url)
	config.ConnConfig.User, config.ConnConfig.Password = role, password
	return OpenConfig(t, config)
}

// Config parses url, for a test that adjusts the result and passes it to [OpenConfig].
func Config(t testing.TB, url string) *pgxpool.Config {
	t.Helper()
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		t.Fatalf("pgtest: %v", err)
	}
	return config
}

// OpenConfig returns a pool that is closed when the test ends.
func OpenConfig(t testing.TB, config *pgxpool.Config) *pgxpool.Pool {
	t.Helper()
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		t.Fatalf("pgtest: %v", err)
	}
	t.Cleanup(pool.Close)
	return pool
}

// RoleName returns a name, or a prefix for names, that no other test's role has. It needs no quotes in SQL.
func RoleName() string { return "r" + strings.ToLower(rand.Text()) }

// PostGIS calls [Missing] unless the extensions postgis and postgis_raster are available.
func PostGIS(t testing.TB) {
	t.Helper()
	s, err := shared()
	checkStart(t, err)
	if s.Exec(`SELECT 1 / count(*) FROM pg_available_extensions WHERE name = 'postgis_raster'`) != nil {
		Missing(t, "PostGIS")
	}
}

// Missing skips the test because a tool is not installed. With CI=true it fails the test instead, so that a build
// cannot pass by skipping.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("missing %s", what)
	}
	t.Skipf("missing %s", what)
}

const scriptTimeout = 2 * time.Minute

// exec runs SQL in a new session. It does not use the test's context, which is already cancelled during cleanup.
func exec(url, sql string) error {
	ctx, cancel := context.WithTimeout(context.Background(), scriptTimeout)
	defer cancel()
	conn, err := pgconn.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return conn.Exec(ctx, sql).Close()
}
