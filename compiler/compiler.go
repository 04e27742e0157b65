// Package compiler checks a project's declarations against a live database and produces the artifact that package
// runtime serves.
//
// # Compiling
//
// [Compile] reads fraiseql.toml and the Go packages that it names. A mistake in the project is not returned as a Go
// error. Every mistake comes back as a [Diagnostic], with a position, a stable code and advice on how to fix it.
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
// [Verify] checks a compiled artifact against a database, such as the one that you are about to deploy it on.
// [VerifyStartup] makes those of its checks that should keep a server from starting.
//
// # Change capture
//
// Automatic cascade, subscriptions, the cache, projections and events need triggers in the database. [CaptureSQL] returns the
// script that installs them. Compile and Verify report them if they are needed and missing. [Projections] lists the projections
// that a project declares.
//
// # Starting from a database or from FraiseQL
//
// [Draft] writes declarations for a database's existing views and functions, as `fraiseql init --from-database` does.
// [Import] converts a project of FraiseQL, as `fraiseql import` does.
//
// # The connection
//
// All of these functions work in read-only transactions, and never call a mutation's function. Connect as the role
// that the server will use, because the compiler checks the connected role's search path and privileges.
package compiler

import (
	"context"
	"fmt"
	"path/filepath"
	"sync"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/fraiseql-go/fraiseql/compiler/internal/check"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/dbdecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/godecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/resolve"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/tomldecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/routes"
	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/sdl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/origin"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// Result is the outcome of [Compile].
type Result struct {
	// Artifact is the content of schema.compiled.json. It is nil if any diagnostic is an error.
	Artifact []byte
	// SDL is the content of schema.graphql. It is empty when Artifact is nil.
	SDL string
	// Diagnostics are sorted by file and line.
	Diagnostics []Diagnostic
}

// Compile compiles the project whose TOML file is at path. It writes no files. If the project has declarations in Go,
// the go command must be on PATH.
func Compile(ctx context.Context, db DB, path string) (*Result, error) {
	var findings diag.List
	d, err := compile(ctx, db, path, &findings)
	if err != nil {
		return nil, err
	}
	// A cancelled go command shows up as a finding, which must not be mistaken for a mistake in the project.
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

// compile runs the stages of a compilation. Each stage adds to the declarations and reports mistakes to findings. A
// mistake does not stop the later stages, so that the user sees all of them at once. Only a missing role does.
func compile(ctx context.Context, db DB, path string, findings *diag.List) (*model.Decls, error) {
	cfg, d, err := readProject(ctx, path, findings) // read the declarations in TOML and Go
	if d == nil {
		return nil, err
	}
	rolesExist, err := withCallers(ctx, db, d, func(cat *catalog.Catalog) error {
		if err := dbdecl.Expose(ctx, cat, cfg, d); err != nil { // add declarations for the exposed schemas
			return err
		}
		resolve.Resolve(cfg, d)           // check the declarations against each other
		return check.Project(ctx, cat, d) // check them against the database
	})
	if err != nil || !rolesExist {
		return nil, err
	}
	sdl.Generate(d)        // write the GraphQL schema
	err = routes.Assign(d) // assign the REST routes and check the gRPC methods
	d.CheckAccepted()      // drop the warnings that declarations accept
	return d, err
}

// readProject reads the TOML file at path and the Go packages that it names. If one of them cannot be parsed, it
// reports that and returns no declarations, because every reference to what the file declares would look like a mistake.
func readProject(ctx context.Context, path string, findings *diag.List) (*config.Config, *model.Decls, error) {
	cfg, err := config.Load(path, findings)
	if err != nil || cfg.Doc == nil {
		return nil, nil, err
	}
	d := model.New(path, findings)
	d.SQLFiles = sync.OnceValue(func() *origin.Files { return origin.Read(cfg) })
	tomldecl.Read(cfg, d)
	if !godecl.Read(ctx, cfg, d) {
		return nil, nil, nil
	}
	return cfg, d, nil
}

// Verify reports where a compiled artifact no longer fits the database. name is the file name to use in diagnostics. If there
// is a fraiseql.toml next to that file, a fault in a function's body is reported in the SQL files that it lists.
//
// It returns an error if the artifact is damaged or too new, or if the database fails.
func Verify(ctx context.Context, db DB, name string, artifact []byte) ([]Diagnostic, error) {
	return verify(ctx, db, name, artifact, check.Artifact)
}

// VerifyStartup is like [Verify], but does not check the bodies of functions. Call it when a server starts: it is quicker, and
// a fault in one function is no reason to serve nothing. Triggers that are out of date are only a warning, if a server copes with them.
func VerifyStartup(ctx context.Context, db DB, name string, artifact []byte) ([]Diagnostic, error) {
	return verify(ctx, db, name, artifact, check.Startup)
}

func verify(ctx context.Context, db DB, name string, artifact []byte, checks func(context.Context, *catalog.Catalog, *model.Decls) error) ([]Diagnostic, error) {
	var findings diag.List
	d, err := model.FromArtifact(name, artifact, &findings)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	d.SQLFiles = sync.OnceValue(func() *origin.Files {
		cfg, err := config.Load(filepath.Join(filepath.Dir(name), "fraiseql.toml"), new(diag.List))
		if err != nil {
			return new(origin.Files)
		}
		return origin.Read(cfg)
	})
	_, err = withCallers(ctx, db, d, func(cat *catalog.Catalog) error { return checks(ctx, cat, d) })
	if err != nil {
		return nil, err
	}
	d.DropAccepted()
	return diagnostics(&findings), nil
}
