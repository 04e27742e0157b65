package events_test

import (
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestAServerThatDeliversNothingKeepsMeasuringTheBacklog(t *testing.T) {
	t.Parallel()
	s := newShop(t, handledTOML)
	s.enqueue(t, 1, 2, 1)
	g := s.record(t, runtime.Options{Metrics: prometheus.NewRegistry()})
	await := func(line string) {
		t.Helper()
		gw.Eventually(t, func() bool { return strings.Contains(scrape(t, g.URL), line) }, true)
	}
	await(`fraiseql_events_backlog{event="placed"} 2`)
	gw.Contains(t, scrape(t, g.URL), `fraiseql_events_failed{event="placed"} 0`, `fraiseql_events_oldest_seconds{event="placed"}`)

	s.Exec(t, "UPDATE fraiseql_events.river_job SET state = 'cancelled', finalized_at = now() WHERE args ->> 'key' = 'Order:1'")
	await(`fraiseql_events_failed{event="placed"} 1`)
	s.awaitJobs(t, 1, "state = 'available' AND attempt = 0")
}
