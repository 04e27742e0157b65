package observe

import "github.com/prometheus/client_golang/prometheus"

// Audit holds the metrics of the audit log.
type Audit struct {
	Dropped     prometheus.Counter
	WriteErrors prometheus.Counter
}

func newAudit() *Audit {
	return &Audit{
		Dropped: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "fraiseql_audit_dropped_total", Help: "Attempts without effect that the audit log only counted, because there were too many.",
		}),
		WriteErrors: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "fraiseql_audit_write_errors_total", Help: "Times that attempts without effect could not be written to the audit log, and had to wait.",
		}),
	}
}

// Audit enables and returns the metrics of the audit log. Without a registry they work but are not exported.
func (o *Observer) Audit() *Audit {
	if o.metrics == nil {
		return newAudit()
	}
	o.metrics.auditEnabled.Store(true)
	return o.metrics.audit
}
