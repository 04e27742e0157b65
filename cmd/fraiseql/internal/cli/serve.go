package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"math"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/logsum"
	"github.com/fraiseql-go/fraiseql/runtime"
)

const (
	// shutdownGrace is how long running requests may take to finish once the server has stopped listening.
	shutdownGrace = 30 * time.Second
	// defaultShutdownDelay is for a server that other machines can reach, which may be behind a load balancer.
	defaultShutdownDelay = 5 * time.Second
	// requestConnections is the default limit on connections, beyond those that subscriptions may keep open.
	requestConnections = 10_000
)

// A service is what `fraiseql run` serves, and where.
type service struct {
	listener       net.Listener
	maxConnections int
	metrics        *prometheus.Registry
	protocols      *http.Protocols
	handler        http.Handler
	delay          time.Duration // between SIGTERM and closing the listener

	drain      func() // makes readiness fail
	endStreams func()
}

func validPort(text string) bool {
	n, err := strconv.Atoi(text)
	return err == nil && n >= 0 && n <= math.MaxUint16
}

// listen opens the server's port, and the port for metrics if there is one.
func listen(cfg *config.Config, flags runFlags, settings config.Serving) (api, metrics net.Listener, _ error) {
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
		return nil, nil, err
	}
	api, err := listenAt(host, port, "port")
	if err != nil || settings.MetricsPort == "" || !settings.Metrics || settings.Routes.Metrics == "-" {
		return api, nil, err
	}
	metrics, err = listenAt(host, settings.MetricsPort, "metrics_port")
	if err != nil {
		api.Close()
	}
	return api, metrics, err
}

// listenAt opens a port. key is the setting that it comes from.
func listenAt(host, port, key string) (net.Listener, error) {
	if !validPort(port) {
		return nil, fmt.Errorf("[server] %s is a number from 0 to 65535, not %q", key, port)
	}
	// An empty host would mean every interface, which must not happen by accident.
	address := net.JoinHostPort(cmp.Or(strings.Trim(host, "[]"), "127.0.0.1"), port)
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		flag := "--" + strings.ReplaceAll(key, "_", "-")
		return nil, fmt.Errorf("%s is already in use; stop what listens there, or choose another port with %s", address, flag)
	}
	return listener, err
}

func maxConnections(settings config.Serving, policy *artifact.Policy) int {
	streams := 0
	if policy.Subscriptions != nil {
		streams = min(policy.Subscriptions.MaxConnections, math.MaxInt32-requestConnections)
	}
	return cmp.Or(settings.MaxConnections, requestConnections+streams)
}

func shutdownDelay(settings config.Serving, listener net.Listener) time.Duration {
	switch {
	case settings.ShutdownDelay != nil:
		return *settings.ShutdownDelay
	case listener.Addr().(*net.TCPAddr).IP.IsLoopback():
		return 0
	}
	return defaultShutdownDelay
}

// serveMetrics serves a registry on a listener of its own, until the returned function is called.
func (a *app) serveMetrics(listener net.Listener, registry *prometheus.Registry, settings config.Serving) (stop func()) {
	metrics := promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: !settings.Gzip})
	server := newServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == settings.Routes.Metrics {
			metrics.ServeHTTP(w, r)
		} else {
			http.NotFound(w, r)
		}
	}))
	flush := a.logErrorsOf(server)
	go server.Serve(listener) //nolint:errcheck // it ends with Close
	fmt.Fprintf(a.stdout, "Metrics are at http://%s%s\n", listener.Addr(), settings.Routes.Metrics)
	return func() {
		server.Close()
		flush()
	}
}

// logErrorsOf sends net/http's own errors to the log, and returns a function that writes the count of any that were left out.
func (a *app) logErrorsOf(server *http.Server) (flush func()) {
	repeats := logsum.New(a.log.Handler())
	server.ErrorLog = log.New(logWriter(func(text string, _ ...any) { slog.New(repeats).Error("the HTTP server failed", "error", text) }), "", 0)
	return repeats.Flush
}

// serve serves requests until ctx ends, and then waits for the running requests to finish. If SIGTERM ended ctx, it first goes on
// serving for the service's delay, with readiness failing.
func (a *app) serve(ctx context.Context, s service) error {
	var draining atomic.Bool
	server := newServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if draining.Load() {
			w.Header().Set("Connection", "close")
		}
		s.handler.ServeHTTP(w, r)
	}))
	defer a.logErrorsOf(server)()
	server.Protocols = s.protocols
	server.RegisterOnShutdown(s.endStreams)
	listener := runtime.LimitConnections(server, s.listener, s.maxConnections)
	s.metrics.MustRegister(listener)

	terminated := make(chan os.Signal, 1)
	signal.Notify(terminated, syscall.SIGTERM)
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	signal.Stop(terminated) // waits for a signal that is being delivered, and lets a second one end the process
	if err != nil {
		return err
	}

	s.drain()
	draining.Store(true)
	if len(terminated) > 0 && s.delay > 0 {
		fmt.Fprintf(a.stderr, "fraiseql: no longer ready; serving for %s more\n", s.delay)
		time.Sleep(s.delay)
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
