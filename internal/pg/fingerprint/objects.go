package fingerprint

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5"
)

// objects has a row for each of the user's relations and functions whose name is in $1, and for each policy and rule of those
// relations. The subqueries hide $1 from the planner, which would otherwise plan the statement again for each run. Whatever changes
// a hash changes the [Fingerprint] too.
const objects = `
	WITH relations AS (
	  SELECT oid, relname, relnamespace FROM pg_catalog.pg_class
	  WHERE relname = ANY ((SELECT $1::pg_catalog.name[])::pg_catalog.name[]) AND relkind IN ('r', 'p', 'v', 'm', 'f') AND relpersistence <> 't'
	), written (name, schema, oid, version) AS (
	  SELECT relname, relnamespace, oid, pg_catalog.concat(
	    ARRAY(SELECT xmin FROM pg_catalog.pg_policy WHERE polrelid = r.oid ORDER BY polname),
	    ARRAY(SELECT xmin FROM pg_catalog.pg_rewrite WHERE ev_class = r.oid ORDER BY rulename))
	  FROM relations r
	  UNION ALL
	  SELECT proname, pronamespace, oid, pg_catalog.concat(xmin) FROM pg_catalog.pg_proc
	  WHERE proname = ANY ((SELECT $1::pg_catalog.name[])::pg_catalog.name[])
	), objects AS (
	  SELECT name, pg_catalog.hashtext(pg_catalog.concat_ws(' ', name, oid, version, (SELECT nspname FROM pg_catalog.pg_namespace WHERE oid = schema))) AS hash
	  FROM written
	) `

// ObjectsQuery returns the sum of the [Versions] that some names have now. Its parameter is made by [Names]. It takes a few lookups
// in indexes for each name, so unlike [Take] it can follow every read.
const ObjectsQuery = objects + `SELECT coalesce(pg_catalog.sum(hash), 0) FROM objects`

// Versions returns a number for each name, which changes when a relation or function of that name is created, replaced, renamed or
// dropped in any schema, and when the policies of such a relation change. It is 0 for a name that nothing has.
func Versions(ctx context.Context, tx pgx.Tx, names []string) (map[string]int64, error) {
	versions := map[string]int64{}
	var name string
	var version int64
	rows, _ := tx.Query(ctx, objects+`SELECT name::pg_catalog.text, pg_catalog.sum(hash) FROM objects GROUP BY 1`, pgx.QueryExecModeExec, Names(names))
	_, err := pgx.ForEachRow(rows, []any{&name, &version}, func() error {
		versions[name] = version
		return nil
	})
	return versions, err
}

var escapeElement = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Names returns the parameter of [ObjectsQuery].
func Names(names []string) string {
	elements := make([]string, len(names))
	for i, name := range names {
		elements[i] = `"` + escapeElement.Replace(name) + `"`
	}
	return "{" + strings.Join(elements, ",") + "}"
}
