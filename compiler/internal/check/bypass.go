package check

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// bypass is a view through which a source gives rows that the policies of their tables would hide.
type bypass struct {
	Source       uint32
	View         string
	Materialized bool
	Owner, Why   string
	Tables       string
	HasInvoker   bool // the server has security_invoker
}

// Only the view that names a table decides whose policies apply: its owner's, or with security_invoker the caller's,
// whatever views lie above it. A materialized view gives everyone the same rows, however they were read.
const bypassesSQL = `
	WITH RECURSIVE reads(source, reader, relation, stored) AS (
	  SELECT oid, 0::oid, oid, 0::oid FROM unnest($1::oid[]) oid
	  UNION
	  SELECT source, v.oid, d.refobjid, CASE WHEN stored = 0 AND v.relkind = 'm' THEN v.oid ELSE stored END
	  FROM reads JOIN pg_class v ON v.oid = relation
	  JOIN pg_rewrite w ON w.ev_class = v.oid AND w.ev_type = '1'
	  JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid AND d.refclassid = 'pg_class'::regclass AND d.refobjid <> v.oid)
	SELECT source, v.oid::regclass::text, stored <> 0, quote_ident(o.rolname),
	  CASE WHEN o.rolsuper THEN 'is a superuser' WHEN o.rolbypassrls THEN 'has BYPASSRLS' ELSE 'has the rights of the table''s owner' END,
	  string_agg(DISTINCT t.oid::regclass::text, ', ' ORDER BY t.oid::regclass::text), current_setting('server_version_num')::int >= 150000
	FROM reads JOIN pg_class t ON t.oid = relation AND t.relrowsecurity
	JOIN pg_class v ON v.oid = coalesce(nullif(stored, 0), reader) JOIN pg_roles o ON o.oid = v.relowner
	WHERE stored <> 0
	OR (o.rolsuper OR o.rolbypassrls OR pg_has_role(o.oid, t.relowner, 'USAGE') AND NOT t.relforcerowsecurity)
	  AND NOT coalesce((SELECT option_value::boolean FROM pg_options_to_table(v.reloptions) WHERE option_name = 'security_invoker'), false)
	GROUP BY 1, 2, 3, 4, 5`

// bypasses only notes what it finds in a project without [auth], which may well mean to serve every row.
func (c *checker) bypasses(ctx context.Context) error {
	var oids []uint32
	sources := map[uint32][]*source{}
	for _, s := range c.sources {
		oids, sources[s.relation.OID] = append(oids, s.relation.OID), append(sources[s.relation.OID], s)
	}
	rows, _ := c.tx.Query(ctx, bypassesSQL, oids)
	found, err := pgx.CollectRows(rows, pgx.RowToStructByPos[bypass])
	if err != nil {
		return fmt.Errorf("reading the catalog: %w", err)
	}
	severity := diag.Note
	if c.Policy.Auth != nil {
		severity = diag.Warning
	}
	for _, b := range found {
		cause, mend := b.explain()
		for _, s := range sources[b.Source] {
			c.Findings.Add(severity, c.Pos(s.typ.Source), diag.BypassesRLS, "%s bypasses the row-level security of %s: %s", s.name, b.Tables, cause).Fix("%s", mend)
		}
	}
	return nil
}

func (b bypass) explain() (cause, mend string) {
	if b.Materialized {
		return b.View + " is materialized, and holds the same rows for every caller", "use a plain view, or a table with policies of its own"
	}
	cause = fmt.Sprintf("%s reads as its owner %s, who %s", b.View, b.Owner, b.Why)
	if b.HasInvoker {
		return cause, fmt.Sprintf("ALTER VIEW %s SET (security_invoker = true), and grant callers what it reads", b.View)
	}
	return cause, fmt.Sprintf("give %s an owner whom the policies bind; security_invoker needs PostgreSQL 15", b.View)
}
