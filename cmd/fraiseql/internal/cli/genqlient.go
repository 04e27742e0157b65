package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/scaffold"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func (a *app) genqlientCommand() *cobra.Command {
	const short = "Write the schema and the configuration from which genqlient generates typed Go calls"
	return &cobra.Command{
		Use:   "genqlient DIR [FILE]",
		Short: short,
		Long: short + ".\nDIR is the folder of the Go package. Only its schema.graphql is ever overwritten.\n" +
			"FILE defaults to " + defaultProject + ". An artifact needs no database.",
		Example: `  fraiseql genqlient api
  # Then write your operations in api/operations.graphql.
  go generate ./api`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 || len(args) > 2 || args[0] == "" {
				return usagef("name one folder for the Go package, such as api")
			}
			if slices.ContainsFunc(args, databaseAddress.MatchString) {
				return usagef("DIR is a folder, and FILE is a project or an artifact; name a database with --database")
			}
			a.started = true
			return a.genqlient(cmd.Context(), args[0], optionalArg(args, 1))
		},
	}
}

func (a *app) genqlient(ctx context.Context, dir, file string) error {
	p, err := a.open(file)
	if err != nil {
		return err
	}
	if p.declared == nil {
		result, err := a.checkOnce(ctx, p, report{})
		if err != nil {
			return err
		}
		p.declared, err = artifact.Decode(result.Artifact)
		if err != nil {
			return err
		}
	}
	paths, err := scaffold.Genqlient(dir, p.file, p.declared)
	a.printWritten(paths)
	return err
}
