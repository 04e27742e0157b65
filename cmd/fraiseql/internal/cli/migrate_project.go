package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

func (db *database) migrator(ctx context.Context, cfg *config.Config, onStep func(string)) (*migrate.Migrator, error) {
	p, err := migrate.Load(cfg, db.dev != nil)
	if err != nil {
		return nil, err
	}
	return migrate.Open(ctx, db.pool.Config().ConnConfig, p, onStep)
}

// applySQL migrates the development database. Change capture is installed later, by [app.check].
func (a *app) applySQL(ctx context.Context, db *database, cfg *config.Config) error {
	m, err := db.migrator(ctx, cfg, func(step string) { fmt.Fprintf(a.stderr, "fraiseql: %s\n", step) })
	if err != nil {
		return err
	}
	defer m.Close(ctx)
	return m.Up(ctx, migrate.Latest)
}

// capture returns the script that installs change capture, and whether the database is missing any part of it. The script is
// empty if the project needs no capture. The ledger cannot tell what is missing, because a table that is recreated loses its
// triggers while the script stays the same.
func (a *app) capture(ctx context.Context, p *project, db *database) (script sqlscript.Script, missing bool, _ error) {
	db.pool.Reset() // a migration may have changed the default settings of new sessions
	text, diagnostics, err := compiler.CaptureSQL(ctx, db.pool, p.file)
	if err == nil && text == "" {
		diagnostics = onlyErrors(diagnostics)
		if len(diagnostics) > 0 {
			_ = report{}.print(a, diagnostics)
			err = errNoCapture
		}
	}
	if err != nil || text == "" {
		return script, false, err
	}
	result, err := p.check(ctx, db.pool)
	if err != nil {
		return script, false, err
	}
	return sqlscript.Script{Name: migrate.CaptureScript, SQL: text}, slices.ContainsFunc(result.Diagnostics, isCaptureDiagnostic), nil
}

var errNoCapture = errors.New("the database has the project's own SQL, but the triggers of change capture cannot be generated until those errors are fixed")
