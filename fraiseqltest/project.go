package fraiseqltest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/dev/testdb"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

const urlVariable = "FRAISEQL_TEST_DATABASE_URL"

// postgres returns the server that has the databases of this test binary.
var postgres = sync.OnceValues(func() (*testdb.Server, error) {
	url := os.Getenv(urlVariable)
	if url == "" {
		server, err := testdb.Start()
		if errors.Is(err, devdb.ErrNoPostgres) {
			err = fmt.Errorf("%w; to test on a running server, set %s", err, urlVariable)
		}
		return server, err
	}
	server, err := testdb.Connect(url)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", urlVariable, err)
	}
	return server, nil
})

// A project is what all the tests of one TOML file share.
type project struct {
	postgres *testdb.Server
	template string // the migrated database
	schema   *artifact.Schema
	artifact []byte
	uncached []byte // the artifact without [cache]
	secret   string // signs and verifies tokens; empty if [auth] has no key
}

// projects maps the absolute path of a TOML file to a function that returns its project.
var projects sync.Map

// load returns the project of a TOML file, or of the nearest fraiseql.toml if file is empty. It prepares each project once.
func load(file string) (_ *project, err error) {
	if file == "" {
		file, err = nearestProject()
	} else {
		file, err = filepath.Abs(file)
	}
	if err != nil {
		return nil, err
	}
	once, _ := projects.LoadOrStore(file, sync.OnceValues(func() (*project, error) { return prepare(file) }))
	return once.(func() (*project, error))()
}

func nearestProject() (string, error) {
	start, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for dir := start; ; dir = filepath.Dir(dir) {
		file := filepath.Join(dir, "fraiseql.toml")
		if _, err := os.Stat(file); err == nil {
			return file, nil
		}
		if dir == filepath.Dir(dir) {
			return "", fmt.Errorf("there is no fraiseql.toml in %s or above it; name the file in Options.Project", start)
		}
	}
}

// prepare migrates a project's template, and compiles the project against it.
func prepare(file string) (*project, error) {
	scripts, err := readSQL(file)
	if err != nil {
		return nil, err
	}
	p := &project{}
	p.postgres, err = postgres()
	if err != nil {
		return nil, err
	}
	p.template, err = p.postgres.Create(testdb.Empty)
	if err != nil {
		return nil, err
	}
	if err := p.postgres.DropAtExit(p.template); err != nil {
		return nil, err
	}

	// Every test waits for this work, so it does not end with the context of the one that started it.
	ctx := context.Background()
	pool, err := pgxpool.New(ctx, p.postgres.URL(p.template))
	if err != nil {
		return nil, err
	}
	defer pool.Close()
	if err := p.postgres.Alone(func() error { return migrateUp(ctx, pool, file, scripts) }); err != nil {
		return nil, err
	}
	result, err := compiler.Compile(ctx, pool, file)
	if err != nil {
		return nil, err
	}
	if result.Artifact == nil {
		return nil, errorsIn(result.Diagnostics)
	}
	p.schema, err = artifact.Decode(result.Artifact)
	if err != nil {
		return nil, err
	}
	p.replaceKeys()
	p.artifact, err = artifact.Encode(p.schema)
	if err != nil {
		return nil, err
	}
	p.schema.Policy.Cache = nil
	p.uncached, err = artifact.Encode(p.schema)
	return p, err
}

// readSQL reads a project's scripts. It fails if the settings have errors, since a misspelt key could cause files to be skipped.
func readSQL(file string) (migrate.Project, error) {
	var findings diag.List
	cfg, err := config.Load(file, &findings)
	if err != nil {
		return migrate.Project{}, err
	}
	var diagnostics []compiler.Diagnostic
	for _, f := range findings.Sorted() {
		diagnostics = append(diagnostics, compiler.Diagnostic{File: f.File, Line: f.Line, Column: f.Column,
			Severity: compiler.Severity(f.Severity), Code: string(f.Code), Message: f.Message, Mend: f.Mend})
	}
	if err := errorsIn(diagnostics); err != nil {
		return migrate.Project{}, err
	}
	return migrate.Load(cfg, true)
}

// migrateUp applies the scripts, and then change capture, which is generated from what they create. The pool connects only after
// the scripts have run, so its sessions have any default settings that they changed.
func migrateUp(ctx context.Context, pool *pgxpool.Pool, file string, scripts migrate.Project) error {
	m, err := migrate.Open(ctx, pool.Config().ConnConfig, scripts, func(string) {})
	if err != nil {
		return err
	}
	defer m.Close(ctx)
	if err := m.Up(ctx, migrate.Latest); err != nil {
		return err
	}
	capture, diagnostics, err := compiler.CaptureSQL(ctx, pool, file)
	if err != nil {
		return err
	}
	if capture == "" {
		return errorsIn(diagnostics)
	}
	return m.ApplyCapture(ctx, capture, true)
}

// errorsIn returns the diagnostics that are errors as one error, or nil if there are none.
func errorsIn(diagnostics []compiler.Diagnostic) error {
	var errs []error
	for _, d := range diagnostics {
		if d.Severity == compiler.Error {
			errs = append(errs, errors.New(d.String()))
		}
	}
	if errs == nil {
		return nil
	}
	return fmt.Errorf("the project has errors:\n%w", errors.Join(errs...))
}

// replaceKeys puts a random secret in place of the keys in [auth], and of the checks that belong to their issuer. Real keys come
// from the environment, which parallel tests cannot set, or from a provider, which tests must not depend on.
func (p *project) replaceKeys() {
	auth := p.schema.Policy.Auth
	if !auth.HasKey() {
		return
	}
	p.secret = rand.Text() + rand.Text()
	auth.Secret, auth.PrivateKey, auth.PublicKey, auth.JWKSURL = config.Template(p.secret), "", "", ""
	auth.Algorithms, auth.Issuer, auth.Audience = nil, "", nil
}
