package stream

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
)

// endless is a subscription that returns itself as every response. If it is nil, it never returns a response.
type endless []byte

func (endless) Close() {}

func (endless) Notify(func()) {}

func (e endless) Next() ([]byte, error) { return e, nil }

func TestAnUnresponsiveClientIsDisconnected(t *testing.T) {
	const hello, subscribe = `{"type": "connection_init"}`, `{"type": "subscribe", "id": "1", "payload": {"query": "x"}}`
	flood := make(endless, 1<<15)
	for name, c := range map[string]struct {
		sends     []string // nil for server-sent events
		source    endless
		keepAlive time.Duration
	}{
		"no connection_init": {[]string{}, nil, time.Hour},
		"no pong":            {[]string{hello, subscribe}, nil, 20 * time.Millisecond},
		"no reading":         {[]string{hello, subscribe}, flood, time.Hour},
		"no reading events":  {nil, flood, time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			streams, ended := NewServer(capacity.NewQuota(1, 0)), make(chan error)
			streams.clientTimeout, streams.keepAlive = 300*time.Millisecond, c.keepAlive
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				_ = streams.Reserve(0)
				if !IsSocket(r) {
					ended <- streams.ServeEvents(r.Context(), w, c.source, new(request.Caller))
					return
				}
				ended <- streams.ServeSocket(w, r, Socket{MaxBytes: 1000, MaxOperations: 1, Memory: capacity.NewBudget(1 << 20),
					Authenticate: func([]string) (*request.Caller, *request.Refusal) { return new(request.Caller), nil },
					Run:          func(context.Context, request.Operation) Result { return Result{Subscription: c.source} }})
			}))
			defer server.Close()
			if c.sends == nil {
				res, err := server.Client().Get(server.URL)
				if err != nil {
					t.Fatal(err)
				}
				defer res.Body.Close()
			} else {
				conn, _, err := websocket.Dial(t.Context(), server.URL, &websocket.DialOptions{Subprotocols: []string{protocol}}) //nolint:bodyclose // Dial closes the body
				if err != nil {
					t.Fatal(err)
				}
				defer conn.CloseNow() //nolint:errcheck // the server has closed it
				for _, text := range c.sends {
					_ = conn.Write(t.Context(), websocket.MessageText, []byte(text))
				}
				if len(c.sends) == 0 {
					if _, _, err := conn.Read(t.Context()); websocket.CloseStatus(err) != closeInitTimeout {
						t.Error(err)
					}
				}
			}
			err := <-ended
			streams.open.Wait()
			if err != nil || streams.Reserve(0) != nil || streams.Reserve(0) == nil {
				t.Errorf("it ended with %v, or the number of free connections is not one", err)
			}
		})
	}
}

func FuzzMessage(f *testing.F) {
	f.Add(`{"type": "subscribe", "id": "\u2028\"", "payload": {"query": "{a}", "variables": {}}}`)
	f.Add(`{"type": "connection_init", "payload": {"headers": {"authorization": 1}}}`)
	f.Fuzz(func(t *testing.T, text string) {
		m, err := parse([]byte(text))
		if err != nil {
			return
		}
		authorization(m.payload)
		_, _ = graphql.DecodePayload(m.payload)
		var echo struct{ ID string }
		if err := json.Unmarshal(encodeMessage("pong", m.id, []byte(m.payload.Raw)), &echo); err != nil || echo.ID != m.id {
			t.Errorf("the id comes back as %q: %v", echo.ID, err)
		}
	})
}
