package cli

import (
	"cmp"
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

var ownResponseType = regexp.MustCompile(`(?im)^[^-\n]*create\s+type\s+("?public"?\.)?"?mutation_response\b`)

// projectSQL reads all that a database should have, other than change capture, which is made from the result.
func projectSQL(cfg *config.Config, development bool) (p migrate.Project, err error) {
	p = migrate.Project{Schema: cfg.Migrate.Schema, Development: development}
	if cfg.Migrate.Versioned != "" {
		p.Versioned, err = migrate.Read(cfg.Dir, cfg.VersionedDir())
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

	theirs := slices.Concat(p.Repeatable, p.After)
	unnumbered := len(theirs)
	for _, m := range p.Versioned {
		theirs = append(theirs, m.Up, m.Down)
	}
	seen := map[string]bool{}
	for _, script := range theirs {
		if seen[script.Name] && script.Name != "" {
			return p, fmt.Errorf("%s is under more than one of [migrate] versioned, [migrate] repeatable and [dev] sql", script.Name)
		}
		seen[script.Name] = true
	}
	others, _ := sqlscript.Read(cfg.Dir, cfg.DevSQL) // which a deployment may lack
	for _, script := range others {
		seen[script.Name] = true
	}
	folders := cfg.Migrate.Repeatable
	if cfg.Migrate.Versioned != "" {
		folders = append(slices.Clip(folders), cfg.Migrate.Versioned)
	}
	if development {
		folders = slices.Concat(folders, cfg.DevSQL)
	}
	if err := cmp.Or(migrate.Stray(cfg.Dir, folders, seen), migrate.RefuseDown(theirs[:unnumbered])); err != nil {
		return p, err
	}
	if !slices.ContainsFunc(theirs, func(s sqlscript.Script) bool { return ownResponseType.MatchString(s.SQL) }) {
		p.Before = []sqlscript.Script{{Name: migrate.OwnPrefix + "mutation_response.sql", SQL: sql.MutationResponse()}}
	}
	if cfg.Policy.IdempotencyTTLMS != 0 {
		p.After = append(p.After, sqlscript.Script{Name: migrate.OwnPrefix + "idempotency.sql", SQL: sql.Idempotency()})
	}
	return p, nil
}

func (db *database) migrator(ctx context.Context, cfg *config.Config, say func(string)) (*migrate.Migrator, error) {
	p, err := projectSQL(cfg, db.dev != nil)
	if err != nil {
		return nil, err
	}
	return migrate.Open(ctx, db.pool.Config().ConnConfig, p, say)
}

// applySQL brings the development database up to date. Its change capture follows when the project is checked.
func (a *app) applySQL(ctx context.Context, db *database, cfg *config.Config) error {
	m, err := db.migrator(ctx, cfg, func(step string) { fmt.Fprintf(a.stderr, "fraiseql: %s\n", step) })
	if err != nil {
		return err
	}
	defer m.Close(ctx)
	return m.Up(ctx, migrate.Latest)
}

// capture returns the script of change capture, which is empty if the project needs none, and whether the database lacks
// any of it. The ledger cannot tell that: a table that is made again loses its triggers, though the script is the same.
func (a *app) capture(ctx context.Context, p *project, db *database) (script sqlscript.Script, lacking bool, _ error) {
	db.pool.Reset() // since a migration may have changed the settings that sessions start with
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
	return sqlscript.Script{Name: migrate.OwnPrefix + "capture.sql", SQL: text}, slices.ContainsFunc(result.Diagnostics, asksForCapture), nil
}

var errNoCapture = errors.New("the database has the project's own SQL, but any triggers of change capture cannot be worked out until those errors are mended")
