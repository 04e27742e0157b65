// Package cli is the fraiseql command.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/sql"
)

// The exit codes.
const (
	exitOK = iota
	exitFailure
	exitUsage
)

// errReported is a failure that has been printed already.
var errReported = errors.New("reported")

// A usageError is a command line that makes no sense, whatever the project holds.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

type app struct {
	stdout, stderr io.Writer
	log            *slog.Logger
	database       string // --database
	started        bool   // the command line was understood
}

// Main runs the command and returns its exit code.
func Main(args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // so that a second signal ends the process at once

	a := &app{stdout: stdout, stderr: stderr, log: slog.New(slog.NewTextHandler(stderr, nil))}
	root := &cobra.Command{
		Use:               "fraiseql",
		Short:             "A CQRS GraphQL gateway for PostgreSQL",
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{HiddenDefaultCmd: true},
	}
	root.PersistentFlags().StringVar(&a.database, "database", "", "the database's `URL`; overrides [database] url and DATABASE_URL")
	root.AddCommand(a.validateCommand(), a.compileCommand(), a.runCommand(), a.sqlCommand())
	root.SetArgs(append([]string{}, args...))
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitOK
	case !a.started || errors.As(err, &usageError{}):
		fmt.Fprintf(stderr, "fraiseql: %v\nSee `%s --help`.\n", err, cmd.CommandPath())
		return exitUsage
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, "fraiseql: interrupted")
	case !errors.Is(err, errReported):
		fmt.Fprintf(stderr, "fraiseql: %v\n", err)
	}
	return exitFailure
}

// command returns a command whose one optional argument is the project or artifact.
func (a *app) command(name, short string, run func(ctx context.Context, file string) error) *cobra.Command {
	return &cobra.Command{
		Use:   name + " [FILE]",
		Short: short,
		Long:  short + ".\nFILE defaults to " + defaultProject + ".",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			a.started = true
			return run(cmd.Context(), append(args, "")[0])
		},
	}
}

func (a *app) sqlCommand() *cobra.Command {
	return a.command("sql", "Print the SQL that a project needs from fraiseql; it is safe to apply twice", func(_ context.Context, file string) error {
		// Every project needs the same, so the default file need not exist yet.
		if file != "" {
			if _, err := a.open(file); err != nil {
				return err
			}
		}
		_, err := io.WriteString(a.stdout, sql.MutationResponse())
		return err
	})
}
