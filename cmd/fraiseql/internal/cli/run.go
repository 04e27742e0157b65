package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/http"
	goruntime "runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/runtime"
)

// shutdownGrace is how long running requests may take to finish after a signal.
const shutdownGrace = 30 * time.Second

// ballastBytes is the size of an unused allocation that makes the garbage collector run less often. A server's live heap is a
// few megabytes, so it would otherwise be collected every hundred or so requests. Unlike a higher GOGC, a ballast does not
// multiply a heap that has grown large.
const ballastBytes = 4 << 20

type runFlags struct {
	bind, port, deliver string
	watch, deliverOnly  bool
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
	listener, err := listen(p.config, flags)
	if err != nil {
		return err
	}
	defer listener.Close()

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
		opts := a.options(settings, db)
		opts.Resolvers.AllowMissing = flags.watch || flags.deliverOnly || db.dev != nil // the command has none of their code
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
	return a.serve(ctx, listener, a.protocols(p.declared), handler, closeCurrent)
}

// settings returns the server's settings, with those that the flags override.
func (f runFlags) settings(cfg *config.Config) (config.Serving, error) {
	s, err := cfg.Serving()
	s.Delivery.Enabled = cmp.Or(f.deliver, s.Delivery.Enabled)
	if f.deliverOnly {
		s.Routes.GraphQL, s.Routes.GraphiQL, s.Routes.REST = "-", "-", "-"
	}
	return s, err
}

func validPort(text string) bool {
	n, err := strconv.Atoi(text)
	return err == nil && n >= 0 && n <= math.MaxUint16
}

func listen(cfg *config.Config, flags runFlags) (net.Listener, error) {
	setting := func(key, flag string, t config.Template) (string, error) {
		value, err := t.Expand()
		if flag == "" && err != nil {
			return "", fmt.Errorf("[server] %s: %w", key, err)
		}
		return cmp.Or(flag, value), nil
	}
	host, hostErr := setting("host", flags.bind, cfg.Host)
	port, portErr := setting("port", flags.port, cfg.Port)
	if err := cmp.Or(hostErr, portErr); err != nil {
		return nil, err
	}
	if !validPort(port) {
		return nil, fmt.Errorf("[server] port is a number from 0 to 65535, not %q", port)
	}
	// An empty host would mean every interface, which must not happen by accident.
	address := net.JoinHostPort(cmp.Or(strings.Trim(host, "[]"), "127.0.0.1"), port)
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is already in use; stop what listens there, or choose another port with --port", address)
	}
	return listener, err
}

// serve serves requests until ctx ends, and then waits for the running requests to finish.
func (a *app) serve(ctx context.Context, listener net.Listener, protocols *http.Protocols, handler http.Handler, endStreams func()) error {
	server := newServer(handler)
	server.Protocols, server.ErrorLog = protocols, slog.NewLogLogger(a.log.Handler(), slog.LevelError)
	server.RegisterOnShutdown(endStreams)
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}

	fmt.Fprintln(a.stderr, "fraiseql: shutting down")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if server.Shutdown(grace) != nil {
		server.Close()
		return fmt.Errorf("requests were still running after %s, and were cut off", shutdownGrace)
	}
	return nil
}
