package catalog

import (
	"regexp"
	"slices"
)

// sessionQuery runs under the session's own search path.
func (c *Catalog) sessionQuery() query {
	const sql = `
		SELECT current_user::pg_catalog.text, pg_catalog.quote_ident(current_user::pg_catalog.text), pg_catalog.current_setting('search_path'),
		  pg_catalog.current_setting('server_version_num')::pg_catalog.int4, pg_catalog.current_setting('server_encoding')`
	var path string
	return query{sql, nil, []any{&c.user, &c.Role, &path, &c.ServerVersion, &c.ServerEncoding}, func() {
		c.SearchPath = c.parseSearchPath(path)
		c.lookupPath = c.SearchPath
		// PostgreSQL skips the schemas that the current role may not use. A caller may be able to use more than the connected role.
		if c.callerNames == nil {
			c.lookupPath = slices.DeleteFunc(slices.Clone(c.SearchPath), func(name string) bool {
				schema := c.Schema(name)
				return schema == nil || len(schema.Users) == 0
			})
		}
	}}
}

var searchPathItem = regexp.MustCompile(`"(?:[^"]|"")+"|[^",\s]+`)

func (c *Catalog) parseSearchPath(setting string) []string {
	var path []string
	for _, item := range searchPathItem.FindAllString(setting, -1) {
		name := foldIdentifier(item)
		if name == "$user" {
			name = c.user
		}
		path = append(path, name)
	}
	return path
}

// PresetSettings returns those of the named settings that get a value from the server's configuration, the connection, the
// database or a role. Any role counts, since a server may connect as a different one. It takes a round trip.
func (c *Catalog) PresetSettings(names []string) []string {
	const sql = `
		SELECT ARRAY(
		  SELECT name FROM unnest($1::text[]) name WHERE current_setting(name, true) <> '' OR EXISTS (
		    SELECT FROM pg_db_role_setting, unnest(setconfig) clause
		    WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database())) AND lower(split_part(clause, '=', 1)) = name))`
	var preset []string
	c.read(query{sql: sql, args: []any{names}, dest: []any{&preset}})
	return preset
}

// Settings returns the values that some settings have in the session, with "" for one that is not defined. It takes a round trip.
func (c *Catalog) Settings(names ...string) map[string]string {
	const sql = `SELECT name, coalesce(pg_catalog.current_setting(name, true), '') FROM pg_catalog.unnest($1::pg_catalog.text[]) name`
	settings := map[string]string{}
	var name, value string
	c.readUnder(sessionSettings, query{sql, []any{names}, []any{&name, &value}, func() { settings[name] = value }})
	return settings
}
