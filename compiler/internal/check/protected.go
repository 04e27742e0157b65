package check

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
)

// A source is open only where nothing under it could tell one caller from another: no policy, no function of the user's, and
// no view that asks who is there.
const protectedSQL = `
WITH RECURSIVE under(source, class, oid) AS (
  SELECT oid, 'pg_class'::regclass::oid, oid FROM unnest($1::oid[]) oid
  UNION
  SELECT u.source, d.refclassid, d.refobjid FROM under u
  JOIN pg_rewrite w ON u.class = 'pg_class'::regclass AND w.ev_class = u.oid AND w.ev_type = '1'
  JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid)
SELECT DISTINCT u.source FROM under u LEFT JOIN pg_class c ON u.class = 'pg_class'::regclass AND c.oid = u.oid
WHERE u.class = 'pg_proc'::regclass OR c.relrowsecurity OR c.relkind = 'f'
OR c.relkind = 'v' AND pg_get_viewdef(c.oid) ~* 'current_setting|\m(current_user|current_role|user|pg_has_role|has_\w+_privilege)\M'
OR (u.oid = u.source OR c.relkind = 'r' AND EXISTS (SELECT FROM under v JOIN pg_class vc ON vc.oid = v.oid WHERE v.source = u.source AND vc.reloptions::text ~ 'security_invoker'))
   AND EXISTS (SELECT FROM pg_roles r WHERE r.rolname = ANY ($2) AND NOT has_table_privilege(r.oid, c.oid, 'SELECT'))`

// protect marks the sources of which one caller may read what another may not.
func (c *checker) protect(ctx context.Context) error {
	if c.Policy.Auth == nil {
		return nil
	}
	var all []uint32
	for _, s := range c.sources {
		all = append(all, s.relation.OID)
	}
	rows, _ := c.tx.Query(ctx, protectedSQL, all, c.Policy.Auth.AllRoles())
	protected, err := pgx.CollectRows(rows, pgx.RowTo[uint32])
	if err != nil {
		return fmt.Errorf("reading the catalog: %w", err)
	}
	for _, s := range c.sources {
		s.typ.Source.Protected = slices.Contains(protected, s.relation.OID)
	}
	return nil
}
