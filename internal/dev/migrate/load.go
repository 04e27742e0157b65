package migrate

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/sql"
)

// createsResponseType matches a script that creates the type mutation_response itself, so that fraiseql must not.
var createsResponseType = regexp.MustCompile(`(?im)^[^-\n]*create\s+type\s+("?public"?\.)?"?mutation_response\b`)

// Load reads all the SQL that a database should have, except change capture, which is generated after that SQL has
// been applied.
func Load(cfg *config.Config, development bool) (p Project, err error) {
	p = Project{Schema: cfg.Migrate.Schema, CaptureSchema: cfg.CaptureSchema, Development: development}
	if cfg.Migrate.Versioned != "" {
		p.Versioned, err = sqlscript.ReadMigrations(cfg.Dir, cfg.Path(cfg.Migrate.Versioned))
		if err != nil {
			return p, fmt.Errorf("[migrate] versioned: %w", err)
		}
	}
	p.Repeatable, err = readRepeatable(cfg.Dir, cfg.Migrate.Repeatable)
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
		all = append(all, m.Up)
		if m.Down.Name != m.Up.Name {
			all = append(all, m.Down)
		}
	}
	if err := checkListing(cfg, all, development); err != nil {
		return p, err
	}
	if err := checkNoDownFiles(unnumbered); err != nil {
		return p, err
	}
	if !slices.ContainsFunc(all, func(s sqlscript.Script) bool { return createsResponseType.MatchString(s.SQL) }) {
		for _, part := range sql.MutationResponseParts() {
			p.Before = append(p.Before, sqlscript.Script{Name: OwnPrefix + part.Name, SQL: part.SQL})
		}
	}
	if cfg.Policy.IdempotencyTTLMS != 0 {
		p.After = append(p.After, sqlscript.Script{Name: OwnPrefix + "idempotency.sql", SQL: sql.Idempotency()})
	}
	if audit := cfg.Policy.Audit; audit != nil {
		settings := sql.AuditSettings(audit.Retention())
		p.Before = append(p.Before, sqlscript.Script{Name: OwnPrefix + "audit.sql", SQL: sql.Audit()})
		p.After = append(p.After, sqlscript.Script{Name: OwnPrefix + "audit_settings.sql", SQL: settings})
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
	return CheckUnlisted(cfg.Dir, folders, listed)
}
