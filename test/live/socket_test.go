package live_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const (
	hello  = `{"type": "connection_init"}`
	titles = `subscription { titles }`
	both   = `{"titles": "One Two"}`
)

func TestAProtocolViolationClosesTheSocketWithItsCode(t *testing.T) {
	s := serve(t, live+"limits.max_body_bytes = 1000"+forumTOML, forumSQL)
	for text, code := range map[string]websocket.StatusCode{
		hello: 4429, `{`: 4400, `[]`: 4400, "\"\xff\"": 4400, `{"type": "next", "id": "2"}`: 4400, `{"type": "subscribe", "id": "2"}`: 4400, `{"type": "complete", "id": 1}`: 4400,
		`{"type": "subscribe", "id": "1", "payload": {"query": "{ titles }"}}`: 4409,
		`{"type": "pong"}` + strings.Repeat(" ", 985):                          websocket.StatusMessageTooBig,
	} {
		socket := s.Connect(t).Send(`{"type": "pong"}`+strings.Repeat(" ", 984)).Subscribe("1", titles)
		socket.Next(both)
		socket.Send(text).Closed(code)
	}
	early, _ := gw.Dial(t, s.URL+"/graphql")
	gw.Equal(t, early.Send(`{"type": "ping", "payload": {"n": 1}}`).Read(), "", `{"type": "pong", "payload": {"n": 1}}`)
	early.Subscribe("1", titles).Closed(4401)

	conn, _, err := websocket.Dial(t.Context(), s.URL+"/graphql", &websocket.DialOptions{Subprotocols: []string{"graphql-ws"}}) //nolint:bodyclose // Dial closes the body.
	if err == nil {
		_, _, err = conn.Read(t.Context())
	}
	if websocket.CloseStatus(err) != 4406 {
		t.Errorf("the older protocol gives %v", err)
	}
}

func TestASocketRunsAnyOperationAndSurvivesItsErrors(t *testing.T) {
	s := serve(t, live+forumTOML, forumSQL, sql.Idempotency())
	socket := s.Connect(t)
	for payload, code := range map[string]string{
		gw.Body(`subscription { nothing }`): "GRAPHQL_VALIDATION_FAILED", gw.Body(`subscription { titles posts { id } }`): "GRAPHQL_VALIDATION_FAILED",
		gw.Body(`subscription { a: cascade b: cascade }`): "GRAPHQL_VALIDATION_FAILED",
		`{"query": 1}`: "BAD_REQUEST", gw.Body(`subscription($n: Int!) { posts(limit: $n) { id } }`): "BAD_USER_INPUT",
	} {
		gw.Equal(t, socket.Send(`{"type": "subscribe", "id": "a\"b", "payload": `+payload+`}`).Read(), "[type,id,payload.0.extensions.code]", `["error", "a\"b", "`+code+`"]`)
	}
	for range 2 {
		socket.Send(`{"type": "subscribe", "id": "1", "payload": {"query": "mutation { retitle(id: 1, title: \"Once\") }", "extensions": {"idempotencyKey": "k"}}}`).Next(`{"retitle": true}`)
		gw.Equal(t, socket.Read(), "", `{"type": "complete", "id": "1"}`)
		s.Exec(t, `UPDATE tb_post SET title = title || '!' WHERE id = 1`)
	}
	socket.Subscribe("1", `{ titles }`).Next(`{"titles": "Once!! Two"}`)
	gw.Error(t, s.Do(t, titles), "BAD_REQUEST", "text/event-stream")
}

func TestConnectionsAndTheirOperationsAreBounded(t *testing.T) {
	s := serve(t, `subscriptions = { enabled = true, max_per_connection = 2, max_connections = 2 }
		limits = { rate_per_minute = 1, rate_burst = 8 }`+forumTOML, forumSQL)
	socket := s.Connect(t)
	socket.Subscribe("1", titles).Next(both)
	socket.Subscribe("2", titles).Next(both)
	gw.Equal(t, socket.Subscribe("3", titles).Read(), "payload.0.extensions.code", `"LIMIT_EXCEEDED"`)
	socket.Send(`{"type": "complete", "id": "1"}`).Subscribe("1", titles).Next(both)

	second := listen(t, s.URL, titles)
	_, status := gw.Dial(t, s.URL+"/graphql")
	if third := listen(t, s.URL, titles); fmt.Sprint(second.StatusCode, status, third.StatusCode) != "200 503 503" || third.Header.Get("Retry-After") == "" {
		t.Errorf("the statuses are %d, %d and %d", second.StatusCode, status, third.StatusCode)
	}
	second.Body.Close()
	var again *gw.Socket
	gw.Eventually(t, func() string { again, status = gw.Dial(t, s.URL+"/graphql"); return fmt.Sprint(status) }, "101")
	again.Send(hello).Read()
	again.Subscribe("1", titles).Next(both)
	gw.Equal(t, again.Subscribe("2", titles).Read(), "payload.0.extensions.code", `"RATE_LIMITED"`)
}

func TestOnlyAllowedOriginsConnectAndCookiesNeedCredentialsToBeAllowed(t *testing.T) {
	s := serve(t, live+forumTOML, forumSQL)
	cookies := make(chan string, 1)
	g := s.With(t, runtime.Options{CORSOrigins: []string{"https://*.example.com"}, Caller: func(r *http.Request, _ *runtime.Caller) error {
		cookies <- r.Header.Get("Cookie")
		return nil
	}})
	own := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Access-Control-Allow-Origin", "https://example.org")
		w.Header().Set("Access-Control-Allow-Credentials", "true")
		g.Handler.ServeHTTP(w, r)
	}))
	defer own.Close()
	for _, c := range [][3]string{{g.URL, g.URL, "a=1"}, {g.URL, "https://app.example.com", ""}, {own.URL, "https://example.org", "a=1"}} {
		(&gw.Gateway{URL: c[0]}).Connect(t, "Origin", c[1], "Cookie", "a=1")
		if got := <-cookies; got != c[2] {
			t.Errorf("from %s, Caller sees the cookie %q", c[1], got)
		}
	}
	for _, c := range [][2]string{{g.URL, "https://example.com.example.net"}, {g.URL, "null"}, {s.URL, "https://app.example.com"}, {own.URL, "https://example.net"}} {
		if _, status := gw.Dial(t, c[0]+"/graphql", "Origin", c[1]); status != 403 {
			t.Errorf("%s gets status %d", c[1], status)
		}
	}
	off, _ := gw.Dial(t, gw.Serve(t, gw.Compile(t, s.Pool, gw.Project(t, forumTOML)), s.Pool).URL+"/graphql")
	off.Closed(4400)
}

func TestCloseFinishesARunningMutationAndThenDisconnectsClients(t *testing.T) {
	s := serve(t, live+forumTOML, forumSQL)
	begun, goOn := make(chan struct{}), make(chan struct{})
	g := s.With(t, runtime.Options{BeforeMutation: func(context.Context, *runtime.Mutation) error {
		close(begun)
		<-goOn
		return nil
	}})
	idle, busy, events := g.Connect(t), g.Connect(t).Subscribe("1", `mutation { retitle(id: 1, title: "Late") }`), listen(t, g.URL, titles)
	<-begun
	go g.Handler.Close()
	idle.Closed(websocket.StatusServiceRestart)
	if text, err := io.ReadAll(events.Body); err != nil || strings.Contains(string(text), "complete") {
		t.Errorf("the stream ends with %q, %v", text, err)
	}
	close(goOn)
	busy.Next(`{"retitle": true}`)
	busy.Read()
	busy.Closed(websocket.StatusServiceRestart)
	gw.Data(t, g.Do(t, `{ titles }`), `{"titles": "Late Two"}`)
}

type stream struct{ *http.Response }

// listen requests server-sent events, as a browser's EventSource does.
func listen(t *testing.T, server, query string) stream {
	t.Helper()
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, server+"/graphql?query="+url.QueryEscape(query), nil)
	req.Header.Set("Accept", "text/event-stream")
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { res.Body.Close() })
	return stream{res}
}

func TestEventsOutliveRequestTimeoutsAndFitOnOneLine(t *testing.T) {
	s := serve(t, live+`limits.request_timeout = "100ms"
		types.Doc = { sql_source = "doc", fields = { id = "ID!", body = "JSON" } }`, `CREATE TABLE doc AS SELECT 1 AS id, '1'::json AS body`)
	strict := httptest.NewUnstartedServer(s.Handler)
	strict.Config.ReadTimeout, strict.Config.WriteTimeout = time.Second, time.Second
	strict.Start()
	t.Cleanup(strict.Close)
	lines := bufio.NewScanner(listen(t, strict.URL, `subscription { doc(id: 1) { body } }`).Body)
	socket := (&gw.Gateway{URL: strict.URL}).Connect(t).Subscribe("1", `subscription { doc(id: 1) { body } }`)
	for _, body := range []string{`1`, `[1, 2]`} {
		for lines.Scan() {
			if lines.Text() == "event: next" {
				break
			}
		}
		lines.Scan()
		if strings.ReplaceAll(lines.Text(), " ", "") != strings.ReplaceAll(`data:{"data":{"doc":{"body":`+body+`}}}`, " ", "") {
			t.Fatalf("got %q, %v", lines.Text(), lines.Err())
		}
		socket.Next(`{"doc": {"body": ` + body + `}}`)
		if body == `1` {
			s.Exec(t, `SELECT pg_sleep(1.1); UPDATE doc SET body = E'[1,\r\n\n2]'`)
		}
	}
}

func TestAnOperationThatASocketRefusesIsCountedAndFormattedLikeAnyOther(t *testing.T) {
	s := serve(t, live+"subscriptions.max_per_connection = 1\n"+forumTOML, forumSQL)
	s.metrics = prometheus.NewRegistry()
	s.Gateway = s.With(t, runtime.Options{Metrics: s.metrics, FormatError: func(_ context.Context, e *runtime.Error) { e.Message = "formatted" }})
	socket := s.Connect(t)
	socket.Subscribe("1", `subscription { titles }`).Next(`{"titles": "One Two"}`)
	for code, payload := range map[string]string{"LIMIT_EXCEEDED": `{"query": "{ titles }"}`, "BAD_REQUEST": `{"query": 1}`} {
		reply := socket.Send(`{"type": "subscribe", "id": "2", "payload": ` + payload + `}`).Read()
		gw.Equal(t, reply, "payload", `[{"message": "formatted", "extensions": {"code": "`+code+`"}}]`)
		if n := s.metric(t, "operations_total", code); n != 1 {
			t.Errorf("%s was counted %d times", code, n)
		}
	}
}
