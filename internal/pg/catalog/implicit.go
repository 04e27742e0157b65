package catalog

import "github.com/fraiseql-go/fraiseql/internal/pg/nodetree"

// ImplicitFunctions returns the OIDs of the functions that any statement may call without naming them: those of the user's casts,
// and those in the constraints of domains. It takes a round trip.
func (c *Catalog) ImplicitFunctions() (functions []uint32) {
	const sql = `
		SELECT castfunc, '' FROM pg_cast c
		WHERE oid >= 16384 AND castfunc <> 0 AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype IN ('e', 'i'))
		UNION ALL SELECT 0, conbin::text FROM pg_constraint WHERE oid >= 16384 AND contypid <> 0 AND conbin IS NOT NULL`
	var cast uint32
	var check string
	c.read(query{sql, nil, []any{&cast, &check}, func() {
		if cast != 0 {
			functions = append(functions, cast)
		}
		found := nodetree.New(check).References()
		functions = append(append(functions, found.Functions...), found.Operators...)
	}})
	return functions
}
