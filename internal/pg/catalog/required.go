package catalog

// RequiredColumns returns, for each table, the columns without which no row can be inserted: they or their domains are NOT NULL,
// and neither has a default. It leaves out a table on which a BEFORE trigger or a rule could supply a value, and one with a foreign
// partition, where nothing enforces NOT NULL. It takes a round trip.
func (c *Catalog) RequiredColumns() map[*Relation][]string {
	const sql = `
		WITH RECURSIVE exempt(oid) AS (
		  SELECT tgrelid FROM pg_trigger WHERE tgtype & 7 = 7 AND tgenabled <> 'D' -- BEFORE INSERT FOR EACH ROW
		  UNION SELECT ev_class FROM pg_rewrite WHERE ev_type = '3'
		  UNION SELECT ftrelid FROM pg_foreign_table
		  UNION SELECT inhparent FROM exempt JOIN pg_inherits ON inhrelid = exempt.oid)
		SELECT attrelid, attname::text FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
		WHERE attrelid >= 16384 AND attnum > 0 AND NOT attisdropped AND (attnotnull OR typnotnull)
		AND NOT atthasdef AND attidentity = '' AND typdefault IS NULL AND attrelid NOT IN (SELECT oid FROM exempt)
		ORDER BY attnum`
	columns := map[*Relation][]string{}
	var table uint32
	var name string
	c.read(query{sql, nil, []any{&table, &name}, func() {
		if rel := c.relations[table]; rel != nil && rel.IsTable() {
			columns[rel] = append(columns[rel], name)
		}
	}})
	return columns
}
