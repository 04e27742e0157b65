package runtime_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"go.opentelemetry.io/otel/codes"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestEveryLineHasTheRequestsIDAndNoneOfItsValues(t *testing.T) {
	g := notes(t)
	g.Send(t, typename)
	if g.Log() != "" {
		t.Errorf("a good request was logged above the level Debug: %s", g.Log())
	}
	g.Level.Set(slog.LevelDebug)
	for _, body := range []string{
		gw.Body(`query Find($s: String!) {notes(where: {code: {_in: [$s "SECRET"]}}) {id}}`, `{"s": "SECRET"}`),
		gw.Body(`mutation {do(title: "SECRET", sql: "SELECT 1/0") {__typename}}`),
		gw.Body(`{note(id: "SECRET") {id}}`), gw.Body(`{SECRET}`), `SECRET`,
	} {
		g.Send(t, body, "X-Request-Id", "r1", "Cookie", "SECRET")
	}
	log := g.Log()
	if lines := strings.Count(log, "\n"); strings.Contains(log, "SECRET") || strings.Count(log, "request_id=r1\n") != lines ||
		strings.Count(log, "msg=request ") != 5 || !strings.Contains(log, "division by zero") || !strings.Contains(log, "type=query operation=Find") {
		t.Error(log)
	}

	made, seen := regexp.MustCompile(`^[0-9a-f]{32}$`), map[string]bool{}
	for _, sent := range []string{"", "", "a b", `a"b`, "é", strings.Repeat("a", 129)} {
		id := g.Send(t, typename, "X-Request-Id", sent).Header.Get("X-Request-Id")
		if !made.MatchString(id) || seen[id] || !strings.Contains(g.Log(), "request_id="+id) {
			t.Errorf("%q became %q", sent, id)
		}
		seen[id] = true
	}
}

func TestMetricsHaveBoundedLabelsAndSurviveAReload(t *testing.T) {
	registry := prometheus.NewRegistry()
	g := notes(t).With(t, runtime.Options{Metrics: registry})
	for i := range 3 {
		g.Do(t, fmt.Sprintf(`query Chosen%d {notes {id}}`, i))
	}
	g.Post(t, batchOf(gw.Body(`query Chosen {nope}`), gw.Body(`mutation {`+call("flag", "SELECT 'conflict'")+`}`)))
	g.Post(t, `{`)

	config := g.Pool.Config()
	config.MaxConns = 37
	pool := pgtest.OpenConfig(t, config)
	next := (&gw.Gateway{Pool: pool, Result: g.Result}).With(t, runtime.Options{Metrics: registry})
	next.Do(t, `{notes {id}}`)
	next.Execute(t, runtime.Request{Query: `{notes {id}}`})

	w := httptest.NewRecorder()
	next.Handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	text := w.Body.String()
	for _, want := range []string{
		`fraiseql_operations_total{code="OK",transport="http",type="query"} 4`,
		`fraiseql_operations_total{code="OK",transport="direct",type="query"} 1`,
		`fraiseql_operations_total{code="CONFLICT",transport="http",type="mutation"} 1`,
		`fraiseql_operations_total{code="GRAPHQL_VALIDATION_FAILED",transport="http",type="unknown"} 1`,
		`fraiseql_operations_total{code="BAD_REQUEST",transport="http",type="unknown"} 1`,
		`fraiseql_operation_duration_seconds_count{transport="http",type="query"} 4`,
		`fraiseql_operations_in_flight 0`,
		`fraiseql_pool_max_connections{pool="primary"} 37`,
		fmt.Sprint(`fraiseql_pool_acquires_total{pool="primary"} `, pool.Stat().AcquireCount()),
	} {
		if !strings.Contains(text, want+"\n") {
			t.Errorf("the metrics lack %s", want)
		}
	}
	if problems, err := testutil.GatherAndLint(registry); t.Failed() || len(problems) > 0 || err != nil || strings.Contains(text, "Chosen") {
		t.Error(problems, err, text)
	}
}

func TestATraceGoesFromTheCallerDownToSQL(t *testing.T) {
	recorder := tracetest.NewSpanRecorder()
	provider := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder))
	g := notes(t).With(t, runtime.Options{TracerProvider: provider})
	const traceID, parentID = "0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"
	serve := func(ctx context.Context, query string) []sdktrace.ReadOnlySpan {
		recorder.Reset()
		r := httptest.NewRequestWithContext(ctx, "POST", "/graphql", strings.NewReader(gw.Body(query)))
		r.Header = http.Header{"Content-Type": {"application/json"}, "Traceparent": {"00-" + traceID + "-" + parentID + "-01"}}
		g.Handler.ServeHTTP(httptest.NewRecorder(), r)
		return recorder.Ended()
	}

	spans, parent, chain := serve(t.Context(), `query Find {notes(where: {code: {_eq: "SECRET"}}) {id}}`), parentID, ""
	for i := len(spans) - 1; i >= 0; i-- {
		s := spans[i]
		if s.SpanContext().TraceID().String() != traceID || s.Parent().SpanID().String() != parent {
			t.Errorf("%s is not a child of the span %s", s.Name(), parent)
		}
		parent, chain = s.SpanContext().SpanID().String(), chain+"> "+s.Name()+" "
		for _, a := range s.Attributes() {
			chain += string(a.Key) + "=" + a.Value.String() + " "
		}
	}
	if !regexp.MustCompile(`(?s)^> POST /graphql .*status_code=200 > query .*operation.name=Find > postgresql .*v_note`).MatchString(chain) || strings.Contains(chain, "SECRET") {
		t.Error(chain)
	}

	ctx, middleware := provider.Tracer("").Start(t.Context(), "middleware")
	defer middleware.End()
	spans = serve(ctx, `{nope}`)
	if len(spans) != 1 || spans[0].Parent().SpanID() != middleware.SpanContext().SpanID() || spans[0].Status().Code != codes.Error {
		t.Errorf("under a middleware: %v", spans)
	}
}
