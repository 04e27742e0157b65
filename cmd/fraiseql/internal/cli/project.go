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
	"sync"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

const defaultProject = "fraiseql.toml"

// A project is what FILE names: a TOML file, or an artifact.
type project struct {
	file     string
	artifact []byte           // nil for a TOML file
	declared *artifact.Schema // what the artifact holds; a TOML file has it once loaded
	config   *config.Config
	// findings is what is wrong with the settings. Compiling finds it again, along with all the rest.
	findings diag.List
}

// open reads FILE. An artifact holds no address, so it takes the settings of a project file beside it, if there is one.
func (a *app) open(file string) (*project, error) {
	p := &project{file: cmp.Or(file, defaultProject), config: config.Default()}
	if info, err := os.Stat(p.file); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no file %s; name a project's TOML file or a compiled .json", p.file)
	} else if err == nil && info.IsDir() {
		return a.open(filepath.Join(p.file, defaultProject))
	}

	settings := p.file
	var decoding sync.WaitGroup // beside the settings, since either can be long
	var damage error
	if strings.EqualFold(filepath.Ext(p.file), ".json") {
		var err error
		p.artifact, err = os.ReadFile(p.file)
		if err != nil {
			return nil, err
		}
		decoding.Go(func() { p.declared, damage = artifact.Decode(p.artifact) })
		settings = filepath.Join(filepath.Dir(p.file), defaultProject)
	}
	cfg, err := config.Load(settings, &p.findings)
	decoding.Wait()
	switch {
	case damage != nil:
		return nil, fmt.Errorf("%s: %w", p.file, damage)
	case err == nil:
		p.config = cfg
	case p.artifact == nil || !errors.Is(err, fs.ErrNotExist):
		return nil, err
	default:
		return p, refuseOtherCase(settings)
	}
	return p, nil
}

// refuseOtherCase fails if an optional file is there in other letter case, which only some systems would find.
func refuseOtherCase(file string) error {
	entries, _ := os.ReadDir(filepath.Dir(file))
	for _, entry := range entries {
		if name := filepath.Base(file); entry.Name() != name && strings.EqualFold(entry.Name(), name) {
			return fmt.Errorf("%s would not be read; rename it to %s", filepath.Join(filepath.Dir(file), entry.Name()), name)
		}
	}
	return nil
}

// settingsDiagnostics returns the findings in the settings.
func (p *project) settingsDiagnostics() []compiler.Diagnostic {
	var out []compiler.Diagnostic
	for _, f := range p.findings.Sorted() {
		out = append(out, compiler.Diagnostic{File: f.File, Line: f.Line, Column: f.Column,
			Severity: compiler.Severity(f.Severity), Code: string(f.Code), Message: f.Message, Mend: f.Mend})
	}
	return out
}

// check is project.check, but first brings the development database's change capture up to date if need be. The ledger
// has no part in that: a table that is made again loses its triggers, though the script is the same.
func (a *app) check(ctx context.Context, p *project, db *database) (*compiler.Result, error) {
	check := func() (_ *compiler.Result, err error) {
		// Taken here, the fingerprint holds our own changes, and none that the check could have missed.
		if a.watching {
			db.checked, err = db.fingerprint(ctx)
			if err != nil {
				return nil, err
			}
		}
		return p.check(ctx, db.pool)
	}
	result, err := check()
	if err != nil || db.dev == nil || !slices.ContainsFunc(result.Diagnostics, asksForCapture) {
		return result, err
	}
	script, _, err := compiler.CaptureSQL(ctx, db.pool, p.file)
	if err == nil && script == "" {
		// The triggers will come by themselves once the other errors are mended.
		if rest := slices.DeleteFunc(slices.Clone(result.Diagnostics), asksForCapture); slices.ContainsFunc(rest, isError) {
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

func asksForCapture(d compiler.Diagnostic) bool {
	return d.Code == string(diag.NoCapture) || d.Code == string(diag.StaleCapture)
}

func isError(d compiler.Diagnostic) bool { return d.Severity == compiler.Error }

// check compiles a TOML project, or holds an artifact against the database.
func (p *project) check(ctx context.Context, pool *pgxpool.Pool) (*compiler.Result, error) {
	if p.artifact == nil {
		return compiler.Compile(ctx, pool, p.file)
	}
	diagnostics, err := compiler.Verify(ctx, pool, p.file, p.artifact)
	return &compiler.Result{Artifact: p.artifact, Diagnostics: append(p.settingsDiagnostics(), diagnostics...)}, err
}

// A session is a project, its database and the result of checking one against the other.
type session struct {
	*project
	db     *database
	result *compiler.Result
}

// start connects and checks, and prints the diagnostics. It fails if they are grounds to stop.
func (a *app) start(ctx context.Context, p *project, r report) (*session, error) {
	db, err := a.connectProject(ctx, p, r)
	if err != nil {
		return nil, err
	}
	s, err := a.checkAndReport(ctx, p, db, r)
	if err != nil {
		db.close()
	}
	return s, err
}

func (a *app) connectProject(ctx context.Context, p *project, r report) (*database, error) {
	unreadable := p.config.Doc == nil && p.findings.Count(diag.Error) > 0
	if unreadable {
		return nil, r.print(a, p.settingsDiagnostics())
	}
	db, err := a.connect(ctx, p.config)
	if err != nil && p.findings.Count(diag.Error) > 0 {
		_ = r.print(a, p.settingsDiagnostics()) // a misspelt key may well be the cause
	}
	return db, err
}

func (a *app) checkAndReport(ctx context.Context, p *project, db *database, r report) (*session, error) {
	result, err := a.check(ctx, p, db)
	if err == nil {
		err = r.print(a, result.Diagnostics)
	}
	if err != nil {
		return nil, err
	}
	return &session{p, db, result}, nil
}

// checkAndLoad is checkAndReport and then load. The check mostly waits for the database, so an artifact is loaded
// meanwhile, unless that would start following a feed that the check has yet to install.
func (a *app) checkAndLoad(ctx context.Context, p *project, db *database, load func(*config.Config, []byte) error) (*session, error) {
	if p.declared != nil && (!p.declared.Policy.Feed || db.dev == nil) {
		loaded := make(chan error)
		go func() { loaded <- load(p.config, p.artifact) }()
		s, err := a.checkAndReport(ctx, p, db, report{})
		return s, cmp.Or(err, <-loaded)
	}
	s, err := a.checkAndReport(ctx, p, db, report{})
	if err == nil && p.declared == nil {
		p.declared, err = artifact.Decode(s.result.Artifact)
	}
	if err != nil {
		return nil, err
	}
	return s, load(p.config, s.result.Artifact)
}
