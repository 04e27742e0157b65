package compiler

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/fraiseql-go/fraiseql/compiler/internal/check"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/dbdecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/resolve"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// CaptureSQL returns the script that installs change capture. path is a project's TOML file or a compiled .json artifact.
//
// The script is generated from the views as they are now in db, and is safe to apply twice. Apply it as a role that owns
// the tables, because some of the triggers look up rows as that role. Outside a transaction it commits step by step, and
// finishes whatever is being written. Sent as one query it is one transaction, which blocks writers if any trigger changes.
//
// If the project has no automatic cascade, subscriptions, cache, projections or events, the script is empty and db is not used.
// The script is also empty if any diagnostic is an error, because a script that left out a source would drop that source's triggers.
func CaptureSQL(ctx context.Context, db DB, path string) (script string, _ []Diagnostic, err error) {
	var findings diag.List
	cfg, d, err := readProjectOrArtifact(ctx, path, &findings)
	if err != nil {
		return "", nil, err
	}
	if d == nil {
		return "", diagnostics(&findings), nil
	}
	exposes := cfg != nil && cfg.Expose.Schemas != nil
	mayExposeAutoCascade := exposes && cfg.Cascade == "auto"
	if !d.NeedsCapture() && !mayExposeAutoCascade {
		// A misspelled key or tag may be why the project seems to need none.
		findings.Drop(func(f *diag.Finding) bool { return f.Severity != diag.Error })
		return "", diagnostics(&findings), nil
	}
	// Resolve before connecting if possible, so that mistakes are reported even when there is no database yet.
	if cfg != nil && !exposes {
		resolve.Resolve(cfg, d)
	}

	_, err = withCallers(ctx, db, d, func(cat *catalog.Catalog) error {
		if exposes {
			if err := dbdecl.Expose(ctx, cat, cfg, d); err != nil {
				return err
			}
			resolve.Resolve(cfg, d)
		}
		if !d.NeedsCapture() {
			return nil
		}
		plan, err := check.PlanCapture(ctx, cat, d)
		if err != nil || findings.Count(diag.Error) > 0 {
			return err
		}
		script, err = plan.SQL(d.Policy.Cascade.CaptureSchema, d.Policy.Auth.AllRoles())
		return err
	})
	d.DropAccepted()
	return script, diagnostics(&findings), err
}

// readProjectOrArtifact is like readProject, but also accepts a .json artifact, for which it returns no configuration.
func readProjectOrArtifact(ctx context.Context, path string, findings *diag.List) (*config.Config, *model.Decls, error) {
	if !strings.EqualFold(filepath.Ext(path), ".json") {
		return readProject(ctx, path, findings)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	d, err := model.FromArtifact(path, data, findings)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return nil, d, nil
}
