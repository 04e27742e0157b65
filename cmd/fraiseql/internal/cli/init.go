package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/scaffold"
	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/config"
)

func (a *app) initCommand() *cobra.Command {
	var options scaffold.Options
	var fromDatabase bool
	const short = "Create a small project that is ready for `fraiseql run`"
	cmd := &cobra.Command{
		Use:   "init DIR",
		Short: short,
		Long:  short + ".\nDIR may already have other files. None of them is overwritten.",
		Example: `  fraiseql init tasks
  fraiseql init tasks --toml
  fraiseql init . --from-database --database "$DATABASE_URL"`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case len(args) == 0 || args[0] == "":
				return usagef("name the project's folder, or . for this one")
			case databaseAddress.MatchString(args[0]):
				return usagef("DIR is a folder; name a database with --database")
			case a.database != "" && !fromDatabase:
				return usagef("--database can be used only with --from-database")
			case options.TOML && options.Module != "":
				return usagef("a project made with --toml has no Go module")
			}
			a.started = true
			return a.init(cmd.Context(), args[0], options, fromDatabase)
		},
	}
	cmd.Flags().BoolVar(&options.TOML, "toml", false, "declare the schema in fraiseql.toml, so that the project needs no Go")
	cmd.Flags().StringVar(&options.Module, "module", "", "the Go module's `PATH` (default example.com/ and the folder's name)")
	cmd.Flags().BoolVar(&fromDatabase, "from-database", false, "draft the declarations from a database's v_* views, tv_* tables and fn_* functions")
	return cmd
}

func (a *app) init(ctx context.Context, dir string, options scaffold.Options, fromDatabase bool) error {
	if _, err := exec.LookPath("go"); err != nil && !options.TOML {
		return errors.New("a project with Go declarations needs the go command on PATH; install Go, or use --toml")
	}
	draft, next := &compiler.Drafted{}, "Run `fraiseql run --watch` in %s to serve it.\n"
	if fromDatabase {
		var err error
		draft, err = a.draft(ctx)
		if err != nil {
			return err
		}
		options.DraftTOML, options.DraftGo = draft.TOML, draft.Go
		next = "Remove what clients should not have, then run `fraiseql run` in %s with DATABASE_URL set.\n"
	}
	paths, err := scaffold.Write(dir, options)
	if err != nil {
		return err
	}
	a.printWritten(paths)
	for _, note := range draft.Notes {
		fmt.Fprintln(a.stderr, "fraiseql:", note)
	}
	workspace := goWorkspace(ctx, dir)
	if workspace != "" && !options.TOML {
		fmt.Fprintf(a.stderr, "fraiseql: %s applies here, so first run `go work use .` in %s\n", workspace, dir)
	}
	fmt.Fprintf(a.stdout, next, filepath.Clean(dir))
	return nil
}

func (a *app) draft(ctx context.Context) (*compiler.Drafted, error) {
	if a.database == "" && os.Getenv("DATABASE_URL") == "" {
		return nil, usagef("--from-database needs --database URL or DATABASE_URL")
	}
	db, err := a.connect(ctx, config.Default())
	if err != nil {
		return nil, err
	}
	defer db.close()
	return compiler.Draft(ctx, db.pool)
}

// goWorkspace returns the path of the go.work file that applies to a folder, or "".
func goWorkspace(ctx context.Context, dir string) string {
	cmd := exec.CommandContext(ctx, "go", "env", "GOWORK")
	cmd.Dir = dir
	out, _ := cmd.Output()
	path := strings.TrimSpace(string(out))
	if path == "off" {
		return ""
	}
	return path
}
