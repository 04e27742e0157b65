package catalog

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// Role is a role that a statement can run as: a caller, the owner of a view, a rule or a SECURITY DEFINER function, or the
// role in a function's SET clause. The model has no others, since a database may have very many.
type Role struct {
	OID                  uint32 // 0 for a caller that does not exist
	Name, SQL            string
	Superuser, BypassRLS bool
	// Granted is set if the connected role is a member of this one, and Settable if it may also SET ROLE to it.
	// Since PostgreSQL 16 a member may lack that right.
	Granted, Settable bool
	// Inherits has the roles whose privileges this one has, itself included. It lists only roles that own a table with
	// row-level security, or that a policy names.
	Inherits []uint32
}

// Grantees has the OIDs of the callers that hold some privilege. If Load was given no callers, it has the connected role's
// OID or is empty.
type Grantees []uint32

// Has reports whether a caller holds the privilege.
func (g Grantees) Has(caller *Role) bool { return slices.Contains(g, caller.OID) }

// Schema is a namespace.
type Schema struct {
	Name, SQL string
	Users     Grantees // the callers that have USAGE
}

// IsSystemSchema reports whether the schema of a name is PostgreSQL's own.
func IsSystemSchema(name string) bool {
	return strings.HasPrefix(name, "pg_") || name == "information_schema"
}

// Schemas returns all schemas, sorted by name.
func (c *Catalog) Schemas() []*Schema {
	return slices.SortedFunc(maps.Values(c.schemas), func(a, b *Schema) int { return cmp.Compare(a.Name, b.Name) })
}

// Schema returns the schema of a name, or nil.
func (c *Catalog) Schema(name string) *Schema {
	for _, s := range c.schemas {
		if s.Name == name {
			return s
		}
	}
	return nil
}

// RoleByOID returns a role, or nil if it is not in the model.
func (c *Catalog) RoleByOID(oid uint32) *Role { return c.roles[oid] }

// RoleByName returns a role, or nil if it is not in the model.
func (c *Catalog) RoleByName(name string) *Role {
	for _, r := range c.roles {
		if r.Name == name {
			return r
		}
	}
	return nil
}

// Readers returns the roles that requests read as: the callers, or the connected role if there are none.
func (c *Catalog) Readers() []*Role {
	if connected := c.RoleByName(c.user); connected != nil && c.Callers == nil {
		return []*Role{connected}
	}
	return c.Callers
}

// Who names, for a message, the roles whose privileges the model records.
func (c *Catalog) Who() string {
	if c.callerNames == nil {
		return "the role " + c.Role
	}
	return "the roles in [auth]"
}

// CallersSQL lists the roles whose privileges the model records, as GRANT takes them.
func (c *Catalog) CallersSQL() string {
	var list []string
	for _, r := range c.Callers {
		list = append(list, r.SQL)
	}
	return cmp.Or(strings.Join(list, ", "), c.Role)
}

// withCallers starts a query that fills in Grantees. $1 is the callers' names.
const withCallers = `
	WITH callers AS MATERIALIZED (SELECT oid FROM pg_roles WHERE rolname::text = ANY (coalesce($1::text[], ARRAY[current_user::text])))`

// callersQuery lists the callers whether or not they exist. rolesQuery then completes those that do.
func (c *Catalog) callersQuery() query {
	const sql = `SELECT name, quote_ident(name) FROM unnest($1::text[]) name`
	var name, quoted string
	return query{sql, []any{c.callerNames}, []any{&name, &quoted}, func() {
		c.Callers = append(c.Callers, &Role{Name: name, SQL: quoted})
	}}
}

func (c *Catalog) rolesQuery() query {
	const sql = `
		WITH relevant AS MATERIALIZED (
		  SELECT relowner AS oid FROM pg_class WHERE relrowsecurity
		  UNION SELECT oid FROM (SELECT unnest(polroles) FROM pg_policy) p (oid) WHERE oid <> 0)
		SELECT r.oid, rolname::text, quote_ident(rolname), rolsuper, rolbypassrls, coalesce(pg_has_role(r.oid, 'MEMBER'), false),
		  coalesce(pg_has_role(r.oid, CASE WHEN current_setting('server_version_num')::int < 160000 THEN 'MEMBER' ELSE 'SET' END), false),
		  ARRAY(SELECT oid FROM relevant WHERE pg_has_role(r.oid, relevant.oid, 'USAGE'))
		FROM pg_roles r
		WHERE rolname::text = ANY (coalesce($1::text[], ARRAY[current_user::text]))
		  OR r.oid IN (SELECT relowner FROM pg_class WHERE relkind = 'v' OR relhasrules UNION SELECT proowner FROM pg_proc WHERE prosecdef)
		  OR rolname::text IN (
		    SELECT option_value FROM pg_proc, pg_options_to_table(proconfig) WHERE proconfig IS NOT NULL AND option_name = 'role')`
	var row Role
	dest := []any{&row.OID, &row.Name, &row.SQL, &row.Superuser, &row.BypassRLS, &row.Granted, &row.Settable, &row.Inherits}
	return query{sql, []any{c.callerNames}, dest, func() {
		role := row
		c.roles[role.OID] = &role
		for i, caller := range c.Callers {
			if caller.Name == role.Name {
				c.Callers[i] = &role
			}
		}
	}}
}

func (c *Catalog) schemasQuery() query {
	const sql = withCallers + `
		SELECT n.oid, nspname::text, quote_ident(nspname), ARRAY(SELECT oid FROM callers r WHERE has_schema_privilege(r.oid, n.oid, 'USAGE'))
		FROM pg_namespace n`
	var oid uint32
	var row Schema
	return query{sql, []any{c.callerNames}, []any{&oid, &row.Name, &row.SQL, &row.Users}, func() {
		schema := row
		c.schemas[oid] = &schema
	}}
}

// MayExecute reports whether a role has EXECUTE on a function. The name "public" stands for every role, and the empty
// name for the connected one. It takes a round trip, so for a caller use [Function.Executors].
func (c *Catalog) MayExecute(role string, f *Function) bool {
	var may bool
	c.read(query{sql: `SELECT has_function_privilege($1::name, $2::oid, 'EXECUTE')`, args: []any{cmp.Or(role, c.user), f.OID}, dest: []any{&may}})
	return may
}
