package graphql

import (
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

func FuzzABodyIsRefusedOrWellFormed(f *testing.F) {
	f.Add(`[{"query": "{a}", "variables": {"b": 1}}, {"doc_id": "x", "query": null}]`)
	f.Add(`{"extensions": {"persistedQuery": {"version": 1, "sha256Hash": "ab"}, "readAfter": "0/1", "cost": true}}`)
	f.Add(`[{"query": ""}, {"query": ""}, {"query": ""}]`)
	limits := &artifact.Limits{MaxBodyBytes: 1000, MaxBatch: 2}
	f.Fuzz(func(t *testing.T, body string) {
		r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body))
		r.Header.Set("Content-Type", "application/json")
		one, batch, refusal := Decode(httptest.NewRecorder(), r, limits)
		if refusal != nil {
			if res := request.Refused(refusal); refusal.Status/100 != 4 || !json.Valid(res.Finish(nil, 0)) {
				t.Errorf("%+v", refusal)
			}
			return
		}
		for _, req := range append(batch, one) {
			if v := req.Variables; len(batch) > limits.MaxBatch || v != "" && (v[0] != '{' || !json.Valid([]byte(v))) {
				t.Errorf("%+v of %d", req, len(batch))
			}
		}
	})
}

func FuzzOnlyValidJSONIsAccepted(f *testing.F) {
	for _, text := range []string{`{"a": [1.5e3, -0, "\u00e9\n", null]}`, `{"a": 01}`, `[1,]`, `"\x"`, "\"\t\"", `-`, `1.`, `1e`, `{} x`, ``, `nul`, `{"a"}`, strings.Repeat("[", 20_000)} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, refusal := validJSON("it", []byte(text)); (refusal == nil) != json.Valid([]byte(text)) {
			t.Errorf("%q gave %v", text, refusal)
		}
	})
}

func TestABodyThatStallsIsRefusedWithoutAnAddress(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, refusal := ReadBody(w, r, 100); refusal != nil {
			http.Error(w, refusal.Err.Message, refusal.Status)
		}
	}))
	server.Config.ReadHeaderTimeout, server.Config.ReadTimeout = time.Minute, 50*time.Millisecond
	server.Start()
	defer server.Close()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", server.Listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if _, err := io.WriteString(conn, "POST / HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 9\r\n\r\n{"); err != nil {
		t.Fatal(err)
	}
	answer, err := io.ReadAll(conn)
	if got := string(answer); !strings.HasPrefix(got, "HTTP/1.1 408") || !strings.HasSuffix(got, "\r\nthe body did not arrive in time\n") {
		t.Error(got, err)
	}
}
