package runtime

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/events"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
)

// Delivery configures the delivery of the events that the artifact declares. A handler that delivers does so from [New] until
// [Handler.Close], whether or not it serves requests. It opens up to four connections of its own, configured like the pool's.
type Delivery struct {
	// Handlers take the events that have no webhook. Make each with [OnEvent]. [New] fails if such an event has no handler, or
	// if a handler has no such event.
	Handlers []EventHandler

	// Disabled makes the handler record events and deliver none, so that some other process must. It then needs neither Go
	// handlers nor the URLs and secrets of webhooks. With Options.Metrics it still measures the backlog, on a connection of its own.
	Disabled bool

	// WebhooksOnly leaves the events that have no webhook to some other process.
	WebhooksOnly bool

	// HandlersOnly leaves the events that have a webhook to some other process. The URLs and secrets of webhooks are then not needed.
	HandlersOnly bool

	// Workers is how many events may be on their way to each destination at once. Each webhook is a destination, and so are all
	// Go handlers together. The default is 100. Fewer spare a receiver, but a backlog then takes longer.
	Workers int

	// Timeout limits one attempt. The default is 15 seconds. A longer one also delays the events that a killed server was
	// delivering, which are tried again within Timeout and a minute.
	Timeout time.Duration

	// MaxAttempts is how often an event is tried before it has failed for good. The default is 25, which is also the most, and
	// takes nearly three days. The later events of its entity wait for that long.
	MaxAttempts int

	// Retention is how long a delivered event is kept. The default is 24 hours. An event that has failed is never deleted.
	Retention time.Duration
}

// checkEventAccess fails if the artifact has events, and the server's role may not use their queue. A database that cannot be
// reached is no error, and like checkCatalog it gives up after two seconds.
func (h *Handler) checkEventAccess(pool *pgxpool.Pool) error {
	if len(h.schema.Declared.Events) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	err := events.Queue{Pool: pool, Schema: h.schema.Declared.EventSchema()}.CheckAccess(ctx)
	if errors.Is(err, events.ErrDenied) {
		return fmt.Errorf("the project has events, but %w", err)
	}
	return nil
}

// newDeliverer returns what delivers and measures the handler's events, or nil if it has to do neither.
func (h *Handler) newDeliverer() (*events.Deliverer, error) {
	opts := h.opts.Delivery
	switch {
	case opts.Workers < 0 || opts.Workers > events.MaxWorkers:
		return nil, fmt.Errorf("the option Delivery.Workers is a number from 1 to %d", events.MaxWorkers)
	case opts.MaxAttempts < 0 || opts.MaxAttempts > events.MaxAttempts:
		return nil, fmt.Errorf("the option Delivery.MaxAttempts is a number from 1 to %d", events.MaxAttempts)
	case opts.WebhooksOnly && opts.HandlersOnly:
		return nil, errors.New("the options Delivery.WebhooksOnly and Delivery.HandlersOnly exclude each other; to deliver nothing, set Delivery.Disabled")
	case opts.Timeout < 0 || opts.Retention < 0:
		return nil, errors.New("the option Delivery.Timeout or Delivery.Retention is negative")
	}
	handlers, err := h.bindEventHandlers(opts.Handlers)
	if err != nil {
		return nil, err
	}
	declared := h.schema.Declared.Events
	delivered := slices.DeleteFunc(slices.Clone(declared), func(e *artifact.Event) bool {
		return opts.Disabled || opts.WebhooksOnly && e.Webhook == "" || opts.HandlersOnly && e.Webhook != ""
	})
	if len(declared) == 0 || len(delivered) == 0 && h.opts.Metrics == nil {
		return nil, nil
	}
	metrics, err := observe.NewDelivery(h.opts.Metrics)
	if err != nil {
		return nil, fmt.Errorf("the option Metrics: %w", err)
	}
	return events.New(events.Config{
		Schema:      h.schema.Declared.EventSchema(),
		Declared:    declared,
		Events:      delivered,
		Handlers:    handlers,
		Workers:     cmp.Or(opts.Workers, 100),
		MaxAttempts: cmp.Or(opts.MaxAttempts, events.MaxAttempts),
		Timeout:     cmp.Or(opts.Timeout, 15*time.Second),
		Retention:   cmp.Or(opts.Retention, 24*time.Hour),
		Log:         h.log,
		Tracer:      cmp.Or[trace.TracerProvider](h.opts.TracerProvider, noop.NewTracerProvider()).Tracer(observe.TracerName),
		Metrics:     metrics,
	})
}
