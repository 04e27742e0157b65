package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/dev/projections"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

func (a *app) migrateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "migrate",
		Short: "Apply, undo, list and create migrations",
		Long: "Apply, undo, list and create migrations.\n" +
			"[migrate] versioned names a folder of numbered SQL files, which run once each. [migrate] repeatable\n" +
			"names the files with views and functions, which run again when they change.",
		Example: "  fraiseql migrate create add_due_date\n  fraiseql migrate up\n  fraiseql migrate status",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return usagef("migrate needs one of up, down, status and create")
		},
	}
	cmd.AddCommand(a.upCommand(), a.downCommand(), a.statusCommand(), a.createCommand())
	return cmd
}

// A migrationNumber is a flag whose value is decimal, as in a file's name. The usual integer flag would read 0010 as octal.
type migrationNumber struct{ value int64 }

func (n *migrationNumber) String() string { return "" }
func (n *migrationNumber) Type() string   { return "NUMBER" }

func (n *migrationNumber) Set(text string) error {
	value, err := strconv.ParseUint(text, 10, 62)
	n.value = int64(value)
	if err != nil {
		return errors.New("give the number that starts a migration's name")
	}
	return nil
}

// A migration is the state of one migrate subcommand. Unlike other commands, these do not migrate the development database
// when they connect.
type migration struct {
	*migrate.Migrator
	project *project
	db      *database
	steps   int // how many steps the migrator has reported
}

// migrationCommand returns a subcommand that opens the project and its database, and then calls work.
func (a *app) migrationCommand(name, short, example string, work func(context.Context, *migration) error) *cobra.Command {
	cmd := a.command(name, short, func(ctx context.Context, file string) error {
		p, err := a.openSettings(file)
		if err != nil {
			return err
		}
		m := &migration{project: p}
		m.db, err = a.connect(ctx, p.config)
		if err != nil {
			return err
		}
		defer m.db.close()
		m.Migrator, err = m.db.migrator(ctx, p.config, func(step string) {
			m.steps++
			fmt.Fprintln(a.stdout, step)
		})
		if err != nil {
			return err
		}
		defer m.Close(ctx)
		err = work(ctx, m)
		return errors.Join(err, m.resync(ctx))
	})
	cmd.Example = example
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		if len(args) == 1 && args[0] != "" && strings.Trim(args[0], "0123456789") == "" && name != "status" {
			return usagef("FILE is a project; to stop at the migration with a number, write --to %s", args[0])
		}
		return nil
	}
	return cmd
}

// resync makes running servers refresh their caches and subscriptions, because a new view or grant fires no trigger.
func (m *migration) resync(ctx context.Context) error {
	if m.steps == 0 {
		return nil
	}
	_, err := m.db.pool.Exec(ctx, fmt.Sprintf("DO $$ BEGIN IF to_regproc('%[1]s.resync') IS NOT NULL THEN PERFORM %[1]s.resync(); END IF; END $$",
		m.project.config.CaptureSchema))
	return err
}

// readServers reads the roles of servers from the settings and the environment. The development database has none, since its
// server connects as the owner.
func (m *migration) readServers() (err error) {
	if m.db.dev == nil {
		m.Servers, err = m.project.config.ServerAccess()
	}
	return err
}

// openSettings opens a project for a command that works on what is installed. It fails if the settings have errors, since a
// misspelt key could cause files to be skipped.
func (a *app) openSettings(file string) (*project, error) {
	p, err := a.open(file)
	if err != nil {
		return nil, err
	}
	if p.findings.Count(diag.Error) > 0 {
		return nil, report{}.print(a, p.settingsDiagnostics())
	}
	p.preferArtifact()
	return p, nil
}

func (a *app) upCommand() *cobra.Command {
	to, baseline := migrationNumber{migrate.Latest}, migrationNumber{-1}
	var revert, dryRun bool
	cmd := a.migrationCommand("up", "Apply fraiseql's own SQL, new migrations and changed repeatable files", `  fraiseql migrate up
  fraiseql migrate up schema.compiled.json --database "$OWNER_URL"   # needs no Go
  fraiseql migrate up --baseline 1   # the database already has what 0001 creates`, func(ctx context.Context, m *migration) error {
		m.Revert, m.NoneApplied = revert, baseline.value == 0
		return a.migrateUp(ctx, m, max(baseline.value, 0), to.value, dryRun)
	})
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, dryRunUsage)
	cmd.Flags().Var(&to, "to", "stop after the migration with this number")
	cmd.Flags().Var(&baseline, "baseline", "first record the migrations up to this number as applied, without running them")
	cmd.Flags().BoolVar(&revert, "revert", false, "allow going back to an older version of the repeatable files")
	return cmd
}

func (a *app) migrateUp(ctx context.Context, m *migration, baseline, to int64, dryRun bool) error {
	// Change capture is generated from the views, which match the declarations only after the last migration.
	toTheEnd := !slices.ContainsFunc(m.Versioned, func(later sqlscript.Migration) bool { return later.Number > to })
	if err := m.readServers(); err != nil {
		return err
	}
	steps, err := m.PreviewUp(ctx, baseline, to)
	if err != nil {
		return err
	}
	if toTheEnd {
		if err := a.checkLastSteps(ctx, m); err != nil {
			return err
		}
	}
	if dryRun {
		return a.previewUp(ctx, m, steps, toTheEnd)
	}
	if baseline != 0 {
		if err := m.Baseline(ctx, baseline); err != nil {
			return err
		}
	}
	if err := m.Up(ctx, to); err != nil {
		return err
	}
	if toTheEnd {
		script, missing, err := a.capture(ctx, m.project, m.db)
		if err == nil {
			err = m.ApplyCapture(ctx, script.SQL, missing)
		}
		if err == nil {
			err = m.ApplyAccess(ctx)
		}
		if err != nil {
			return err
		}
	}
	if m.steps == 0 {
		fmt.Fprintln(a.stdout, "nothing to apply")
	}
	if m.db.dev == nil && m.Versioned == nil && m.Repeatable == nil && len(m.project.config.DevSQL) > 0 {
		fmt.Fprintln(a.stderr, "fraiseql: [dev] sql is for the development database alone; name the project's own SQL under [migrate]")
	}
	return nil
}

func (a *app) downCommand() *cobra.Command {
	to := migrationNumber{migrate.Previous}
	var dryRun bool
	cmd := a.migrationCommand("down", "Undo the last migration by running its .down.sql file", `  fraiseql migrate down
  fraiseql migrate down --to 3   # keep 0001 to 0003`, func(ctx context.Context, m *migration) error {
		if !dryRun {
			return m.Down(ctx, to.value)
		}
		steps, err := m.PreviewDown(ctx, to.value)
		a.printLines(steps)
		return err
	})
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, dryRunUsage)
	cmd.Flags().Var(&to, "to", "undo each migration after this number, or all of them for 0")
	return cmd
}

func (a *app) statusCommand() *cobra.Command {
	var check bool
	cmd := a.migrationCommand("status", "List each SQL file, and whether it has been applied", `  fraiseql migrate status
  fraiseql migrate status --check --database "$STAGING_URL"`, func(ctx context.Context, m *migration) error {
		if err := m.readServers(); err != nil {
			return err
		}
		all, err := m.Status(ctx)
		if err != nil {
			return err
		}
		for _, s := range all {
			a.printStatus(s)
		}
		own, err := a.ownStatus(ctx, m, !slices.ContainsFunc(all, isBehind))
		for _, s := range own {
			a.printStatus(s)
		}
		if err == nil && check && slices.ContainsFunc(slices.Concat(all, own), isBehind) {
			return errors.New("the database is not up to date")
		}
		return err
	})
	cmd.Flags().BoolVar(&check, "check", false, "fail unless the database is up to date")
	return cmd
}

func isBehind(s migrate.Status) bool { return s.State != migrate.Applied && s.State != migrate.Empty }

// ownStatus returns the state of what `migrate up` installs after the project's files. The triggers can be generated only from a
// database that is up to date with those files.
func (a *app) ownStatus(ctx context.Context, m *migration, upToDate bool) (all []migrate.Status, err error) {
	if upToDate {
		all, err = a.captureStatus(ctx, m)
		if err != nil {
			return nil, err
		}
	}
	changes, err := m.PendingAccess(ctx)
	if len(changes) > 0 {
		all = append(all, migrate.Status{Name: migrate.ServersScript, State: migrate.Pending})
	}
	return all, err
}

// captureStatus returns the state of change capture, and of each projection that `migrate up` has work to do on.
func (a *app) captureStatus(ctx context.Context, m *migration) (all []migrate.Status, _ error) {
	script, behind, err := a.capture(ctx, m.project, m.db)
	if err != nil {
		return nil, err
	}
	var installed []projections.Status
	if script.SQL == "" {
		var abandoned migrate.Kept
		abandoned, err = m.Abandoned(ctx)
		installed, behind = abandoned.Projections, abandoned.Events
	} else {
		installed, err = m.Projections().List(ctx)
	}
	if err != nil {
		return nil, err
	}
	if behind {
		all = append(all, migrate.Status{Name: migrate.CaptureScript, State: migrate.Pending})
	} else if script.SQL != "" {
		all = append(all, migrate.Status{Name: script.Name, State: migrate.Applied})
	}

	for _, s := range installed {
		if !s.Filled || s.Fault != "" || s.MissingIndexes || !s.IsInstalledBy(script.SQL) {
			all = append(all, migrate.Status{Name: "projection " + s.Table, State: migrate.Pending})
		}
	}
	return all, nil
}

func (a *app) printStatus(s migrate.Status) {
	at := ""
	if !s.At.IsZero() {
		at = s.At.UTC().Format(time.RFC3339)
	}
	fmt.Fprintf(a.stdout, "%-7s  %-20s  %s\n", s.State, at, s.Name)
}

func (a *app) createCommand() *cobra.Command {
	const short = "Write the next numbered migration and its .down.sql file, both empty"
	return &cobra.Command{
		Use:     "create NAME [FILE]",
		Short:   short,
		Long:    short + ".\nFILE defaults to " + defaultProject + ".",
		Example: "  fraiseql migrate create add_due_date",
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 || len(args) > 2 || len(args) == 2 && !looksLikePath(args[1]) {
				return usagef("create needs one NAME, such as add_due_date")
			}
			if slices.ContainsFunc(args, databaseAddress.MatchString) {
				return usagef("create needs no database")
			}
			a.started = true
			p, err := a.openSettings(optionalArg(args, 1))
			if err != nil {
				return err
			}
			if p.config.Migrate.Versioned == "" {
				return fmt.Errorf(`no folder is named for migrations: put versioned = "db/migrations" under [migrate] in %s`, p.file)
			}
			paths, err := migrate.Create(p.config.Path(p.config.Migrate.Versioned), args[0])
			a.printWritten(paths)
			return err
		},
	}
}

// looksLikePath distinguishes the FILE of `migrate create` from the second word of a NAME that was not quoted.
func looksLikePath(arg string) bool {
	_, err := os.Stat(arg)
	return err == nil || strings.ContainsAny(arg, "./:=")
}
