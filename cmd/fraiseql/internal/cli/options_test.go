//go:build unix

package cli_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const (
	noteSQL  = `CREATE TABLE note AS SELECT 1 AS id`
	noteTOML = `types.Note = { sql_source = "note", fields.id = "ID!" }` + "\n"
)

// expect requests a path with the origin https://b.example, and checks the response's status and text.
func (s *server) expect(t *testing.T, path string, status int, text string) (gzipped bool, allowedOrigin string) {
	t.Helper()
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, s.URL+path, nil)
	request.Header.Set("Origin", "https://b.example")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode != status || !strings.Contains(string(body), text) {
		t.Errorf("%s gives %d: %.500s", path, response.StatusCode, body)
	}
	return response.Uncompressed, response.Header.Get("Access-Control-Allow-Origin")
}

const longAnswer = "?query={__schema{types{name,description}}}"

func TestTheDefaultsSuitProduction(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", noteTOML)
	s := start(t, dir, "--database", pgtest.URL(t, noteSQL))
	s.expect(t, "/graphiql", http.StatusNotFound, "")
	if gzipped, origin := s.expect(t, "/graphql"+longAnswer, http.StatusOK, "Note"); !gzipped || origin != "" {
		t.Errorf("gzipped is %t, and %q may read it", gzipped, origin)
	}
	if answer := s.Post(t, `{"query": "{notes {id}}", "extensions": {"explain": true}}`); answer.Get("extensions.explain").Exists() {
		t.Error(answer)
	}
	s.expect(t, "/metrics", http.StatusOK, "fraiseql_")
}

func TestSettingsReachTheHandler(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", noteTOML+`
		mutations.touch.returns = "Boolean"
		database = { url = "${DB}", replicas = ["${DB}", "${SECOND:-}"] }
		[server]
		graphiql = true
		explain = "${EXPLAIN:-false}"
		metrics = false
		gzip = false
		cors_origins = ["${ORIGINS}"]
		log_format = "json"
		log_level = "${LEVEL}"
		routes = { graphiql = "/ide", health = "/live", readiness = false }`)
	url := pgtest.URL(t, sql.MutationResponse(), noteSQL, `
		CREATE FUNCTION fn_touch() RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()'`)
	s := launch(t, dir, []string{"DB=" + url, "EXPLAIN=True", "ORIGINS=https://a.example, https://b.example", "LEVEL=debug"}).serving(t)

	s.expect(t, "/ide", http.StatusOK, "GraphiQL")
	s.expect(t, "/live", http.StatusOK, "ok")
	for _, off := range []string{"/health", "/readiness", "/metrics"} {
		s.expect(t, off, http.StatusNotFound, "")
	}
	if gzipped, origin := s.expect(t, "/graphql"+longAnswer, http.StatusOK, "Note"); gzipped || origin != "https://b.example" {
		t.Errorf("gzipped is %t, and %q may read it", gzipped, origin)
	}
	for body, want := range map[string]string{
		`{"query": "{notes {id}}", "extensions": {"explain": true}}`: "Seq Scan",
		`{"query": "mutation {touch}"}`:                              "readAfter",
	} {
		if answer := s.Post(t, body); !strings.Contains(answer.Raw, want) {
			t.Errorf("no %s in %s", want, answer)
		}
	}

	s.stop(t, syscall.SIGTERM)
	s.await(t, `"level":"DEBUG"`)
	output, _ := os.ReadFile(s.output)
	for line := range strings.Lines(string(output)) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
}

func TestTracesAreFlushedToTheCollectorAtExit(t *testing.T) {
	t.Parallel()
	var (
		mu       sync.Mutex
		received strings.Builder
	)
	collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		received.WriteString(r.URL.Path + " " + r.Header.Get("X-Team") + " ")
		_, _ = io.Copy(&received, r.Body)
	}))
	defer collector.Close()
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", noteTOML)
	url := pgtest.URL(t, noteSQL)
	traced := func(env ...string) (*server, string) {
		// With this delay, no batch is sent before the process exits.
		env = append(env, "OTEL_EXPORTER_OTLP_ENDPOINT="+collector.URL, "OTEL_EXPORTER_OTLP_HEADERS=x-team=blue", "OTEL_BSP_SCHEDULE_DELAY=600000")
		s := launch(t, dir, env, "--database", url).serving(t)
		gw.Data(t, s.Do(t, `query Notes {notes {id}}`), `{"notes": [{"id": "1"}]}`)
		s.stop(t, syscall.SIGTERM)
		mu.Lock()
		defer mu.Unlock()
		return s, received.String()
	}

	if _, got := traced("OTEL_SDK_DISABLED=true"); got != "" {
		t.Errorf("switched off, it sent %q", got)
	}
	s, got := traced("OTEL_EXPORTER_OTLP_PROTOCOL=grpc")
	s.await(t, `traces are not exported.*http/protobuf`)
	if got != "" {
		t.Errorf("asked for gRPC, it sent %q", got)
	}
	_, got = traced("OTEL_SERVICE_NAME=notebook")
	for _, want := range []string{"/v1/traces blue", "notebook", "Notes", "SELECT"} {
		if !strings.Contains(got, want) {
			t.Errorf("no %s in %q", want, got)
		}
	}
}
