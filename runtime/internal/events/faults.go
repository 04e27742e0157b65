package events

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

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
