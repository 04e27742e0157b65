package sql

import "github.com/fraiseql-go/fraiseql/internal/pg/serverrole"

// ServerAccess names the roles that servers connect as, as [database] server_roles does. A server needs this to record and deliver
// events and to write to the audit log, unless it connects as their owner.
type ServerAccess struct {
	// Servers are the roles of all servers. Every other role but the owner loses its access.
	Servers []string
	// Callers are the roles in [auth]. The script fails if one of them has the privileges of a server.
	Callers []string
	// EventSchema is the schema that holds the events: fraiseql_events, unless [cascade] capture_schema is set. If it is empty,
	// access to events stays as it is.
	EventSchema string
	// Audit includes the audit log.
	Audit bool
}

// SQL returns the script that grants and revokes the access. It goes last, and is safe to apply twice. If one of the servers'
// roles does not exist, it warns, grants to the others, and revokes nothing.
func (a ServerAccess) SQL() string { return serverrole.Access(a).SQL() }
