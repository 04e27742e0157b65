package pgtest_test

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func TestParallelTestsEachGetTheirOwnDatabase(t *testing.T) {
	for i := range 3 {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			pool := pgtest.Pool(t, "CREATE TABLE t (n int)", fmt.Sprintf("INSERT INTO t VALUES (%d)", i))
			var got int
			if err := pool.QueryRow(t.Context(), "SELECT (SELECT n FROM t)").Scan(&got); err != nil || got != i {
				t.Errorf("got %d, %v; want %d", got, err, i)
			}
		})
	}
}

func TestCopiesShareTheirBaseAndNothingElse(t *testing.T) {
	// Roles belong to the server, so this would fail if the base scripts ran twice.
	base := []string{"CREATE ROLE once", "CREATE TABLE t AS SELECT 1 AS n"}
	for i := range 3 {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			pool := pgtest.Open(t, pgtest.Copy(t, base, fmt.Sprintf("UPDATE t SET n = n * 10 + %d", i)))
			var got int
			if err := pool.QueryRow(t.Context(), "SELECT (SELECT n FROM t)").Scan(&got); err != nil || got != 10+i {
				t.Errorf("got %d, %v; want %d", got, err, 10+i)
			}
		})
	}
}

func TestDatabaseIsDroppedDespiteAnOpenConnection(t *testing.T) {
	pool := pgtest.Pool(t)
	var conn *pgx.Conn
	if !t.Run("leaky", func(t *testing.T) {
		var err error
		conn, err = pgx.Connect(t.Context(), pgtest.URL(t))
		if err != nil {
			t.Fatal(err)
		}
	}) {
		return
	}
	defer conn.Close(context.Background())

	var left int
	err := pool.QueryRow(t.Context(), "SELECT count(*) FROM pg_database WHERE datname = $1", conn.Config().Database).Scan(&left)
	if err != nil || left != 0 {
		t.Errorf("%d databases left, %v", left, err)
	}
}

// fakeTest records whether a test would have been skipped or failed.
type fakeTest struct {
	testing.TB
	ended chan string
}

func (v fakeTest) Skipf(format string, args ...any)  { v.end("skip: "+format, args) }
func (v fakeTest) Fatalf(format string, args ...any) { v.end("fail: "+format, args) }

func (v fakeTest) end(format string, args []any) {
	v.ended <- fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func TestMissingToolSkipsExceptUnderCI(t *testing.T) {
	for ci, want := range map[string]string{"": "skip", "true": "fail"} {
		t.Setenv("CI", ci)
		v := fakeTest{t, make(chan string)}
		go pgtest.Missing(v, "pgbouncer")
		if got := <-v.ended; !strings.HasPrefix(got, want) || !strings.Contains(got, "pgbouncer") {
			t.Errorf("CI=%q: got %q, want a %s that names the tool", ci, got, want)
		}
	}
}
