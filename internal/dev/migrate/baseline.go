package migrate

import (
	"context"
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// Baseline records the migrations up to the one numbered to as applied, without running them. It is for a database that
// already has what they would create.
func (m *Migrator) Baseline(ctx context.Context, to int64) error {
	h, err := m.begin(ctx)
	if err != nil {
		return err
	}
	migrations, err := m.planBaseline(ctx, h, to)
	if err != nil || migrations == nil {
		return err
	}
	return m.transact(ctx, m.ledger(), func(t *transaction) error {
		for _, mig := range migrations {
			if err := t.ledger.recordMigration(ctx, t.conn, mig); err != nil {
				return err
			}
			t.addStep("recorded %s without running it", mig.Up.Name)
		}
		return nil
	})
}

// planBaseline returns the migrations that Baseline has to record.
func (m *Migrator) planBaseline(ctx context.Context, h history, to int64) ([]sqlscript.Migration, error) {
	target, err := m.position(to)
	if err != nil || target <= len(h.migrations) {
		return nil, err
	}
	if len(h.migrations) > 0 {
		return nil, fmt.Errorf("a baseline is for a database without migrations, and this one has had %s", h.migrations[0].Name)
	}
	return m.Versioned[:target], m.checkTables(ctx, m.Versioned[:target])
}

// checkTables fails if the database has no table, view or function at all. It also fails if the database lacks a table that
// the migrations create and that no later statement could drop or rename.
func (m *Migrator) checkTables(ctx context.Context, migrations []sqlscript.Migration) error {
	const fix = "--baseline is for a database that already has what the migration creates. On a new one, leave it out."
	var tables []string
	var isEmpty bool
	err := m.conn.QueryRow(ctx, `
		WITH theirs AS (
		  SELECT o.* FROM (SELECT tableoid, oid, relname, relnamespace FROM pg_class UNION ALL SELECT tableoid, oid, NULL, pronamespace FROM pg_proc
		  ) o (class, oid, name, schema)
		  WHERE oid >= 16384 AND schema::regnamespace::text !~ '^(fraiseql_|pg_)'
		    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = o.class AND objid = o.oid AND deptype = 'e'))
		SELECT ARRAY(SELECT name::text FROM theirs WHERE name IS NOT NULL), NOT EXISTS (TABLE theirs)`).Scan(&tables, &isEmpty)
	if err != nil {
		return err
	}

	var statements []sqlscript.Statement
	for _, mig := range migrations {
		statements = append(statements, mig.Up.Statements()...)
	}
	for i, st := range statements {
		table := st.CreatesTable()
		if table == "" || slices.Contains(tables, table) ||
			slices.ContainsFunc(statements[i+1:], func(later sqlscript.Statement) bool { return later.MayRemove(table) }) {
			continue
		}
		failure := st.Locate(fmt.Errorf("the database lacks the table %s", table))
		failure.Fix = fix
		return failure
	}
	if isEmpty {
		return fmt.Errorf("the database is empty, so %s has to run\n\t%s", migrations[0].Up.Name, fix)
	}
	return nil
}
