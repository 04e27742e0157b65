package cli

import (
	"context"
	"fmt"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
)

// removeEvents stops the development database from recording events, if the compiled project declares none, and reports whether
// it recorded any. It does nothing if the project has errors, and so no artifact.
func (a *app) removeEvents(ctx context.Context, p *project, db *database, compiled []byte) (removed bool, _ error) {
	if compiled == nil || gjson.GetBytes(compiled, "schema.events").Exists() {
		return false, nil
	}
	removal, err := migrate.EventRemovalSQL(ctx, db.pool, p.config.CaptureSchema)
	if removal == "" {
		return false, err
	}
	if _, err := db.pool.Exec(ctx, removal); err != nil {
		return false, fmt.Errorf("removing events: %w", err)
	}
	fmt.Fprintln(a.stderr, "fraiseql: events are no longer recorded")
	return true, nil
}
