package catalog

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// doubtfulSQL follows each view to what it reads, and as whom. A function or the like stands as the OID 0.
const doubtfulSQL = `
	WITH RECURSIVE beneath(name, oid, reader) AS (
	  SELECT name, to_regclass(name)::oid, current_user::name COLLATE "C" FROM unnest($1::text[]) name
	  UNION
	  SELECT name, CASE refclassid WHEN 'pg_class'::regclass THEN refobjid ELSE 0 END,
	    CASE WHEN EXISTS (SELECT FROM pg_options_to_table(v.reloptions) WHERE option_name = 'security_invoker' AND option_value::boolean)
	      THEN current_user ELSE pg_get_userbyid(v.relowner) END
	  FROM beneath JOIN pg_class v ON v.oid = beneath.oid AND v.relkind = 'v'
	  JOIN pg_rewrite w ON ev_class = v.oid AND ev_type = '1'
	  JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = w.oid AND refclassid <> 'pg_type'::regclass
	    AND (refclassid, refobjid) <> ('pg_class'::regclass, v.oid))
	SELECT ARRAY(
	  SELECT DISTINCT name FROM beneath LEFT JOIN pg_class c USING (oid)
	  WHERE (c.relkind IN ('r', 'v') AND NOT c.relrowsecurity AND has_table_privilege(reader, c.oid, 'SELECT')) IS NOT TRUE)`

// Doubtful returns those of some relations, named as SQL, that a role is not plainly able to read. Plain are tables without
// policies and views of those that call no function of the user's, with all of each granted. That is much quicker to tell
// than to plan a query of each. PostgreSQL records no use of its own functions and catalogs, so a view is plain also if it uses
// one of the few that are restricted. The role is as for [Passes].
func Doubtful(ctx context.Context, tx pgx.Tx, role string, relations []string) (doubtful []string, _ error) {
	refusal, err := undone(ctx, tx, tryingAs(role), func() error { return tx.QueryRow(ctx, doubtfulSQL, relations).Scan(&doubtful) })
	if refusal != nil || err != nil {
		return relations, err
	}
	return doubtful, nil
}
