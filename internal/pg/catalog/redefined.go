package catalog

import "slices"

// This file finds where the user has given another meaning to SQL that looks like PostgreSQL's own. What comes with an extension
// does not count.

// RedefinesOperator reports whether an operator of the user's has a name, and could apply to values of PostgreSQL's own types. An
// equality of a type of the user's cannot, since PostgreSQL's own is the better match.
func (c *Catalog) RedefinesOperator(name string) bool {
	isUsers := func(p Param) bool { return p.Type.Base().Builtin() == "" }
	return slices.ContainsFunc(c.Operators(), func(o *Operator) bool {
		if o.Name != name || o.IsBuiltin() || o.FromExtension {
			return false
		}
		f := c.Function(o.Function)
		return f == nil || name != "=" && name != "<>" || !slices.ContainsFunc(f.Params, isUsers)
	})
}

// RedefinesTypes reports whether the user has a cast between two of PostgreSQL's types of some names, or a domain with one of those
// names. The first call takes a round trip.
func (c *Catalog) RedefinesTypes(names ...string) bool {
	const sql = `
		SELECT ARRAY[s.typname, t.typname]::text[] FROM pg_cast c JOIN pg_type s ON s.oid = castsource JOIN pg_type t ON t.oid = casttarget
		WHERE c.oid >= 16384 AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype IN ('e', 'i'))
		UNION ALL SELECT ARRAY[typname, typname]::text[] FROM pg_type WHERE oid >= 16384 AND typtype = 'd'`
	c.once.redefined.Do(func() {
		var pair []string
		c.read(query{sql, nil, []any{&pair}, func() { c.redefined = append(c.redefined, [2]string(pair)) }})
	})
	return slices.ContainsFunc(c.redefined, func(pair [2]string) bool { return slices.Contains(names, pair[0]) && slices.Contains(names, pair[1]) })
}
