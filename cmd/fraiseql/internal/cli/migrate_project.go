package cli

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/migrate"
	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/sql"
)

// createsResponseType matches a script that creates the type mutation_response itself, so that fraiseql must not.
var createsResponseType = regexp.MustCompile(`(?im)^[^-\n]*create\s+type\s+("?public"?\.)?"?mutation_response\b`)

// projectSQL reads all the SQL that a database should have, except change capture, which is generated after that SQL has
// been applied.
func projectSQL(cfg *config.Config, development bool) (p migrate.Project, err error) {
	p = migrate.Project{Schema: cfg.Migrate.Schema, CaptureSchema: cfg.CaptureSchema, Development: development}
	if cfg.Migrate.Versioned != "" {
		p.Versioned, err = migrate.Read(cfg.Dir, cfg.Path(cfg.Migrate.Versioned))
		if err != nil {
			return p, fmt.Errorf("[migrate] versioned: %w", err)
		}
	}
	p.Repeatable, err = migrate.ReadRepeatable(cfg.Dir, cfg.Migrate.Repeatable)
	if err != nil {
		return p, fmt.Errorf("[migrate] repeatable: %w", err)
	}
	if development {
		p.After, err = sqlscript.Read(cfg.Dir, cfg.DevSQL)
		if err != nil {
			return p, fmt.Errorf("[dev] sql: %w", err)
		}
	}

	unnumbered := slices.Concat(p.Repeatable, p.After)
	all := slices.Clone(unnumbered)
	for _, m := range p.Versioned {
		all = append(all, m.Up, m.Down)
	}
	if err := checkListing(cfg, all, development); err != nil {
		return p, err
	}
	if err := migrate.CheckNoDownFiles(unnumbered); err != nil {
		return p, err
	}
	if !slices.ContainsFunc(all, func(s sqlscript.Script) bool { return createsResponseType.MatchString(s.SQL) }) {
		for _, part := range sql.MutationResponseParts() {
			p.Before = append(p.Before, sqlscript.Script{Name: migrate.OwnPrefix + part.Name, SQL: part.SQL})
		}
	}
	if cfg.Policy.IdempotencyTTLMS != 0 {
		p.After = append(p.After, sqlscript.Script{Name: migrate.OwnPrefix + "idempotency.sql", SQL: sql.Idempotency()})
	}
	if audit := cfg.Policy.Audit; audit != nil {
		settings := sql.AuditSettings(audit.Retention())
		p.Before = append(p.Before, sqlscript.Script{Name: migrate.OwnPrefix + "audit.sql", SQL: sql.Audit()})
		p.After = append(p.After, sqlscript.Script{Name: migrate.OwnPrefix + "audit_settings.sql", SQL: settings})
	}
	return p, nil
}

// checkListing fails if the settings list a script twice, or if a listed folder has an SQL file that would be skipped.
func checkListing(cfg *config.Config, scripts []sqlscript.Script, development bool) error {
	listed := map[string]bool{}
	for _, script := range scripts {
		if listed[script.Name] && script.Name != "" {
			return fmt.Errorf("%s is under more than one of [migrate] versioned, [migrate] repeatable and [dev] sql", script.Name)
		}
		listed[script.Name] = true
	}
	devScripts, _ := sqlscript.Read(cfg.Dir, cfg.DevSQL) // a deployment may not have these files
	for _, script := range devScripts {
		listed[script.Name] = true
	}

	folders := slices.Clone(cfg.Migrate.Repeatable)
	if cfg.Migrate.Versioned != "" {
		folders = append(folders, cfg.Migrate.Versioned)
	}
	if development {
		folders = append(folders, cfg.DevSQL...)
	}
	return migrate.CheckUnlisted(cfg.Dir, folders, listed)
}

func (db *database) migrator(ctx context.Context, cfg *config.Config, onStep func(string)) (*migrate.Migrator, error) {
	p, err := projectSQL(cfg, db.dev != nil)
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
