package inspect

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// Projection is what the database says of one projection. The zero Projection stands for one that is not installed.
type Projection struct {
	Table, View string // as SQL
	Filled      bool
	// Fault says why the table may differ from the view, in its rows or in who may read them. It is empty if it cannot.
	Fault string
	// RowsPlan and AccessPlan are digests of what the compiler decided when it made the script.
	RowsPlan, AccessPlan string
	// Settings has the values of TimeZone and of any [LocaleSettings] that its rows were computed under.
	Settings map[string]string `db:"-"`
	// OtherSetting names those for which this session has another value, with both values. It is empty if there are none.
	OtherSetting string `db:"-"`
}

// AlignSettings is the advice for a projection that has an OtherSetting.
const AlignSettings = "give servers and `fraiseql migrate up` the same settings, and run it again; PGTZ, the database's URL and ALTER ROLE can each set them"

// NotFilled is the reason that [Projection.Unusable] gives for a projection that is being filled, or whose fill was interrupted.
const NotFilled = "it has not been filled yet"

// Unusable returns the reason why the table must not be read in place of a view, or "" if it may be.
func (p Projection) Unusable(view string) string {
	switch {
	case p.Table == "":
		return "it is not installed"
	case p.View != view:
		return "it is a projection of " + p.View
	case p.Fault != "":
		return p.Fault
	case !p.Filled:
		return NotFilled
	}
	return p.OtherSetting
}

// Projections returns the projections that are installed in the schema of change capture, by table. It needs no privilege, but
// takes the locks that a query of each view would.
func Projections(ctx context.Context, tx pgx.Tx, schema string) (map[string]Projection, error) {
	function := quote.Identifier(schema) + ".projection_status()"
	var installed bool
	err := tx.QueryRow(ctx, "SELECT pg_catalog.to_regprocedure($1) IS NOT NULL", pgx.QueryExecModeExec, function).Scan(&installed)
	if err != nil || !installed {
		return nil, err
	}
	rows, _ := tx.Query(ctx, "SELECT name, view, filled, coalesce(fault, ''), rows_plan, access_plan FROM "+function, pgx.QueryExecModeExec)
	all, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Projection])
	if err == nil && len(all) > 0 {
		err = compareSettings(ctx, tx, schema, all)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the status of projections: %w", err)
	}
	byTable := map[string]Projection{}
	for _, p := range all {
		byTable[p.Table] = p
	}
	return byTable, nil
}

// Readers returns the names of the sources, queries and computed fields that read a table through their views or functions.
func (r *Report) Readers(table string) []string {
	var names []string
	for _, t := range r.reads() {
		if slices.ContainsFunc(t.reach.relations, func(rel *catalog.Relation) bool { return rel.SQL == table }) {
			names = append(names, t.name())
		}
	}
	return names
}
