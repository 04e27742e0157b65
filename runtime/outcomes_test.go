package runtime_test

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestARaiseWithACodeOfItsOwnKeepsItsMessage(t *testing.T) {
	t.Parallel()
	g := gw.NewFrom(t, []string{notesSQL}, notesTOML+`
		[sqlstate]
		bdpin = "Forbidden"
		GONE1 = "sold_out"
		HUSH1 = "error"
		22012 = "conflict"
		[queries.raise]
		sql_source = "raise"
		returns = "String"
		args.code = "String!"`)
	for code, want := range map[string][2]string{
		"WEAKP": {"FAILED", "my own words"}, "40400": {"FAILED", "my own words"}, "55000": {"FAILED", "my own words"},
		"BDPIN": {"FORBIDDEN", "my own words"}, "GONE1": {"CONFLICT", "my own words"}, "28P01": {"UNAUTHORIZED", "my own words"},
		"HUSH1": {"INTERNAL_ERROR", "internal error"}, "42P01": {"INTERNAL_ERROR", "internal error"},
	} {
		gw.Error(t, g.Do(t, `{ raise(code: "`+code+`") }`), want[0], want[1])
		gw.Data(t, g.Do(t, `mutation {`+call("do", "SELECT raise('"+code+"')")+`{ ... on MutationError { code message } } }`),
			`{"do": {"code": "`+want[0]+`", "message": "`+want[1]+`"}}`)
	}
	gw.Data(t, g.Do(t, `mutation {`+call("do", "SELECT 1/0")+`{ ... on MutationError { code message } } }`),
		`{"do": {"code": "CONFLICT", "message": "the database refused the request"}}`)
	expectNotes(t, g, "0")
}

func TestMetricsLogsAndSpansHaveEachMutationsOutcome(t *testing.T) {
	t.Parallel()
	spans := tracetest.NewSpanRecorder()
	g := gw.NewFrom(t, []string{notesSQL, sql.Idempotency()}, "rest.enabled = true\nrest.routes.do = 'POST /do'\n"+notesTOML).With(t,
		runtime.Options{Metrics: prometheus.NewRegistry(), TracerProvider: sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans))})
	g.Level.Set(slog.LevelDebug)

	if reply := gw.Fetch(t, http.MethodPost, g.URL+"/rest/v1/do", strings.NewReader(`{"sql": "SELECT nothing"}`)); reply.Status != 500 {
		t.Fatalf("got %d %s", reply.Status, reply.Raw)
	}
	g.Do(t, `mutation @transaction { alias: `+call("flag", "SELECT 'ok'")+call("do", "SELECT 'conflict'")+`{ __typename } }`)
	for range 2 {
		g.Send(t, gw.Body(`mutation {`+call("flag", "SELECT 'ok'")+`}`), "Idempotency-Key", "0d9c1b8e-51f6-4c0b-9f0e-6a3f2f1c7b55")
	}

	metrics := gw.Fetch(t, http.MethodGet, g.URL+"/metrics", nil).Raw
	for _, want := range []string{
		`fraiseql_operations_total{code="INTERNAL_ERROR",transport="rest",type="mutation"} 1`,
		`fraiseql_operations_total{code="CONFLICT",transport="http",type="mutation"} 1`,
		`fraiseql_operations_total{code="OK",transport="http",type="mutation"} 1`,
		`fraiseql_mutations_total{code="INTERNAL_ERROR",mutation="do"} 1`, `fraiseql_mutations_total{code="CONFLICT",mutation="do"} 1`,
		`fraiseql_mutations_total{code="ROLLED_BACK",mutation="flag"} 1`, `fraiseql_mutations_total{code="OK",mutation="flag"} 1`,
		`fraiseql_mutations_total{code="REPLAYED",mutation="flag"} 1`,
	} {
		if !strings.Contains(metrics, want+"\n") {
			t.Errorf("the metrics lack %s", want)
		}
	}
	if want := `code=CONFLICT mutations="flag=ROLLED_BACK do=CONFLICT"`; !strings.Contains(g.Log(), want) {
		t.Errorf("the log lacks %s:\n%s", want, g.Log())
	}
	var failed []string
	for _, span := range spans.Ended() {
		attributes := attribute.NewSet(span.Attributes()...)
		if span.Name() == "mutation" && span.Status().Code == codes.Error {
			outcomes, _ := attributes.Value("fraiseql.mutations")
			failed = append(failed, outcomes.AsStringSlice()...)
		}
	}
	if got := strings.Join(failed, " "); got != "do=INTERNAL_ERROR flag=ROLLED_BACK do=CONFLICT" {
		t.Errorf("the failed spans have %s", got)
	}
}

func TestAClientThatLeavesIsNotCountedAsAnInternalError(t *testing.T) {
	t.Parallel()
	g := gw.NewFrom(t, []string{notesSQL}, notesTOML+"\n[types.Slow]\nsql_source = 'v_slow'\nfields.id = 'ID!'",
		"CREATE VIEW v_slow AS SELECT 1 AS id FROM pg_sleep(60)").With(t, runtime.Options{Metrics: prometheus.NewRegistry()})
	g.Level.Set(slog.LevelDebug)
	for _, query := range []string{`{ slows { id } }`, `mutation {` + call("do", "SELECT pg_sleep(60)::text") + outcome + `}`} {
		ctx, leave := context.WithCancel(t.Context())
		answered := make(chan runtime.Response)
		go func() { answered <- g.Handler.Execute(ctx, runtime.Request{Query: query}) }()
		for g.Value(t, "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'") == "0" {
			continue
		}
		leave()
		<-answered
		g.Exec(t, "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'")
	}
	metrics := gw.Fetch(t, http.MethodGet, g.URL+"/metrics", nil).Raw
	if strings.Contains(metrics+g.Log(), "INTERNAL_ERROR") || strings.Count(metrics, `code="CANCELED"`) != 3 {
		t.Errorf("%s\n%s", metrics, g.Log())
	}
}

func TestAClientCannotRollBackAFailureThatMustCommit(t *testing.T) {
	t.Parallel()
	g := gw.NewFrom(t, []string{notesSQL}, notesTOML+`
		attempt = { returns = "Attempt", on_failure = "commit" }
		[types.Attempt.fields]
		success = "Boolean!"
		code = "String"
		notes = { type = "[Note!]!", on = { code = "code" } }`,
		`CREATE FUNCTION fn_attempt() RETURNS jsonb LANGUAGE sql AS $$
		   INSERT INTO tb_note (full_title, code) VALUES ('attempt', 'a') RETURNING jsonb_build_object('success', false, 'code', code) $$`)
	for _, field := range []string{call("audited", "SELECT 'conflict'") + outcome, "attempt { success }"} {
		response := g.Do(t, `mutation @transaction {`+call("flag", "SELECT 'ok'")+field+`}`)
		gw.Error(t, response, "GRAPHQL_VALIDATION_FAILED", "cannot be part of a @transaction")
		gw.Equal(t, response, "data", "")
	}
	expectNotes(t, g, "0")

	for _, where := range []string{`{code: {_regex: "("}}`, `{code: {_eq: null}}`} {
		gw.Error(t, g.Do(t, `mutation { attempt { success notes(where: `+where+`) { id } } }`), "FAILED", "attempt returned a failure")
		expectNotes(t, g, "1")
	}
}
