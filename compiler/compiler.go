// Package compiler checks a project's declarations against a live database and produces the artifact that package
// runtime serves.
//
// # Compiling
//
// [Compile] reads fraiseql.toml and the Go packages that it names. Mistakes in the project are not errors: they come
// back all at once as [Diagnostic] values, each with a position, a stable code and a mend.
//
//	result, err := compiler.Compile(ctx, pool, "fraiseql.toml")
//	if err != nil {
//		return err // the file or the database could not be read
//	}
//	for _, d := range result.Diagnostics {
//		fmt.Println(d)
//	}
//	if result.Artifact == nil {
//		return errors.New("the schema has errors")
//	}
//
// # Finding drift
//
// [Verify] holds an artifact against a database, such as the one that it is about to be deployed on.
//
// # Change capture
//
// [CaptureSQL] returns the triggers that automatic cascade, subscriptions and the cache need. Compile and Verify report a database
// that lacks them.
//
// # Starting from a database
//
// [Draft] writes declarations for the views and functions that a database has, as `fraiseql init --from-database` does.
//
// # The connection
//
// All of these work in read-only transactions and never call a mutation's function. They should connect as the role
// that will serve, since it is that role's search path and privileges that they check.
package compiler

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler/internal/check"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/expose"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/godecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/resolve"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/tomldecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/routes"
	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/sdl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// DB is a *pgx.Conn or a *pgxpool.Pool.
type DB interface {
	BeginTx(ctx context.Context, options pgx.TxOptions) (pgx.Tx, error)
}

// Result is what Compile found and made.
type Result struct {
	// Artifact is the content of schema.compiled.json. It is nil if any diagnostic is an error.
	Artifact []byte
	// SDL is the content of schema.graphql. It is empty when Artifact is nil.
	SDL string
	// Diagnostics are in the order of their files and lines.
	Diagnostics []Diagnostic
}

// Compile compiles the project whose TOML file is at path. It writes nothing. Go declarations need the go command.
func Compile(ctx context.Context, db DB, path string) (*Result, error) {
	var findings diag.List
	d, complete, err := read(ctx, path, &findings)
	if err != nil {
		return nil, err
	}
	if complete != nil {
		if err := inSnapshot(ctx, db, d, complete, check.Check); err != nil {
			return nil, err
		}
		sdl.Generate(d)
		if err := routes.Settle(d); err != nil {
			return nil, err
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	result := &Result{Diagnostics: diagnostics(&findings)}
	if findings.Count(diag.Error) == 0 {
		result.SDL = d.SDL
		result.Artifact, err = artifact.Encode(&d.Schema)
	}
	return result, err
}

// A stage works on the declarations, with the database.
type stage func(context.Context, pgx.Tx, *model.Decls) error

// read returns what the files declare, and the stage that adds what is exposed and resolves it all. That is nil if a
// file could not be read, since each reference to what it declares would be a false finding.
func read(ctx context.Context, path string, findings *diag.List) (d *model.Decls, complete stage, err error) {
	cfg, err := config.Load(path, findings)
	if err != nil {
		return nil, nil, err
	}
	d = model.New(path, findings)
	d.Policy = cfg.Policy
	markPolicy(cfg.Doc, d)
	keys := cfg.Doc.Get("idempotency")
	d.WantsKeys = d.Policy.IdempotencyTTLMS != 0 && (keys.Get("enabled") != nil || keys.Get("ttl") != nil)
	routes.Mark(cfg.Doc, d)
	tomldecl.Read(cfg, d)
	if cfg.Doc == nil || !godecl.Read(ctx, cfg, d) {
		return d, nil, nil
	}
	d.ExposesAutomatic = cfg.Cascade == "auto" && cfg.Expose.Schemas != nil
	complete = func(ctx context.Context, tx pgx.Tx, d *model.Decls) error {
		err := expose.Read(ctx, tx, cfg, d)
		if d.Captures() {
			d.Policy.Cascade.CaptureSchema = cfg.CaptureSchema
		}
		resolve.Resolve(d, cfg.CamelCaseKeys)
		return err
	}
	if cfg.Expose.Schemas != nil {
		return d, complete, nil
	}
	// With nothing to expose it needs no database, so its findings can be had before one is migrated.
	return d, func(context.Context, pgx.Tx, *model.Decls) error { return nil }, complete(ctx, nil, d)
}

// Verify reports where an artifact no longer fits the database. name is the file that diagnostics point into. The error
// is for an artifact that is damaged or too new, or a database that fails. For a large schema it uses two connections of a pool.
func Verify(ctx context.Context, db DB, name string, artifact []byte) ([]Diagnostic, error) {
	var findings diag.List
	d, err := model.FromArtifact(name, artifact, &findings)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	var ahead *check.Ahead
	if pool, ok := db.(*pgxpool.Pool); ok {
		ahead = check.ProbeAhead(ctx, pool, d)
		defer ahead.Stop()
	}
	drift := func(ctx context.Context, tx pgx.Tx, d *model.Decls) error { return check.Drift(ctx, tx, d, ahead) }
	if err := inSnapshot(ctx, db, d, drift); err != nil {
		return nil, err
	}
	return diagnostics(&findings), nil
}

// compilerSettings have names and values printed and read alike in every session, so that the artifact is the same. JIT is off
// because, in a large catalog, the planner's estimates would have it spend longer compiling a query than running it.
const compilerSettings = `SET LOCAL jit = off; SET LOCAL quote_all_identifiers = off; SET LOCAL standard_conforming_strings = on;
	SET LOCAL array_nulls = on; SET LOCAL bytea_output = hex; SET LOCAL xmloption = content; SET LOCAL client_encoding = UTF8;
	SET LOCAL DateStyle = ISO; SET LOCAL IntervalStyle = postgres; SET LOCAL extra_float_digits = 1`

func inSnapshot(ctx context.Context, db DB, d *model.Decls, stages ...stage) error {
	tx, err := db.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly})
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx) //nolint:errcheck // nothing was written
	if _, err := tx.Exec(ctx, compilerSettings); err != nil {
		return err
	}
	for _, run := range stages {
		if err := run(ctx, tx, d); err != nil {
			return err
		}
	}
	return nil
}
