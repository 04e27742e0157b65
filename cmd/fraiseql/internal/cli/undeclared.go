package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/dev/projections"
)

// removeUndeclared stops the development database from keeping the projections and recording the events that the compiled project
// does not declare, and reports whether there were any. It does nothing if the project has errors, and so no artifact.
func (a *app) removeUndeclared(ctx context.Context, p *project, db *database, compiled []byte) (removed bool, _ error) {
	if compiled == nil {
		return false, nil
	}
	var kept migrate.Kept
	err := db.pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) (err error) {
		kept, err = migrate.ReadKept(ctx, conn.Conn(), p.config.CaptureSchema)
		return err
	})
	for _, table := range gjson.GetBytes(compiled, "schema.types.#.source.projection.table").Array() {
		kept.Projections = slices.DeleteFunc(kept.Projections, func(s projections.Status) bool { return s.Table == table.Str })
	}
	undeclaredEvents := kept.Events && !gjson.GetBytes(compiled, "schema.events").Exists()
	if err != nil || len(kept.Projections) == 0 && !undeclaredEvents {
		return false, err
	}

	script, diagnostics, err := compiler.CaptureSQL(ctx, db.pool, p.file)
	if err != nil || slices.ContainsFunc(diagnostics, isError) {
		return false, err
	}
	m, err := db.migrator(ctx, p.config, func(step string) { fmt.Fprintf(a.stderr, "fraiseql: %s\n", step) })
	if err != nil {
		return false, err
	}
	defer m.Close(ctx)
	return true, m.ApplyCapture(ctx, script, true)
}
