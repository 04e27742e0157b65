package check

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// bypass is a relation through which a source or a function gives rows that the policies of their tables would hide.
type bypass struct {
	Reader     int // an index into what was asked about
	Through    string
	Kind       string // "view", "materialized", or a table that is "below" or "above" the ones with policies
	Owner, Why string
	Tables     string
	HasInvoker bool // the server has security_invoker
}

// kinSQL pairs each table with those that it is a partition or child of, at any remove, and the reverse.
const kinSQL = `
	lineage(child, parent) AS (
	  SELECT inhrelid, inhparent FROM pg_inherits
	  UNION SELECT child, inhparent FROM lineage JOIN pg_inherits ON inhrelid = parent),
	kin(relation, other, place) AS (SELECT child, parent, 'below' FROM lineage UNION ALL SELECT parent, child, 'above' FROM lineage)`

// invokerSQL tells whether the view v reads as its caller.
const invokerSQL = `coalesce((SELECT option_value::boolean FROM pg_options_to_table(v.reloptions) WHERE option_name = 'security_invoker'), false)`

// Only the view that names a table decides whose policies apply: its owner's, or with security_invoker the caller's,
// whatever views lie above it. A materialized view gives everyone the same rows, however they were read. Of a table's
// partitions, children and parents, only the policies of the one that is named apply.
//
// A function reads as the caller, also from within a view. The catalog knows what it reads only if it has an SQL-standard
// body, and lists there the relations whose rows it merely takes as arguments too. SECURITY DEFINER is taken as meant.
const bypassesSQL = `
	WITH RECURSIVE ` + kinSQL + `,
	reads(n, viewer, class, oid, stored) AS (
	  SELECT n - 1, 0::oid, class::regclass::oid, oid, 0::oid FROM unnest($1::text[], $2::oid[]) WITH ORDINALITY u(class, oid, n)
	  WHERE EXISTS (SELECT FROM pg_class WHERE relrowsecurity)
	  UNION
	  SELECT n, coalesce(v.oid, 0), d.refclassid, d.refobjid, CASE WHEN stored = 0 AND v.relkind = 'm' THEN v.oid ELSE stored END
	  FROM reads r
	  LEFT JOIN pg_class v ON class = 'pg_class'::regclass AND v.oid = r.oid
	  LEFT JOIN pg_rewrite w ON w.ev_class = v.oid AND w.ev_type = '1'
	  LEFT JOIN pg_proc f ON class = 'pg_proc'::regclass AND f.oid = r.oid AND NOT f.prosecdef
	  JOIN pg_depend d ON d.classid = CASE WHEN f.oid IS NULL THEN 'pg_rewrite'::regclass ELSE 'pg_proc'::regclass END AND d.objid = coalesce(f.oid, w.oid)
	  WHERE d.refclassid = 'pg_proc'::regclass
	  OR d.refclassid = 'pg_class'::regclass AND (d.refobjid <> v.oid OR strpos(f.prosqlbody::text, ':relid ' || d.refobjid || ' ') > 0)),
	tables AS (SELECT n, viewer, stored, t.oid, relowner, relrowsecurity, relforcerowsecurity FROM reads r JOIN pg_class t ON class = 'pg_class'::regclass AND t.oid = r.oid),
	found(n, through, kind, hidden) AS (
	  SELECT n, stored, 'materialized', oid FROM tables WHERE relrowsecurity AND stored <> 0
	  UNION
	  SELECT n, viewer, 'view', t.oid FROM tables t JOIN pg_class v ON v.oid = viewer JOIN pg_roles o ON o.oid = v.relowner
	  WHERE t.relrowsecurity AND stored = 0 AND NOT ` + invokerSQL + `
	  AND (o.rolsuper OR o.rolbypassrls OR pg_has_role(o.oid, t.relowner, 'USAGE') AND NOT t.relforcerowsecurity)
	  UNION
	  SELECT n, t.oid, place, other FROM tables t JOIN kin ON relation = t.oid JOIN pg_class k ON k.oid = other
	  WHERE k.relrowsecurity AND NOT t.relrowsecurity)
	SELECT n, through::regclass::text, kind, quote_ident(o.rolname),
	  CASE WHEN o.rolsuper THEN 'is a superuser' WHEN o.rolbypassrls THEN 'has BYPASSRLS' ELSE 'has the rights of the table''s owner' END,
	  string_agg(hidden::regclass::text, ', ' ORDER BY hidden::regclass::text), current_setting('server_version_num')::int >= 150000
	FROM found JOIN pg_class c ON c.oid = through JOIN pg_roles o ON o.oid = c.relowner
	GROUP BY 1, 2, 3, 4, 5 ORDER BY 1, 2, 3`

// bypasses only notes what it finds in a project without [auth], which may well mean to serve every row.
func (c *checker) bypasses(ctx context.Context) error {
	type reader struct {
		part any
		name string
	}
	var (
		readers []reader
		classes []string
		oids    []uint32
	)
	for _, s := range c.sources {
		readers, classes, oids = append(readers, reader{s.typ.Source, s.name}), append(classes, "pg_class"), append(oids, s.relation.OID)
	}
	for _, op := range c.Operations() {
		if oid := c.functions[op]; oid != 0 {
			readers, classes, oids = append(readers, reader{&op.Call, "the function of " + op.Name}), append(classes, "pg_proc"), append(oids, oid)
		}
	}
	rows, _ := c.tx.Query(ctx, bypassesSQL, classes, oids)
	found, err := pgx.CollectRows(rows, pgx.RowToStructByPos[bypass])
	if err != nil {
		return fmt.Errorf("reading the catalog: %w", err)
	}
	severity := diag.Note
	if c.Policy.Auth != nil {
		severity = diag.Warning
	}
	for _, b := range found {
		r := readers[b.Reader]
		cause, mend := b.explain()
		c.Findings.Add(severity, c.Pos(r.part), diag.BypassesRLS, "%s bypasses the row-level security of %s: %s", r.name, b.Tables, cause).Fix("%s", mend)
	}
	return nil
}

func (b bypass) explain() (cause, mend string) {
	enable := fmt.Sprintf("ALTER TABLE %s ENABLE ROW LEVEL SECURITY and give it policies of its own", b.Through)
	switch b.Kind {
	case "materialized":
		return b.Through + " is materialized, and holds the same rows for every caller", "use a plain view, or a table with policies of its own"
	case "below":
		return b.Through + " is a partition or child that is read directly, where a parent's policies do not apply", "read the parent, or " + enable
	case "above":
		return "the rows are read through the parent " + b.Through + ", where the policies of a partition or child do not apply", enable
	}
	cause = fmt.Sprintf("%s reads as its owner %s, who %s", b.Through, b.Owner, b.Why)
	if b.HasInvoker {
		return cause, fmt.Sprintf("ALTER VIEW %s SET (security_invoker = true), and grant callers what it reads", b.Through)
	}
	return cause, fmt.Sprintf("give %s an owner whom the policies bind; security_invoker needs PostgreSQL 15", b.Through)
}
