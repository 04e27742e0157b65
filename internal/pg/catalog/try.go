package catalog

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
)

// Try runs a query of one text column as a role, which is given as SQL. It returns the value in each row, or PostgreSQL's error
// as refusal. The query is cancelled after five seconds, and its failure does not abort the transaction.
func (c *Catalog) Try(ctx context.Context, role, sql string) (values []string, refusal *pgconn.PgError, err error) {
	if c.err != nil {
		return nil, nil, c.err
	}
	var value string
	refusal, err = c.attempt(ctx, c.trySettings(role), query{sql, nil, []any{&value}, func() { values = append(values, value) }})
	if refusal != nil || err != nil {
		return nil, refusal, err
	}
	return values, nil, nil
}

// TryAll is like [Catalog.Try] for several statements that return no rows, and reports whether all of them succeed.
func (c *Catalog) TryAll(ctx context.Context, role string, sql []string) (bool, error) {
	refusal, err := c.attempt(ctx, c.trySettings(role), statements(sql...)...)
	return refusal == nil && err == nil, err
}

// unprovenSQL follows each view to the relations that it reads, and to the role that it reads them as. Any other dependency,
// such as a function, appears as the OID 0.
const unprovenSQL = `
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

// NotProvenReadable takes relations and a role as SQL, and returns the relations that the role may be unable to read. Only
// these need to be tried with a query. Finding them takes much less time than planning a query of every relation.
//
// A table is certainly readable if it is granted and has no row-level security. A view is if it is granted, calls no user-defined
// function, and reads only such tables and views. PostgreSQL records no dependency on its own functions and catalogs, so a view
// that uses one of the few restricted ones is also taken to be readable.
func (c *Catalog) NotProvenReadable(ctx context.Context, role string, relations []string) (unproven []string, _ error) {
	refusal, err := c.attempt(ctx, c.trySettings(role), query{sql: unprovenSQL, args: []any{relations}, dest: []any{&unproven}})
	if refusal != nil || err != nil {
		return relations, err
	}
	return unproven, nil
}

func (c *Catalog) trySettings(role string) []string {
	settings := []string{"SET LOCAL statement_timeout = '5s'"}
	if role != c.Role {
		settings = append(settings, "SET LOCAL ROLE "+role)
	}
	return settings
}

// setRoleFor returns the setting that switches to a caller with USAGE on a schema, since the connected role may lack it.
// It returns nil if there is no such caller.
func (c *Catalog) setRoleFor(schemaName string) []string {
	schema := c.Schema(schemaName)
	for _, caller := range c.Callers {
		if caller.Settable && schema != nil && schema.Users.Has(caller) {
			return []string{"SET LOCAL ROLE " + caller.SQL}
		}
	}
	return nil
}

// attempt is like [Catalog.readUnder], but returns an error from PostgreSQL as refusal, and the transaction can go on. A refusal
// takes a second round trip.
func (c *Catalog) attempt(ctx context.Context, settings []string, queries ...query) (refusal *pgconn.PgError, _ error) {
	if err := c.send(ctx, underSettings(settings, queries)); err != nil {
		return c.rollBack(ctx, err)
	}
	return nil, nil //nolint:nilnil // nothing was refused
}

// rollBack rolls back the open savepoint. It takes the error of the statements in it, which may be nil, and returns that as
// refusal if it is from PostgreSQL.
func (c *Catalog) rollBack(ctx context.Context, err error) (refusal *pgconn.PgError, _ error) {
	if err != nil && !errors.As(err, &refusal) {
		return nil, err
	}
	if _, err := c.tx.Exec(ctx, "ROLLBACK TO catalog; RELEASE catalog"); err != nil {
		return nil, fmt.Errorf("undoing a query that was only tried: %w", err)
	}
	return refusal, nil
}

// Parse has PostgreSQL parse and analyze one statement, and returns its error as refusal. It runs nothing, and needs no privilege
// on the statement's tables. If the connected role may not use one of their schemas, it cannot tell and returns no refusal.
func (c *Catalog) Parse(ctx context.Context, sql string) (refusal *pgconn.PgError, err error) {
	if _, err := c.tx.Exec(ctx, "SAVEPOINT catalog; "+strings.Join(c.trySettings(c.Role), "; ")); err != nil {
		return nil, err
	}
	_, err = c.tx.Conn().PgConn().Prepare(ctx, "", sql, nil)
	refusal, err = c.rollBack(ctx, err)
	if refusal != nil && refusal.Code == pgerrcode.InsufficientPrivilege {
		refusal = nil
	}
	return refusal, err
}
