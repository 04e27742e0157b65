package cli

import (
	"cmp"
	"context"
	"net/http"
	goruntime "runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/runtime"
)

// ballastBytes is the size of an unused allocation that makes the garbage collector run less often. A server's live heap is a
// few megabytes, so it would otherwise be collected every hundred or so requests. Unlike a higher GOGC, a ballast does not
// multiply a heap that has grown large.
const ballastBytes = 4 << 20

type runFlags struct {
	bind, port, metricsPort, deliver string
	watch, deliverOnly               bool
}

func (a *app) runCommand() *cobra.Command {
	var flags runFlags
	cmd := a.command("run", "Serve an artifact, or compile a project in memory and serve it", func(ctx context.Context, file string) error {
		return a.run(ctx, file, flags)
	})
	cmd.Example = `  # In development: serve ./fraiseql.toml and GraphiQL, and reload on each change.
  fraiseql run --watch

  # In production: serve an artifact on every interface, from the database at DATABASE_URL.
  fraiseql run schema.compiled.json --bind 0.0.0.0 --port 8080

  # Leave events to a process of their own.
  fraiseql run schema.compiled.json --deliver false
  fraiseql run schema.compiled.json --deliver-only --port 8081`
	cmd.Flags().StringVar(&flags.port, "port", "", "listen on port `N`, or on any free port if N is 0; overrides [server] port")
	cmd.Flags().StringVar(&flags.metricsPort, "metrics-port", "", "serve metrics on port `N` alone; overrides [server] metrics_port")
	cmd.Flags().StringVar(&flags.bind, "bind", "", "listen on `HOST`; overrides [server] host")
	cmd.Flags().StringVar(&flags.deliver, "deliver", "", "deliver events or not: `WHICH` is true, false or webhooks; overrides [delivery] enabled")
	cmd.Flags().BoolVar(&flags.deliverOnly, "deliver-only", false, "deliver events, and serve nothing but health, readiness and metrics")
	cmd.Flags().BoolVar(&flags.watch, "watch", false, "reload the project when its files or the database change")
	return cmd
}

func (a *app) run(ctx context.Context, file string, flags runFlags) error {
	if flags.port != "" && !validPort(flags.port) {
		return usagef("--port is a number from 0 to 65535, not %q", flags.port)
	}
	if flags.metricsPort != "" && !validPort(flags.metricsPort) {
		return usagef("--metrics-port is a number from 0 to 65535, not %q", flags.metricsPort)
	}
	if !slices.Contains([]string{"", "true", "false", "webhooks"}, flags.deliver) {
		return usagef("--deliver is true, false or webhooks, not %q", flags.deliver)
	}
	ballast := make([]byte, ballastBytes)
	defer goruntime.KeepAlive(ballast)
	p, err := a.open(file)
	if err != nil {
		return err
	}
	settings, err := flags.settings(p.config)
	if err != nil {
		return err
	}
	a.configureLog(settings)
	a.watching, a.startupWait = flags.watch, settings.StartupWait
	// Listen first, so that a port in use is reported before the time is spent to start the database.
	listener, metricsListener, err := listen(p.config, flags, settings)
	if err != nil {
		return err
	}
	defer listener.Close()
	metrics := newRegistry()
	if metricsListener != nil {
		defer a.serveMetrics(metricsListener, metrics, settings)()
	}

	db, err := a.connectProject(ctx, p, report{})
	if err != nil {
		return err
	}
	defer db.close()
	if err := db.addReplicas(ctx, settings.Replicas); err != nil {
		return err
	}
	flush, err := a.exportTraces(ctx)
	if err != nil {
		return err
	}
	defer flush()

	// A reload swaps the handler. Each request keeps the handler that it started with, so none is dropped.
	var current atomic.Pointer[runtime.Handler]
	var closing sync.WaitGroup
	defer closing.Wait()
	load := func(cfg *config.Config, compiled []byte) error {
		settings, err := flags.settings(cfg)
		if err != nil {
			return err
		}
		opts := a.options(settings, db, metrics)
		opts.Resolvers.AllowMissing = flags.watch || flags.deliverOnly || db.dev != nil // the command has none of their code
		if flags.watch || db.dev != nil {
			leaveHandledEvents(compiled, &opts)
		}
		h, err := runtime.New(compiled, db.pool, opts)
		if err != nil {
			return err
		}
		old := current.Swap(h)
		if old != nil {
			closing.Go(old.Close)
		}
		return nil
	}
	closeCurrent := func() {
		h := current.Load()
		if h != nil {
			h.Close()
		}
	}
	defer closeCurrent()
	if err := a.checkAndLoad(ctx, p, db, load); err != nil {
		return err
	}
	if flags.deliverOnly && (settings.Delivery.Enabled == "false" || len(p.declared.Events) == 0) {
		return usagef("--deliver-only would do nothing, because %s has no events or their delivery is off; see --deliver", p.file)
	}
	if flags.watch {
		stop, err := a.watch(ctx, p, db, load)
		if err != nil {
			return err
		}
		defer stop()
	} else {
		db.limitSessions(time.Duration(p.declared.Policy.Limits.StatementTimeoutMS) * time.Millisecond)
	}

	a.announce(p, db, "http://"+listener.Addr().String(), settings)
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if flags.deliverOnly && r.Method == http.MethodPost { // gRPC has no route to switch off
			http.NotFound(w, r)
			return
		}
		current.Load().ServeHTTP(w, r)
	})
	return a.serve(ctx, service{
		listener:       listener,
		maxConnections: maxConnections(settings, &p.declared.Policy),
		metrics:        metrics,
		protocols:      a.protocols(p.declared),
		handler:        handler,
		delay:          shutdownDelay(settings, listener),
		drain:          func() { current.Load().Drain() },
		endStreams:     closeCurrent,
	})
}

// settings returns the server's settings, with those that the flags override.
func (f runFlags) settings(cfg *config.Config) (config.Serving, error) {
	s, err := cfg.Serving()
	s.Delivery.Enabled = cmp.Or(f.deliver, s.Delivery.Enabled)
	s.MetricsPort = cmp.Or(f.metricsPort, s.MetricsPort)
	if f.deliverOnly {
		s.Routes.GraphQL, s.Routes.GraphiQL, s.Routes.REST = "-", "-", "-"
	}
	return s, err
}

// leaveHandledEvents keeps the events that have Go handlers in the queue, with a warning, because the command has none of that code.
func leaveHandledEvents(compiled []byte, opts *runtime.Options) {
	schema, err := artifact.Decode(compiled)
	if err != nil || opts.Delivery.Disabled || opts.Delivery.WebhooksOnly { // runtime.New reports the error
		return
	}
	var handled []string
	for _, e := range schema.Events {
		if e.Webhook == "" {
			handled = append(handled, e.Name)
		}
	}
	if handled != nil {
		opts.Delivery.WebhooksOnly = true
		opts.Logger.Warn("this server has no Go handlers, so the events without a webhook stay in the queue", "events", strings.Join(handled, ", "))
	}
}
