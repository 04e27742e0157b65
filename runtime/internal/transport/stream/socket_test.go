package stream

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"go.uber.org/goleak"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestIncomingMessagesAreLimitedInBytesAndDepth(t *testing.T) {
	const maxBytes = 200_000
	streams := NewServer(capacity.NewQuota(1, 0))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = streams.Reserve(0)
		_ = streams.ServeSocket(w, r, Socket{MaxBytes: maxBytes, MaxOperations: 3, Memory: capacity.NewBudget(1 << 20),
			Authenticate: func([]string) (*request.Caller, *request.Refusal) { return new(request.Caller), nil },
			Refuse:       func(r *request.Refusal) []*request.Error { return []*request.Error{r.Err} },
			Run:          func(context.Context, request.Operation) Result { return Result{Subscription: endless(nil)} }})
	}))
	defer server.Close()
	conn, _, err := websocket.Dial(t.Context(), server.URL, &websocket.DialOptions{Subprotocols: []string{protocol}}) //nolint:bodyclose // Dial closes the body
	if err != nil {
		t.Fatal(err)
	}
	defer conn.CloseNow() //nolint:errcheck // the server has closed it
	expect := func(want string, messages ...string) {
		t.Helper()
		for _, text := range messages {
			_ = conn.Write(t.Context(), websocket.MessageText, []byte(text))
		}
		if _, got, err := conn.Read(t.Context()); !strings.Contains(fmt.Sprint(string(got), err), want) {
			t.Fatalf("got %s, %v; want %s", got, err, want)
		}
	}
	large := func(id string) string {
		return fmt.Sprintf(`{"type": "subscribe", "id": %q, "payload": {"query": "x"}, "unused": "%*s"}`, id, maxBytes-100, "")
	}
	expect("connection_ack", `{"type": "connection_init"}`)
	expect(`"id":"2","payload":[{"message":"a connection may have 298304 bytes`, large("1"), large("2"))
	expect("pong", `{"type": "complete", "id": "1"}`, large("2"), `{"type": "ping"}`)
	expect("not JSON", `{"type": "ping", "payload": {"a": `+strings.Repeat("[", 90_000)+strings.Repeat("]", 90_000)+`}}`)
}
