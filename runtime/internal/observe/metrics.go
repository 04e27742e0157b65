package observe

import (
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
)

// metrics holds all the metrics as a single collector, so that registration succeeds or fails as a whole.
type metrics struct {
	operations   *prometheus.CounterVec
	mutations    *prometheus.CounterVec
	refused      *prometheus.CounterVec
	durations    *prometheus.HistogramVec
	running      prometheus.Gauge
	catalog      *prometheus.GaugeVec
	projections  *prometheus.GaugeVec
	live         *Live
	liveEnabled  atomic.Bool // set once a handler uses the cache or subscriptions
	audit        *Audit
	auditEnabled atomic.Bool                     // set once a handler has an audit log
	pools        atomic.Pointer[[]*pgxpool.Pool] // the primary first
	budgets      sync.Map                        // from the value of the label use to a *capacity.Budget
	waits        sync.Map                        // from a pool's index in pools to its *waits
}

// register adds the metrics to the registry. If the registry already has them, register returns the existing metrics,
// so that counters continue across a reload, and has them report on the new pools.
func register(registry *prometheus.Registry, pools []*pgxpool.Pool) (*metrics, error) {
	m := &metrics{
		live:  newLive(),
		audit: newAudit(),
		operations: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "fraiseql_operations_total", Help: "Operations and refused requests, by the code of their first error or failed mutation.",
		}, []string{"transport", "type", "code"}),
		mutations: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "fraiseql_mutations_total", Help: "Root fields of mutations, by their outcome.",
		}, []string{"mutation", "code"}),
		refused: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "fraiseql_refused_total", Help: "Requests and subscriptions that were refused, by what the server lacked.",
		}, []string{"reason"}),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "fraiseql_operation_duration_seconds", Help: "The time to plan and run an operation.",
			Buckets: []float64{.0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30},
		}, []string{"transport", "type"}),
		catalog: prometheus.NewGaugeVec(prometheus.GaugeOpts{
			Name: "fraiseql_catalog_faults", Help: "Sources and functions that are refused since they would leak, or whose changes the capture could miss.",
		}, []string{"cause"}),
		projections: prometheus.NewGaugeVec(prometheus.GaugeOpts{
			Name: "fraiseql_projection_in_use", Help: "1 while the table of a projection is read, and 0 while its view is read instead.",
		}, []string{"table"}),
		running: prometheus.NewGauge(prometheus.GaugeOpts{Name: "fraiseql_operations_in_flight", Help: "Operations that have not ended."}),
	}
	m.pools.Store(&pools)
	m, err := registerOnce(registry, m)
	m.pools.Store(&pools)
	return m, err
}

type poolMetric struct {
	desc  *prometheus.Desc
	kind  prometheus.ValueType
	value func(poolStat) float64
}

func poolDesc(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("fraiseql_pool_"+name, help, []string{"pool"}, nil)
}

var poolMetrics = []poolMetric{
	{poolDesc("max_connections", "The most connections that the pool will hold."), prometheus.GaugeValue,
		func(s poolStat) float64 { return float64(s.MaxConns()) }},
	{poolDesc("acquired_connections", "Connections in use."), prometheus.GaugeValue,
		func(s poolStat) float64 { return float64(s.AcquiredConns()) }},
	{poolDesc("idle_connections", "Connections that are open and not in use."), prometheus.GaugeValue,
		func(s poolStat) float64 { return float64(s.IdleConns()) }},
	{poolDesc("acquires_total", "Times that a connection was acquired."), prometheus.CounterValue,
		func(s poolStat) float64 { return float64(s.AcquireCount()) }},
	{poolDesc("waits_total", "Times that a connection was acquired after a wait."), prometheus.CounterValue,
		func(s poolStat) float64 { return float64(s.EmptyAcquireCount() + s.turns.count.Load()) }},
	{poolDesc("wait_seconds_total", "The time spent in those waits."), prometheus.CounterValue,
		func(s poolStat) float64 {
			return (s.EmptyAcquireWaitTime() + time.Duration(s.turns.nanoseconds.Load())).Seconds()
		}},
}

func (m *metrics) collectors(evenUnused bool) []prometheus.Collector {
	all := []prometheus.Collector{m.operations, m.mutations, m.refused, m.durations, m.running, m.catalog, m.projections}
	if evenUnused || m.liveEnabled.Load() {
		all = append(all, m.live.all...)
	}
	if evenUnused || m.auditEnabled.Load() {
		all = append(all, m.audit.Dropped, m.audit.WriteErrors)
	}
	return all
}

func (m *metrics) Describe(out chan<- *prometheus.Desc) {
	for _, c := range m.collectors(true) {
		c.Describe(out)
	}
	out <- memoryDesc
	for _, p := range poolMetrics {
		out <- p.desc
	}
}

func (m *metrics) Collect(out chan<- prometheus.Metric) {
	for _, c := range m.collectors(false) {
		c.Collect(out)
	}
	for use, budget := range m.budgets.Range {
		out <- prometheus.MustNewConstMetric(memoryDesc, prometheus.GaugeValue, float64(budget.(*capacity.Budget).Used()), use.(string))
	}
	for i, pool := range *m.pools.Load() {
		name, stat := "primary", poolStat{pool.Stat(), m.waitsOf(i)}
		if i > 0 {
			name = "replica" + strconv.Itoa(i)
		}
		for _, p := range poolMetrics {
			out <- prometheus.MustNewConstMetric(p.desc, p.kind, p.value(stat), name)
		}
	}
}
