package events

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
)

// survey calls each step again and again, until ctx ends. The steps read the whole backlog, so they run less often as it grows.
func (d *Deliverer) survey(ctx context.Context, steps ...func(context.Context) error) {
	for pause := time.Duration(0); sleep(ctx, pause); {
		start := time.Now()
		limited, cancel := context.WithTimeout(ctx, time.Minute)
		for _, step := range steps {
			err := step(limited)
			if ctx.Err() == nil {
				d.order.report(err)
			}
		}
		cancel()
		pause = min(max(20*time.Since(start), 5*time.Second), time.Minute)
	}
}

// measure sets the metrics of the backlog, for every event in the queue or in the artifact.
func (d *Deliverer) measure(ctx context.Context) error {
	if d.Metrics == nil {
		return nil
	}
	rows, _ := d.queue.query(ctx, `
		SELECT args ->> 'type', count(*) - count(finalized_at), count(finalized_at),
			coalesce(extract(epoch FROM now() - min(created_at) FILTER (WHERE finalized_at IS NULL)), 0)::float8
		FROM river_job WHERE state IN ('available', 'scheduled', 'running', 'retryable', 'cancelled', 'discarded') AND args ? 'type' GROUP BY 1`)
	found, err := pgx.CollectRows(rows, pgx.RowToStructByPos[observe.Backlog])
	if err != nil {
		return err
	}
	backlogs := map[string]observe.Backlog{}
	for _, e := range d.Declared {
		backlogs[e.Name] = observe.Backlog{Event: e.Name}
	}
	for _, b := range found {
		backlogs[b.Event] = b
	}
	d.Metrics.SetBacklogs(backlogs)
	return nil
}

// logFaults logs whatever keeps the database from recording events, such as a trigger that is disabled or no longer fits its table.
func (d *Deliverer) logFaults(ctx context.Context) error {
	rows, _ := d.queue.query(ctx, "SELECT cause || '; ' || fix FROM "+quote.Identifier(d.Schema)+".faults()")
	faults, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if len(faults) > 0 {
		d.quietLog.Error("the database is not recording every event", "causes", faults)
	}
	return err
}

// logUnknownDestinations logs the events that the database records for a destination that the artifact does not declare.
func (d *Deliverer) logUnknownDestinations(ctx context.Context) error {
	var queues []string
	for _, e := range d.Declared {
		queues = append(queues, e.Queue())
	}
	rows, _ := d.queue.query(ctx, `
		SELECT name FROM (SELECT DISTINCT args ->> 'type' FROM river_job WHERE finalized_at IS NULL AND queue <> ALL ($1::text[])) queued (name)
		WHERE `+quote.Identifier(d.Schema)+`.manifest()::jsonb ? ('the event ' || name) ORDER BY name`, queues)
	names, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if len(names) > 0 {
		d.quietLog.Warn("events are queued for a destination that this server does not have; deploy the newer artifact, "+
			"or run `fraiseql migrate up` if this one is the newer", "events", names)
	}
	return err
}
