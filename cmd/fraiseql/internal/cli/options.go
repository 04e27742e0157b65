package cli

import (
	"net/http"
	"os"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/runtime"
)

// options converts the settings to the runtime's options.
func (a *app) options(s config.Serving, db *database, metrics *prometheus.Registry) runtime.Options {
	opts := runtime.Options{
		Logger:          a.log,
		TracerProvider:  a.traces,
		Routes:          runtime.Routes(s.Routes),
		CORSOrigins:     s.CORSOrigins,
		DisableGzip:     !s.Gzip,
		TrustedProxies:  s.TrustedProxies,
		GraphiQL:        a.servesGraphiQL(s, db),
		ErrorDetails:    s.ErrorDetails,
		Replicas:        db.replicas,
		MaxWaiting:      s.MaxWaiting,
		PipelineCommits: s.PipelineCommits,
		Delivery: runtime.Delivery{
			Disabled:     s.Delivery.Enabled == "false",
			WebhooksOnly: s.Delivery.Enabled == "webhooks",
			Workers:      s.Delivery.Workers,
			Timeout:      s.Delivery.Timeout,
			MaxAttempts:  s.Delivery.MaxAttempts,
			Retention:    s.Delivery.Retention,
		},

		Metrics:                   metrics,
		MaxInFlightBytes:          s.MaxInFlightBytes,
		MaxSubscriptions:          s.MaxSubscriptions,
		MaxSubscriptionsPerCaller: s.MaxSubscriptionsPerCaller,
		MaxSubscriptionBytes:      s.MaxSubscriptionBytes,
	}
	if s.GraphiQLAssets != "" {
		opts.GraphiQLAssets = os.DirFS(s.GraphiQLAssets)
	}
	if s.Explain {
		opts.Explain = func(*http.Request) bool { return true }
	}
	if !s.Metrics {
		opts.Metrics = nil
	}
	if s.MetricsPort != "" {
		opts.Routes.Metrics = "-"
	}
	return opts
}

// newRegistry returns a registry with the metrics of the process.
func newRegistry() *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry
}

func (a *app) servesGraphiQL(s config.Serving, db *database) bool {
	developing := db.dev != nil || a.watching
	return s.Routes.GraphiQL != "-" && s.Routes.GraphQL != "-" && (s.GraphiQL == "true" || s.GraphiQL == "auto" && developing)
}

// protocols enables HTTP/2 without TLS only if gRPC needs it. With --watch it is always enabled, because a reload may switch
// gRPC on.
func (a *app) protocols(s *artifact.Schema) *http.Protocols {
	p := &http.Protocols{}
	p.SetHTTP1(true)
	p.SetUnencryptedHTTP2(a.watching || s.Policy.GRPC != nil)
	return p
}
