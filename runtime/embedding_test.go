package runtime_test

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/klauspost/compress/gzhttp"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestExecuteReturnsTheSameResponseAsHTTP(t *testing.T) {
	g := notes(t, `[limits]`, `max_body_bytes = 500`)
	g.Exec(t, `INSERT INTO tb_note (full_title) VALUES ('a'), ('b')`)
	const paged = `query($n: Int) {notes(limit: $n) {fullTitle}}`
	for _, c := range [][2]string{
		{paged, `{"n": 1}`}, {paged, `{"n": "x"}`}, {paged, `[]`}, {`{note(id: "x") {id}}`, `null`}, {`{nope}`, `null`}, {`{`, `null`},
		{`mutation {` + call("flag", "SELECT 'conflict:taken'") + `}`, `null`}, {paged + strings.Repeat(" ", 500), `null`},
	} {
		got := g.Execute(t, runtime.Request{Query: c[0], Variables: json.RawMessage(c[1]), Cost: true})
		want := g.Post(t, extended(c[0], `{"cost": true}`, c[1]))
		gw.Equal(t, got.Get(`@pretty:{"sortKeys":true}`), "", want.Get(`@pretty:{"sortKeys":true}`).Raw)
	}
	gw.Data(t, g.Execute(t, runtime.Request{Query: paged, Variables: map[string]int{"n": 1}}), `{"notes": [{"fullTitle": "a"}]}`)
	gw.Error(t, g.Execute(t, runtime.Request{Query: paged, Variables: map[string]any{"n": t.Fail}}), "BAD_REQUEST", "not JSON")
	gw.Error(t, g.Execute(t, runtime.Request{Query: "{note(id: \"\xe9\") {id}}"}), "BAD_REQUEST", "not UTF-8")

	first := g.Handler.Execute(t.Context(), runtime.Request{Query: `{a: __typename}`})
	g.Handler.Execute(t.Context(), runtime.Request{Query: `{b: __typename}`})
	if string(first.Data) != `{"a":"Query"}` {
		t.Errorf("a later call overwrote the first call's data with %s", first.Data)
	}
}

func TestExecuteLeavesTheCommitToTheOwnerOfTheTransaction(t *testing.T) {
	g := notes(t)
	tx, err := g.Pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	gw.Data(t, g.Execute(t, runtime.Request{Query: `mutation {` + call("flag", "SELECT 'ok'") + `}`, Tx: tx}), `{"flag": true}`)
	gw.Data(t, g.Execute(t, runtime.Request{Query: `{notes {id}}`, Tx: tx}), `{"notes": [{"id": "1"}]}`)
	gw.Data(t, g.Execute(t, runtime.Request{Query: `{notes {id}}`}), `{"notes": []}`)
	if err := tx.Rollback(t.Context()); err != nil {
		t.Fatal(err)
	}
	expectNotes(t, g, "0")
}

func TestABatchRunsInOrderAndEachFailsAlone(t *testing.T) {
	g := notes(t)
	list := gw.Body(`{notes {id}}`)
	res := g.Send(t, batchOf(list, gw.Body(`{note(id: "x") {id}}`), gw.Body(`mutation {`+call("flag", "SELECT 'ok'")+`}`), gw.Body(`{nope}`), list),
		"Accept", "application/graphql-response+json")
	expectStatus(t, res, 200)
	gw.Equal(t, res.Result, "#.data", `[{"notes": []}, {"note": null}, {"flag": true}, {"notes": [{"id": "1"}]}]`)
	gw.Equal(t, res.Result, "#.errors.#.extensions.code", `[["BAD_USER_INPUT"], ["GRAPHQL_VALIDATION_FAILED"]]`)

	gw.Error(t, g.Post(t, batchOf(gw.Body(`mutation {`+call("flag", "SELECT 'ok'")+`}`), `{}`)), "BAD_REQUEST", "item 1")
	expectNotes(t, g, "1")
}

func TestRoutesAreServedUnderASubpathBehindAProxyAndMiddleware(t *testing.T) {
	g := notes(t).With(t, runtime.Options{Routes: runtime.Routes{GraphQL: "/", Health: "/live", Readiness: "-"}, Metrics: prometheus.NewRegistry()})
	mux := http.NewServeMux()
	mux.Handle("/api", http.StripPrefix("/api", g.Handler))
	mux.Handle("/api/", http.StripPrefix("/api/", g.Handler))
	inner := httptest.NewServer(gzhttp.GzipHandler(mux))
	defer inner.Close()
	target, _ := url.Parse(inner.URL + "/api")
	proxy := httptest.NewServer(httputil.NewSingleHostReverseProxy(target))
	defer proxy.Close()

	for _, at := range []string{proxy.URL + "/", inner.URL + "/api"} {
		_, header, res := fetch(t, "POST", at, gw.Body(`{__schema {types {name description} queryType {name}}}`), "X-Request-Id", "edge-1")
		gw.Equal(t, res, "data.__schema.queryType.name", `"Query"`)
		if header.Get("X-Request-Id") != "edge-1" {
			t.Errorf("%s: %v", at, header)
		}
	}
	for path, want := range map[string]int{"/live": 200, "/metrics": 200, "/health": 404, "/readiness": 404, "/-": 404, "/graphql": 404, "/graphiql": 404} {
		if got, _, _ := fetch(t, "GET", proxy.URL+path, ""); got != want {
			t.Errorf("%s: got %d, want %d", path, got, want)
		}
	}
}

func TestNewNamesAnInvalidOption(t *testing.T) {
	t.Parallel()
	artifact, pool := notebook(t)
	clashing := prometheus.NewRegistry()
	clashing.MustRegister(prometheus.NewGauge(prometheus.GaugeOpts{Name: "fraiseql_operations_total"}))
	for want, opts := range map[string]runtime.Options{
		`Routes.GraphQL cannot be "graphql"`: {Routes: runtime.Routes{GraphQL: "graphql"}},
		`Routes.Health cannot be "/a/"`:      {Routes: runtime.Routes{Health: "/a/"}},
		`Routes.Metrics cannot be "/m?x"`:    {Routes: runtime.Routes{Metrics: "/m?x"}},
		"and so is another route":            {Routes: runtime.Routes{GraphQL: "/health"}},
		"GraphiQL needs":                     {Routes: runtime.Routes{GraphQL: "-"}, GraphiQL: true},
		`"example.com" is not an origin`:     {CORSOrigins: []string{"example.com"}},
		`"https://a.test/" is not an origin`: {CORSOrigins: []string{"https://a.test/"}},
		`ErrorDetails: "stack" is not`:       {ErrorDetails: []string{"stack"}},
		"TrustedProxies is negative":         {TrustedProxies: -1},
		"Replicas is nil":                    {Replicas: []*pgxpool.Pool{nil}},
		"Metrics: ":                          {Metrics: clashing},
	} {
		if _, err := runtime.New(artifact, pool, opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestFormatErrorSeesTheContextAndEveryError(t *testing.T) {
	type key struct{}
	g := notes(t).With(t, runtime.Options{
		Context: func(r *http.Request) context.Context {
			return context.WithValue(r.Context(), key{}, r.Header.Get("Accept-Language"))
		},
		FormatError: func(ctx context.Context, e *runtime.Error) {
			language, _ := ctx.Value(key{}).(string)
			e.Message, e.Code, e.Locations = "in "+language, "MY_"+e.Code, nil
			e.Extensions["id"], e.Extensions["code"] = runtime.RequestID(ctx), "not sent twice"
		},
	})
	for body, want := range map[string]string{
		gw.Body(`{note(id: "x") {id}}`): `{"message": "in fr", "path": ["note"], "extensions": {"code": "MY_BAD_USER_INPUT", "id": "r1"}}`,
		gw.Body(`{nope}`):               `{"message": "in fr", "extensions": {"code": "MY_GRAPHQL_VALIDATION_FAILED", "id": "r1"}}`,
		`{`:                             `{"message": "in fr", "extensions": {"code": "MY_BAD_REQUEST", "id": "r1"}}`,
	} {
		gw.Equal(t, g.Send(t, body, "Accept-Language", "fr", "X-Request-Id", "r1").Result, "errors.0", want)
	}
	gw.Error(t, g.Execute(t, runtime.Request{Query: `{nope}`}), "MY_GRAPHQL_VALIDATION_FAILED", "in ")
}

func TestAPanicInACallbackIsAnInternalError(t *testing.T) {
	base := notes(t)
	body := extended(`{__typename note(id: "x") {id}}`, `{"explain": true}`)
	for name, c := range map[string]struct {
		opts   runtime.Options
		status int
	}{
		"Context":     {runtime.Options{Context: func(*http.Request) context.Context { panic("SECRET") }}, 500},
		"nil":         {runtime.Options{Context: func(*http.Request) context.Context { return nil }}, 500},
		"Caller":      {runtime.Options{Caller: func(*http.Request, *runtime.Caller) error { panic("SECRET") }}, 500},
		"Explain":     {runtime.Options{Explain: func(*http.Request) bool { panic("SECRET") }}, 500},
		"FormatError": {runtime.Options{FormatError: func(context.Context, *runtime.Error) { panic("SECRET") }}, 200},
		"not JSON":    {runtime.Options{FormatError: func(_ context.Context, e *runtime.Error) { e.Extensions["f"] = t.Fail }}, 200},
	} {
		g := base.With(t, c.opts)
		res := g.Send(t, body, "X-Request-Id", "r1")
		expectStatus(t, res, c.status)
		gw.Error(t, res.Result, "INTERNAL_ERROR", "internal error")
		if log := g.Log(); strings.Contains(res.Raw, "SECRET") || res.Get("data").Exists() != (c.status == 200) ||
			!strings.Contains(log, "msg=panic") || !strings.Contains(log, "request_id=r1") {
			t.Errorf("%s: %s\n%s", name, res.Raw, log)
		}
	}
}

func TestExplainMustBeBothRequestedAndAllowed(t *testing.T) {
	closed := notes(t)
	g := closed.With(t, runtime.Options{Explain: func(r *http.Request) bool { return r.Header.Get("Admin") != "" }})
	plain, asking := gw.Body(`{notes {id}}`), extended(`{notes {id}}`, `{"explain": true}`)
	gw.Equal(t, closed.Send(t, asking, "Admin", "1").Result, "extensions", ``)
	gw.Equal(t, g.Send(t, asking).Result, "extensions", ``)
	res := g.Send(t, batchOf(plain, asking), "Admin", "1").Result
	gw.Equal(t, res, "0.extensions", ``)
	if !strings.Contains(res.Get("1.extensions.explain.0.plan").Str, "tb_note") {
		t.Error(res.Raw)
	}
}

func TestCORSAllowsOnlyTheConfiguredOrigins(t *testing.T) {
	closed := notes(t)
	g := closed.With(t, runtime.Options{CORSOrigins: []string{"https://app.test", "https://*.preview.test"}})
	allowed := func(g *gw.Gateway, origin string) bool {
		_, header, _ := fetch(t, "OPTIONS", g.URL+"/graphql", "", "Origin", origin, "Access-Control-Request-Method", "POST",
			"Access-Control-Request-Headers", "authorization,content-type,fraiseql-read-after,idempotency-key,traceparent,x-request-id")
		return header.Get("Access-Control-Allow-Origin") == origin
	}
	for origin, want := range map[string]bool{"https://app.test": true, "https://a.preview.test": true, "http://app.test": false, "https://app.test.other.test": false, "null": false} {
		if allowed(g, origin) != want || allowed(closed, origin) {
			t.Errorf("%s: want %v, and false by default", origin, want)
		}
	}
	h := g.Send(t, `{`, "Origin", "https://app.test").Header
	if h.Get("Access-Control-Allow-Origin") == "" || h.Get("Access-Control-Allow-Credentials") != "" || !strings.Contains(h.Get("Access-Control-Expose-Headers"), "Fraiseql-Read-After") {
		t.Error(h)
	}
}

func TestLargeResponsesAreCompressedIfTheClientAcceptsGzip(t *testing.T) {
	g := notes(t)
	g.Exec(t, `INSERT INTO tb_note (full_title) VALUES (repeat('x', 1365)), (repeat('x', 1366))`) // responses of 1399 and 1400 bytes
	disabled := g.With(t, runtime.Options{DisableGzip: true})
	for _, c := range []struct {
		g          *gw.Gateway
		id, accept string
		want       bool
	}{
		{g, "2", "gzip", true}, {g, "2", "br, GZIP;q=0.5", true},
		{g, "1", "gzip", false}, {g, "2", "", false}, {g, "2", "gzip;q=0, br", false}, {disabled, "2", "gzip", false},
	} {
		r, w := httptest.NewRequest(http.MethodGet, "/graphql?query="+url.QueryEscape(`{note(id: `+c.id+`) {t: fullTitle, i: id}}`), nil), httptest.NewRecorder()
		r.Header.Set("Accept-Encoding", c.accept)
		c.g.Handler.ServeHTTP(w, r)
		var body io.Reader = w.Body
		compressed := w.Header().Get("Content-Encoding") == "gzip"
		if compressed {
			body, _ = gzip.NewReader(body)
		}
		text, err := io.ReadAll(body)
		if compressed != c.want || err != nil || gjson.GetBytes(text, "data.note.i").Str != c.id || compressed && w.Header().Get("Vary") != "Accept-Encoding" {
			t.Errorf("note %s, %q: %d bytes, %v, %v", c.id, c.accept, len(text), w.Header(), err)
		}
	}
}

func TestARequestIsRefusedWhenNoConnectionIsFreeAndNoneMayWait(t *testing.T) {
	g := notes(t).With(t, runtime.Options{MaxWaiting: -1})
	for range g.Pool.Stat().MaxConns() {
		conn, err := g.Pool.Acquire(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(conn.Release)
	}
	for _, query := range []string{`{notes {id}}`, `mutation {` + call("do", "SELECT 'ok'") + outcome + `}`} {
		res := g.Send(t, gw.Body(query))
		gw.Error(t, res.Result, "OVERLOADED", "try again")
		expectStatus(t, res, 503)
		if res.Header.Get("Retry-After") != "1" || res.Get("data").Exists() {
			t.Errorf("%v %s", res.Header, res.Raw)
		}
	}
}

func TestReadAfterLetsAClientReadItsWriteDespiteALaggingReplica(t *testing.T) {
	t.Parallel()
	primary, replica := pgtest.Replicated(t, sql.MutationResponse(), notesSQL)
	pool, behind := pgtest.Open(t, primary.URL()), pgtest.Open(t, replica.URL())
	g := (&gw.Gateway{Pool: pool, Result: gw.Compile(t, pool, gw.Project(t, notesTOML))}).With(t, runtime.Options{Replicas: []*pgxpool.Pool{behind}})
	lagging := &gw.Gateway{Pool: behind}
	lagging.Await(t, `SELECT to_regproc('raise') IS NOT NULL`)
	lagging.Exec(t, `SELECT pg_wal_replay_pause()`)
	lagging.Await(t, `SELECT pg_get_wal_replay_pause_state() = 'paused'`)

	const header, list, written = "Fraiseql-Read-After", `{notes {id}}`, `{"notes": [{"id": "1"}]}`
	write := gw.Body(`mutation {` + call("flag", "SELECT 'ok'") + `}`)
	res := g.Send(t, batchOf(write, gw.Body(list)))
	gw.Data(t, res.Get("1"), written)
	position := res.Header.Get(header)
	gw.Equal(t, res.Result, "0.extensions.readAfter", `"`+position+`"`)

	gw.Data(t, g.Do(t, list), `{"notes": []}`)
	gw.Data(t, g.Send(t, gw.Body(list), header, position).Result, written)
	gw.Data(t, g.Post(t, extended(list, `{"readAfter": "`+position+`"}`)), written)
	gw.Data(t, g.Execute(t, runtime.Request{Query: list, ReadAfter: position}), written)
	if one := g.Send(t, write); one.Header.Get(header) == "" || one.Header.Get(header) != one.Get("extensions.readAfter").Str {
		t.Errorf("%v %s", one.Header, one.Raw)
	}
}
