package cli

import (
	"net/http"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/runtime"
)

// A gateway serves the artifact that was loaded last. Each request keeps the handler that it started with, so a reload drops none.
type gateway struct {
	app     *app
	flags   runFlags
	db      *database
	metrics *prometheus.Registry

	current atomic.Pointer[runtime.Handler] // nil until the first load
	closing sync.WaitGroup                  // of the handlers that have been replaced
}

// load serves an artifact from now on. If it fails, the earlier one is still served.
func (g *gateway) load(cfg *config.Config, compiled []byte) error {
	settings, err := g.flags.settings(cfg)
	if err != nil {
		return err
	}
	// The command has none of the code of Go resolvers and handlers, which must not keep a project from being developed.
	developing := g.flags.watch || g.db.dev != nil
	opts := g.app.options(settings, g.db, g.metrics)
	opts.Resolvers.AllowMissing = developing || g.flags.deliverOnly
	if developing {
		leaveHandledEvents(compiled, &opts)
	}
	h, err := runtime.New(compiled, g.db.pool, opts)
	if err != nil {
		return err
	}
	old := g.current.Swap(h)
	if old != nil {
		g.closing.Go(old.Close)
	}
	return nil
}

func (g *gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if g.flags.deliverOnly && r.Method == http.MethodPost { // gRPC has no route to switch off
		http.NotFound(w, r)
		return
	}
	g.current.Load().ServeHTTP(w, r)
}

// close closes every handler that has been loaded.
func (g *gateway) close() {
	if h := g.current.Load(); h != nil {
		h.Close()
	}
	g.closing.Wait()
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
