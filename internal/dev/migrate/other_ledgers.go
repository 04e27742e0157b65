package migrate

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// otherLedgers has, for each tool, the queries that list the numbers of the migrations that it has applied. Hasura has moved
// its record once.
var otherLedgers = map[sqlscript.Tool][]string{
	sqlscript.Goose:  {"SELECT version_id::text FROM (SELECT DISTINCT ON (version_id) * FROM goose_db_version ORDER BY version_id, id DESC) v WHERE is_applied"},
	sqlscript.Dbmate: {"SELECT ltrim(version::text, '0') FROM schema_migrations"},
	sqlscript.Hasura: {
		"SELECT version::text FROM hdb_catalog.schema_migrations",
		"SELECT jsonb_object_keys(source) FROM hdb_catalog.hdb_version, jsonb_path_query(cli_state, '$.migrations.* ? (@.type() == \"object\")') source",
	},
}

// checkOtherLedgers fails if the tool that wrote a pending migration has already applied it to this database. Running it a
// second time could lose data.
func (m *Migrator) checkOtherLedgers(ctx context.Context, pending []sqlscript.Migration) error {
	applied := map[sqlscript.Tool][]string{}
	hasApplied := func(mig sqlscript.Migration) bool {
		return slices.Contains(applied[mig.Up.Tool], strconv.FormatInt(mig.Number, 10))
	}
	for i, mig := range slices.Backward(pending) {
		tool := mig.Up.Tool
		if _, read := applied[tool]; !read {
			numbers, err := m.readOtherLedger(ctx, tool)
			if err != nil {
				return fmt.Errorf("reading which migrations %s has applied: %w", tool, err)
			}
			applied[tool] = numbers
		}
		if !hasApplied(mig) {
			continue
		}
		fix := fmt.Sprintf("To take over from it, run `fraiseql migrate up --baseline %d`.", mig.Number)
		skipped := slices.IndexFunc(pending[:i], func(earlier sqlscript.Migration) bool { return earlier.Up.Tool == tool && !hasApplied(earlier) })
		if skipped >= 0 {
			fix = fmt.Sprintf("It has not applied %s, so apply that with it first. %s", pending[skipped].Up.Name, fix)
		}
		return &sqlscript.Error{Name: mig.Up.Name, Err: fmt.Errorf("%s has already applied this migration to the database", tool), Fix: fix}
	}
	return nil
}

func (m *Migrator) readOtherLedger(ctx context.Context, tool sqlscript.Tool) (all []string, _ error) {
	for _, sql := range otherLedgers[tool] {
		rows, _ := m.conn.Query(ctx, sql)
		numbers, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if code := sqlState(err); err != nil && code != pgerrcode.UndefinedTable && code != pgerrcode.UndefinedColumn {
			return nil, err
		}
		all = append(all, numbers...)
	}
	return all, nil
}
