package stream

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

func TestAnIdleSocketHasOneGoroutineHoweverManySubscriptions(t *testing.T) {
	const subscriptions = 50
	streams, started := NewServer(capacity.NewQuota(1, 0)), make(chan struct{}, subscriptions)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = streams.Reserve(0)
		_ = streams.ServeSocket(w, r, Socket{MaxBytes: 1000, MaxOperations: subscriptions, Memory: capacity.NewBudget(1 << 20),
			Authenticate: func([]string) (*request.Caller, *request.Refusal) { return new(request.Caller), nil },
			Run: func(context.Context, request.Operation) Result {
				started <- struct{}{}
				return Result{Subscription: endless(nil)}
			}})
	}))
	defer server.Close()
	before := runtime.NumGoroutine()
	conn, _, err := websocket.Dial(t.Context(), server.URL, &websocket.DialOptions{Subprotocols: []string{protocol}}) //nolint:bodyclose // Dial closes the body
	if err != nil {
		t.Fatal(err)
	}
	defer conn.CloseNow() //nolint:errcheck // nothing depends on it
	_ = conn.Write(t.Context(), websocket.MessageText, []byte(`{"type": "connection_init"}`))
	for id := range subscriptions {
		_ = conn.Write(t.Context(), websocket.MessageText, fmt.Appendf(nil, `{"type": "subscribe", "id": "%d", "payload": {"query": "x"}}`, id))
		<-started
	}
	for deadline := time.Now().Add(10 * time.Second); runtime.NumGoroutine() > before+1; runtime.Gosched() {
		if time.Now().After(deadline) {
			t.Fatalf("the socket has %d goroutines", runtime.NumGoroutine()-before)
		}
	}
}
