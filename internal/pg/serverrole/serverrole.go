// Package serverrole writes the SQL that gives the roles of servers their access to events and to the audit log.
//
// Those roles are named, and are never inferred: a member of staff can be in the same roles as a server, and must not read every
// tenant's events.
package serverrole

import (
	"fmt"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// Advice says how a role gets a server's access.
const Advice = "name the role in [database] server_roles, then run `fraiseql migrate up`, or apply what `fraiseql sql` prints"

// Access says which roles are those of servers, and what they get access to. Whatever is not installed is skipped.
type Access struct {
	Servers     []string
	Callers     []string // the roles in [auth]
	EventSchema string   // its name must not need quotes; "" leaves events alone
	Audit       bool
}

// SQL returns the script that gives the servers their access, and takes it from all other roles but the owner.
func (a Access) SQL() string {
	// The script of events reads this table, to give the same servers the functions of new events.
	var remember string
	if a.EventSchema != "" {
		remember = fmt.Sprintf(rememberSQL, a.EventSchema)
	}
	body := fmt.Sprintf(accessSQL, array(a.Servers), array(a.Callers), remember, a.changes("named"))
	return "-- Gives the roles of servers their access to events and to the audit log.\nDO " + quote.Body(body) + ";\n"
}

const accessSQL = `
DECLARE
  named    name[] := %s;
  callers  name[] := %s;
  complete boolean := true;
  item     record;
BEGIN
  FOR item IN SELECT name FROM unnest(named) name WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = name) LOOP
    RAISE WARNING 'the role %% in [database] server_roles does not exist, so no server loses its access yet; apply this again once it does', quote_ident(item.name);
    complete := false;
  END LOOP;
  FOR item IN
    SELECT server.rolname AS server, caller.rolname AS caller FROM pg_roles server, pg_roles caller
    WHERE server.rolname = ANY (named) AND caller.rolname = ANY (callers) AND NOT caller.rolsuper AND pg_has_role(caller.oid, server.oid, 'USAGE')
  LOOP
    RAISE 'the role %% in [database] server_roles cannot be a server''s, since the role %% in [auth] has its privileges', item.server, item.caller
      USING HINT = 'Have servers connect as a role of their own, which is a member of the roles in [auth].';
  END LOOP;%s
  FOR item IN %s
  LOOP
    IF item.granted OR complete THEN
      EXECUTE item.statement;
    END IF;
  END LOOP;
END `

const rememberSQL = `
  IF to_regclass('%[1]s.servers') IS NOT NULL THEN
    DELETE FROM %[1]s.servers WHERE complete AND role <> ALL (named);
    INSERT INTO %[1]s.servers SELECT rolname FROM pg_roles WHERE rolname = ANY (named) ON CONFLICT DO NOTHING;
  END IF;`

// PendingSQL returns a query that describes each difference between the access that is named and the access that roles have, by the
// change that would remove it. It needs no privileges.
func (a Access) PendingSQL() string {
	return `SELECT DISTINCT format(CASE WHEN granted THEN 'granted %s access to %s' ELSE 'revoked the access of %s to %s' END, role, subject)
		FROM (` + a.changes(array(a.Servers)) + `) changes ORDER BY 1`
}

// EventChangesSQL returns a query for the statements that leave the objects of a schema of events to its owner, and to the servers
// that were last named.
func EventChangesSQL(schema string) string {
	return Access{EventSchema: schema}.changes("ARRAY(SELECT role FROM " + schema + ".servers)")
}

// changes returns a query for the GRANT and REVOKE statements that are due. servers is an expression for an array of names.
func (a Access) changes(servers string) string {
	return fmt.Sprintf(changesSQL, quote.Literal(a.EventSchema), a.Audit, servers)
}

// In changesSQL, needed is what a server must have on an object, or NULL if the object is the owner's alone.
const changesSQL = `
    WITH servers AS (SELECT oid FROM pg_roles WHERE rolname = ANY (%[3]s)),
    events AS (SELECT oid FROM pg_namespace WHERE nspname = %[1]s),
    objects (subject, name, acl, owner, needed) AS (
      SELECT 'the events', 'TABLE ' || oid::regclass, relacl, relowner,
        CASE WHEN relname !~ '^river_' THEN NULL WHEN relkind = 'S' THEN 'USAGE' ELSE 'SELECT, INSERT, UPDATE, DELETE' END
      FROM pg_class WHERE relnamespace = (TABLE events) AND relkind IN ('r', 'S')
      UNION ALL
      SELECT 'the events', 'FUNCTION ' || oid::regprocedure, coalesce(proacl, acldefault('f', proowner)), proowner,
        CASE WHEN proname ~ '^record ' THEN 'EXECUTE' END
      FROM pg_proc WHERE pronamespace = (TABLE events) AND proname !~ '^(river_|manifest$|faults$)'
      UNION ALL
      SELECT 'the audit log', 'FUNCTION ' || oid::regprocedure, coalesce(proacl, acldefault('f', proowner)), proowner, 'EXECUTE'
      FROM pg_proc WHERE %[2]t AND pronamespace = to_regnamespace('fraiseql_audit') AND proname IN ('record', 'prune'))
    SELECT DISTINCT subject, role, false AS granted, format('REVOKE ALL ON %%s FROM %%s CASCADE', name, role) AS statement
    FROM objects, aclexplode(acl), coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC') role
    WHERE grantee <> owner AND (needed IS NULL OR grantee NOT IN (TABLE servers))
    UNION ALL
    SELECT subject, server.oid::regrole::text, true, format('GRANT %%s ON %%s TO %%s', needed, name, server.oid::regrole)
    FROM objects, servers server WHERE needed IS NOT NULL AND server.oid <> owner
    AND (SELECT count(*) FROM aclexplode(acl) WHERE grantee = server.oid AND grantor = owner AND strpos(needed, privilege_type) > 0)
      < cardinality(string_to_array(needed, ','))`

func array(names []string) string {
	literals := make([]string, len(names))
	for i, name := range names {
		literals[i] = quote.Literal(name)
	}
	return "ARRAY[" + strings.Join(literals, ", ") + "]::name[]"
}
