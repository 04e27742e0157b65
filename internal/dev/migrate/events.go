package migrate

import "context"

// migratingSQL lets a migration write to a table although an entity that events follow cannot be read afterwards, as when its view
// fails for some value. Such a write gives a warning, and the script of change capture then records its events.
const migratingSQL = "SET fraiseql.migrating = on"

// markMigrating runs migratingSQL. Each script starts with the session's settings reset, so this must run after that.
func (t *transaction) markMigrating(ctx context.Context) error {
	_, err := t.conn.Exec(ctx, migratingSQL)
	return err
}
