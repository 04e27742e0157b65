package gatewaytest

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/tidwall/gjson"
)

// Socket is a WebSocket that speaks graphql-transport-ws. A test sends and reads its messages one at a time.
type Socket struct {
	t    testing.TB
	Conn *websocket.Conn
}

// Dial opens a WebSocket, and returns it with the HTTP status. The socket is nil if the server refuses. headers are
// pairs of name and value.
func Dial(t testing.TB, url string, headers ...string) (*Socket, int) {
	t.Helper()
	opts := &websocket.DialOptions{Subprotocols: []string{"graphql-transport-ws"}, HTTPHeader: http.Header{}}
	for i := 0; i < len(headers); i += 2 {
		opts.HTTPHeader.Set(headers[i], headers[i+1])
	}
	conn, res, err := websocket.Dial(t.Context(), url, opts) //nolint:bodyclose // Dial closes the body.
	if res == nil {
		t.Fatal(err)
	}
	if err != nil {
		return nil, res.StatusCode
	}
	conn.SetReadLimit(-1)
	t.Cleanup(func() { _ = conn.CloseNow() })
	return &Socket{t, conn}, res.StatusCode
}

// Connect opens a WebSocket and completes the connection_init handshake, which must succeed.
func (g *Gateway) Connect(t testing.TB, headers ...string) *Socket {
	t.Helper()
	s, status := Dial(t, g.URL+"/graphql", headers...)
	if s == nil {
		t.Fatalf("the WebSocket was refused with status %d", status)
	}
	s.Send(`{"type": "connection_init"}`)
	Equal(t, s.Read(), "", `{"type": "connection_ack"}`)
	return s
}

// Send sends text as one message, whether or not it is valid.
func (s *Socket) Send(text string) *Socket {
	s.t.Helper()
	if err := s.Conn.Write(s.t.Context(), websocket.MessageText, []byte(text)); err != nil {
		s.t.Fatal(err)
	}
	return s
}

// Subscribe starts an operation.
func (s *Socket) Subscribe(id, query string, variables ...string) *Socket {
	s.t.Helper()
	return s.Send(`{"type": "subscribe", "id": "` + id + `", "payload": ` + Body(query, variables...) + `}`)
}

func (s *Socket) read() ([]byte, error) {
	ctx, cancel := context.WithTimeout(s.t.Context(), time.Minute)
	defer cancel()
	_, text, err := s.Conn.Read(ctx)
	return text, err
}

// Read returns the next message.
func (s *Socket) Read() gjson.Result {
	s.t.Helper()
	text, err := s.read()
	if err != nil {
		s.t.Fatal(err)
	}
	return gjson.ParseBytes(text)
}

// Next checks that the next message is a result with exactly this data.
func (s *Socket) Next(data string) {
	s.t.Helper()
	Equal(s.t, s.Read(), "[type,payload]", `["next", {"data":`+data+`}]`)
}

// Until reads and discards results until one has exactly this data.
func (s *Socket) Until(data string) {
	s.t.Helper()
	for last, want := "nothing", compact(`{"data":`+data+`}`); last != want; {
		text, err := s.read()
		if err != nil {
			s.t.Fatalf("%v\nafter: %.2000s\n want: %.2000s", err, last, want)
		}
		last = compact(gjson.GetBytes(text, "payload").Raw)
	}
}

// Closed checks that the server closes the socket with code before it sends another message.
func (s *Socket) Closed(code websocket.StatusCode) {
	s.t.Helper()
	if text, err := s.read(); websocket.CloseStatus(err) != code {
		s.t.Errorf("got %s %v, want the close code %d", text, err, code)
	}
}
