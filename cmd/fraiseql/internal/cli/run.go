package cli

import (
	"cmp"
	"context"
	goruntime "runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/internal/config"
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
	if err := flags.check(); err != nil {
		return err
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

	g := &gateway{app: a, flags: flags, db: db, metrics: metrics}
	defer g.close()
	if err := a.checkAndLoad(ctx, p, db, g.load); err != nil {
		return err
	}
	if flags.deliverOnly && (settings.Delivery.Enabled == "false" || len(p.declared.Events) == 0) {
		return usagef("--deliver-only would do nothing, because %s has no events or their delivery is off; see --deliver", p.file)
	}
	if flags.watch {
		stop, err := a.watch(ctx, p, db, g.load)
		if err != nil {
			return err
		}
		defer stop()
	} else {
		db.limitSessions(time.Duration(p.declared.Policy.Limits.StatementTimeoutMS) * time.Millisecond)
	}

	a.announce(p, db, "http://"+listener.Addr().String(), settings)
	return a.serve(ctx, service{
		listener:       listener,
		maxConnections: maxConnections(settings, &p.declared.Policy),
		metrics:        metrics,
		protocols:      a.protocols(p.declared),
		handler:        g,
		delay:          shutdownDelay(settings, listener),
		drain:          func() { g.current.Load().Drain() },
		endStreams:     func() { g.current.Load().Close() },
	})
}

// check refuses the values that the flags cannot have.
func (f runFlags) check() error {
	if f.port != "" && !validPort(f.port) {
		return usagef("--port is a number from 0 to 65535, not %q", f.port)
	}
	if f.metricsPort != "" && !validPort(f.metricsPort) {
		return usagef("--metrics-port is a number from 0 to 65535, not %q", f.metricsPort)
	}
	if !slices.Contains([]string{"", "true", "false", "webhooks"}, f.deliver) {
		return usagef("--deliver is true, false or webhooks, not %q", f.deliver)
	}
	return nil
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
