package events

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"go.opentelemetry.io/otel/trace"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/timelimit"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
)

// The largest values of the fields of [Config]. River discards a job after the attempts that its row allows.
const (
	MaxWorkers  = river.QueueNumWorkersMax
	MaxAttempts = river.MaxAttemptsDefault
)

const (
	// connections is the size of the pool that delivery has to itself. No connection is held while a destination is called.
	connections = 4
	// pollInterval is the pause between two fetches from an idle queue, to which River adds up to 10 ms.
	pollInterval = 40 * time.Millisecond
	// rescueMargin is how long after its timeout an attempt counts as lost, if its server has shown no sign of life.
	rescueMargin = 15 * time.Second
	// stopGrace is how long running attempts may take to end when the server stops.
	stopGrace = 20 * time.Second
	// longestStatement is River's own limit on the statements that maintain its table.
	longestStatement = 30 * time.Second
)

// Config is what a [Deliverer] needs. Every field must be set.
type Config struct {
	Schema   string            // the PostgreSQL schema of the queue
	Declared []*artifact.Event // all that the artifact has
	Events   []*artifact.Event // those to deliver, if any
	Handlers map[string]Destination

	Workers, MaxAttempts int
	Timeout, Retention   time.Duration

	Log     *slog.Logger
	Tracer  trace.Tracer
	Metrics *observe.Delivery
}

// A Deliverer delivers events in the background, and measures their backlog. It does that even with no events to deliver, so that
// the metrics still show a backlog when every process that delivers has died.
type Deliverer struct {
	Config
	destinations map[route]Destination
	webhooks     *http.Client
	quietLog     *slog.Logger // for what would otherwise be logged at every poll
	queue        Queue
	order        *order
}

// A route is an event in a queue. While an artifact is being replaced, an event can be in a queue that was not declared for it.
type route struct{ queue, event string }

// New returns a deliverer. It fails unless each event has a handler, or a webhook that the environment gives a URL and secrets.
func New(config Config) (*Deliverer, error) {
	d := &Deliverer{Config: config, destinations: map[route]Destination{}, webhooks: newWebhookClient(config.Workers), quietLog: quiet(config.Log)}
	for _, e := range d.Events {
		destination := d.Handlers[e.Name]
		if e.Webhook != "" {
			hook, err := newWebhook(e, d.webhooks, d.Timeout)
			if err != nil {
				return nil, fmt.Errorf("the webhook of the event %s: %w", e.Name, err)
			}
			destination = hook.post
		}
		if destination == nil {
			return nil, fmt.Errorf("the event %s has neither a webhook nor a Go handler; give it one, "+
				`or leave it to another process with "--deliver webhooks" or "--deliver false", with [delivery] enabled, or with Options.Delivery in Go`, e.Name)
		}
		d.destinations[route{e.Queue(), e.Name}] = destination
	}
	return d, nil
}

// Start starts to deliver, on connections like those of a pool. It does not wait for the database. stop lets the running attempts
// end, and returns when everything has stopped.
func (d *Deliverer) Start(like *pgxpool.Pool) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		defer d.webhooks.CloseIdleConnections()
		for ctx.Err() == nil {
			err := d.run(ctx, like.Config())
			if err != nil && ctx.Err() == nil {
				d.quietLog.Error("cannot reach the events yet", "error", err)
				sleep(ctx, time.Second)
			}
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}

// run delivers until ctx ends. It returns an error only if it could not start.
func (d *Deliverer) run(ctx context.Context, poolConfig *pgxpool.Config) error {
	poolConfig.MaxConns, poolConfig.MinConns, poolConfig.MinIdleConns = connections, 0, 0
	limitTime(poolConfig)
	pool, err := pgxpool.NewWithConfig(ctx, poolConfig)
	if err != nil {
		return err
	}
	defer pool.Close()
	d.queue = Queue{pool, d.Schema}
	d.order = newOrder(d.queue, d.quietLog)
	if err := d.queue.CheckAccess(ctx); err != nil {
		return err
	}
	if len(d.Events) == 0 {
		d.survey(ctx, d.measure, d.logFaults, d.logUnknownDestinations)
		return nil
	}
	w := &worker{Deliverer: d}
	client, err := d.newClient(w)
	if err != nil {
		return err
	}

	// All this outlives the client, so that the jobs which it finishes as it stops still release their lines.
	var helping, listening sync.WaitGroup
	helpCtx, stopHelping := context.WithCancel(context.WithoutCancel(ctx))
	defer helping.Wait()
	defer stopHelping()
	helping.Go(func() { d.order.run(helpCtx.Done()) })
	helping.Go(func() { w.keepAlive(helpCtx) })
	helping.Go(func() { d.survey(helpCtx, d.order.sweep, d.measure, d.logFaults, d.logUnknownDestinations) })
	settled, unsubscribe := client.SubscribeConfig(&river.SubscribeConfig{
		Kinds: []river.EventKind{river.EventKindJobSnoozed, river.EventKindJobCancelled}, ChanSize: 1 << 14})
	defer listening.Wait()
	defer unsubscribe()
	listening.Go(func() {
		for event := range settled {
			d.order.settle(event.Job)
		}
	})

	if err := client.Start(ctx); err != nil {
		return err
	}
	<-ctx.Done()
	select {
	case <-client.Stopped():
	case <-time.After(stopGrace + statementTimeout):
		d.Log.Error("some event handlers have not returned although their contexts have ended; their events will be delivered again")
	}
	return nil
}

func (d *Deliverer) newClient(w *worker) (*river.Client[pgx.Tx], error) {
	workers := river.NewWorkers()
	river.AddWorker(workers, w)
	queues := map[string]river.QueueConfig{}
	for r := range d.destinations {
		queues[r.queue] = river.QueueConfig{MaxWorkers: d.Workers}
	}
	return river.NewClient(riverpgxv5.New(d.queue.Pool), &river.Config{
		Schema:  d.Schema,
		Queues:  queues,
		Workers: workers,
		Logger:  d.quietLog,

		PollOnly:          true,
		FetchPollInterval: pollInterval,
		FetchCooldown:     5 * time.Millisecond,

		JobTimeout:           d.Timeout + statementTimeout,
		RescueStuckJobsAfter: d.Timeout + rescueMargin,
		SoftStopTimeout:      stopGrace,

		CompletedJobRetentionPeriod: d.Retention,
		CancelledJobRetentionPeriod: -1,
		DiscardedJobRetentionPeriod: -1,
		ReindexerSchedule:           river.NeverSchedule(), // a server's role does not own the indexes
	})
}

// sleep waits for a time, and reports whether ctx has lasted that long.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// limitTime makes PostgreSQL end the work of a deliverer that has died or been cut off, which could keep jobs locked. It also
// makes the pool drop an idle connection that does not answer.
func limitTime(config *pgxpool.Config) {
	afterConnect := config.AfterConnect
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		if afterConnect != nil {
			if err := afterConnect(ctx, conn); err != nil {
				return err
			}
		}
		_, err := timelimit.SetSession(ctx, conn.PgConn(), longestStatement)
		return err
	}
	config.PingTimeout = statementTimeout
}
