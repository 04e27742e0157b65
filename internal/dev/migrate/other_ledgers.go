package migrate

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// This file keeps the first run on a database from repeating the migrations that another tool has applied, which could lose data.

// An otherLedger is a table in which another tool records its migrations. It may be in any schema.
type otherLedger struct {
	table, column string
	// numbers is a query of the table %s, whose one row lists the migrations that have been applied. The list is NULL if the table is not
	// about this folder, whose name is @folder.
	numbers string
}

var otherLedgers = map[sqlscript.Tool][]otherLedger{
	sqlscript.Goose: {{"goose_db_version", "version_id",
		"SELECT ARRAY(SELECT version_id::text FROM (SELECT DISTINCT ON (version_id) * FROM %s ORDER BY version_id, id DESC) v WHERE is_applied)"}},
	sqlscript.Dbmate: {{"schema_migrations", "version", "SELECT ARRAY(SELECT ltrim(version::text, '0') FROM %s)"}},
	sqlscript.Hasura: { // Hasura has moved its record once. In both places, it marks a migration that failed as dirty.
		{"schema_migrations", "dirty", "SELECT ARRAY(SELECT version::text FROM %s WHERE NOT dirty)"},
		{"hdb_version", "cli_state", `SELECT (SELECT array_agg(key) FROM %s, jsonb_each(cli_state->'migrations'->(@folder::text)) WHERE value = 'false')`},
	},
}

// checkOtherLedgers fails if the tool that wrote a pending migration has applied it to this database, or may have.
func (m *Migrator) checkOtherLedgers(ctx context.Context, pending []sqlscript.Migration) error {
	first := slices.IndexFunc(pending, func(mig sqlscript.Migration) bool { return mig.Up.Tool != "" })
	if first < 0 {
		return nil
	}
	script := pending[first].Up
	numbers, err := m.readOtherLedgers(ctx, script)
	if err != nil {
		return fmt.Errorf("reading which migrations %s has applied: %w", script.Tool, err)
	}
	if numbers == nil {
		return m.checkNoTables(ctx, script)
	}

	isMissing := func(mig sqlscript.Migration) bool {
		return !slices.Contains(numbers, strconv.FormatInt(mig.Number, 10))
	}
	for i, mig := range slices.Backward(pending) {
		if mig.Up.Tool == "" || isMissing(mig) {
			continue
		}
		fix := fmt.Sprintf("To take over from it, run `fraiseql migrate up --baseline %d`. To run them all anyway, pass --baseline 0.", mig.Number)
		if skipped := slices.IndexFunc(pending[:i], isMissing); skipped >= 0 {
			fix = fmt.Sprintf("It has not applied %s, so apply that with it first. %s", pending[skipped].Up.Name, fix)
		}
		return &sqlscript.Error{Name: mig.Up.Name, Err: fmt.Errorf("%s has already applied this migration to the database", script.Tool), Fix: fix}
	}
	return nil
}

// readOtherLedgers returns the numbers of the migrations that the tool of a script has applied. It returns nil if it finds no record.
func (m *Migrator) readOtherLedgers(ctx context.Context, script sqlscript.Script) (all []string, _ error) {
	folder := path.Base(path.Dir(path.Dir(script.Name))) // for Hasura, the name of the source
	for _, l := range otherLedgers[script.Tool] {
		rows, _ := m.conn.Query(ctx, `
			SELECT c.oid::regclass::text FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
			WHERE relname = $1 AND attname = $2 AND relkind = 'r' AND has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(relnamespace, 'USAGE')`,
			l.table, l.column)
		tables, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			return nil, err
		}
		for _, table := range tables {
			var numbers []string
			if err := m.conn.QueryRow(ctx, fmt.Sprintf(l.numbers, table), pgx.NamedArgs{"folder": folder}).Scan(&numbers); err != nil {
				return nil, err
			}
			if numbers != nil {
				all = append(numbers, all...)
			}
		}
	}
	return all, nil
}

// checkNoTables fails if the database has a table of the user's. The tool of the script may then keep its record elsewhere.
func (m *Migrator) checkNoTables(ctx context.Context, script sqlscript.Script) error {
	var table string
	err := m.conn.QueryRow(ctx, `
		SELECT c.oid::regclass::text FROM pg_class c WHERE relkind IN ('r', 'p') AND c.oid >= 16384 AND relnamespace::regnamespace::text !~ '^(fraiseql_|pg_)'
		  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e') ORDER BY c.oid LIMIT 1`).Scan(&table)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return nil
	case err != nil:
		return err
	}
	return &sqlscript.Error{Name: script.Name,
		Err: fmt.Errorf("the database has tables, such as %s, but no record of which migrations %s has applied", table, script.Tool),
		Fix: "Pass --baseline with the number of the last one that it has applied, or --baseline 0 if it has applied none."}
}
