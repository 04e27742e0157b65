package observe

import "github.com/prometheus/client_golang/prometheus"

// Live holds the metrics of the result cache, subscriptions and the change feed.
type Live struct {
	Hits, Misses, Bypasses       prometheus.Counter
	Outdated, Expired, Displaced prometheus.Counter // evictions because of a change, the TTL and the size limit
	Subscribers, FeedUp          prometheus.Gauge
	Runs                         prometheus.Counter

	all []prometheus.Collector
}

func newLive() *Live {
	lookups := prometheus.NewCounterVec(prometheus.CounterOpts{Name: "fraiseql_cache_lookups_total", Help: "Cache lookups, by result."}, []string{"result"})
	evictions := prometheus.NewCounterVec(prometheus.CounterOpts{Name: "fraiseql_cache_evictions_total", Help: "Results evicted from the cache, by cause."}, []string{"cause"})
	l := &Live{
		Hits: lookups.WithLabelValues("hit"), Misses: lookups.WithLabelValues("miss"), Bypasses: lookups.WithLabelValues("bypass"),
		Outdated: evictions.WithLabelValues("change"), Expired: evictions.WithLabelValues("ttl"), Displaced: evictions.WithLabelValues("size"),
		Subscribers: prometheus.NewGauge(prometheus.GaugeOpts{Name: "fraiseql_subscriptions", Help: "Subscriptions that are open."}),
		FeedUp:      prometheus.NewGauge(prometheus.GaugeOpts{Name: "fraiseql_feed_up", Help: "1 while the change feed is being followed."}),
		Runs:        prometheus.NewCounter(prometheus.CounterOpts{Name: "fraiseql_subscription_runs_total", Help: "Reads made for subscriptions. Identical subscriptions share a read."}),
	}
	l.all = []prometheus.Collector{lookups, evictions, l.Subscribers, l.FeedUp, l.Runs}
	return l
}

// Catalog records the result of the latest catalog check: how many sources and functions could leak data between
// callers, and how many are not fully covered by change capture.
func (o *Observer) Catalog(leaking, uncaptured int) {
	if o.metrics != nil {
		o.metrics.catalog.WithLabelValues("leak").Set(float64(leaking))
		o.metrics.catalog.WithLabelValues("capture").Set(float64(uncaptured))
	}
}

// Projections records, for the table of each projection, whether it is read in place of its view.
func (o *Observer) Projections(inUse map[string]bool) {
	if o.metrics == nil {
		return
	}
	o.metrics.projections.Reset() // an earlier handler may have had other projections
	for table, used := range inUse {
		gauge := o.metrics.projections.WithLabelValues(table)
		if used {
			gauge.Set(1)
		}
	}
}

// Live enables and returns the metrics of the cache and subscriptions. Without a registry they work but are not
// exported.
func (o *Observer) Live() *Live {
	if o.metrics == nil {
		return newLive()
	}
	o.metrics.liveEnabled.Store(true)
	return o.metrics.live
}
