// Package serverrole has the SQL by which an installed script finds the roles that servers connect as. Only those roles may record
// events and write to the audit log.
package serverrole

// These are conditions on server, which is a row of pg_roles. callers is an array of the names of the roles in [auth].
const (
	// Eligible is false for a superuser, who needs no grant, and for a role whose privileges a caller inherits.
	Eligible = `NOT server.rolsuper AND NOT EXISTS (
      SELECT FROM pg_roles r WHERE r.rolname = ANY (callers) AND NOT r.rolsuper AND pg_has_role(r.oid, server.oid, 'USAGE'))`

	// Serves is true for a role that can log in and become each of the callers' roles.
	Serves = `server.rolcanlogin AND (
      SELECT bool_and(pg_has_role(server.oid, r.oid, CASE WHEN current_setting('server_version_num')::int < 160000 THEN 'MEMBER' ELSE 'SET' END))
      FROM pg_roles r WHERE r.rolname = ANY (callers))`
)
