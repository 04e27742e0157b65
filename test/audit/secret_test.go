package audit_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/tracelog"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// Each secret in these tests has the word xyzzy, or the number 90210.
const phrase = `it's \"Xyzzy\" plugh`

func account(phrase string) string {
	return `{name: "ann", keys: [{label: "a", phrase: ` + phrase + `}]}`
}

func signUp(arguments string) string {
	return `signUp(` + arguments + `) { ... on MutationError { status message metadata errors { message } } }`
}

func TestSecretsAreInNothingThatAServerReports(t *testing.T) {
	t.Parallel()
	var mu sync.Mutex
	var traced strings.Builder
	tracer := tracelog.LoggerFunc(func(_ context.Context, _ tracelog.LogLevel, _ string, data map[string]any) {
		mu.Lock()
		defer mu.Unlock()
		fmt.Fprintln(&traced, data)
	})
	spans := tracetest.NewInMemoryExporter()
	c := newClub(t, runtime.Options{}).reconnected(t, runtime.Options{
		PipelineCommits: true,
		ErrorDetails:    []string{"detail", "hint"},
		Explain:         func(*http.Request) bool { return true },
		TracerProvider:  sdktrace.NewTracerProvider(sdktrace.WithSyncer(spans)),
	}, func(cfg *pgxpool.Config) {
		cfg.ConnConfig.Tracer = &tracelog.TraceLog{Logger: tracer, LogLevel: tracelog.LogLevelTrace}
	})
	c.Level.Set(slog.LevelDebug)

	expectHidden := func(text any) {
		t.Helper()
		gw.Lacks(t, strings.ToLower(fmt.Sprint(text)), "xyzzy", "90210", "eyj")
	}
	send := func(query, variables, want string) {
		t.Helper()
		response := c.Send(t, `{"extensions": {"explain": true}, `+gw.Body(query, variables)[1:], asAnn...)
		gw.Contains(t, response.Raw, want)
		expectHidden(response.Raw)
	}

	valid := `account: ` + account(`"`+phrase+`"`) + `, pin: 90210`
	for how, want := range map[string]string{"raise": "weak: [secret]", "cast": "malformed", "cast a part": "malformed", "fail": "weak: [secret]", "internal": "error:[secret]", "succeed": `"signUp":{}`} {
		send(`mutation { `+signUp(`how: "`+how+`", `+valid)+` }`, "null", want)
	}
	send(`mutation { `+signUp(`how: "", `+valid+`, extra: {copy: "a `+phrase+`", pin: "other xyzzy", newPassword: "xyzzy", n: 90210}`)+` }`, "null", `"signUp":{}`)
	send(`mutation { `+save("1", "conflict:"+annsToken())+` }`, "null", "CONFLICT")

	// These are refused before they run.
	send(`mutation { `+signUp(`how: "", account: {}, pin: "xyzzy"`)+` }`, "null", "pin: the secret value is not a valid Int")
	send(`mutation { `+signUp(`how: "", account: `+account("90210"))+` }`, "null", "account.keys[0].phrase: the secret value")
	send(`mutation { `+signUp(`how: "", account: {keys: [{phrse: "xyzzy"}]}`)+` }`, "null", "has no field")
	send(`mutation { `+signUp(`how: "", account: {keys: [{phrase "xyzzy"}]}`)+` } { f(a: "" "xyzzy") }`, "null", "GRAPHQL_PARSE_FAILED")
	send(`mutation { signUp } "xyzzy" "xyzzy"`, "null", "GRAPHQL_PARSE_FAILED")
	send(`mutation($p: Int = "xyzzy") { `+signUp(`how: "", account: {}, pin: $p`)+` }`, "null", "$p: the secret value")
	send(`mutation($p: String!) { ...F } fragment F on Mutation { `+signUp(`how: "", account: `+account("$p"))+` }`, `{"p": 90210}`, "$p: the secret value")
	whole := `mutation($a: Account!) { ` + signUp(`how: "", account: $a`) + ` }`
	send(whole, `{"a": {"keys": [{"phrase": 90210}]}}`, "$a.keys[0].phrase: the secret value")
	send(whole, `{"a": "{\"keys\": [{\"phrase\": \"xyzzy\"}]}"}`, "expected an object of type Account")

	send(`{ find(code: "XYZZY") { id } }`, "null", `"plan":"[secret]"`)
	send(`{ check(code: "xyzzy`+strings.Repeat(" and so on", 20)+`") }`, "null", "[secret]")
	send(`{ check(text: "xyzzy") }`, "null", "malformed")
	send(`{ notes(where: {title: {_eq: "`+annsToken()+`"}}) { id } }`, "null", "'[secret]'::text")
	socket := c.Connect(t, asAnn...)
	expectHidden(socket.Subscribe("1", `subscription { check(text: "xyzzy") }`).Read())
	_ = socket.Conn.CloseNow()
	expectHidden(gw.Fetch(t, "GET", c.URL+"/rest/v1/find?code=xyzzy%zz", nil, asAnn...).Raw)

	c.Handler.Close()
	c.owner.ExpectValue(t, "SELECT count(*) FROM fraiseql_audit.log", "15")
	records := c.owner.Value(t, "SELECT string_agg((to_jsonb(log) - 'id' - 'at' - 'request_id')::text, E'\n') FROM fraiseql_audit.log")
	gw.Contains(t, records, `"account": {"keys": [{"label": "a", "phrase": "[secret]"}], "name": "ann"}`, `"copy": "a [secret]"`, `"entity_id": "[secret]"`)
	expectHidden(records)
	gw.Contains(t, c.Log(), "SQLSTATE 22P02", "function=fn_sign_up")
	expectHidden(regexp.MustCompile(`(time|request_id|trace_id|duration)=\S+`).ReplaceAllString(c.Log(), ""))
	for _, span := range spans.GetSpans() {
		gw.Lacks(t, strings.ToLower(fmt.Sprint(span.Name, span.Attributes, span.Events, span.Status)), "xyzzy")
	}
	mu.Lock()
	defer mu.Unlock()
	gw.Contains(t, traced.String(), "fn_sign_up")
	gw.Lacks(t, strings.ToLower(traced.String()), "xyzzy", "eyj")
}

func TestASecretIsHiddenInTheMessageOfASuccess(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{})
	response := c.do(t, `mutation { signUp(how: "greet", account: `+account(`"`+phrase+`"`)+`) { ... on SignUpSuccess { message } } }`)
	gw.Data(t, response, `{"signUp": {"message": "welcome: [secret]"}}`)
}

func TestSecretsAreHiddenWithoutAnAuditLog(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{}).recompiled(t, "", runtime.Options{
		BeforeMutation: func(_ context.Context, m *runtime.Mutation) error { panic(string(m.Args)) },
	})
	c.do(t, `mutation { `+signUp(`how: "", account: `+account(`"`+phrase+`"`))+` }`)
	gw.Contains(t, c.Log(), "panic", `\"phrase\":\"[secret]\"`)
	c.expectInAll(t, "outcome")
}

func TestACallerCannotHideWhoTheyAreByCallingItASecret(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{})
	c.do(t, `mutation { `+signUp(`how: "", account: {keys: [{phrase: "ann"}, {phrase: "north"}, {phrase: "audit_user"}, {phrase: "signUp"}]}`)+` }`)
	c.expectInAll(t, "caller, role, claims, mutation", `ann audit_user {"tenant": "north"} signUp`)
}
