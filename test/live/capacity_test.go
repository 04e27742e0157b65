package live_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestSubscribersAreLimitedInAllAndForEachCaller(t *testing.T) {
	s := serve(t, live+forumTOML, forumSQL)
	s.Gateway = s.With(t, runtime.Options{MaxSubscriptions: 3, MaxSubscriptionsPerCaller: 2, Metrics: prometheus.NewRegistry(),
		Caller: func(r *http.Request, c *runtime.Caller) error {
			c.ID = r.Header.Get("Who")
			return nil
		}})
	expectRefusal := func(socket *gw.Socket, text string) {
		t.Helper()
		gw.Contains(t, socket.Subscribe("refused", titles).Read().Raw, `"type":"error"`, "OVERLOADED", text)
	}

	ann := s.Connect(t, "Who", "ann")
	ann.Subscribe("1", titles).Next(both)
	ann.Subscribe("2", titles).Next(both)
	expectRefusal(s.Connect(t, "Who", "ann"), "from this caller")
	third, _ := gw.Dial(t, s.URL+"/graphql", "Who", "ann")
	third.Send(hello).Closed(websocket.StatusTryAgainLater)

	bo := s.Connect(t, "Who", "bo")
	bo.Subscribe("1", titles).Next(both)
	expectRefusal(bo, "more subscriptions at the moment")
	if res := listen(t, s.URL, titles); res.StatusCode != http.StatusServiceUnavailable {
		t.Errorf("an event stream got %d", res.StatusCode)
	}
	gw.Contains(t, gw.Fetch(t, http.MethodGet, s.URL+"/metrics", nil).Raw,
		`{reason="caller_subscriptions"} 1`, `{reason="caller_streams"} 1`, `{reason="subscriptions"} 2`)

	ann.Send(`{"type": "complete", "id": "1"}`).Subscribe("3", titles).Next(both)
}

func TestWhatSubscribersHoldInMemoryIsLimited(t *testing.T) {
	s := serve(t, live+cached+forumTOML+"[queries.text]\nreturns = 'String'\nargs.size = 'Int!'", forumSQL,
		`CREATE FUNCTION fn_text(p_size int) RETURNS text LANGUAGE sql STABLE RETURN repeat('x', p_size)`)
	s.Exec(t, `INSERT INTO tb_post VALUES (3, 1, repeat('x', 200000))`)
	s.metrics = prometheus.NewRegistry()
	s.Gateway = s.With(t, runtime.Options{MaxSubscriptionBytes: 1 << 20, Metrics: s.metrics})
	s.awaitFeed(t, 1)
	text := func(size int) string { return fmt.Sprintf("{text(size: %d)}", size) }
	awaitEmpty := func(use string) {
		t.Helper()
		gw.Eventually(t, func() int { return s.metric(t, "memory_bytes", use) }, 0)
	}

	t.Run("results that are kept", func(t *testing.T) {
		socket := s.Connect(t)
		gw.Equal(t, socket.Subscribe("1", "subscription "+text(500_000)).Read(), "type", `"next"`)
		awaitEmpty("requests")
		gw.Equal(t, socket.Subscribe("2", "subscription "+text(500_001)).Read(), "payload.errors.0.extensions.code", `"OVERLOADED"`)
		gw.Equal(t, socket.Read(), "", `{"type": "complete", "id": "2"}`)
		socket.Subscribe("3", titles+" # small").Read()
		_ = socket.Conn.CloseNow()
		awaitEmpty("subscriptions")
	})

	s.metrics = prometheus.NewRegistry()
	s.Gateway = s.With(t, runtime.Options{MaxInFlightBytes: 1 << 20, Metrics: s.metrics})
	s.awaitFeed(t, 1)
	const large = `{post(id: 3) {title}}`
	for name, operation := range map[string]string{"a query": text(20_000_000), "a subscription": "subscription " + text(20_000_000)} {
		t.Run("while the result of "+name+" is not read", func(t *testing.T) {
			gw.Equal(t, s.synced(t, large), "errors", "")
			first := s.Connect(t)
			first.Subscribe("1", "subscription "+large).Read()
			awaitEmpty("requests")

			stalled := s.Connect(t).Subscribe("1", operation)
			if _, _, err := stalled.Conn.Reader(t.Context()); err != nil {
				t.Fatal(err)
			}
			gw.Error(t, s.Do(t, large), "OVERLOADED", "memory") // although it is cached
			socket := s.Connect(t)
			gw.Equal(t, socket.Subscribe("1", text(200_000)).Read(), "payload.0.extensions.code", `"OVERLOADED"`)
			socket.Subscribe("2", "{__typename}"+strings.Repeat(" ", 200_000)).Closed(websocket.StatusTryAgainLater)

			waiting := s.Connect(t).Subscribe("1", "subscription "+large)
			waiting.Subscribe("2", "subscription "+text(1)).Next(`{"text": "x"}`)
			_ = stalled.Conn.CloseNow()
			gw.Equal(t, waiting.Read(), "id", `"1"`)
			awaitEmpty("requests")
		})
	}
}
