package migrate

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// markMigrating lets a migration write to a table although an entity that events follow cannot be read afterwards, as when its view
// fails for some value. Such a write gives a warning, and the script of change capture then records its events. Each script starts
// with the session's settings reset, so this must run after that.
func (t *transaction) markMigrating(ctx context.Context) error {
	_, err := t.conn.Exec(ctx, "SET fraiseql.migrating = on")
	return err
}

// A Querier is a connection or a pool.
type Querier interface {
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// EventRemovalSQL returns a statement that stops the recording of every event, for a project that needs no script of change
// capture any more. It returns "" if the database records none. Events that are queued stay.
func EventRemovalSQL(ctx context.Context, db Querier, captureSchema string) (string, error) {
	schema := artifact.EventSchema(captureSchema)
	var installed, records bool
	err := db.QueryRow(ctx, "SELECT to_regproc($1) IS NOT NULL", schema+".manifest").Scan(&installed)
	if installed {
		err = db.QueryRow(ctx, "SELECT "+schema+".manifest() <> '{}'").Scan(&records)
	}
	if !records {
		return "", err
	}
	return "SELECT " + schema + ".forget()", nil
}

// AbandonedEventsSQL is like [EventRemovalSQL], but returns "" unless this ledger has installed the events.
func (m *Migrator) AbandonedEventsSQL(ctx context.Context) (string, error) {
	ours, err := m.ownsCapture(ctx)
	if !ours {
		return "", err
	}
	return EventRemovalSQL(ctx, m.conn, m.CaptureSchema)
}

func (m *Migrator) removeEvents(ctx context.Context) error {
	removal, err := m.AbandonedEventsSQL(ctx)
	if removal == "" {
		return err
	}
	if err := m.applyBetweenWrites(ctx, sqlscript.Script{Name: CaptureScript, SQL: removal}); err != nil {
		return err
	}
	m.report("events are no longer recorded")
	return nil
}
