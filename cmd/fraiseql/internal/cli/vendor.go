package cli

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/scaffold"
)

func (a *app) vendorCommand() *cobra.Command {
	const short = "Copy fraiseql's Go packages into a Go module, or bring its copy up to this version"
	return &cobra.Command{
		Use:     "vendor [DIR]",
		Short:   short,
		Long:    short + ".\nDIR has the module's go.mod, and defaults to this folder. The copy is in third_party/fraiseql, and go.mod is made to use it.",
		Example: "  fraiseql vendor\n  fraiseql vendor services/api",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if a.database != "" || slices.ContainsFunc(args, databaseAddress.MatchString) {
				return usagef("vendor needs no database")
			}
			a.started = true
			paths, err := scaffold.Vendor(cmp.Or(optionalArg(args, 0), "."))
			a.printWritten(paths)
			return err
		},
	}
}

func (a *app) printWritten(paths []string) {
	for _, path := range paths {
		fmt.Fprintln(a.stdout, "wrote", path)
	}
}
