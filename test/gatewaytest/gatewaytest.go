// Package gatewaytest compiles a project against a database of its own and serves it over HTTP, for tests.
//
// A test starts a [Gateway] with [New], sends a request with [Gateway.Do], and checks the response with [Data], [Equal]
// or [Error]:
//
//	g := gatewaytest.New(t, toml, sql)
//	gatewaytest.Data(t, g.Do(t, `{ notes { id } }`), `{"notes": []}`)
//
// [Gateway.Exec] and [Gateway.Value] reach the database directly, and [Gateway.Connect] opens a WebSocket.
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
	"slices"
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
	Level   slog.LevelVar // the lowest level that Log records
	*compiler.Result

	mu  sync.Mutex
	log bytes.Buffer
}

// New creates a database with mutation_response and the scripts, installs change capture and the audit log if the project
// needs them, and compiles and serves the project.
func New(t testing.TB, toml string, scripts ...string) *Gateway {
	t.Helper()
	return NewFrom(t, nil, toml, scripts...)
}

// NewFrom is like [New], but first applies base scripts, which run only once for all tests. See [pgtest.Copy].
func NewFrom(t testing.TB, base []string, toml string, scripts ...string) *Gateway {
	t.Helper()
	file := Project(t, toml)
	before, after := AuditSQL(t, file)
	pool := pgtest.Open(t, pgtest.Copy(t, slices.Concat([]string{sql.MutationResponse()}, before, base), slices.Concat(scripts, after)...))
	Capture(t, pool, file)
	return Serve(t, Compile(t, pool, file), pool)
}

// Project writes fraiseql.toml to a temporary folder, and returns its path.
func Project(t testing.TB, toml string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "fraiseql.toml")
	if err := os.WriteFile(file, []byte(toml), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

// ReadFile returns the content of a file that must exist.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// Capture installs the change capture that a project needs, if any, and gives its servers their access.
func Capture(t testing.TB, pool *pgxpool.Pool, file string) {
	t.Helper()
	script, _, err := compiler.CaptureSQL(t.Context(), pool, file)
	if err == nil {
		_, err = pool.Exec(t.Context(), script+ServersSQL(t, file))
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

// Verify checks the served artifact against the database as it is now, and returns the findings.
func (g *Gateway) Verify(t testing.TB) []compiler.Diagnostic {
	t.Helper()
	found, err := compiler.Verify(t.Context(), g.Pool, "schema.compiled.json", g.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

// Serve serves a compiled project until the test ends.
func Serve(t testing.TB, compiled *compiler.Result, pool *pgxpool.Pool) *Gateway {
	t.Helper()
	return (&Gateway{Pool: pool, Result: compiled}).With(t, runtime.Options{})
}

// With starts another server for the same project and database, with the given options. Unless they have a Logger, the
// server logs to [Gateway.Log].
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

// LogOnFailure prints the project's findings and the server's log if the test fails.
func (g *Gateway) LogOnFailure(t testing.TB) {
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("diagnostics: %v\nlog: %.3000s", g.Diagnostics, g.Log())
		}
	})
}

// Body returns the JSON body of a GraphQL request. variables is empty, or one JSON object.
func Body(query string, variables ...string) string {
	text, _ := json.Marshal(query)
	return `{"query":` + string(text) + `,"variables":` + append(variables, "null")[0] + `}`
}

// Do posts a document, with variables if given, and returns the response.
func (g *Gateway) Do(t testing.TB, query string, variables ...string) gjson.Result {
	t.Helper()
	return g.Post(t, Body(query, variables...))
}

// CascadeBody is like [Body], but also asks for extensions.cascade.
func CascadeBody(query string, variables ...string) string {
	return strings.TrimSuffix(Body(query, variables...), "}") + `,"extensions":{"cascade":true}}`
}

// DoWithCascade is like [Gateway.Do], but also asks for extensions.cascade.
func (g *Gateway) DoWithCascade(t testing.TB, query string) gjson.Result {
	t.Helper()
	return g.Post(t, CascadeBody(query))
}

// Execute calls the handler's Execute instead of going through HTTP, and returns the response as JSON.
func (g *Gateway) Execute(t testing.TB, req runtime.Request) gjson.Result {
	t.Helper()
	text, err := json.Marshal(g.Handler.Execute(t.Context(), req))
	if err != nil {
		t.Fatal(err)
	}
	return gjson.ParseBytes(text)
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

// Send is like [Gateway.Post], but takes request headers as pairs of name and value, and returns the whole reply.
func (g *Gateway) Send(t testing.TB, body string, headers ...string) Reply {
	t.Helper()
	reply := Fetch(t, http.MethodPost, g.URL+"/graphql", strings.NewReader(body), headers...)
	if !json.Valid([]byte(reply.Raw)) {
		t.Fatalf("the response is not JSON: %d\n%s", reply.Status, reply.Raw)
	}
	return reply
}

// Fetch makes any HTTP request. Its Content-Type is JSON unless the headers set another.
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
	parsed.Raw = string(text) // Keep the text even if it is not JSON.
	return Reply{parsed, res.StatusCode, res.Header}
}

// Exec runs SQL that must succeed.
func (g *Gateway) Exec(t testing.TB, sql string) {
	t.Helper()
	if _, err := g.Pool.Exec(t.Context(), sql); err != nil {
		t.Fatal(err)
	}
}

// Value runs a query or expression that returns one value, and returns that value as text, or "NULL".
func (g *Gateway) Value(t testing.TB, sql string) string {
	t.Helper()
	var text string
	if err := g.Pool.QueryRow(t.Context(), "SELECT coalesce(("+sql+")::text, 'NULL')").Scan(&text); err != nil {
		t.Fatal(err)
	}
	return text
}
