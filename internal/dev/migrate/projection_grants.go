package migrate

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// This file keeps a projection's table from showing what a migration has just hidden in its view. The script of change capture
// derives the table's grants and policies again, but it runs in a later transaction, and may fail or not run at all.

// rulesSQL is an expression that changes with the policies, owners and options that decide which rows a reader gets from the
// projection p or its view. It ignores grants, which projection_access leaves out for a record with no columns and no target.
const rulesSQL = `concat(
	$schema.projection_access(jsonb_populate_record(p,
	  jsonb_build_object('relations', (p.relations || p.target)::oid[], 'columns', '{}'::text[], 'target', NULL))),
	ARRAY(SELECT relowner FROM unnest(p.relations || p.target) WITH ORDINALITY r (oid, n) JOIN pg_class c ON c.oid = r.oid ORDER BY n))`

// revocationsSQL lists the statements that revoke what the view no longer justifies. $1 has the earlier value of rulesSQL for
// each table. If that has changed, no grant is justified. Otherwise a role keeps what it can still read from the view, so that
// the functions which read the table go on working.
const revocationsSQL = `
	WITH changed AS MATERIALIZED (
	  SELECT p, $1::jsonb ->> p.name = ` + rulesSQL + ` AS same_rules
	  FROM $schema.projections p WHERE $schema.projection_access(p) <> p.access_found AND (
	    to_regclass(p.name) = p.target OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = p.target AND tgname = '$schema_guard')))
	SELECT DISTINCT format('REVOKE %s %s ON %s FROM %s CASCADE', privilege_type, '(' || quote_ident(attname) || ')', (p).target,
	  CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
	FROM changed JOIN pg_class c ON c.oid = (p).target,
	LATERAL (SELECT NULL::text, relacl UNION ALL SELECT attname, attacl FROM pg_attribute WHERE attrelid = c.oid AND NOT attisdropped) acls (attname, acl),
	aclexplode(acl)
	WHERE grantee <> relowner AND NOT EXISTS (
	  SELECT FROM $schema.projection_readers(p)
	  WHERE same_rules AND privilege_type = 'SELECT' AND reader = grantee
	  AND readable @> CASE WHEN attname IS NULL THEN (p).columns ELSE ARRAY[attname] END)
	ORDER BY 1`

// readProjectionRules records the value of rulesSQL for each projection.
func (t *transaction) readProjectionRules(ctx context.Context) error {
	query := t.projections().SQL(`SELECT jsonb_object_agg(name, ` + rulesSQL + `) FROM $schema.projections p`)
	return t.conn.QueryRow(ctx, query).Scan(&t.projectionRules)
}

// revokeProjectionGrants revokes each grant on a projection's table through which a role could now read more than from the view.
func (t *transaction) revokeProjectionGrants(ctx context.Context) error {
	if t.projectionRules == nil {
		return nil
	}
	db := t.projections()
	owner, err := db.IsOwner(ctx) // a script may have dropped the schema, or changed the role
	if !owner {
		return err
	}
	// One projection's view can read another's table, so a revocation can call for more.
	var done []string
	for {
		rows, _ := t.conn.Query(ctx, db.SQL(revocationsSQL), t.projectionRules)
		statements, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil || len(statements) == 0 || slices.Equal(statements, done) {
			return err
		}
		if err := t.exec(ctx, strings.Join(statements, ";")); err != nil {
			return err
		}
		done = statements
	}
}
