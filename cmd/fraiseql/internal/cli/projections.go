package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/dev/projections"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

func (a *app) projectionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "projections",
		Short: "List, verify and rebuild projections",
		Long: "List, verify and rebuild projections.\n" +
			"A projection is a table that triggers keep equal to a type's view. `fraiseql migrate up` installs and fills it.",
		Example: "  fraiseql projections status\n  fraiseql projections verify\n  fraiseql projections rebuild Order",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return usagef("projections needs one of status, verify and rebuild")
		},
	}
	cmd.AddCommand(
		a.projectionCommand("status", "List each projection, and whether servers read it", nil),
		a.projectionCommand("verify", "Compare each projection with its view, and fail if any row differs", verifyProjection),
		a.projectionCommand("rebuild", "Compute every row of each projection again, while servers read its view", rebuildProjection))
	return cmd
}

// The states of a projection, as they are printed.
const (
	inUse         = "in use"
	filling       = "filling"
	faulty        = "faulty"
	otherSettings = "other settings"
	notInstalled  = "not installed"
	notDeclared   = "not declared"
)

// A projectionReport is what the subcommands print of one projection.
type projectionReport struct {
	Table          string   `json:"table"`
	Types          []string `json:"types"`
	State          string   `json:"state"`
	Fault          string   `json:"fault,omitempty"`
	FilledRows     int64    `json:"filled_rows,omitempty"` // while it is filling
	MissingIndexes bool     `json:"missing_indexes,omitempty"`
	// Only verify sets these. Differences has at most maxDifferences.
	Differing   *int64                   `json:"differing,omitempty"`
	Differences []projections.Difference `json:"differences,omitempty"`

	status projections.Status
}

const maxDifferences = 100

func (r *projectionReport) isOK() bool { return r.State == inUse && r.Differences == nil }

// A projectionAction is the work of a subcommand on one projection that is installed and has no fault.
type projectionAction func(context.Context, projections.Database, *projectionReport) error

func verifyProjection(ctx context.Context, db projections.Database, r *projectionReport) (err error) {
	r.Differing = new(int64)
	r.Differences, *r.Differing, err = db.Verify(ctx, r.Table, maxDifferences)
	return err
}

func rebuildProjection(ctx context.Context, db projections.Database, r *projectionReport) error {
	if err := db.Rebuild(ctx, r.status); err != nil {
		return err
	}
	r.State, r.FilledRows, r.MissingIndexes = inUse, 0, false
	if r.status.OtherSetting != "" {
		r.State, r.Fault = otherSettings, r.status.OtherSetting
	}
	return nil
}

// projectionCommand returns a subcommand. With an action, it fails unless each projection is in use and right afterwards.
func (a *app) projectionCommand(name, short string, action projectionAction) *cobra.Command {
	var format string
	cmd := &cobra.Command{
		Use:   name + " [TYPE] [FILE]",
		Short: short,
		Long:  short + ".\nTYPE selects the projection of one type. FILE defaults to " + defaultProject + ".",
		Example: fmt.Sprintf("  fraiseql projections %s\n  fraiseql projections %[1]s Order schema.compiled.json --database \"$OWNER_URL\" --format json",
			name),
		Args:              cobra.MaximumNArgs(2),
		ValidArgsFunction: completeFiles(2, "toml", "json"),
		PreRunE:           func(*cobra.Command, []string) error { return textOrJSON(&format) },
		RunE: func(cmd *cobra.Command, args []string) error {
			if slices.ContainsFunc(args, databaseAddress.MatchString) {
				return usagef("FILE is a project or an artifact; name a database with --database")
			}
			typeName, file := optionalArg(args, 0), optionalArg(args, 1)
			if len(args) == 1 && looksLikePath(typeName) {
				typeName, file = "", typeName
			}
			a.started = true
			reports, err := a.runOnProjections(cmd.Context(), file, typeName, action)
			if err != nil {
				return err
			}
			ok := !slices.ContainsFunc(reports, func(r *projectionReport) bool { return !r.isOK() })
			if format == "json" {
				err = writeJSON(a.stdout, map[string]any{"ok": ok, "projections": reports})
			} else {
				err = a.printProjections(reports)
			}
			if err == nil && !ok && action != nil {
				return errReported
			}
			return err
		},
	}
	formatFlag(cmd, &format, "print the result as `text` or as json", "text", "json")
	return cmd
}

func (a *app) runOnProjections(ctx context.Context, file, typeName string, action projectionAction) ([]*projectionReport, error) {
	p, err := a.openSettings(file)
	if err != nil {
		return nil, err
	}
	db, err := a.connectAndMigrate(ctx, p.config)
	if err != nil {
		return nil, err
	}
	defer db.close()
	declared, err := a.declaredProjections(ctx, p, db)
	if err != nil {
		return nil, err
	}
	conn, err := db.pool.Acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Release()
	store := projections.Database{Conn: conn.Conn(), Schema: p.config.CaptureSchema, Report: func(step string) { fmt.Fprintln(a.stderr, step) }}
	installed, err := store.List(ctx)
	if err != nil {
		return nil, err
	}

	reports := projectionReports(declared, installed)
	if typeName != "" {
		reports = slices.DeleteFunc(reports, func(r *projectionReport) bool { return !slices.Contains(r.Types, typeName) })
		if len(reports) == 0 {
			return nil, fmt.Errorf("%s has no type %s with a projection", p.file, typeName)
		}
	}
	if action == nil {
		return reports, nil
	}
	reports = slices.DeleteFunc(reports, func(r *projectionReport) bool { return len(r.Types) == 0 })
	if _, err := conn.Exec(ctx, "SET statement_timeout = 0; SET lock_timeout = 0"); err != nil {
		return nil, err
	}
	var failures []error
	for _, r := range reports {
		if r.State != inUse && r.State != filling && r.State != otherSettings {
			continue
		}
		owner, err := store.IsOwner(ctx)
		if err == nil && !owner {
			err = fmt.Errorf("only the role that installed %s may do this; name it with --database", r.Table)
		}
		if err != nil {
			return nil, errors.Join(append(failures, err)...)
		}
		failures = append(failures, action(ctx, store, r))
	}
	return reports, errors.Join(failures...)
}

// declaredProjections returns the project's projections, even if it does not compile. It fails only if the declarations cannot be
// read. On the development database it first installs them, or prints the errors that may have kept it from that.
func (a *app) declaredProjections(ctx context.Context, p *project, db *database) ([]compiler.Projection, error) {
	declared, diagnostics, err := compiler.Projections(ctx, db.pool, p.file)
	if err == nil {
		err = report{}.print(a, onlyErrors(diagnostics))
	}
	if err != nil || db.dev == nil || p.declared != nil {
		return declared, err
	}
	result, err := a.check(ctx, p, db)
	if err == nil {
		_ = report{}.print(a, onlyErrors(result.Diagnostics))
	}
	return declared, err
}

// projectionReports returns a report for each projection that is declared or installed, sorted by table.
func projectionReports(declared []compiler.Projection, installed []projections.Status) []*projectionReport {
	reports := []*projectionReport{}
	byTable := map[string]*projectionReport{}
	for _, s := range installed {
		byTable[s.Table] = &projectionReport{Table: s.Table, Types: []string{}, State: notDeclared, MissingIndexes: s.MissingIndexes, status: s}
		reports = append(reports, byTable[s.Table])
	}
	for _, p := range declared {
		table := p.Table
		if byTable[table] == nil {
			byTable[table] = &projectionReport{Table: table}
			reports = append(reports, byTable[table])
		}
		r := byTable[table]
		r.Types = append(r.Types, p.Type)
		slices.Sort(r.Types)
		cause := r.status.Unusable(p.View)
		switch {
		case cause == "":
			r.State = inUse
		case cause == r.status.OtherSetting:
			r.State, r.Fault = otherSettings, cause
		case r.status.Table == "":
			r.State = notInstalled
		case r.status.Fault == "" && r.status.View == p.View:
			r.State, r.FilledRows = filling, r.status.FilledRows
		default:
			r.State, r.Fault = faulty, cause
		}
	}
	slices.SortFunc(reports, func(a, b *projectionReport) int { return strings.Compare(a.Table, b.Table) })
	return reports
}

func (a *app) printProjections(reports []*projectionReport) error {
	w := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	if len(reports) == 0 {
		fmt.Fprintln(w, "the project has no projections")
	}
	for _, r := range reports {
		fmt.Fprintf(w, "%s\t%s\t%s\n", strings.Join(r.Types, ", "), r.Table, r.summary())
		for _, d := range r.Differences {
			fmt.Fprintf(w, "  %-9s  %s\n", d.Kind, d.ID)
		}
		if r.Differences != nil && *r.Differing > maxDifferences {
			fmt.Fprintf(w, "  and %d more\n", *r.Differing-maxDifferences)
		}
	}
	return w.Flush()
}

func (r *projectionReport) summary() string {
	const migrateUp = "; run `fraiseql migrate up`"
	switch {
	case r.State == otherSettings:
		return "other settings: " + r.Fault + "; " + inspect.AlignSettings
	case r.Fault != "":
		return "faulty: " + r.Fault + migrateUp
	case r.State == filling:
		return fmt.Sprintf("filling, %d rows so far; if that was interrupted, run `fraiseql migrate up`", r.FilledRows)
	case r.State != inUse:
		return r.State + migrateUp
	case r.Differences != nil:
		return "differs from its view in " + plural(int(*r.Differing), "row") + "; run `fraiseql projections rebuild`"
	case r.Differing != nil:
		return "equal to its view"
	case r.MissingIndexes:
		return "in use, but lacks a declared index" + migrateUp
	}
	return r.State
}
