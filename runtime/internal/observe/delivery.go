package observe

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Delivery holds the metrics of the delivery of events. A nil Delivery records nothing.
type Delivery struct {
	attempts *prometheus.CounterVec
	delays   *prometheus.HistogramVec
	backlogs atomic.Pointer[map[string]Backlog]
}

// Backlog describes the events with one name that have not been delivered.
type Backlog struct {
	Event              string
	Unfinished, Failed int64
	OldestSeconds      float64 // the age of the oldest that is unfinished
}

var (
	backlogDesc = prometheus.NewDesc("fraiseql_events_backlog", "Events in the database that are still to be delivered.", []string{"event"}, nil)
	oldestDesc  = prometheus.NewDesc("fraiseql_events_oldest_seconds", "The age of the oldest of those events.", []string{"event"}, nil)
	failedDesc  = prometheus.NewDesc("fraiseql_events_failed", "Events in the database that have failed for good.", []string{"event"}, nil)
)

// NewDelivery adds the metrics to a registry, or returns those that it has already. It returns nil if the registry is nil.
func NewDelivery(registry *prometheus.Registry) (*Delivery, error) {
	if registry == nil {
		return nil, nil
	}
	d := &Delivery{
		attempts: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "fraiseql_event_attempts_total", Help: "Attempts to deliver an event, by the state in which they left it.",
		}, []string{"event", "state"}),
		delays: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "fraiseql_event_delay_seconds", Help: "The time from recording an event to its delivery.",
			Buckets: []float64{.025, .05, .1, .25, 1, 5, 30, 300, 3600},
		}, []string{"event"}),
	}
	d.SetBacklogs(nil)
	return registerOnce(registry, d)
}

// registerOnce registers a collector. If the registry already has its like, it returns that one.
func registerOnce[C prometheus.Collector](registry *prometheus.Registry, c C) (C, error) {
	err := registry.Register(c)
	if duplicate, ok := errors.AsType[prometheus.AlreadyRegisteredError](err); ok {
		if earlier, ok := duplicate.ExistingCollector.(C); ok {
			return earlier, nil
		}
	}
	return c, err
}

// Delivered records a successful attempt.
func (d *Delivery) Delivered(event string, delay time.Duration) {
	if d != nil {
		d.attempts.WithLabelValues(event, "delivered").Inc()
		d.delays.WithLabelValues(event).Observe(delay.Seconds())
	}
}

// Failed records a failed attempt, which is final if no other will follow.
func (d *Delivery) Failed(event string, final bool) {
	switch {
	case d == nil:
	case final:
		d.attempts.WithLabelValues(event, "failed").Inc()
	default:
		d.attempts.WithLabelValues(event, "retrying").Inc()
	}
}

// SetBacklogs replaces the backlogs of all events.
func (d *Delivery) SetBacklogs(byEvent map[string]Backlog) { d.backlogs.Store(&byEvent) }

// Describe implements prometheus.Collector.
func (d *Delivery) Describe(out chan<- *prometheus.Desc) {
	d.attempts.Describe(out)
	d.delays.Describe(out)
	out <- backlogDesc
	out <- oldestDesc
	out <- failedDesc
}

// Collect implements prometheus.Collector.
func (d *Delivery) Collect(out chan<- prometheus.Metric) {
	d.attempts.Collect(out)
	d.delays.Collect(out)
	for event, b := range *d.backlogs.Load() {
		out <- prometheus.MustNewConstMetric(backlogDesc, prometheus.GaugeValue, float64(b.Unfinished), event)
		out <- prometheus.MustNewConstMetric(oldestDesc, prometheus.GaugeValue, b.OldestSeconds, event)
		out <- prometheus.MustNewConstMetric(failedDesc, prometheus.GaugeValue, float64(b.Failed), event)
	}
}
