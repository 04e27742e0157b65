package watch

import (
	"context"
	"maps"
	"reflect"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
	"github.com/fraiseql-go/fraiseql/runtime/internal/scopes"
)

// inspectScopes proves, for the policies and roles as they are now, which readers the values that the triggers log concern.
// untrusted has the targets whose definitions are no longer those that the plan was made from.
func (w *Watcher) inspectScopes(ctx context.Context, tx pgx.Tx, cat *catalog.Catalog, report *inspect.Report, plan *tie.Plan, untrusted map[string]string) (*scopes.Scopes, error) {
	if plan == nil || !w.schema.Policy.Feed {
		return nil, nil //nolint:nilnil // without scopes, a change concerns every reader
	}
	maps.DeleteFunc(plan.Targets, func(target string, _ []tie.Use) bool { return untrusted[target] != "" })
	maps.DeleteFunc(plan.Tables, func(name string, logged *tie.Table) bool {
		table := cat.RelationBySQL(name)
		return table == nil || slices.ContainsFunc(logged.Columns, func(c tie.Column) bool { return tie.KindOf(cat, table.Column(c.Name)) != c.Kind })
	})
	proofs := report.Prove(plan.Targets)
	if err := cat.Err(); err != nil {
		return nil, err
	}

	session := scopes.Session{UTF8: cat.ServerEncoding == "UTF8"}
	const withDefaults = `SELECT ARRAY(SELECT name FROM pg_catalog.unnest($1::text[]) name WHERE $2 OR pg_catalog.current_setting(name, true) <> '')`
	if err := tx.QueryRow(ctx, withDefaults, scopes.Settings(proofs), w.poolHasHook).Scan(&session.Defaults); err != nil {
		return nil, err
	}
	found := scopes.New(plan.Tables, proofs, session)
	// Every result that was read under other scopes is stale, so keep the last ones if nothing has changed.
	if w.inspected != nil && reflect.DeepEqual(found, w.inspected.scopes) {
		return w.inspected.scopes, nil
	}
	return found, nil
}
