package events_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// handledTOML declares an event for a Go handler. The total of an order counts its events.
const handledTOML = `
[events.placed]
mutations = ["placeOrder"]
select = "{ id total }"
`

type placedOrder struct {
	ID    int `json:",string"`
	Total int `json:",string"`
}

// onPlaced returns options under which handle takes the event of handledTOML.
func onPlaced(handle func(context.Context, *runtime.Event, placedOrder) error) runtime.Options {
	return runtime.Options{Delivery: runtime.Delivery{Handlers: []runtime.EventHandler{runtime.OnEvent("placed", handle)}}}
}

// deliver starts a server that delivers events.
func (s *shop) deliver(t *testing.T, opts runtime.Options) *gw.Gateway {
	t.Helper()
	g := s.With(t, opts)
	g.LogOnFailure(t)
	return g
}

// enqueue records events of handledTOML for the orders from first to last, with the totals from 1 to each.
func (s *shop) enqueue(t *testing.T, first, last, each int) {
	t.Helper()
	s.Exec(t, fmt.Sprintf(`SELECT fraiseql_events.enqueue('handlers', 'placed', 'Order:' || id, NULL,
			'{"type": "Order", "fields": [{"name": "id", "type": "ID"}, {"name": "total", "type": "Decimal"}]}', jsonb_build_object('id', id, 'total', total))
		FROM (SELECT * FROM generate_series(1, %d) total, generate_series(%d, %d) id ORDER BY total, id) events`, each, first, last))
}

// awaitJobs waits until some number of jobs meet a condition.
func (s *shop) awaitJobs(t *testing.T, n int, condition string) {
	t.Helper()
	s.Await(t, fmt.Sprintf("(SELECT count(*) FROM fraiseql_events.river_job WHERE %s) = %d", condition, n))
}

func (s *shop) queue() runtime.EventQueue {
	return runtime.EventQueue{Pool: s.Pool, Schema: "fraiseql_events"}
}

// A ledger checks that the events of each order succeed one at a time, once each, and in order.
type ledger struct {
	t       *testing.T
	mu      sync.Mutex
	totals  map[int]int
	running map[int]bool
}

func newLedger(t *testing.T) *ledger {
	return &ledger{t: t, totals: map[int]int{}, running: map[int]bool{}}
}

func (l *ledger) attempt(p placedOrder, work func() error) error {
	l.mu.Lock()
	if l.running[p.ID] || l.totals[p.ID] != p.Total-1 {
		l.t.Errorf("the order %d got event %d after event %d, with another running: %t", p.ID, p.Total, l.totals[p.ID], l.running[p.ID])
	}
	l.running[p.ID] = true
	l.mu.Unlock()
	err := work()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running[p.ID] = false
	if err == nil {
		l.totals[p.ID] = p.Total
	}
	return err
}

func TestThreeServersDeliverInOrderThroughPgBouncer(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	config := pgtest.Config(t, pgtest.PgBouncer(t, s.Pool.Config().ConnString(), "default_pool_size = 4"))
	config.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeExec
	pooled := &shop{Gateway: &gw.Gateway{Pool: pgtest.OpenConfig(t, config), Result: s.Result}}

	l := newLedger(t)
	opts := onPlaced(func(_ context.Context, e *runtime.Event, p placedOrder) error {
		return l.attempt(p, func() error {
			random := rand.New(rand.NewPCG(uint64(p.ID), uint64(p.Total)))
			time.Sleep(time.Duration(random.IntN(2000)) * time.Microsecond)
			if p.Total == 1+p.ID%20 && e.Attempt == 1 {
				return errors.New("not yet")
			}
			return nil
		})
	})
	opts.Delivery.Workers = 16
	s.enqueue(t, 1, 30, 20)
	for range 3 {
		pooled.deliver(t, opts)
	}
	s.enqueue(t, 31, 32, 40)
	s.awaitJobs(t, 680, "state = 'completed'")
	s.ExpectValue(t, "SELECT sum(cardinality(errors)) FROM fraiseql_events.river_job", "32")
}

func TestAFailingOrSlowEntityHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	const failing, slow = 1, 2
	s.enqueue(t, failing, slow, 1000)
	s.enqueue(t, 3, 12, 3)
	opts := onPlaced(func(ctx context.Context, _ *runtime.Event, p placedOrder) error {
		switch {
		case p.ID <= slow && p.Total > 1:
			t.Errorf("%v overtook the first event", p)
		case p.ID == failing:
			return errors.New("never")
		case p.ID == slow:
			<-t.Context().Done()
			return ctx.Err()
		}
		return nil
	})
	opts.Delivery.Workers, opts.Delivery.Timeout = 4, time.Hour
	g := s.deliver(t, opts)
	s.awaitJobs(t, 30, "state = 'completed'")
	// The events that wait have been set aside together, and not fetched one by one.
	s.awaitJobs(t, 1998, "state = 'scheduled' AND attempt = 0")
	s.ExpectValue(t, "SELECT count(*) < 100 FROM fraiseql_events.river_job WHERE attempted_at IS NOT NULL", "true")
	s.Exec(t, "DELETE FROM fraiseql_events.river_job WHERE state = 'scheduled'") // or the slow one's would follow as the test ends
	gw.Contains(t, g.Log(), "will be tried again", "error=never")
}

func TestABacklogTakesFewStatements(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	s.enqueue(t, 1, 1000, 3)
	var statements statementCounter
	config := s.Pool.Config()
	config.ConnConfig.Tracer = &statements
	counted := &shop{Gateway: &gw.Gateway{Pool: pgtest.OpenConfig(t, config), Result: s.Result}}
	l := newLedger(t)
	counted.deliver(t, onPlaced(func(_ context.Context, _ *runtime.Event, p placedOrder) error {
		return l.attempt(p, func() error { return nil })
	}))
	s.awaitJobs(t, 3000, "state = 'completed'")
	n := statements.Load()
	t.Logf("%d statements for 3000 events", n)
	if n > 1500 {
		t.Errorf("3000 events took %d statements", n)
	}
}

// A statementCounter is a pgx tracer that counts the statements on the queue.
type statementCounter struct{ atomic.Int64 }

func (c *statementCounter) TraceQueryStart(ctx context.Context, _ *pgx.Conn, q pgx.TraceQueryStartData) context.Context {
	if strings.Contains(q.SQL, "river_") {
		c.Add(1)
	}
	return ctx
}

func (*statementCounter) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

func TestAnEventThatFailsForGoodIsKeptAndCanBeRetried(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	s.enqueue(t, 1, 3, 2)
	var mended atomic.Bool
	var ids sync.Map
	opts := onPlaced(func(_ context.Context, e *runtime.Event, p placedOrder) error {
		if first, _ := ids.LoadOrStore(p, e.ID); first != e.ID {
			t.Errorf("%v had the id %s, and then %s", p, first, e.ID)
		}
		switch {
		case mended.Load() || p.Total == 2:
			return nil
		case p.ID == 1:
			return fmt.Errorf("charging: %w", runtime.Permanent(errors.New("no\x00 card")))
		case p.ID == 2:
			panic("oops")
		}
		return errors.New("down")
	})
	opts.Delivery.MaxAttempts, opts.Metrics = 2, prometheus.NewRegistry()
	g := s.deliver(t, opts)
	s.awaitJobs(t, 3, "state = 'completed'")

	failed, err := s.queue().List(t.Context(), runtime.EventFilter{States: []string{"failed"}}, 10)
	var got []string
	for _, e := range failed {
		got = append(got, fmt.Sprint(e.Key, " ", e.Attempts, " ", e.Failures[len(e.Failures)-1].Error))
	}
	if want := []string{"Order:3 2 down", "Order:2 2 panic: oops", "Order:1 1 charging: no card"}; err != nil || !slices.Equal(got, want) {
		t.Fatalf("got %q, %v; want %q", got, err, want)
	}
	gw.Contains(t, g.Log(), "has failed for good", "handler panicked", "delivery_test.go")

	// A server measures the backlog as it starts, and one with the same registry continues the series.
	s.Exec(t, `SELECT fraiseql_events.enqueue('nowhere', 'orphan', NULL, NULL, '', NULL);
		UPDATE fraiseql_events.river_job SET created_at = now() - interval '1000 s' WHERE queue = 'nowhere'`)
	second := s.deliver(t, opts)
	metrics := func() string { return scrape(t, second.URL) }
	gw.Eventually(t, func() bool { return strings.Contains(metrics(), `fraiseql_events_backlog{event="orphan"} 1`) }, true)
	gw.Contains(t, metrics(), `fraiseql_events_failed{event="placed"} 3`, `fraiseql_events_backlog{event="placed"} 0`,
		`fraiseql_events_oldest_seconds{event="orphan"} 10`, `fraiseql_event_delay_seconds_count{event="placed"} 3`,
		`fraiseql_event_attempts_total{event="placed",state="delivered"} 3`, `fraiseql_event_attempts_total{event="placed",state="retrying"} 2`,
		`fraiseql_event_attempts_total{event="placed",state="failed"} 3`)

	mended.Store(true)
	for _, filter := range []runtime.EventFilter{{IDs: []string{strings.ToUpper(failed[0].ID)}}, {Key: "Order:2"}, {Name: "placed"}} {
		if n, err := s.queue().Retry(t.Context(), filter); n != 1 || err != nil {
			t.Fatalf("%v retried %d events: %v", filter, n, err)
		}
	}
	s.awaitJobs(t, 6, "state = 'completed'")
}

func TestAServerMakesUpForOneThatWasKilled(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	s.enqueue(t, 1, 6, 2)
	// The first event of the order 1 was being delivered, and the order 2 was not released. The others have been finished.
	s.Exec(t, `SET search_path = fraiseql_events;
		UPDATE river_job SET state = 'running', attempt = 1, attempted_at = now() - interval '31 s' WHERE id = 1;
		UPDATE river_job SET state = 'scheduled', scheduled_at = now() + interval '1 year' WHERE id IN (2, 7, 8);
		UPDATE river_job SET state = 'completed', finalized_at = now() - interval '61 min' WHERE args ->> 'key' = 'Order:3';
		UPDATE river_job SET state = 'completed', finalized_at = now() - interval '50 min' WHERE args ->> 'key' = 'Order:4';
		UPDATE river_job SET state = 'cancelled', finalized_at = now() - interval '1 year' WHERE args ->> 'key' = 'Order:5';
		UPDATE river_job SET state = 'discarded', finalized_at = now() - interval '1 year' WHERE args ->> 'key' = 'Order:6';
		RESET search_path`)
	l := newLedger(t)
	opts := onPlaced(func(_ context.Context, _ *runtime.Event, p placedOrder) error {
		return l.attempt(p, func() error { return nil })
	})
	opts.Delivery.Retention = time.Hour
	s.deliver(t, opts)
	s.awaitJobs(t, 0, "id = 1 AND state = 'running' AND attempt = 1")
	s.Exec(t, "UPDATE fraiseql_events.river_job SET state = 'available' WHERE state = 'retryable'") // as River does within five seconds
	s.awaitJobs(t, 4, "state = 'completed' AND args ->> 'key' IN ('Order:1', 'Order:2')")
	s.awaitJobs(t, 0, "args ->> 'key' = 'Order:3'")
	s.ExpectValue(t, "SELECT count(*) FROM fraiseql_events.river_job", "10")
}

func TestAHandlerThatIgnoresItsTimeoutIsNotOvertaken(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	s.enqueue(t, 1, 1, 2)
	l, late := newLedger(t), make(chan struct{})
	opts := onPlaced(func(ctx context.Context, _ *runtime.Event, p placedOrder) error {
		return l.attempt(p, func() error {
			if p.Total == 1 {
				<-ctx.Done()
				close(late)
				// It is kept from River's rescuer, which goes by when the attempt started.
				s.Exec(t, "UPDATE fraiseql_events.river_job SET attempted_at = now() - interval '10 s' WHERE id = 1")
				s.awaitJobs(t, 1, "id = 1 AND attempt = 1 AND attempted_at > now() - interval '5 s'")
			}
			return nil
		})
	})
	opts.Delivery.Timeout = 10 * time.Millisecond
	s.deliver(t, opts)
	<-late
	s.awaitJobs(t, 2, "state = 'completed'")
}

func TestClosingFinishesWhatIsRunningAndLeavesTheRestDue(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	s.enqueue(t, 1, 1, 20)
	started, closing := make(chan struct{}), make(chan struct{})
	g := s.deliver(t, onPlaced(func(ctx context.Context, _ *runtime.Event, p placedOrder) error {
		if p.Total == 1 {
			close(started)
			<-closing
			s.awaitJobs(t, 19, "state = 'scheduled'")
		}
		return ctx.Err()
	}))
	<-started
	close(closing)
	g.Handler.Close()
	s.ExpectValue(t, `SELECT string_agg(concat_ws(' ', state, attempt, errors, scheduled_at < now()), ', ' ORDER BY id)
		FROM fraiseql_events.river_job WHERE id <= 2`, "completed 1 t, available 0 t")
}

func TestAnEventThatAServerDoesNotDeclare(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	g := s.deliver(t, onPlaced(func(context.Context, *runtime.Event, placedOrder) error { return nil }))
	s.install(t, handledTOML+"[events.newer]\nmutations = [\"cancelOrder\"]\nselect = \"{ id }\"\n")
	s.Exec(t, `SELECT fraiseql_events.enqueue('handlers', name, key, NULL, '', NULL) FROM (VALUES ('newer', 'Order:2'), ('removed', 'Order:1')) e (name, key)`)
	s.enqueue(t, 1, 2, 1)

	// One that was removed gives way. One from a newer artifact keeps its place and its attempts, for a newer server.
	s.awaitJobs(t, 1, "state = 'completed' AND args ->> 'key' = 'Order:1'")
	s.awaitJobs(t, 1, "state = 'cancelled' AND errors::text LIKE '%the event removed is no longer declared%'")
	s.awaitJobs(t, 1, "id = 1 AND metadata ? 'snoozes' AND errors IS NULL")
	s.awaitJobs(t, 1, "state = 'scheduled' AND args ->> 'key' = 'Order:2'")
	gw.Contains(t, g.Log(), "leaving an event to other servers")
}

func TestAWorkerDeliversOnceItsRoleIsNamed(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	role := pgtest.RoleName()
	s.Exec(t, "CREATE ROLE "+role+" LOGIN PASSWORD 'test'")
	s.enqueue(t, 1, 1, 1)
	worker := &shop{Gateway: &gw.Gateway{Pool: pgtest.OpenAs(t, s.Pool.Config().ConnString(), role, "test"), Result: s.Result}}
	opts := onPlaced(func(context.Context, *runtime.Event, placedOrder) error { return nil })
	_, err := runtime.New(s.Artifact, worker.Pool, opts)
	gw.Contains(t, err, "the role "+role, "[database] server_roles")
	s.nameServer(t, role)
	worker.deliver(t, opts)
	s.awaitJobs(t, 1, "state = 'completed'")
}

func scrape(t *testing.T, server string) string {
	t.Helper()
	reply, err := http.Get(server + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	text, _ := io.ReadAll(reply.Body)
	return string(text)
}
