// Package cli implements the fraiseql command. [Main] is the entry point, and each subcommand is in a file of its name.
//
// Most subcommands take the same steps: they read the project or artifact (project.go), connect to its database
// (database.go), check one against the other, and print the diagnostics (report.go).
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"regexp"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"go.opentelemetry.io/otel/trace"
)

// The exit codes.
const (
	exitOK = iota
	exitFailure
	exitUsage
)

// errReported is returned for a failure whose message has already been printed.
var errReported = errors.New("reported")

// A usageError is a mistake in the command line itself, rather than in the project.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// databaseAddress matches a database URL or connection string. It keeps a password in a misplaced argument out of error
// messages.
var databaseAddress = regexp.MustCompile(`(?is)(\w+://|password\s*=).*`)

// app is the state that the subcommands share.
type app struct {
	stdout, stderr io.Writer
	failure        io.Writer // receives the error that ends the command
	log            *slog.Logger
	database       string // --database
	started        bool   // the command line has been parsed, so later errors are not usage errors

	// Only `fraiseql run` sets these.
	watching    bool
	startupWait time.Duration // how long to wait for a database that is not up yet
	traces      trace.TracerProvider
}

// Main runs the command and returns its exit code.
func Main(args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // so that a second signal ends the process at once

	a := &app{stdout: stdout, stderr: stderr, failure: stderr, log: slog.New(slog.NewTextHandler(stderr, nil))}
	root := a.rootCommand()
	root.SetArgs(append([]string{}, args...))

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitOK
	case !a.started || errors.As(err, &usageError{}):
		fmt.Fprintf(stderr, "fraiseql: %s\nSee `%s --help`.\n", databaseAddress.ReplaceAllString(err.Error(), "…"), cmd.CommandPath())
		return exitUsage
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		fmt.Fprintln(a.failure, "fraiseql: interrupted")
	case !errors.Is(err, errReported):
		fmt.Fprintf(a.failure, "fraiseql: %v\n", err)
	}
	return exitFailure
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "fraiseql",
		Short:         "A CQRS GraphQL gateway for PostgreSQL",
		Version:       thisBuild().Version,
		SilenceErrors: true,
		SilenceUsage:  true,
		Example: `  # In development: serve ./fraiseql.toml, and reload on each change.
  fraiseql run --watch

  # For a release: compile, check that no client breaks, and serve the artifact.
  fraiseql compile
  fraiseql diff deployed.json schema.compiled.json
  fraiseql run schema.compiled.json --bind 0.0.0.0`,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.PersistentFlags().StringVar(&a.database, "database", "", "the database's `URL`; overrides [database] url and DATABASE_URL")
	root.AddCommand(a.initCommand(), a.importCommand(), a.migrateCommand(), a.projectionsCommand(), a.eventsCommand(), a.validateCommand(), a.compileCommand(),
		a.runCommand(), a.schemaCommand(), a.sqlCommand(), a.diffCommand(), a.genqlientCommand(), a.vendorCommand(), a.versionCommand())
	addCompletion(root)
	return root
}

// command returns a subcommand whose only argument is an optional FILE, the project or artifact.
func (a *app) command(name, short string, run func(ctx context.Context, file string) error) *cobra.Command {
	return &cobra.Command{
		Use:   name + " [FILE]",
		Short: short,
		Long:  short + ".\nFILE defaults to " + defaultProject + ".",
		Args:  cobra.MaximumNArgs(1),

		ValidArgsFunction: completeFiles(1, "toml", "json"),
		RunE: func(cmd *cobra.Command, args []string) error {
			file := optionalArg(args, 0)
			if databaseAddress.MatchString(file) {
				return usagef("FILE is a project or an artifact; name a database with --database")
			}
			a.started = true
			return run(cmd.Context(), file)
		},
	}
}

// optionalArg returns the argument at index i, or "" if there are fewer.
func optionalArg(args []string, i int) string {
	if i < len(args) {
		return args[i]
	}
	return ""
}
