package cli

import (
	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/scaffold"
	"github.com/fraiseql-go/fraiseql/compiler"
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
		Long:  short + ".\nFILE is its schema.json or its fraiseql.toml. No file is overwritten.",
		Example: `  fraiseql import fraiseql.toml
  fraiseql import schema.json -o ../gateway --go`,
		Args: cobra.MaximumNArgs(1),

		ValidArgsFunction: completeFiles(1, "toml", "json"),
		RunE: func(_ *cobra.Command, args []string) error {
			switch {
			case optionalArg(args, 0) == "":
				return usagef("name FraiseQL's schema.json or fraiseql.toml")
			case a.database != "" || databaseAddress.MatchString(args[0]):
				return usagef("import reads only files; check its result against a database with `fraiseql validate`")
			case dir == "":
				return usagef("--output needs a folder")
			}
			a.started = true
			return a.importProject(args[0], dir, options, r)
		},
	}
	cmd.Flags().StringVarP(&dir, "output", "o", "imported", "write the project into `DIR`")
	cmd.Flags().BoolVar(&options.Go, "go", false, "write the declarations in Go, and not in fraiseql.toml")
	r.addFlags(cmd)
	return cmd
}

func (a *app) importProject(file, dir string, options compiler.ImportOptions, r report) error {
	imported, err := compiler.Import(file, options)
	if err != nil {
		return err
	}
	if err := r.print(a, imported.Diagnostics); err != nil {
		return err
	}
	paths, err := scaffold.Write(dir, scaffold.Options{TOML: !options.Go, Project: imported.TOML, DraftGo: imported.Go})
	if err != nil {
		return err
	}
	for _, path := range paths {
		r.printSuccess(a, "wrote %s", path)
	}
	r.printSuccess(a, "Carried over %s.\nRun `fraiseql validate %s` with DATABASE_URL set.", imported.Summary, dir)
	return nil
}
