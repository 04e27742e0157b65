package events_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const (
	fixtureArtifact = "testdata/v1/schema.compiled.json"
	riverVersion    = 8 // the last of River's migrations that the fixture's database had
)

// restoreFixture restores a dump of a database that the first release with events installed. Never regenerate it. The dump has the
// rows of River's queue but none of River's definitions, so the library installs those as they were.
func restoreFixture(t *testing.T) *gw.Gateway {
	t.Helper()
	pool := pgtest.Pool(t, "CREATE SCHEMA fraiseql_events")
	migrator, err := rivermigrate.New(riverpgxv5.New(pool), &rivermigrate.Config{Schema: "fraiseql_events"})
	if err == nil {
		_, err = migrator.Migrate(t.Context(), rivermigrate.DirectionUp, &rivermigrate.MigrateOpts{TargetVersion: riverVersion})
	}
	if err != nil {
		t.Fatal(err)
	}
	g := &gw.Gateway{Pool: pool, Result: &compiler.Result{Artifact: []byte(gw.ReadFile(t, fixtureArtifact))}}
	g.Exec(t, gw.ReadFile(t, "testdata/v1/dump.sql"))
	pool.Reset() // the dump has emptied its session's search_path
	return g
}

func TestTheFirstStoredFormatIsListedUpgradedAndDelivered(t *testing.T) {
	t.Parallel()
	g := restoreFixture(t)
	queue := runtime.EventQueue{Pool: g.Pool, Schema: "fraiseql_events"}
	stored, err := queue.List(t.Context(), runtime.EventFilter{}, 10)
	var states []string
	for _, e := range slices.Backward(stored) {
		states = append(states, e.Key+" "+e.State)
	}
	if got := strings.Join(states, ", "); err != nil ||
		got != "Order:1 delivered, Order:2 failed, Order:3 retrying, Order:3 waiting, Order:4 waiting, Order:4 waiting" {
		t.Fatalf("got %s and %v", got, err)
	}

	// Both the old triggers and the new ones must know what the order was before.
	g.Exec(t, "UPDATE tb_order SET status = 'paid' WHERE id = 3")
	gw.Capture(t, g.Pool, fixtureArtifact)
	for _, d := range g.Verify(t) {
		t.Error(d)
	}
	g.Exec(t, "DELETE FROM tb_order WHERE id = 3")
	if n, err := queue.Retry(t.Context(), runtime.EventFilter{States: []string{"failed"}}); n != 1 || err != nil {
		t.Fatalf("retried %d events: %v", n, err)
	}

	var mu sync.Mutex
	received := map[string][]string{} // by destination and order
	receive := func(line, text string) {
		mu.Lock()
		defer mu.Unlock()
		received[line] = append(received[line], text)
	}
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		text := gjson.GetBytes(body, "[operation,data]").Raw
		if slices.ContainsFunc(stored, func(e runtime.QueuedEvent) bool { return e.ID == r.Header.Get("Webhook-Id") }) {
			text = string(body)
		}
		receive("webhook "+gjson.GetBytes(body, "data.id").Str, text)
	}))
	defer hook.Close()
	// Parallel tests cannot use t.Setenv, and no other reads these.
	_, _ = os.Setenv("FIXTURE_HOOK_URL", hook.URL), os.Setenv("FIXTURE_HOOK_SECRET", "whsec_"+strings.Repeat("A", 32))
	g = g.With(t, runtime.Options{Delivery: runtime.Delivery{Handlers: []runtime.EventHandler{
		runtime.OnEvent("placed", func(_ context.Context, e *runtime.Event, payload json.RawMessage) error {
			receive("handler "+e.Key, string(payload))
			return nil
		}),
	}}})
	g.LogOnFailure(t)
	g.Await(t, "NOT EXISTS (SELECT FROM fraiseql_events.river_job WHERE state <> 'completed')")

	const old = `{"type":"changed","timestamp":"2026-01-02T03:04:05Z","operation":`
	want := map[string][]string{
		"webhook 2": {old + `"CREATED","data":{"id":"2","status":"open","sum":"19.90"}}`},
		"webhook 3": {
			old + `"CREATED","data":{"id":"3","status":"open","sum":"19.90"}}`,
			old + `"UPDATED","data":{"id":"3","status":"ON_HOLD","sum":"19.90"}}`,
			`["UPDATED",{"id":"3","status":"paid","sum":"19.90"}]`,
			`["DELETED",{"id":"3","status":"paid","sum":"19.90"}]`,
		},
		"webhook 4":       {old + `"CREATED","data":{"id":"4","status":"open","sum":"10"}}`},
		"handler Order:4": {`{"__typename":"Order","id":"4","customer":{"email":"ann@example.com"}}`},
	}
	mu.Lock()
	defer mu.Unlock()
	if diff := cmp.Diff(want, received); diff != "" {
		t.Error(diff)
	}
}
