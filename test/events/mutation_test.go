package events_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const orderPlaced = `
[events.orderPlaced]
mutations = ["placeOrder", "cancelOrder"]
select = "{ total }"
`

func place(id int, outcome string) string {
	return fmt.Sprintf(`mutation { placeOrder(id: %d, outcome: %q) { __typename } }`, id, outcome)
}

func placed(id, total int) string {
	return fmt.Sprintf(`orderPlaced Order:%d {"total": %d}`, id, total)
}

func TestOnlyACommittedSuccessGivesAnEvent(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderPlaced+"[mutation_status]\nunchanged = \"noop\"\nbooked = \"success\"\n[rest]\nenabled = true\n")
	for i, pipelined := range []bool{false, true} {
		g, id := s.record(t, runtime.Options{PipelineCommits: pipelined}), i*10
		for _, outcome := range []string{"success", "created:order", "booked", " Success "} {
			id++
			gw.Data(t, g.Do(t, place(id, outcome)), `{"placeOrder": {"__typename": "PlaceOrderSuccess"}}`)
			s.expect(t, placed(id, 10))
		}
		for _, outcome := range []string{"noop", "NOOP:same", "unchanged", " noop", "conflict", "nonsense"} {
			g.Do(t, place(id, outcome))
			s.expect(t)
		}

		// The row is gone, so the payload comes from what the function returned.
		g.Do(t, fmt.Sprintf(`mutation { cancelOrder(id: %d) { __typename } }`, id-1))
		s.expect(t, placed(id-1, 10))
	}

	g := s.record(t, runtime.Options{})
	for range 2 {
		g.Send(t, gw.Body(place(30, "success")), "Idempotency-Key", "9b2f6c1e-5d0a-4c7b-8e3f-1a2b3c4d5e6f")
	}
	s.expect(t, placed(30, 10))

	const two = `mutation @transaction { a: placeOrder(id: 31) { __typename } b: placeOrder(id: 31, outcome: %q) { __typename } }`
	g.Do(t, fmt.Sprintf(two, "conflict"))
	s.expect(t)
	g.Do(t, fmt.Sprintf(two, "success"))
	s.expect(t, placed(31, 11), placed(31, 11))

	reply := gw.Fetch(t, http.MethodPost, g.URL+"/rest/v1/placeOrder", strings.NewReader(`{"id": 32}`))
	if reply.Status != http.StatusOK {
		t.Fatal(reply.Status, reply.Raw)
	}
	s.expect(t, placed(32, 10))
}

func TestAnEventSharesTheFateOfTheProgramsTransaction(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderPlaced+orderChanged)
	g := s.record(t, runtime.Options{})
	for _, commits := range []bool{false, true} {
		tx := s.begin(t, pgx.ReadCommitted, "")
		g.Execute(t, runtime.Request{Query: place(1, "success"), Tx: tx})
		g.Execute(t, runtime.Request{Query: place(2, "conflict"), Tx: tx})
		s.expect(t)
		if !commits {
			_ = tx.Rollback(t.Context())
			continue
		}
		commit(t, tx)
		s.expect(t, placed(1, 10), `orderChanged CREATED Order:1 {"total": 10, "lineCount": 0}`)
	}
}

func TestOtherKindsOfResultGiveEvents(t *testing.T) {
	t.Parallel()
	s := newShop(t, `
[types.Receipt]
fields = { number = "Int!", remark = "String" }

[mutations]
issue = { returns = "Receipt", args = { n = "Int!" } }
touch = { returns = "Boolean", args = { changed = "Boolean!" } }

[events]
issued = { mutations = "issue", select = "{ n: number }" }
touched = { mutations = "touch", type = "Customer", select = "{ email }" }
`, `
CREATE FUNCTION fn_issue(n int) RETURNS jsonb LANGUAGE sql AS $$ SELECT jsonb_build_object('number', n, 'remark', 'x') WHERE n > 0 $$;
CREATE TYPE flags AS (succeeded boolean, state_changed boolean, error_class text, status_detail text, http_status int, message text, entity_id text,
  entity_type text, entity jsonb, updated_fields text[], cascade jsonb, error_detail jsonb, metadata jsonb);
CREATE FUNCTION fn_touch(changed boolean) RETURNS flags LANGUAGE sql
AS $$ SELECT jsonb_populate_record(NULL::flags, jsonb_build_object('succeeded', true, 'state_changed', changed, 'entity_id', 2)) $$;`)
	for _, pipelined := range []bool{false, true} {
		g := s.record(t, runtime.Options{PipelineCommits: pipelined})
		gw.Data(t, g.Do(t, `mutation { a: touch(changed: false) b: touch(changed: true) }`), `{"a": true, "b": true}`)
		s.expect(t, `touched Customer:2 {"email": "bob@example.com"}`)
	}
	s.record(t, runtime.Options{}).Do(t, `mutation { none: issue(n: 0) { number } issue(n: 7) { number } }`)
	s.ExpectValue(t, `SELECT string_agg(concat(args ->> 'data', args -> 'key' = args -> 'id'), ',') FROM fraiseql_events.river_job`, `{"n": 7}t`)
}

func TestThePayloadHasWhatADeferredTriggerWrites(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderPlaced, `
CREATE FUNCTION add_tax() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN UPDATE tb_order SET total = total + 2 WHERE id = NEW.id; RETURN NULL; END';
CREATE CONSTRAINT TRIGGER add_tax AFTER INSERT ON tb_order INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION add_tax();`)
	for id, pipelined := range []bool{false, true} {
		s.record(t, runtime.Options{PipelineCommits: pipelined}).Do(t, place(id, "success"))
		s.expect(t, placed(id, 12))
	}
}

// A tripCounter counts the round trips of requests.
type tripCounter struct {
	gw.Tracer // which counts the queries that are sent alone
	batches   atomic.Int32
}

func (c *tripCounter) TraceBatchStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceBatchStartData) context.Context {
	if runtime.RequestID(ctx) != "" {
		c.batches.Add(1)
	}
	return ctx
}

func TestAnEventAddsNoRoundTrip(t *testing.T) {
	t.Parallel()
	s := newShop(t, "")
	roundTrips := func(pipelined bool) int {
		var tracer tripCounter
		config := s.Pool.Config()
		config.ConnConfig.Tracer = &tracer
		traced := &shop{Gateway: &gw.Gateway{Pool: pgtest.OpenConfig(t, config), Result: s.Result}}
		g := traced.record(t, runtime.Options{PipelineCommits: pipelined, TracerProvider: sdktrace.NewTracerProvider()})
		g.Send(t, gw.Body(place(1, "success")), "traceparent", traceparent)
		return tracer.Count() + int(tracer.batches.Load())
	}
	plain, pipelined := roundTrips(false), roundTrips(true)
	s.install(t, orderPlaced+orderChanged)
	if got, gotPipelined := roundTrips(false), roundTrips(true); got != plain || gotPipelined != pipelined || plain == 0 {
		t.Errorf("%d round trips and %d if pipelined; without events %d and %d", got, gotPipelined, plain, pipelined)
	}
	s.ExpectValue(t, "SELECT count(*) FROM fraiseql_events.river_job", "4")
}

const traceparent = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"

func TestAnEventHasAnIDATimeAndTheRequestsTrace(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderPlaced+orderChanged)
	for id, pipelined := range []bool{false, true} {
		g := s.record(t, runtime.Options{PipelineCommits: pipelined, TracerProvider: sdktrace.NewTracerProvider()})
		g.Send(t, gw.Body(place(id, "success")), "traceparent", traceparent, "tracestate", "shop=1")
		s.record(t, runtime.Options{}).Do(t, place(id, "success"))
	}
	s.ExpectValue(t, `SELECT count(DISTINCT (args ->> 'id')::uuid) FROM fraiseql_events.river_job WHERE created_at BETWEEN now() - interval '1 minute' AND now()`, "8")
	traced := strings.Repeat(traceparent[:36]+"shop=1,", 2) + ",,"
	s.ExpectValue(t, `SELECT string_agg(concat(left(metadata ->> 'traceparent', 36), metadata ->> 'tracestate', ','), '' ORDER BY id) FROM fraiseql_events.river_job`, traced+traced)
}

func TestEventsAreRecordedThroughPgBouncer(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderPlaced)
	pooled := &shop{Gateway: &gw.Gateway{Pool: pgtest.Open(t, pgtest.PgBouncer(t, s.Pool.Config().ConnString())), Result: s.Result}}
	for id, pipelined := range []bool{false, true} {
		pooled.record(t, runtime.Options{PipelineCommits: pipelined}).Do(t, place(id, "success"))
		s.expect(t, placed(id, 10))
	}
}
