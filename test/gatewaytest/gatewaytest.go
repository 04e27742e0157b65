// Package gatewaytest compiles a project against a database of its own and serves it over HTTP, for tests.
package gatewaytest

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// Gateway is a running server and its database.
type Gateway struct {
	URL     string // of the server; GraphQL is at URL + "/graphql"
	Pool    *pgxpool.Pool
	Handler *runtime.Handler
	Level   slog.LevelVar // of Log
	*compiler.Result

	mu  sync.Mutex
	log bytes.Buffer
}

// New applies mutation_response, the SQL and any change capture, compiles the TOML and serves it.
func New(t testing.TB, toml string, scripts ...string) *Gateway {
	t.Helper()
	return NewFrom(t, nil, toml, scripts...)
}

// NewFrom is New with scripts that come first, and that run only once, as in [pgtest.Copy].
func NewFrom(t testing.TB, base []string, toml string, scripts ...string) *Gateway {
	t.Helper()
	pool := pgtest.Open(t, pgtest.Copy(t, append([]string{sql.MutationResponse()}, base...), scripts...))
	file := Project(t, toml)
	Capture(t, pool, file)
	return Serve(t, Compile(t, pool, file), pool)
}

// Project writes a project's file, and returns its path.
func Project(t testing.TB, toml string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "fraiseql.toml")
	if err := os.WriteFile(file, []byte(toml), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

// Capture installs the change capture that a project needs, if any.
func Capture(t testing.TB, pool *pgxpool.Pool, file string) {
	t.Helper()
	script, _, err := compiler.CaptureSQL(t.Context(), pool, file)
	if err == nil {
		_, err = pool.Exec(t.Context(), script)
	}
	if err != nil {
		t.Fatalf("%v in:\n%s", err, script)
	}
}

// Compile compiles a project that must have no errors.
func Compile(t testing.TB, pool *pgxpool.Pool, file string) *compiler.Result {
	t.Helper()
	result, err := compiler.Compile(t.Context(), pool, file)
	if err != nil {
		t.Fatal(err)
	}
	if result.Artifact == nil {
		t.Fatalf("the project does not compile:\n%v", result.Diagnostics)
	}
	return result
}

// Serve serves a compiled project until the test ends.
func Serve(t testing.TB, compiled *compiler.Result, pool *pgxpool.Pool) *Gateway {
	t.Helper()
	return (&Gateway{Pool: pool, Result: compiled}).With(t, runtime.Options{})
}

// With serves the same project and database on another server, with these options. Without a Logger, Log has its lines.
func (g *Gateway) With(t testing.TB, opts runtime.Options) *Gateway {
	t.Helper()
	g = &Gateway{Pool: g.Pool, Result: g.Result}
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.NewTextHandler(logWriter{g}, &slog.HandlerOptions{Level: &g.Level}))
	}
	handler, err := runtime.New(g.Artifact, g.Pool, opts)
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	t.Cleanup(handler.Close)
	g.URL, g.Handler = server.URL, handler
	return g
}

type logWriter struct{ *Gateway }

func (w logWriter) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.log.Write(p)
}

// Log returns what the server has logged.
func (g *Gateway) Log() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.log.String()
}

// Body returns a request's body. variables is at most one JSON object.
func Body(query string, variables ...string) string {
	text, _ := json.Marshal(query)
	return `{"query":` + string(text) + `,"variables":` + append(variables, "null")[0] + `}`
}

// Do posts a document, with variables if given, and returns the response.
func (g *Gateway) Do(t testing.TB, query string, variables ...string) gjson.Result {
	t.Helper()
	return g.Post(t, Body(query, variables...))
}

// Post posts a body and returns the response, which must be JSON.
func (g *Gateway) Post(t testing.TB, body string) gjson.Result {
	t.Helper()
	return g.Send(t, body).Result
}

// Reply is a response with its status and headers.
type Reply struct {
	gjson.Result
	Status int
	Header http.Header
}

// Send is Post with request headers, as pairs of name and value.
func (g *Gateway) Send(t testing.TB, body string, headers ...string) Reply {
	t.Helper()
	reply := Fetch(t, http.MethodPost, g.URL+"/graphql", strings.NewReader(body), headers...)
	if !json.Valid([]byte(reply.Raw)) {
		t.Fatalf("the response is not JSON: %d\n%s", reply.Status, reply.Raw)
	}
	return reply
}

// Fetch makes any request. Its body is JSON unless the headers say otherwise.
func Fetch(t testing.TB, method, url string, body io.Reader, headers ...string) Reply {
	t.Helper()
	req, err := http.NewRequest(method, url, body)
	if err != nil {
		t.Fatal(err)
	}
	req.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	text, err := io.ReadAll(res.Body)
	if err != nil {
		t.Fatal(err)
	}
	parsed := gjson.ParseBytes(text)
	parsed.Raw = string(text) // also where it is not JSON
	return Reply{parsed, res.StatusCode, res.Header}
}

// Exec runs SQL that must succeed.
func (g *Gateway) Exec(t testing.TB, sql string) {
	t.Helper()
	if _, err := g.Pool.Exec(t.Context(), sql); err != nil {
		t.Fatal(err)
	}
}

// Value returns the one value that a query gives, as text.
func (g *Gateway) Value(t testing.TB, sql string) string {
	t.Helper()
	var text string
	if err := g.Pool.QueryRow(t.Context(), "SELECT coalesce(("+sql+")::text, 'NULL')").Scan(&text); err != nil {
		t.Fatal(err)
	}
	return text
}

// Equal checks the JSON at a gjson path, or all of it for "". White space does not matter, and the order of keys does.
func Equal(t testing.TB, response gjson.Result, path, want string) {
	t.Helper()
	got := response
	if path != "" {
		got = response.Get(path)
	}
	if compact(got.Raw) != compact(want) {
		t.Errorf("at %q\n got: %.2000s\nwant: %.2000s\n all: %.2000s", path, compact(got.Raw), compact(want), response.Raw)
	}
}

// Data checks that a response holds exactly this data, and no errors.
func Data(t testing.TB, response gjson.Result, want string) {
	t.Helper()
	Equal(t, response, "", `{"data":`+want+`}`)
}

// Error checks the code of a response's first error, and that its message holds the text.
func Error(t testing.TB, response gjson.Result, code, text string) {
	t.Helper()
	if response.Get("errors.0.extensions.code").Str != code || !strings.Contains(response.Get("errors.0.message").Str, text) {
		t.Errorf("got %.2000s\nwant the error %s with %q", response.Raw, code, text)
	}
}

func compact(text string) string {
	var out bytes.Buffer
	if json.Compact(&out, []byte(text)) != nil {
		return text
	}
	return out.String()
}
