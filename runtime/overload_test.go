package runtime_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func expectRetryLater(t *testing.T, reply gw.Reply, code string) {
	t.Helper()
	gw.Error(t, reply.Result, code, "has done nothing")
	if reply.Status != http.StatusServiceUnavailable || reply.Header.Get("Retry-After") == "" {
		t.Errorf("got %d with %v", reply.Status, reply.Header)
	}
}

func metricsOf(t *testing.T, g *gw.Gateway) string {
	t.Helper()
	return gw.Fetch(t, http.MethodGet, g.URL+"/metrics", nil).Raw
}

// lock takes advisory lock 1 until the returned function is called.
func lock(t *testing.T, g *gw.Gateway) (unlock func()) {
	t.Helper()
	tx, err := g.Pool.Begin(t.Context())
	if err == nil {
		_, err = tx.Exec(t.Context(), `SELECT pg_advisory_xact_lock(1)`)
	}
	if err != nil {
		t.Fatal(err)
	}
	return func() { _ = tx.Rollback(context.Background()) }
}

var waitForLock = `mutation {` + call("flag", "SELECT 'ok' FROM pg_advisory_xact_lock(1)") + `}`

func awaitLockWaiters(t *testing.T, g *gw.Gateway, n int) {
	t.Helper()
	g.Await(t, fmt.Sprintf(`SELECT count(*) = %d FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`, n))
}

func TestOneCallerCannotTakeThePoolAndAFullPoolIsReady(t *testing.T) {
	direct := notes(t)
	cfg := direct.Pool.Config()
	cfg.MaxConns = 4
	g := gw.Serve(t, direct.Result, pgtest.OpenConfig(t, cfg))

	var blocked sync.WaitGroup
	defer blocked.Wait()
	defer lock(t, direct)()
	block := func(address string) {
		blocked.Go(func() {
			gw.Data(t, g.Send(t, gw.Body(waitForLock), "X-Forwarded-For", address).Result, `{"flag": true}`)
		})
	}
	for range 12 {
		block("192.0.2.1")
	}
	awaitLockWaiters(t, direct, 3)
	gw.Data(t, g.Send(t, gw.Body(`{notes {id}}`), "X-Forwarded-For", "192.0.2.2").Result, `{"notes": []}`)

	block("192.0.2.3")
	awaitLockWaiters(t, direct, 4)
	gw.Equal(t, gw.Fetch(t, http.MethodGet, g.URL+"/readiness", nil).Result, "status", `"ready"`)
}

func TestAServerThatStartsWithoutItsDatabaseTellsClientsToRetry(t *testing.T) {
	direct := notes(t)
	cfg := direct.Pool.Config()
	cfg.ConnConfig.DialFunc = func(context.Context, string, string) (net.Conn, error) { return nil, net.ErrClosed }
	g := (&gw.Gateway{Result: direct.Result, Pool: pgtest.OpenConfig(t, cfg)}).With(t, runtime.Options{Metrics: prometheus.NewRegistry()})

	for _, accept := range []string{"application/json", "application/graphql-response+json", "text/event-stream"} {
		for _, operation := range []string{`{notes {id}}`, waitForLock} {
			expectRetryLater(t, g.Send(t, gw.Body(operation), "Accept", accept), "DATABASE_UNAVAILABLE")
		}
	}
	gw.Contains(t, metricsOf(t, g), `fraiseql_refused_total{reason="database"} 6`)
}

func TestLosingTheDatabaseAfterACommitStillReportsThatCommit(t *testing.T) {
	direct := notes(t)
	down := false
	var mu sync.Mutex
	g := interceptWrites(t, direct, func(conn net.Conn, sent []byte) (int, error) {
		mu.Lock()
		defer mu.Unlock()
		down = down || strings.Contains(string(sent), "'second'")
		if down {
			conn.Close()
		}
		return conn.Write(sent)
	})
	reply := g.Send(t, gw.Body(`mutation {a: `+call("do", "SELECT 'ok'")+outcome+` b: `+call("do", "SELECT 'second'")+outcome+`}`))
	gw.Equal(t, reply.Result, "data.[a.__typename,b.code]", `["DoSuccess", "INTERNAL_ERROR"]`)
	if reply.Status != http.StatusOK {
		t.Errorf("the status is %d", reply.Status)
	}
	expectNotes(t, direct, "1")
}

func TestAClientThatClosesItsSendingHalfIsNotSentAFailure(t *testing.T) {
	g := notes(t, "[rest]\nenabled = true")
	defer lock(t, g)()
	for path, body := range map[string]string{
		"/graphql":      gw.Body(waitForLock),
		"/graphql?many": "[" + gw.Body(waitForLock) + "]",
		"/rest/v1/flag": `{"sql": "SELECT 'ok' FROM pg_advisory_xact_lock(1)"}`,
	} {
		conn := sendRaw(t, g, path, body)
		_ = conn.CloseWrite()
		if answer, _ := io.ReadAll(conn); len(answer) > 0 {
			t.Errorf("%s answered:\n%s", path, answer)
		}
	}
}

// sendRaw sends a request on a connection of its own, and leaves the response unread.
func sendRaw(t *testing.T, g *gw.Gateway, path, body string) *net.TCPConn {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(g.URL, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", path, len(body), body)
	return conn.(*net.TCPConn)
}
