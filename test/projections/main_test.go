// Package projections_test checks, from end to end, that projections stay equal to their views.
package projections_test

import (
	"fmt"
	"os"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

// projectItem declares the view v_item with the projection tv_item.
const projectItem = `
[types.Item]
sql_source = "v_item"
projection = true
fields = { id = "ID!" }
`

// differing returns a query for the rows in which a table and a view differ. It uses none of the generated SQL.
func differing(view, table string) string {
	return fmt.Sprintf(`
		WITH v AS (SELECT to_jsonb(v)::text AS row FROM %s v), t AS (SELECT to_jsonb(t)::text AS row FROM %s t)
		SELECT coalesce(string_agg(row, E'\n'), '') FROM (
		  (SELECT 'only in the view: ' || row FROM (TABLE v EXCEPT ALL TABLE t) d) UNION ALL
		  (SELECT 'only in the table: ' || row FROM (TABLE t EXCEPT ALL TABLE v) d)) d (row)`, view, table)
}

// expectEqual checks that tv_item equals v_item and is in use.
func expectEqual(t *testing.T, g *gw.Gateway, after string) {
	t.Helper()
	if rows := g.Value(t, differing("v_item", "tv_item")); rows != "" {
		t.Fatalf("after %s:\n%.3000s", after, rows)
	}
	g.ExpectValue(t, `SELECT concat(filled, fault) FROM fraiseql_capture.projection_status() WHERE name = 'public.tv_item'`, "t")
}
