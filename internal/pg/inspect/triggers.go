package inspect

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// CaptureEvents are those for which change capture has a trigger on each table.
var CaptureEvents = []string{"insert", "update", "delete", "truncate"}

// CaptureFunction returns the name of the function behind the trigger for an event on a table, which is given as SQL.
func CaptureFunction(event, table string) string {
	const longestName = 63
	purpose := strings.TrimPrefix(event+" "+table, " ")
	if len(purpose) > longestName {
		return fmt.Sprintf("%s~%.8x", strings.ToValidUTF8(purpose[:40], ""), sha256.Sum256([]byte(purpose)))
	}
	return purpose
}

// Watched returns the tables that have all the triggers of the capture in a schema, enabled, each with the function that is
// meant for it. With always they must fire for session_replication_role = replica too, which ENABLE TRIGGER takes away.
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
		lacks := func(event string) bool { return uses[CaptureFunction(event, table)] == 0 }
		// A capture of format 1 may also have one function for all of a table's events.
		watched[table] = !slices.ContainsFunc(CaptureEvents, lacks) || uses[CaptureFunction("", table)] == len(CaptureEvents)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	return watched, nil
}
