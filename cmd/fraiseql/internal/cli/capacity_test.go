//go:build linux

package cli_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// serveBlobs starts a server on which {blobs(limit: 1000) {text}} has 25 MB in as many rows, and {big(id: 1) {text}} as much in one.
func serveBlobs(t *testing.T, settings string) *server {
	t.Helper()
	url := pgtest.URL(t, `CREATE VIEW v_blob AS SELECT id, repeat('x', 25000) AS text FROM generate_series(1, 1000) id;
		CREATE VIEW v_big AS SELECT 1 AS id, repeat('x', 25000000) AS text`)
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", settings+`
		[types]
		Blob = { sql_source = "v_blob", fields = { id = "ID!", text = "String" } }
		Big = { sql_source = "v_big", fields = { id = "ID!", text = "String" } }`)
	return launch(t, dir, []string{"GOGC=100"}, "--database", url).serving(t) // Go's default, whatever the tests run with
}

// dial opens a connection, and sends some text on it.
func (s *server) dial(t *testing.T, text string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(2 * time.Minute))
	_, _ = io.WriteString(conn, text) // the server may refuse it before its end
	return conn
}

func postText(query string) string {
	body := gw.Body(query)
	return fmt.Sprintf("POST /graphql HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
}

// statusOf reads no more of a response than its headers.
func (s *server) statusOf(t *testing.T, conn net.Conn) int {
	t.Helper()
	res, err := http.ReadResponse(bufio.NewReader(conn), nil) //nolint:bodyclose // that would read the body
	if err != nil {
		t.Fatalf("%v\n%.2000s", err, gw.ReadFile(t, s.output))
	}
	if res.StatusCode == http.StatusServiceUnavailable && res.Header.Get("Retry-After") == "" {
		t.Errorf("the headers are %v", res.Header)
	}
	return res.StatusCode
}

func TestThirtyClientsThatDoNotReadLargeAnswersFitInAGibibyte(t *testing.T) {
	t.Parallel()
	s := serveBlobs(t, "")
	if err := unix.Prlimit(s.cmd.Process.Pid, unix.RLIMIT_DATA, &unix.Rlimit{Cur: 1 << 30, Max: 1 << 30}, nil); err != nil {
		t.Fatal(err)
	}
	for _, query := range []string{`{blobs(limit: 1000) {text}}`, `{big(id: 1) {text}}`} {
		var clients []net.Conn
		for range 30 {
			clients = append(clients, s.dial(t, postText(query)))
		}
		statuses := map[int]int{}
		for _, conn := range clients {
			statuses[s.statusOf(t, conn)]++
		}
		if statuses[200] == 0 || statuses[503] < 20 || len(statuses) != 2 {
			t.Errorf("%s: the statuses are %v", query, statuses)
		}
		gw.Data(t, s.Do(t, `{blobs(limit: 1) {id}}`), `{"blobs": [{"id": "1"}]}`)
		s.expect(t, "/metrics", http.StatusOK, `fraiseql_refused_total{reason="memory"}`)

		for _, conn := range clients {
			conn.Close()
		}
		gw.Eventually(t, func() bool {
			return strings.Contains(gw.Fetch(t, http.MethodGet, s.URL+"/metrics", nil).Raw, `fraiseql_memory_bytes{use="requests"} 0`+"\n")
		}, true)
		t.Log(query, statuses, regexp.MustCompile(`Vm(HWM|Data).*`).FindAllString(gw.ReadFile(t, fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid)), -1))
	}
}

func TestConnectionsBeyondTheLimitGet503ButProbesAreAnswered(t *testing.T) {
	t.Parallel()
	s := serveBlobs(t, "server.max_connections = 3")
	first, _, _ := s.dial(t, ""), s.dial(t, ""), s.dial(t, "")
	refused := s.Send(t, gw.Body(`{__typename}`))
	gw.Error(t, refused.Result, "OVERLOADED", "too many connections")
	s.expect(t, "/health", http.StatusOK, "ok")
	s.expect(t, "/metrics", http.StatusOK, `fraiseql_refused_total{reason="connections"} 1`)

	first.Close()
	gw.Eventually(t, func() int { return s.Send(t, gw.Body(`{__typename}`)).Status }, http.StatusOK)
}

func TestHeadersThatNeverEndHaveALimitOnTheirMemory(t *testing.T) {
	t.Parallel()
	s := serveBlobs(t, "")
	long := "GET /health HTTP/1.1\r\nHost: test\r\nCookie: " + strings.Repeat("x", 900_000)
	var clients []net.Conn
	for range 50 {
		clients = append(clients, s.dial(t, long))
	}
	gw.Eventually(t, func() bool {
		return !strings.Contains(gw.Fetch(t, http.MethodGet, s.URL+"/metrics", nil).Raw, "fraiseql_connections_dropped_total 0\n")
	}, true)
	gw.Data(t, s.Do(t, `{__typename}`), `{"__typename": "Query"}`)

	for _, conn := range clients {
		conn.Close()
	}
	gw.Eventually(t, func() bool {
		answer, _ := io.ReadAll(s.dial(t, long+"\r\nConnection: close\r\n\r\n"))
		return strings.HasPrefix(string(answer), "HTTP/1.1 200")
	}, true)
}

func TestAfterSIGTERMReadinessFailsWhileRequestsAreStillServed(t *testing.T) {
	t.Parallel()
	s := serveBlobs(t, "server = { shutdown_delay = '1h', metrics_port = 0 }")
	metrics := s.await(t, `Metrics are at (\S+)`)[1]
	gw.Contains(t, gw.Fetch(t, http.MethodGet, metrics, nil).Raw, "fraiseql_pool_max_connections", "fraiseql_connections ")
	s.expect(t, "/metrics", http.StatusNotFound, "")
	if reply := gw.Fetch(t, http.MethodGet, strings.Replace(metrics, "/metrics", "/graphql?query={__typename}", 1), nil); reply.Status != http.StatusNotFound {
		t.Errorf("the port for metrics answered GraphQL with %d", reply.Status)
	}

	if err := s.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	s.await(t, "no longer ready")
	s.expect(t, "/readiness", http.StatusServiceUnavailable, "shutting down")
	s.expect(t, "/health", http.StatusOK, "ok")
	gw.Data(t, s.Do(t, `{blobs(limit: 1) {id}}`), `{"blobs": [{"id": "1"}]}`)
	s.stop(t, syscall.SIGTERM) // a second signal does not wait
}

func TestTheDelayEndsByItselfAndSIGINTSkipsIt(t *testing.T) {
	t.Parallel()
	for delay, signal := range map[string]syscall.Signal{"50ms": syscall.SIGTERM, "1h": syscall.SIGINT} {
		s := serveBlobs(t, "server.shutdown_delay = '"+delay+"'")
		s.expect(t, "/readiness", http.StatusOK, "ready")
		if code := s.stop(t, signal); code != 0 {
			t.Errorf("%v: exit code %d", signal, code)
		}
	}
}
