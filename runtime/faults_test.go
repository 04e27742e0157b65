package runtime_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// tapped serves g's schema again, over real connections that pass each write to tap first.
func tapped(t *testing.T, g *gw.Gateway, tap func(conn net.Conn, sent []byte) (int, error)) *gw.Gateway {
	t.Helper()
	return dialled(t, g, func(conn net.Conn) net.Conn { return &tappedConn{conn, tap} })
}

func dialled(t *testing.T, g *gw.Gateway, wrap func(net.Conn) net.Conn) *gw.Gateway {
	t.Helper()
	cfg := g.Pool.Config()
	cfg.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return false }
	cfg.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return wrap(conn), nil
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return gw.Serve(t, g.Result, pool)
}

type tappedConn struct {
	net.Conn
	tap func(net.Conn, []byte) (int, error)
}

func (c *tappedConn) Write(p []byte) (int, error) { return c.tap(c.Conn, p) }

// await polls until the query gives true.
func await(t *testing.T, g *gw.Gateway, query string) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); g.Value(t, query) != "true"; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never true: %s", query)
		}
	}
}

const sleepers = `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'`

// fewest returns the least that a counter rises by in some runs of f. The first run connects and prepares, and a check of the
// catalog can fall into any.
func fewest(counter *atomic.Int32, f func()) int32 {
	least := int32(math.MaxInt32)
	for range 10 {
		counter.Store(0)
		f()
		least = min(least, counter.Load())
	}
	return least
}

func TestRoundTrips(t *testing.T) {
	var flights atomic.Int32
	g := tapped(t, notes(t), func(conn net.Conn, sent []byte) (int, error) {
		flights.Add(1)
		return conn.Write(sent)
	})
	for query, want := range map[string]int32{
		`{__typename}`:                    0,
		`{notes {id}}`:                    1,
		`{notes {code} note(id: 1) {id}}`: 1,
		`mutation {` + call("flag", "SELECT 'ok'") + `}`: 2,
	} {
		if got := fewest(&flights, func() { gw.Equal(t, g.Do(t, query), "errors", ``) }); got != want {
			t.Errorf("%s took %d round trips, want %d", query, got, want)
		}
	}
}

func TestALostAnswerToCommitIsUnknownAndNotRetried(t *testing.T) {
	direct := notes(t)
	g := tapped(t, direct, func(conn net.Conn, sent []byte) (int, error) {
		n, err := conn.Write(sent)
		if bytes.Contains(sent, []byte("COMMIT")) {
			_, _ = conn.Read(make([]byte, 1024)) // swallows the acknowledgement
			conn.Close()
		}
		return n, err
	})
	res := withExtension(t, g, `mutation {`+call("do", "SELECT 'ok'")+outcome+`}`)
	gw.Equal(t, res, "data.do.code", `"OUTCOME_UNKNOWN"`)
	gw.Equal(t, res, "extensions.cascade.invalidations", everything)
	expectNotes(t, direct, "1")
}

func TestABackendKilledDuringCommitIsUnknown(t *testing.T) {
	g := notes(t)
	g.Exec(t, `CREATE FUNCTION die() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(10); RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER die AFTER INSERT ON tb_note INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION die()`)
	gw.Equal(t, g.Do(t, `mutation {`+call("do", "SELECT 'ok'")+outcome+`}`), "data.do.code", `"OUTCOME_UNKNOWN"`)
}

func TestABackendKilledBeforeCommitIsAPlainFailure(t *testing.T) {
	g := notes(t)
	gw.Equal(t, g.Do(t, `mutation {`+call("do", "SELECT 'ok' FROM pg_terminate_backend(pg_backend_pid()), pg_sleep(10)")+outcome+`}`), "data.do.code", `"INTERNAL_ERROR"`)
	expectNotes(t, g, "0")
	gw.Data(t, g.Do(t, `mutation {`+call("flag", "SELECT 'ok'")+`}`), `{"flag": true}`)
}

const slowView = `CREATE OR REPLACE VIEW v_note AS SELECT 1 AS id, '' AS code, '{}'::jsonb AS data FROM pg_sleep(60)`

func TestStatementTimeoutEndsTheStatement(t *testing.T) {
	g := notes(t, `[limits]`, `statement_timeout = "500ms"`)
	gw.Equal(t, g.Do(t, `mutation {`+call("do", "SELECT 'ok' FROM pg_sleep(60)")+outcome+`}`), "data.do.code", `"TIMEOUT"`)
	g.Exec(t, slowView)
	gw.Error(t, g.Do(t, `{notes {id}}`), "TIMEOUT", "ran out of time")
	await(t, g, `(`+sleepers+`) = 0`)
	expectNotes(t, g, "0")
}

func TestAClientThatLeavesCancelsItsStatement(t *testing.T) {
	g := notes(t)
	g.Exec(t, slowView)
	for _, query := range []string{`{notes {id}}`, `mutation {a: ` + call("flag", "SELECT 'ok' FROM pg_sleep(60)") + ` b: ` + call("flag", "SELECT 'ok'") + `}`} {
		ctx, leave := context.WithCancel(t.Context())
		req, _ := http.NewRequestWithContext(ctx, http.MethodPost, g.URL+"/graphql", strings.NewReader(gw.Body(query)))
		req.Header.Set("Content-Type", "application/json")
		done := make(chan error)
		go func() {
			res, err := http.DefaultClient.Do(req)
			if err == nil {
				res.Body.Close()
			}
			done <- err
		}()
		await(t, g, `(`+sleepers+`) = 1`)
		leave()
		if err := <-done; !errors.Is(err, context.Canceled) {
			t.Fatalf("the request ended with %v", err)
		}
		await(t, g, `(`+sleepers+`) = 0`)
	}
	expectNotes(t, g, "0")
}

func TestAQuickStatementOutlivesItsClientAndKeepsTheConnection(t *testing.T) {
	var leave atomic.Pointer[context.CancelFunc]
	g := tapped(t, notes(t), func(conn net.Conn, sent []byte) (int, error) {
		if bytes.Contains(sent, []byte("pg_sleep")) {
			defer (*leave.Load())()
		}
		return conn.Write(sent)
	})
	// On a busy machine a statement is not always quick.
	for range 50 {
		ctx, cancel := context.WithCancel(t.Context())
		leave.Store(&cancel)
		before := g.Value(t, `SELECT pg_backend_pid()`)
		g.Handler.Execute(ctx, runtime.Request{Query: `mutation {` + call("flag", "SELECT 'ok' FROM pg_sleep(0.005)") + `}`})
		kept := g.Value(t, `SELECT pg_backend_pid()`) == before
		expectNotes(t, g, "0")
		if kept {
			return
		}
	}
	t.Error("each client that left cost a connection")
}

func TestProbesAndErrorsWhileTheDatabaseIsAway(t *testing.T) {
	var away atomic.Bool
	g := tapped(t, notes(t), func(conn net.Conn, sent []byte) (int, error) {
		if away.Load() {
			conn.Close()
		}
		return conn.Write(sent)
	})
	expect := func(health, readiness int) {
		t.Helper()
		for path, want := range map[string]int{"/health": health, "/readiness": readiness} {
			if got, _, _ := fetch(t, http.MethodGet, g.URL+path, ""); got != want {
				t.Errorf("%s gave %d, want %d", path, got, want)
			}
		}
	}
	expect(200, 200)
	away.Store(true)
	expect(200, 503)
	gw.Error(t, g.Do(t, `{notes {id}}`), "INTERNAL_ERROR", "the database cannot be reached")
	gw.Equal(t, g.Do(t, `mutation {`+call("do", "SELECT 'ok'")+outcome+`}`), "data.do.code", `"INTERNAL_ERROR"`)
	away.Store(false)
	expect(200, 200)
}
