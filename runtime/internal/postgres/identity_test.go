package postgres

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/tracelog"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestEachRoleSeesItsOwnRowsThroughOneConnection(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	ways := map[string]string{}
	for _, mode := range []string{"cache_statement", "cache_describe", "exec", "simple_protocol"} {
		ways[mode] = f.url + "&default_query_exec_mode=" + mode
	}
	if pgtest.PgBouncerPrepares(t) {
		ways["PgBouncer"] = pgtest.PgBouncer(t, f.url, "default_pool_size = 1", "max_prepared_statements = 200")
	}
	for mode, url := range ways {
		db := New(pgtest.Open(t, url+"&pool_max_conns=1"), nil, 0)
		for range 4 { // PostgreSQL settles on one plan after five runs
			for _, access := range accesses {
				expect(t, db, f.tenant("a"), access, "1", notes)
				expect(t, db, f.tenant("b"), access, "2", notes)
				expect(t, db, as(f.user, nil), access, "", notes)
				expect(t, db, as(f.other, nil), access, "3", notes)
				for _, role := range []string{f.guest, ""} {
					if got, err := run(t.Context(), db, as(role, nil), access, notes); !strings.Contains(fmt.Sprint(err), "permission denied for schema") {
						t.Fatalf("%s: the role %q got %q, %v", mode, role, got, err)
					}
				}
			}
		}
	}
}

func TestNothingIsLeftForTheNextRequest(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	db := New(pgtest.Open(t, f.url+"&pool_max_conns=1"), nil, 0)
	for _, access := range accesses {
		expect(t, db, f.tenant("a"), access, f.user+" a", whoAmI)
		expect(t, db, as("", nil), SingleRead, "none", whoAmI)
		for sql, timeout := range map[string]time.Duration{"SELECT 1/0": time.Minute, "SELECT nothing": time.Minute, "SELECT pg_sleep(60)": 20 * time.Millisecond} {
			ctx, cancel := context.WithTimeout(t.Context(), timeout)
			if _, err := run(ctx, db, f.tenant("a"), access, sql); err == nil {
				t.Errorf("%s did not fail", sql)
			}
			cancel()
			expect(t, db, as("", nil), SingleRead, "none", whoAmI)
		}
		s := f.tenant("a")
		s.Settings["statement_timeout"] = "20ms"
		if _, err := run(t.Context(), db, s, access, "SELECT pg_sleep(60)"); !IsCanceled(err) {
			t.Errorf("got %v, want the server's timeout", err)
		}
		expect(t, db, as("", nil), SingleRead, "none", whoAmI)
	}
}

func TestSettingsStayText(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	db := New(pgtest.Open(t, f.url), nil, 0)
	s := f.tenant(`'); RESET ROLE; -- \ $1 é`)
	for i := range 100 {
		s.Settings[fmt.Sprint("app.n", i)] = strings.Repeat("x", 10*i)
	}
	expect(t, db, s, SingleRead, f.user+" "+s.Settings["app.tenant"], whoAmI)
	expect(t, db, s, SingleRead, "990 f t", "SELECT concat_ws(' ', length(current_setting('app.n99')), $1::text IS NULL, $2::text IS NULL)", "", nil)
}

func TestNothingRunsIfTheIdentityCannotBeSet(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	db := New(pgtest.Open(t, f.url+"&pool_max_conns=1"), nil, 0)
	for _, s := range []*Session{
		{}, // neither a role nor UsePoolRole
		as("none", nil), as("NONE", nil), as("postgres", nil), as("nobody's", nil), f.tenant("a\x00b"),
		as(f.user, map[string]string{"Role": "none"}), as("", map[string]string{"session_authorization": "postgres"}),
		as(f.user, map[string]string{"no dot": ""}),
	} {
		for _, access := range accesses {
			if got, err := run(t.Context(), db, s, access, whoAmI); got != "" || !errors.Is(err, ErrIdentity) || IsRefused(err) {
				t.Errorf("%+v: got %q, %v", s.Caller, got, err)
			}
		}
	}
	expect(t, db, f.tenant("a"), SingleRead, f.user+" a", whoAmI)
}

type countedConn struct {
	net.Conn
	writes *atomic.Int32
}

func (c countedConn) Write(p []byte) (int, error) {
	c.writes.Add(1)
	return c.Conn.Write(p)
}

// counted returns a pool with one open connection, and a counter of the round trips that it makes from now on.
func counted(t *testing.T, url string) (*pgxpool.Pool, *atomic.Int32) {
	t.Helper()
	config, writes := must(pgxpool.ParseConfig(url+"&pool_max_conns=1")), new(atomic.Int32)
	config.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return false }
	config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		return countedConn{conn, writes}, err
	}
	pool := must(pgxpool.NewWithConfig(t.Context(), config))
	t.Cleanup(pool.Close)
	value(t, pool, "1")
	writes.Store(0)
	return pool, writes
}

func TestSettingTheIdentityCostsNoRoundTrip(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	pool, trips := counted(t, f.url)
	db := New(pool, nil, 0)
	for access, want := range map[Access]int32{SingleRead: 1, ReadOnly: 1, ReadWrite: 2} {
		expect(t, db, f.tenant("a"), access, "1", notes)
		if got := trips.Swap(0); got != want {
			t.Errorf("access %d took %d round trips, want %d", access, got, want)
		}
	}
}

func TestPreparedStatementsAreEvictedAndPreparedAgain(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	pool := pgtest.Open(t, f.url+"&pool_max_conns=1&statement_cache_capacity=4")
	db := New(pool, nil, 0)
	for i := range 20 {
		expect(t, db, f.tenant("a"), SingleRead, "1", notes)
		expect(t, db, f.tenant("a"), SingleRead, fmt.Sprint(i), fmt.Sprint("SELECT ", i))
	}
	const ours = " FROM pg_prepared_statements WHERE name LIKE 'fraiseql%'"
	if got := value(t, pool, "SELECT concat_ws(' ', count(*), max(generic_plans) FILTER (WHERE statement ~ 'app.note'))"+ours); got != "5 20" {
		t.Errorf("statements, and runs of the one in use: %s", got)
	}

	const all = "SELECT tenant FROM app.note"
	for _, outdate := range []func(){
		func() { must(pool.Exec(t.Context(), "DEALLOCATE ALL")) },
		func() {
			must(f.admin.Exec(t.Context(), "DROP POLICY own ON app.note; DROP POLICY shared ON app.note; ALTER TABLE app.note DISABLE ROW LEVEL SECURITY, ALTER tenant TYPE varchar"))
		},
	} {
		must(run(t.Context(), db, f.tenant("a"), SingleRead, all))
		outdate()
		if _, err := run(t.Context(), db, f.tenant("a"), SingleRead, all); !IsStalePlan(err) {
			t.Errorf("got %v, want an error that is retried", err)
		}
		must(run(t.Context(), db, f.tenant("a"), SingleRead, all))
	}
	must(f.admin.Exec(t.Context(), "REVOKE USAGE ON SCHEMA app FROM "+f.user))
	if got, err := run(t.Context(), db, f.tenant("a"), SingleRead, all); err == nil {
		t.Errorf("got %q without USAGE", got)
	}
}

func TestThePoolsOwnTracerSeesStatementsAndNoSettings(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	var log strings.Builder
	config := must(pgxpool.ParseConfig(f.url))
	config.ConnConfig.Tracer = &tracelog.TraceLog{LogLevel: tracelog.LogLevelInfo, Logger: tracelog.LoggerFunc(
		func(_ context.Context, _ tracelog.LogLevel, message string, data map[string]any) {
			fmt.Fprintln(&log, message, data)
		})}
	pool := must(pgxpool.NewWithConfig(t.Context(), config))
	defer pool.Close()
	expect(t, New(pool, nil, 0), f.tenant("hidden"), SingleRead, "", notes)
	if got := log.String(); !strings.Contains(got, notes) || !strings.Contains(got, "BatchClose") || strings.Contains(got, "hidden") {
		t.Error(got)
	}
}

// BenchmarkIdentity measures what setting an identity costs in this package and in PostgreSQL, without HTTP, tokens or
// rendering.
func BenchmarkIdentity(b *testing.B) {
	f := newFixture(b)
	must(f.admin.Exec(b.Context(), "ALTER TABLE app.note DISABLE ROW LEVEL SECURITY"))
	db := New(f.admin, nil, 0)
	for name, s := range map[string]*Session{
		"none": as("", nil),
		"role": as(f.user, nil),
		"claims": as(f.user, map[string]string{
			"request.jwt.claims": `{"sub":"1","role":"user","exp":2000000000}`, "jwt.claims.sub": "1", "jwt.claims.role": "user", "jwt.claims.exp": "2000000000",
		}),
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(run(b.Context(), db, s, SingleRead, "SELECT tenant FROM app.note WHERE id = $1::int", "1"))
			}
		})
	}
}
