package events_test

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const hookSecret = "c2VjcmV0IHNlY3JldCBzZWNyZXQgc2VjcmV0"

func init() { _ = os.Setenv("EVENTS_HOOK_SECRET", "whsec_"+hookSecret) } // parallel tests cannot use t.Setenv

// hookTOML declares an event of placeOrder with a webhook.
func hookTOML(name, url string) string {
	return fmt.Sprintf("[events.%s]\nmutations = [\"placeOrder\"]\nselect = \"{ id }\"\nwebhook = %q\nsecret = \"${EVENTS_HOOK_SECRET}\"\n", name, url)
}

func TestWhatEachReplyOfAWebhookLeadsTo(t *testing.T) {
	t.Parallel()
	replyWith := func(code int, headers ...string) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			if headers != nil {
				w.Header().Set(headers[0], headers[1])
			}
			w.WriteHeader(code)
			fmt.Fprint(w, r.URL)
		}
	}
	receivers := map[string]http.HandlerFunc{
		"accepted":   replyWith(http.StatusAccepted),
		"gone":       replyWith(http.StatusGone),
		"broken":     replyWith(http.StatusInternalServerError, "Retry-After", "soon"),
		"busy":       replyWith(http.StatusTooManyRequests, "Retry-After", "3600"),
		"dated":      replyWith(http.StatusServiceUnavailable, "Retry-After", time.Now().Add(2*time.Hour).UTC().Format(http.TimeFormat)),
		"forever":    replyWith(http.StatusServiceUnavailable, "Retry-After", "99999999999999999999"),
		"moved":      replyWith(http.StatusTemporaryRedirect, "Location", "/accepted"),
		"bigHeaders": replyWith(http.StatusOK, "X-Big", strings.Repeat("x", 1<<17)),
		"hangsUp":    func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"silent": func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			<-r.Context().Done()
		},
		"endless": func(w http.ResponseWriter, _ *http.Request) {
			for sent := 0; sent < 64<<20; sent += 1 << 16 {
				if _, err := w.Write(make([]byte, 1<<16)); err != nil {
					return
				}
			}
			t.Error("64 MiB of a reply were read")
		},
	}
	mux := http.NewServeMux()
	receiver, untrusted := httptest.NewServer(mux), httptest.NewUnstartedServer(mux)
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	t.Cleanup(receiver.Close)
	t.Cleanup(untrusted.Close)
	const credential = "?token=hunter2"
	toml := hookTOML("untrusted", untrusted.URL+credential)
	for name, serve := range receivers {
		mux.Handle("POST /"+name, serve)
		toml += hookTOML(name, receiver.URL+"/"+name+credential)
	}
	s := newShop(t, toml)
	g := s.deliver(t, runtime.Options{Delivery: runtime.Delivery{Timeout: 2 * time.Second}})
	g.Do(t, `mutation { placeOrder(id: 1) { __typename } }`)
	s.awaitJobs(t, len(receivers)+1, "state = 'completed' OR errors IS NOT NULL")
	g.Handler.Close()

	const closed = "retrying 0 the webhook closed the connection, or its reply was not valid HTTP or TLS, or had headers that are too large"
	want := map[string]string{ // the state, the hours until the next attempt, and the first error
		"accepted":   "delivered 0 ",
		"endless":    "delivered 0 ",
		"gone":       "failed 0 the webhook replied with status 410",
		"broken":     "retrying 0 the webhook replied with status 500",
		"busy":       "retrying 1 the webhook replied with status 429",
		"dated":      "retrying 2 the webhook replied with status 503",
		"forever":    "retrying 6 the webhook replied with status 503",
		"moved":      "retrying 0 the webhook replied with status 307, and redirects are not followed",
		"silent":     "retrying 0 the webhook did not reply within 2s",
		"untrusted":  "retrying 0 the webhook's certificate has expired, is for another host, or is not trusted",
		"bigHeaders": closed,
		"hangsUp":    closed,
	}
	queued, err := s.queue().List(t.Context(), runtime.EventFilter{}, 100)
	if err != nil || len(queued) != len(want) {
		t.Fatal(queued, err)
	}
	for _, e := range queued {
		hours := 0
		if e.NextAttempt != nil {
			hours = int(time.Until(*e.NextAttempt).Hours() + 0.1)
		}
		got := fmt.Sprintf("%s %d %s", e.State, hours, append(e.Failures, runtime.EventFailure{})[0].Error)
		if got != want[e.Name] {
			t.Errorf("%s: got %q, want %q", e.Name, got, want[e.Name])
		}
	}
	stored := s.Value(t, "SELECT string_agg(j::text, '') FROM fraiseql_events.river_job j")
	gw.Lacks(t, g.Log()+stored, "hunter2", "127.0.0.1", hookSecret)
}

func TestAWebhookContinuesTheTraceOfTheRequest(t *testing.T) {
	t.Parallel()
	type post struct {
		header http.Header
		body   gjson.Result
	}
	posts := make(chan post, 1)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		posts <- post{r.Header, gjson.ParseBytes(body)}
	}))
	t.Cleanup(receiver.Close)
	s := newShop(t, hookTOML("placed", receiver.URL))
	spans := tracetest.NewSpanRecorder()
	g := s.deliver(t, runtime.Options{TracerProvider: sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans))})
	const traceID = "4bf92f3577b34da6a3ce929d0e0e4736"
	g.Send(t, gw.Body(`mutation { placeOrder(id: 7) { __typename } }`), "traceparent", "00-"+traceID+"-00f067aa0ba902b7-01")

	got := <-posts
	g.Handler.Close()
	gw.Equal(t, got.body, "[@keys,type,data]", `[["type", "timestamp", "data"], "placed", {"id": "7"}]`)
	s.ExpectValue(t, fmt.Sprintf("SELECT created_at = '%s' AND args ->> 'id' = '%s' FROM fraiseql_events.river_job",
		got.body.Get("timestamp"), got.header.Get("Webhook-Id")), "true")
	for _, span := range spans.Ended() {
		if span.Name() == "deliver placed" && got.header.Get("Traceparent") == fmt.Sprintf("00-%s-%s-01", traceID, span.SpanContext().SpanID()) {
			return
		}
	}
	t.Errorf("the traceparent %q names no span of the delivery", got.header.Get("Traceparent"))
}

func TestABadURLOrSecretStopsTheServerAndIsNotPrinted(t *testing.T) {
	s := newShop(t, hookTOML("placed", "${EVENTS_HOOK_URL}"))
	for _, c := range []struct{ url, secret, want string }{
		{"", hookSecret, "the environment variable EVENTS_HOOK_URL is not set"},
		{"ftp://hunter2/", hookSecret, "an http or https URL"},
		{"https://:hunter2", hookSecret, "an http or https URL"},
		{"http://127.0.0.1:1", "", "the environment variable EVENTS_HOOK_SECRET is not set"},
		{"http://127.0.0.1:1", "whsec_hunter2=", "the secret ${EVENTS_HOOK_SECRET} is not 24 bytes or more in base64"},
		{"http://127.0.0.1:1", strings.Repeat("hunter2!", 8), "is not 24 bytes or more in base64"},
	} {
		t.Setenv("EVENTS_HOOK_URL", c.url)
		t.Setenv("EVENTS_HOOK_SECRET", c.secret)
		_, err := runtime.New(s.Artifact, s.Pool, runtime.Options{})
		gw.Contains(t, err, "the webhook of the event placed", c.want)
		gw.Lacks(t, err, "hunter2")
	}
}
