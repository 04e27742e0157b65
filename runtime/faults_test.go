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

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// interceptWrites serves g's project again, over database connections whose writes go through write.
func interceptWrites(t *testing.T, g *gw.Gateway, write func(conn net.Conn, sent []byte) (int, error)) *gw.Gateway {
	t.Helper()
	return wrapConns(t, g, func(conn net.Conn) net.Conn { return &interceptedConn{conn, write} })
}

// wrapConns serves g's project again, over database connections that wrap has wrapped. The pool sends no pings.
func wrapConns(t *testing.T, g *gw.Gateway, wrap func(net.Conn) net.Conn) *gw.Gateway {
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
	pool := pgtest.OpenConfig(t, cfg)
	return gw.Serve(t, g.Result, pool)
}

type interceptedConn struct {
	net.Conn
	write func(net.Conn, []byte) (int, error)
}

func (c *interceptedConn) Write(p []byte) (int, error) { return c.write(c.Conn, p) }

// sleepers counts the sessions that are in pg_sleep.
const sleepers = `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'`

// minIncrease runs f ten times, and returns the least that counter rose in one run. One run is not enough, because the
// first connects and prepares statements, and the periodic check of the catalog can add to any.
func minIncrease(counter *atomic.Int32, f func()) int32 {
	least := int32(math.MaxInt32)
	for range 10 {
		counter.Store(0)
		f()
		least = min(least, counter.Load())
	}
	return least
}

func TestAQueryTakesOneRoundTripAndAMutationTwo(t *testing.T) {
	var roundTrips atomic.Int32
	g := interceptWrites(t, notes(t), func(conn net.Conn, sent []byte) (int, error) {
		roundTrips.Add(1)
		return conn.Write(sent)
	})
	for query, want := range map[string]int32{
		`{__typename}`:                    0,
		`{notes {id}}`:                    1,
		`{notes {code} note(id: 1) {id}}`: 1,
		`mutation {` + call("flag", "SELECT 'ok'") + `}`: 2,
	} {
		if got := minIncrease(&roundTrips, func() { gw.Equal(t, g.Do(t, query), "errors", ``) }); got != want {
			t.Errorf("%s took %d round trips, want %d", query, got, want)
		}
	}
}

func TestALostReplyToCommitIsAnUnknownOutcomeAndIsNotRetried(t *testing.T) {
	direct := notes(t)
	g := interceptWrites(t, direct, func(conn net.Conn, sent []byte) (int, error) {
		n, err := conn.Write(sent)
		if bytes.Contains(sent, []byte("COMMIT")) {
			_, _ = conn.Read(make([]byte, 1024)) // Discard the reply to COMMIT.
			conn.Close()
		}
		return n, err
	})
	res := g.DoWithCascade(t, `mutation {`+call("do", "SELECT 'ok'")+outcome+`}`)
	gw.Equal(t, res, "data.do.code", `"OUTCOME_UNKNOWN"`)
	gw.Equal(t, res, "extensions.cascade.invalidations", invalidateAll)
	expectNotes(t, direct, "1")
}

func TestABackendKilledDuringCommitIsAnUnknownOutcome(t *testing.T) {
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
	g.Await(t, `(`+sleepers+`) = 0`)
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
		g.Await(t, `(`+sleepers+`) = 1`)
		leave()
		if err := <-done; !errors.Is(err, context.Canceled) {
			t.Fatalf("the request ended with %v", err)
		}
		g.Await(t, `(`+sleepers+`) = 0`)
	}
	expectNotes(t, g, "0")
}

func TestAQuickStatementWhoseClientLeavesKeepsItsConnection(t *testing.T) {
	var leave atomic.Pointer[context.CancelFunc]
	g := interceptWrites(t, notes(t), func(conn net.Conn, sent []byte) (int, error) {
		if bytes.Contains(sent, []byte("pg_sleep")) {
			defer (*leave.Load())()
		}
		return conn.Write(sent)
	})
	// On a busy machine the statement is not always quick, so one success in many tries is enough.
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
	t.Error("the connection was closed every time that a client left")
}

func TestProbesAndErrorsWhileTheDatabaseIsUnreachable(t *testing.T) {
	var unreachable atomic.Bool
	g := interceptWrites(t, notes(t), func(conn net.Conn, sent []byte) (int, error) {
		if unreachable.Load() {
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
	unreachable.Store(true)
	expect(200, 503)
	for _, operation := range []string{`{notes {id}}`, `mutation {` + call("do", "SELECT 'ok'") + outcome + `}`} {
		expectRetryLater(t, g.Send(t, gw.Body(operation)), "DATABASE_UNAVAILABLE")
	}
	unreachable.Store(false)
	expect(200, 200)
}
