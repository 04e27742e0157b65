package compiler

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/check"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// CaptureSQL returns the script that installs change capture, for the TOML project or the .json artifact at path. It is
// safe to apply twice. Without automatic cascade, subscriptions or the cache it is empty, and db is not used.
//
// The script is made from the views as they are in db. It is empty too if any diagnostic is an error, since one that
// lacked a source would take that source's triggers away. A role that owns the tables should apply it, since some triggers look rows up as that role.
func CaptureSQL(ctx context.Context, db DB, path string) (script string, _ []Diagnostic, err error) {
	var findings diag.List
	d, complete, err := readEither(ctx, path, &findings)
	if err != nil {
		return "", nil, err
	}
	switch {
	case complete == nil:
	case !d.Captures() && !d.ExposesAutomatic:
		return "", nil, nil
	default:
		err = inSnapshot(ctx, db, d, complete, func(ctx context.Context, tx pgx.Tx, d *model.Decls) error {
			if !d.Captures() {
				return nil
			}
			plan, err := check.Capture(ctx, tx, d)
			if err == nil && findings.Count(diag.Error) == 0 {
				script, err = plan.SQL(d.Policy.Cascade.CaptureSchema, d.Policy.Auth.AllRoles())
			}
			return err
		})
	}
	return script, diagnostics(&findings), err
}

func readEither(ctx context.Context, path string, findings *diag.List) (d *model.Decls, complete stage, err error) {
	if !strings.EqualFold(filepath.Ext(path), ".json") {
		return read(ctx, path, findings)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	d, err = model.FromArtifact(path, data, findings)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return d, func(context.Context, pgx.Tx, *model.Decls) error { return nil }, nil
}
