package cli

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/scaffold"
	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/config"
)

func (a *app) importCommand() *cobra.Command {
	var (
		dir     string
		options compiler.ImportOptions
		r       report
	)
	const short = "Convert a project of FraiseQL, and report what cannot be carried over"
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: short,
		Long:  short + ".\nFILE is its schema.json, its fraiseql.toml or their folder. No file is overwritten.\nWith --database, the result is also checked against that database.",
		Example: `  fraiseql import . --database "$DATABASE_URL"
  fraiseql import schema.json -o ../gateway --go`,
		Args: cobra.MaximumNArgs(1),

		ValidArgsFunction: completeFiles(1, "toml", "json"),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case optionalArg(args, 0) == "":
				return usagef("name FraiseQL's schema.json or fraiseql.toml")
			case databaseAddress.MatchString(args[0]):
				return usagef("name FraiseQL's schema.json or fraiseql.toml, and put the database after --database")
			case dir == "":
				return usagef("--output needs a folder")
			}
			a.started = true
			return a.importProject(cmd.Context(), args[0], dir, options, r)
		},
	}
	cmd.Flags().StringVarP(&dir, "output", "o", "imported", "write the project into `DIR`")
	cmd.Flags().BoolVar(&options.Go, "go", false, "write the declarations in Go, and not in fraiseql.toml")
	r.addFlags(cmd)
	return cmd
}

// importProject converts a project and writes the result. With --database it also checks what it wrote, and reports both at once.
func (a *app) importProject(ctx context.Context, file, dir string, options compiler.ImportOptions, r report) error {
	if a.database != "" {
		db, err := a.connect(ctx, config.Default())
		if err != nil {
			return err
		}
		defer db.close()
		options.DB = db.pool
	}
	imported, err := compiler.Import(ctx, file, options)
	if err != nil {
		return err
	}
	diagnostics := imported.Diagnostics
	isWarning := func(d compiler.Diagnostic) bool { return d.Severity == compiler.Warning }
	if imported.TOML == "" || r.strict && slices.ContainsFunc(diagnostics, isWarning) {
		return r.print(a, diagnostics)
	}
	paths, err := scaffold.Write(dir, scaffold.Options{TOML: !options.Go, Project: imported.TOML, DraftGo: imported.Go})
	if err != nil {
		return err
	}
	next := fmt.Sprintf("Run `fraiseql validate %s` with DATABASE_URL set.", dir)
	if options.DB != nil {
		compiled, err := compiler.Compile(ctx, options.DB, filepath.Join(dir, defaultProject))
		if err != nil {
			return fmt.Errorf("%s was written, but could not be checked: %w", dir, err)
		}
		diagnostics = append(diagnostics, compiled.Diagnostics...)
		next = fmt.Sprintf("Correct the errors above, then run `fraiseql validate %s` with DATABASE_URL set.", dir)
		if compiled.Artifact != nil {
			next = fmt.Sprintf("It compiles. Serve it with `fraiseql run %s` and DATABASE_URL set.", dir)
		}
	}
	err = r.print(a, diagnostics)
	for _, path := range paths {
		r.printSuccess(a, "wrote %s", path)
	}
	r.printSuccess(a, "Carried over %s.\n%s", imported.Summary, next)
	return err
}
