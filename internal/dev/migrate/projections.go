package migrate

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/dev/projections"
)

// This file keeps a projection's table from getting in the way of a migration, and from being rebuilt without need.

func (t *transaction) projections() projections.Database {
	return projections.Database{Conn: t.conn, Schema: t.CaptureSchema, Report: t.report}
}

// An inUseError rolls back a transaction that has to change a projection's table, which servers may be reading.
type inUseError struct{ table string }

func (e *inUseError) Error() string { return "servers may be reading " + e.table }

// projectionPartsSQL lists the policies and columns of projections' tables, with the statements that free each from what it
// depends on. All of a table's policies go together, since it would show more rows if it lost only a restrictive one.
const projectionPartsSQL = `
	SELECT p.name, part.description, concat(
	  (SELECT string_agg(format('DROP POLICY %I ON %s;', polname, p.name), '') FROM pg_policy WHERE polrelid = p.target AND starts_with(polname, 'fraiseql_')),
	  part.statement)
	FROM $schema.projections p, LATERAL (
	  SELECT pg_describe_object(tableoid, oid, 0), '' FROM pg_policy WHERE polrelid = p.target AND starts_with(polname, 'fraiseql_')
	  UNION ALL
	  SELECT pg_describe_object('pg_class'::regclass, attrelid, attnum), format('ALTER TABLE %s ALTER COLUMN %I TYPE text', p.name, attname)
	  FROM pg_attribute WHERE attrelid = p.target AND attname = ANY (p.columns) AND atttypid >= 16384
	) part (description, statement)`

// freeProjection removes a dependency of a projection's table that the detail of an error names, and reports whether there was
// one. A generated policy can depend on a function or table, and a column on a type. The script of change capture restores both.
func (t *transaction) freeProjection(ctx context.Context, detail string) (bool, error) {
	db := t.projections()
	owner, err := db.IsOwner(ctx)
	if !owner {
		return false, err
	}
	type part struct{ Table, Description, Statements string }
	rows, _ := t.conn.Query(ctx, db.SQL(projectionPartsSQL))
	parts, err := pgx.CollectRows(rows, pgx.RowToStructByPos[part])
	i := slices.IndexFunc(parts, func(p part) bool { return strings.Contains(detail, p.Description+" ") })
	switch {
	case i < 0:
		return false, err
	case !slices.Contains(t.withdrawn, parts[i].Table):
		return false, &inUseError{parts[i].Table}
	}
	return true, t.exec(ctx, parts[i].Statements)
}

// projectionInputs is what a projection without a fault reads.
type projectionInputs struct {
	Table     string
	Relations []string // by name
	Storage   string
}

// storageSQL is an expression that changes if this transaction changes any data that the projection p reads. That takes a write,
// a rewrite of a table, or another column under the same name.
const storageSQL = `ARRAY(
	SELECT concat_ws(' ', c.oid, relfilenode,
	  pg_stat_get_xact_tuples_inserted(c.oid) + pg_stat_get_xact_tuples_updated(c.oid) + pg_stat_get_xact_tuples_deleted(c.oid),
	  ARRAY(SELECT (attname, atttypid, atttypmod, attcollation) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 ORDER BY attnum))
	FROM pg_class c WHERE c.oid = ANY (p.triggered) ORDER BY c.oid)::text`

func (t *transaction) readProjectionInputs(ctx context.Context) ([]projectionInputs, error) {
	db := t.projections()
	owner, err := db.IsOwner(ctx)
	if !owner {
		return nil, err
	}
	t.hasProjections = true
	// Rolling back releases the locks that printing a view takes, which a migration would otherwise have to upgrade.
	if _, err := t.conn.Exec(ctx, "SAVEPOINT fraiseql_inputs"); err != nil {
		return nil, err
	}
	rows, _ := t.conn.Query(ctx, db.SQL(`
		SELECT name, ARRAY(SELECT (pg_identify_object('pg_class'::regclass, relation, 0)).identity FROM unnest(relations) relation), `+storageSQL+`
		FROM $schema.projections p WHERE $schema.projection_fault(p) IS NULL`))
	inputs, err := pgx.CollectRows(rows, pgx.RowToStructByPos[projectionInputs])
	if err != nil {
		return nil, err
	}
	if err := t.readProjectionRules(ctx); err != nil {
		return nil, err
	}
	_, err = t.conn.Exec(ctx, "ROLLBACK TO fraiseql_inputs; RELEASE fraiseql_inputs")
	return inputs, err
}

// reattachProjections points each projection at the views that this transaction has dropped and created again, if no data has
// changed meanwhile. The projection then stays in use, unless a definition differs.
//
// It then records any fault. Otherwise undoing the change would put the table back in use, with the rows written in between.
func (t *transaction) reattachProjections(ctx context.Context, before []projectionInputs) error {
	db := t.projections()
	for _, inputs := range before {
		owner, err := db.IsOwner(ctx) // a script may have dropped the schema, or changed the role
		if !owner {
			return err
		}
		_, err = t.conn.Exec(ctx, db.SQL(`
			UPDATE $schema.projections p SET relations = found.relations
			FROM (SELECT ARRAY(SELECT to_regclass(name) FROM unnest($2::text[]) name)) found (relations)
			WHERE p.name = $1 AND p.relations <> found.relations AND array_position(found.relations, NULL) IS NULL
			AND NOT EXISTS (SELECT FROM pg_class WHERE oid = ANY (found.relations) AND oid <> ALL (p.relations) AND relkind <> 'v')
			AND $3 = `+storageSQL),
			inputs.Table, inputs.Relations, inputs.Storage)
		if err != nil {
			return err
		}
		_, err = t.conn.Exec(ctx, db.SQL(`
			UPDATE $schema.projections p SET fault = $schema.projection_fault(p) WHERE name = $1 AND $schema.projection_fault(p) IS NOT NULL`), inputs.Table)
		if err != nil {
			return err
		}
	}
	return nil
}
