package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sync/errgroup"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

const defaultProject = "fraiseql.toml"

// A project is the file that FILE names, either a TOML file or an artifact, together with its settings.
type project struct {
	file     string
	artifact []byte           // nil for a TOML file
	declared *artifact.Schema // the decoded artifact; for a TOML file it is set by checkAndLoad
	config   *config.Config
	// findings has the problems in the settings. Compiling a TOML file reports them again, with all other problems.
	findings diag.List
	starting bool // a server is about to start from it
}

// open reads FILE. An artifact has no addresses or other deployment settings, so those come from a fraiseql.toml next to it,
// if there is one.
func (a *app) open(file string) (*project, error) {
	p := &project{file: cmp.Or(file, defaultProject), config: config.Default()}
	info, err := os.Stat(p.file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no file %s; name a project's TOML file or a compiled .json", p.file)
	}
	if err == nil && info.IsDir() {
		return a.open(filepath.Join(p.file, defaultProject))
	}

	// In a large project, decoding the artifact and parsing the settings each take long enough to delay a server's start.
	var decoding errgroup.Group
	settings := p.file
	if strings.EqualFold(filepath.Ext(p.file), ".json") {
		p.artifact, err = os.ReadFile(p.file)
		if err != nil {
			return nil, err
		}
		decoding.Go(func() (err error) {
			p.declared, err = artifact.Decode(p.artifact)
			return err
		})
		settings = filepath.Join(filepath.Dir(p.file), defaultProject)
	}
	cfg, err := config.Load(settings, &p.findings)
	if err := decoding.Wait(); err != nil {
		return nil, fmt.Errorf("%s: %w", p.file, err)
	}
	switch {
	case err == nil:
		p.config = cfg
	case p.artifact == nil || !errors.Is(err, fs.ErrNotExist):
		return nil, err
	default:
		return p, refuseOtherCase(settings)
	}
	return p, nil
}

// preferArtifact takes the settings that decide what to install from the artifact, if FILE is one. Servers run the artifact, so
// its values override those next to it.
func (p *project) preferArtifact() {
	if p.declared == nil {
		return
	}
	own, compiled := &p.config.Policy, &p.declared.Policy
	own.IdempotencyTTLMS, own.Audit, own.Auth = compiled.IdempotencyTTLMS, compiled.Audit, compiled.Auth
	p.config.CaptureSchema = cmp.Or(compiled.Cascade.CaptureSchema, p.config.CaptureSchema)
}

// refuseOtherCase fails if an optional file exists with its name in another letter case. Only case-insensitive file systems
// would find it.
func refuseOtherCase(file string) error {
	entries, _ := os.ReadDir(filepath.Dir(file))
	for _, entry := range entries {
		name := filepath.Base(file)
		if entry.Name() != name && strings.EqualFold(entry.Name(), name) {
			return fmt.Errorf("%s would not be read; rename it to %s", filepath.Join(filepath.Dir(file), entry.Name()), name)
		}
	}
	return nil
}

// settingsDiagnostics returns the problems in the settings as diagnostics.
func (p *project) settingsDiagnostics() []compiler.Diagnostic {
	var out []compiler.Diagnostic
	for _, f := range p.findings.Sorted() {
		out = append(out, compiler.Diagnostic{File: f.File, Line: f.Line, Column: f.Column,
			Severity: compiler.Severity(f.Severity), Code: string(f.Code), Message: f.Message, Mend: f.Mend})
	}
	return out
}

// check checks the project against the database. If the development database's change capture is missing or stale, check
// installs it and checks again. It does not consult the ledger, because a table that is recreated loses its triggers while
// the script stays the same.
func (a *app) check(ctx context.Context, p *project, db *database) (*compiler.Result, error) {
	check := func() (_ *compiler.Result, err error) {
		// Take the fingerprint just before checking. It then includes the command's own changes, and any later change causes
		// a reload.
		if a.watching {
			db.checked, err = db.fingerprint(ctx)
			if err != nil {
				return nil, err
			}
		}
		return p.check(ctx, db.pool)
	}
	result, err := check()
	if err != nil || db.dev == nil {
		return result, err
	}
	if !slices.ContainsFunc(result.Diagnostics, isCaptureDiagnostic) {
		removed, err := a.removeUndeclared(ctx, p, db, result.Artifact)
		if err != nil || !removed {
			return result, err
		}
		return check()
	}
	script, _, err := compiler.CaptureSQL(ctx, db.pool, p.file)
	if err == nil && script == "" {
		// The triggers are installed automatically once the other errors are fixed, so report only those errors.
		rest := slices.DeleteFunc(slices.Clone(result.Diagnostics), isCaptureDiagnostic)
		if slices.ContainsFunc(rest, isError) {
			result.Diagnostics = rest
		}
		return result, nil
	}
	if err == nil {
		_, err = db.pool.Exec(ctx, script)
	}
	if err != nil {
		return nil, fmt.Errorf("installing the triggers of change capture: %w", err)
	}
	fmt.Fprintln(a.stderr, "fraiseql: applied the triggers of change capture")
	return check()
}

func isCaptureDiagnostic(d compiler.Diagnostic) bool {
	return slices.Contains([]diag.Code{diag.NoCapture, diag.StaleCapture, diag.UnusedProjection, diag.NoEvents}, diag.Code(d.Code))
}

func isError(d compiler.Diagnostic) bool { return d.Severity == compiler.Error }

// check compiles a TOML project, or verifies an artifact against the database.
func (p *project) check(ctx context.Context, pool *pgxpool.Pool) (*compiler.Result, error) {
	if p.artifact == nil {
		return compiler.Compile(ctx, pool, p.file)
	}
	verify := compiler.Verify
	if p.starting {
		verify = compiler.VerifyStartup
	}
	diagnostics, err := verify(ctx, pool, p.file, p.artifact)
	return &compiler.Result{Artifact: p.artifact, Diagnostics: append(p.settingsDiagnostics(), diagnostics...)}, err
}

// checkOnce connects, checks the project, prints the diagnostics and disconnects. It fails on an error, or with --strict on
// a warning.
func (a *app) checkOnce(ctx context.Context, p *project, r report) (*compiler.Result, error) {
	db, err := a.connectProject(ctx, p, r)
	if err != nil {
		return nil, err
	}
	defer db.close()
	return a.checkAndReport(ctx, p, db, r)
}

func (a *app) connectProject(ctx context.Context, p *project, r report) (*database, error) {
	unreadable := p.config.Doc == nil && p.findings.Count(diag.Error) > 0
	if unreadable {
		return nil, r.print(a, p.settingsDiagnostics())
	}
	db, err := a.connectAndMigrate(ctx, p.config)
	if err != nil && p.findings.Count(diag.Error) > 0 {
		_ = r.print(a, p.settingsDiagnostics()) // a misspelt key may be why the connection failed
	}
	return db, err
}

func (a *app) checkAndReport(ctx context.Context, p *project, db *database, r report) (*compiler.Result, error) {
	result, err := a.check(ctx, p, db)
	if err != nil {
		return nil, err
	}
	return result, r.print(a, result.Diagnostics)
}

// checkAndLoad calls checkAndReport and then load. The check mostly waits for the database, so for a faster start an
// artifact is loaded concurrently. The exception is a change feed on the development database, which the check may have to
// install first.
func (a *app) checkAndLoad(ctx context.Context, p *project, db *database, load func(*config.Config, []byte) error) error {
	p.starting = true
	if p.declared != nil && (!p.declared.Policy.Feed || db.dev == nil) {
		loaded := make(chan error)
		go func() { loaded <- load(p.config, p.artifact) }()
		_, err := a.checkAndReport(ctx, p, db, report{})
		loadErr := <-loaded
		return cmp.Or(err, loadErr)
	}
	result, err := a.checkAndReport(ctx, p, db, report{})
	if err == nil && p.declared == nil {
		p.declared, err = artifact.Decode(result.Artifact)
	}
	if err != nil {
		return err
	}
	return load(p.config, result.Artifact)
}
