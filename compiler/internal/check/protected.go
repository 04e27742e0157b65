package check

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
)

// A source is open only where nothing in or under it could tell one caller from another. The caller's own privileges count
// on the source, and on whatever a security_invoker view names, at any depth. A grant of some columns counts as none.
//
// pg_depend omits PostgreSQL's own functions and those behind an operator, so calls are also read from a view's tree.
const protectedSQL = `
WITH RECURSIVE ` + kinSQL + `,
callers AS (SELECT oid FROM pg_roles WHERE rolname = ANY ($2)),
under(source, class, oid, as_caller) AS (
  SELECT oid, 'pg_class'::regclass::oid, oid, true FROM unnest($1::oid[]) oid
  UNION
  SELECT u.source, d.refclassid, d.refobjid, ` + invokerSQL + ` FROM under u
  JOIN pg_class v ON u.class = 'pg_class'::regclass AND v.oid = u.oid
  JOIN pg_rewrite w ON w.ev_class = v.oid AND w.ev_type = '1'
  JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid AND (d.refclassid, d.refobjid) <> (u.class, u.oid)),
views AS MATERIALIZED (SELECT DISTINCT c.oid FROM under u JOIN pg_class c ON u.class = 'pg_class'::regclass AND c.oid = u.oid AND c.relkind = 'v'),
personal AS MATERIALIZED (
  SELECT oid FROM views c WHERE pg_get_viewdef(c.oid) ~* 'current_setting|\m(current_user|current_role|user|pg_has_role|has_\w+_privilege)\M'
  OR EXISTS (
    SELECT FROM pg_rewrite w, regexp_matches(w.ev_action::text, ':(?:funcid|opfuncid|aggfnoid|winfnoid) (\d+)', 'g') called, pg_proc f, pg_language l
    WHERE w.ev_class = c.oid AND w.ev_type = '1' AND f.oid = called[1]::oid AND l.oid = f.prolang
    AND (f.pronamespace <> 'pg_catalog'::regnamespace AND l.lanname NOT IN ('c', 'internal')
      OR f.proname ~ '_to_xml|^(ts_stat|row_security_active|current_schemas?|lo_get|pg_stat_get_\w+)$'
      OR EXISTS (SELECT FROM callers r WHERE NOT has_function_privilege(r.oid, f.oid, 'EXECUTE')))))
SELECT DISTINCT u.source FROM under u LEFT JOIN pg_class c ON u.class = 'pg_class'::regclass AND c.oid = u.oid
WHERE u.class = 'pg_proc'::regclass OR c.relrowsecurity OR c.relkind = 'f'
OR c.oid IN (SELECT relation FROM kin JOIN pg_class k ON k.oid = other WHERE k.relrowsecurity OR k.relkind = 'f')
OR u.as_caller AND c.relkind <> 'c' AND EXISTS (SELECT FROM callers r WHERE NOT has_table_privilege(r.oid, c.oid, 'SELECT'))
OR c.oid = u.source AND EXISTS (SELECT FROM callers r WHERE NOT has_schema_privilege(r.oid, c.relnamespace, 'USAGE'))
OR c.oid IN (TABLE personal)`

// protect marks the sources of which one caller may read what another may not, and those that hide nothing.
func (c *checker) protect(ctx context.Context) error {
	var roles []string
	if c.Policy.Auth != nil {
		roles = c.Policy.Auth.AllRoles()
	} else if c.Policy.Subscriptions == nil { // whose callers a program may tell apart by itself
		return nil
	}
	var all []uint32
	for _, s := range c.sources {
		all = append(all, s.relation.OID)
	}
	rows, _ := c.tx.Query(ctx, protectedSQL, all, roles)
	protected, err := pgx.CollectRows(rows, pgx.RowTo[uint32])
	if err != nil {
		return fmt.Errorf("reading the catalog: %w", err)
	}
	rows, _ = c.tx.Query(ctx, `SELECT oid FROM pg_class WHERE oid = ANY ($1) AND relkind IN ('r', 'p')`, all)
	tables, err := pgx.CollectRows(rows, pgx.RowTo[uint32])
	if err != nil {
		return fmt.Errorf("reading the catalog: %w", err)
	}
	for _, s := range c.sources {
		differs := slices.Contains(protected, s.relation.OID)
		s.typ.Source.Protected = differs && c.Policy.Auth != nil
		s.typ.Source.Unfiltered = !differs && c.Policy.Subscriptions != nil && slices.Contains(tables, s.relation.OID)
	}
	return nil
}
