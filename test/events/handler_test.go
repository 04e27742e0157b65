package events_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func takes[P any](name string) []runtime.EventHandler {
	return []runtime.EventHandler{runtime.OnEvent(name, func(context.Context, *runtime.Event, P) error { return nil })}
}

func TestHandlersAreCheckedAtStart(t *testing.T) {
	t.Parallel()
	s := newShop(t, `
[events.placed]
mutations = ["placeOrder"]
select = "{ __typename id status total n: lineCount customer { email } lines { sku } }"

[events.hooked]
mutations = ["placeOrder"]
select = "{ id }"
webhook = "http://127.0.0.1:1/"
secret = "${EVENTS_HOOK_SECRET}"
`)
	type Inner struct{ Status string }
	type whole struct {
		*Inner
		Type     string `json:"__typename"`
		ID       uuid.UUID
		Total    json.Number
		N        *uint16
		Customer *struct{ Email string }
		Lines    []struct{ SKU string }
		Skipped  time.Time `json:"-"`
	}
	for want, delivery := range map[string]runtime.Delivery{
		"the event placed has neither a webhook nor a Go handler":          {},
		`the event "plaecd", which the artifact does not declare`:          {Handlers: takes[any]("plaecd"), Disabled: true},
		"the event hooked has both a webhook and a handler":                {Handlers: takes[any]("hooked")},
		"the event placed has two handlers":                                {Handlers: append(takes[any]("placed"), takes[any]("placed")...)},
		"payload.LineCount is not in the event's selection":                {Handlers: takes[struct{ LineCount int }]("placed")},
		"payload.Lines[].ID is not in the event's selection":               {Handlers: takes[struct{ Lines []struct{ ID string } }]("placed")},
		"payload.N has the type string, which cannot hold Int!":            {Handlers: takes[struct{ N string }]("placed")},
		"payload.Status has the type int, which cannot hold Status!":       {Handlers: takes[struct{ Status int }]("placed")},
		"payload.Lines has the type string, which cannot hold [Line!]!":    {Handlers: takes[struct{ Lines string }]("placed")},
		"payload.Customer has the type []int, which cannot hold Customer!": {Handlers: takes[struct{ Customer []int }]("placed")},
		"payload.Total has the type float64, but Decimal is a string":      {Handlers: takes[struct{ Total float64 }]("placed")},
		"Delivery.MaxAttempts is a number from 1 to 25":                    {MaxAttempts: 26},
		"Delivery.Workers is a number from 1 to 10000":                     {Workers: -1},
		"is negative": {Timeout: -1},
	} {
		_, err := runtime.New(s.Artifact, s.Pool, runtime.Options{Delivery: delivery})
		gw.Contains(t, err, want)
	}
	for _, delivery := range []runtime.Delivery{
		{Handlers: takes[whole]("placed")},
		{Handlers: takes[*whole]("placed"), Disabled: true},
		{Handlers: takes[map[string]any]("placed"), Disabled: true},
		{Handlers: takes[json.RawMessage]("placed"), Disabled: true},
		{WebhooksOnly: true},
	} {
		s.deliver(t, runtime.Options{Delivery: delivery}).Handler.Close()
	}
}

func TestTheStepsOfASagaTakeEffectOnce(t *testing.T) {
	t.Parallel()
	s := newShop(t, `
[idempotency]
ttl = "1s"

[events.customerAdded]
type = "Customer"
operations = ["CREATED"]
select = "{ id email }"
`)
	role := pgtest.RoleName()
	s.Exec(t, "CREATE ROLE "+role)
	place := func(id int, outcome string) runtime.Request {
		return runtime.Request{Query: fmt.Sprintf(`mutation { placeOrder(id: %d, outcome: %q) { __typename } }`, id, outcome)}
	}
	attempts := make(chan string, 2)
	saga := func(ctx context.Context, e *runtime.Event, customer struct{ Email string }) error {
		seen := []string{e.Name, e.Key, e.Operation, customer.Email}
		forbidden := place(4, "success")
		forbidden.Caller = &runtime.Caller{Role: role}
		for i, req := range []runtime.Request{place(1, "success"), place(2, "conflict:sold_out"), place(3, "failed"), forbidden, {Query: "{ nope }"}} {
			response, err := e.Step(ctx, fmt.Sprint("step ", i), req)
			if failure, ok := errors.AsType[*runtime.Error](err); ok {
				seen = append(seen, failure.Code)
			} else {
				seen = append(seen, string(response.Data))
			}
		}
		if e.Attempt == 1 {
			s.Exec(t, "GRANT ALL ON ALL TABLES IN SCHEMA public TO "+role)
			err := errors.New("the server was lost")
			attempts <- strings.Join(seen, " ")
			return err
		}
		attempts <- strings.Join(seen, " ")
		_, err := e.Step(ctx, "step 1", place(2, "conflict:sold_out"))
		return err
	}
	s.deliver(t, runtime.Options{Delivery: runtime.Delivery{Handlers: []runtime.EventHandler{runtime.OnEvent("customerAdded", saga)}}})
	s.Exec(t, "INSERT INTO tb_customer (id, email) VALUES (3, 'cy@example.com')")

	const success = `{"placeOrder":{"__typename":"PlaceOrderSuccess"}}`
	for _, asRole := range []string{"FORBIDDEN", success} { // a missing grant is not remembered
		want := "customerAdded Customer:3 CREATED cy@example.com " + success + " CONFLICT FAILED " + asRole + " GRAPHQL_VALIDATION_FAILED"
		if got := <-attempts; got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	s.awaitJobs(t, 1, "state = 'cancelled' AND attempt = 2 AND errors[2] ->> 'error' LIKE '%the step step 1: placeOrder failed with CONFLICT'")
	s.ExpectValue(t, "SELECT string_agg(id || ' ' || total, ', ' ORDER BY id) FROM tb_order", "1 10, 4 10")
}

func TestStepsLeaveConnectionsForRequests(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	config := s.Pool.Config()
	config.MaxConns = 2
	small := &shop{Gateway: &gw.Gateway{Pool: pgtest.OpenConfig(t, config), Result: s.Result}}
	lock := s.begin(t, "", "LOCK tb_line")
	s.enqueue(t, 1, 20, 1)
	g := small.deliver(t, onPlaced(func(ctx context.Context, e *runtime.Event, _ placedOrder) error {
		_, err := e.Step(ctx, "read", runtime.Request{Query: "{ lines { sku } }"})
		return err
	}))
	s.awaitJobs(t, 20, "state = 'running'")
	s.awaitWaiter(t)
	g.ExpectData(t, "{ customer(id: 1) { email } }", `{"customer": {"email": "ann@example.com"}}`)
	s.awaitJobs(t, 20, "state = 'running' AND attempt = 1")
	commit(t, lock)
	s.awaitJobs(t, 20, "state = 'completed'")
}

func TestAStepWaitsForTheTableOfIdempotencyKeys(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	s.Exec(t, "DROP SCHEMA fraiseql_system CASCADE")
	s.enqueue(t, 1, 1, 1)
	s.deliver(t, onPlaced(func(ctx context.Context, e *runtime.Event, _ placedOrder) error {
		_, err := e.Step(ctx, "cancel", runtime.Request{Query: "mutation { cancelOrder(id: 1) { __typename } }"})
		return err
	}))
	s.awaitJobs(t, 1, "errors IS NOT NULL")
	s.ExpectValue(t, "SELECT finalized_at IS NULL AND errors::text LIKE '%fraiseql migrate up%' FROM fraiseql_events.river_job", "true")
}

func TestTheLogHidesATokenInAHandlersErrorOrPanic(t *testing.T) {
	t.Parallel()
	const token = "eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiJhbm4ifQ.c2lnbmF0dXJlc2lnbmF0dXJl"
	s := newShop(t, handledTOML)
	s.enqueue(t, 1, 2, 1)
	g := s.deliver(t, onPlaced(func(_ context.Context, e *runtime.Event, _ placedOrder) error {
		if e.Key == "Order:1" {
			panic("panicked with " + token)
		}
		return errors.New("failed with " + token)
	}))
	s.awaitJobs(t, 2, "errors IS NOT NULL")
	gw.Contains(t, g.Log(), "panicked with [secret]", "failed with [secret]")
	gw.Lacks(t, g.Log(), token)
}
