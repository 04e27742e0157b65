package watch

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// projectedSources returns the sources that have a projection.
func projectedSources(s *artifact.Schema) []*artifact.Source {
	var sources []*artifact.Source
	for _, t := range s.Types {
		if t.Source != nil && t.Source.Projection != nil {
			sources = append(sources, t.Source)
		}
	}
	return sources
}

// inspectProjections decides which projections are read. state.Untraced must have the sources whose definitions may not be the
// ones that the triggers were made for.
func (w *Watcher) inspectProjections(ctx context.Context, tx pgx.Tx, cat *catalog.Catalog, report *inspect.Report, state *State) error {
	installed, err := inspect.Projections(ctx, tx, w.schema.Policy.Cascade.CaptureSchema)
	if err != nil {
		return err
	}
	filenodes, err := readFilenodes(ctx, tx, slices.Collect(maps.Keys(installed)))
	if err != nil {
		return err
	}
	state.Projections = sqlgen.Projections{}
	for _, src := range projectedSources(w.schema) {
		table, view := src.Projection.Table, cat.RelationBySQL(src.Relation)
		cause := cmp.Or(installed[table].Unusable(src.Relation), state.Untraced[src.Relation])
		if cause == "" && view == nil {
			cause = "its view has been dropped"
		}
		if cause != "" {
			state.unused[table] = problem{cause, fixFor(installed[table], cause)}
			continue
		}
		var columns []string
		for _, column := range view.Columns() {
			columns = append(columns, column.Name)
		}
		state.Projections[src.Projection] = sqlgen.NewTable(table, filenodes[table], columns)
	}
	for _, table := range slices.Sorted(maps.Keys(state.unused)) {
		if installed[table].Table != "" { // any other table of that name is still the user's own
			state.markReadersStale(report, table)
		}
	}
	if w.hasReplicas && len(state.Projections) > 0 {
		state.Position, err = postgres.CurrentPosition(ctx, tx)
	}
	return cmp.Or(err, cat.Err())
}

// A problem is why a projection is out of use, and what the operator can do about it.
type problem struct{ cause, fix string }

func fixFor(p inspect.Projection, cause string) string {
	switch cause {
	case inspect.NotFilled:
		return "wait for `fraiseql migrate up` to finish, or run it again"
	case p.OtherSetting:
		return inspect.AlignSettings
	}
	return applyScript
}

// ProjectionsFor returns the projections to read for a caller, whose settings have their names in lower case. A caller with a time
// zone or a locale of its own gets none, since their rows were computed under the server's.
func (s *State) ProjectionsFor(settings map[string]string) sqlgen.Projections {
	isSet := func(name string) bool {
		_, ok := settings[name]
		return ok
	}
	if len(s.Projections) > 0 && (isSet("timezone") || slices.ContainsFunc(inspect.LocaleSettings, isSet)) {
		return nil
	}
	return s.Projections
}

// markReadersStale records that the views and functions which read a projection's table cannot be served while that table is out
// of use, since no view can stand in for it there. Their own projections are computed from it, so those go out of use too.
func (s *State) markReadersStale(report *inspect.Report, table string) {
	for _, target := range report.Readers(table) {
		if s.stale[target] != "" {
			continue
		}
		cause := "it reads the projection " + table + ", which is out of use"
		s.stale[target], s.Untraced[target] = cause, cause
		for _, src := range projectedSources(s.schema) {
			if src.Relation == target {
				delete(s.Projections, src.Projection)
				s.unused[src.Projection.Table] = problem{cause, applyScript}
				s.markReadersStale(report, src.Projection.Table)
			}
		}
	}
}

// readFilenodes returns the filenode of each table. It reads pg_class, since pg_relation_filenode would ignore the snapshot in
// which the tables were found complete.
func readFilenodes(ctx context.Context, tx pgx.Tx, tables []string) (map[string]uint32, error) {
	const query = `SELECT name, relfilenode FROM pg_catalog.unnest($1::text[]) name JOIN pg_catalog.pg_class ON oid = pg_catalog.to_regclass(name)`
	filenodes := map[string]uint32{}
	var name string
	var filenode uint32
	rows, _ := tx.Query(ctx, query, pgx.QueryExecModeExec, tables)
	_, err := pgx.ForEachRow(rows, []any{&name, &filenode}, func() error {
		filenodes[name] = filenode
		return nil
	})
	return filenodes, err
}

// markAllUnused takes every projection out of use.
func (s *State) markAllUnused(cause string) {
	s.Projections = nil
	for _, src := range projectedSources(s.schema) {
		s.unused[src.Projection.Table] = problem{cause, applyScript}
	}
}

// InUse reports, for the table of each projection, whether it is read.
func (s *State) InUse() map[string]bool {
	inUse := map[string]bool{}
	for _, src := range projectedSources(s.schema) {
		inUse[src.Projection.Table] = s.unused[src.Projection.Table].cause == ""
	}
	return inUse
}

// logProjections logs the projections that have gone out of use, or come back into use, since an earlier state.
func (s *State) logProjections(log *slog.Logger, before *State) {
	for p, tables := range newCauses(s.unused, before.unused) {
		log.Warn("these projections are out of use, so their views are read instead", "cause", p.cause, "projections", firstFew(tables), "mend", p.fix)
	}
	for cause, targets := range newCauses(s.stale, before.stale) {
		log.Error("these sources and functions are refused until a projection is in use again", "cause", cause, "targets", firstFew(targets),
			"mend", "have them read the projection's view instead of its table")
	}
	back := slices.DeleteFunc(slices.Sorted(maps.Keys(before.unused)), func(table string) bool { return s.unused[table].cause != "" })
	if len(back) > 0 {
		log.Info("these projections are in use", "projections", firstFew(back))
	}
}
