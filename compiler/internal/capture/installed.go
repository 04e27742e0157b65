package capture

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
)

// Watched returns the tables that have all of a schema's triggers, enabled, each with the function that is meant for it.
// With always they must fire for session_replication_role = replica too, which ENABLE TRIGGER takes away.
func Watched(ctx context.Context, tx pgx.Tx, schema string, always bool) (map[string]bool, error) {
	rows, _ := tx.Query(ctx, `
		SELECT format('%I.%I', n.nspname, c.relname), array_agg(p.proname::text)
		FROM pg_trigger t
		JOIN pg_proc p ON p.oid = t.tgfoid JOIN pg_namespace pn ON pn.oid = p.pronamespace
		JOIN pg_class c ON c.oid = t.tgrelid JOIN pg_namespace n ON n.oid = c.relnamespace
		WHERE pn.nspname = $1 AND (t.tgenabled = 'A' OR t.tgenabled = 'O' AND NOT $2)
		GROUP BY 1`, schema, always)
	watched := map[string]bool{}
	var table string
	var functions []string
	_, err := pgx.ForEachRow(rows, []any{&table, &functions}, func() error {
		uses := map[string]int{}
		for _, name := range functions {
			uses[name]++
		}
		lacks := func(event string) bool { return uses[functionName(event+" "+table)] == 0 }
		// A capture of this version may also have one function for all of a table's events.
		watched[table] = !slices.ContainsFunc(events, lacks) || uses[functionName(table)] == len(events)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	return watched, nil
}

// Trigger is a trigger of the user's.
type Trigger struct {
	Name, Table string
	Function    uint32
}

// Deferred returns the triggers that wait for the end of the transaction.
func Deferred(ctx context.Context, tx pgx.Tx) ([]Trigger, error) {
	rows, _ := tx.Query(ctx, `
		SELECT tgname::text, format('%I.%I', n.nspname, c.relname), tgfoid
		FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid JOIN pg_namespace n ON n.oid = c.relnamespace
		WHERE tginitdeferred AND NOT tgisinternal AND tgparentid = 0 AND tgenabled <> 'D'`)
	triggers, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Trigger])
	if err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	return triggers, nil
}
