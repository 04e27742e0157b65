package catalog

// Grant is a privilege of a role on an object.
type Grant struct {
	Role      uint32 // 0 for the connected role
	Privilege string // as GRANT spells it
	On        GrantKind
	Object    uint32 // of a table, a sequence or a function
	// Name is that of a schema, or of a table's column. Without a column, a privilege on any of the table's columns will do.
	Name string
}

// GrantKind is a kind of object, as GRANT spells it.
type GrantKind string

// The kinds of object that have privileges.
const (
	OnTable    GrantKind = "TABLE"
	OnSequence GrantKind = "SEQUENCE"
	OnRoutine  GrantKind = "ROUTINE"
	OnSchema   GrantKind = "SCHEMA"
)

// Lacking returns those of some grants that are not in effect, directly or through another role. It takes a round trip.
// For a sequence, UPDATE does in place of USAGE, as it does for nextval.
func (c *Catalog) Lacking(grants []Grant) map[Grant]bool {
	const sql = `
		SELECT n FROM unnest($1::oid[], $2::text[], $3::text[], $4::oid[], $5::text[]) WITH ORDINALITY g(role, privilege, kind, object, name, n),
		  coalesce(nullif(role, 0), (SELECT oid FROM pg_roles WHERE rolname = current_user)) who
		WHERE NOT CASE
		  WHEN kind = 'SCHEMA' THEN has_schema_privilege(who, name, privilege)
		  WHEN kind = 'ROUTINE' THEN has_function_privilege(who, object, privilege)
		  WHEN kind = 'SEQUENCE' THEN has_sequence_privilege(who, object, privilege || ', UPDATE')
		  WHEN privilege IN ('DELETE', 'TRUNCATE') THEN has_table_privilege(who, object, privilege)
		  WHEN name = '' THEN has_any_column_privilege(who, object, privilege)
		  ELSE has_column_privilege(who, object, name, privilege) END`
	var roles, objects []uint32
	var privileges, kinds, names []string
	for _, g := range grants {
		roles, objects = append(roles, g.Role), append(objects, g.Object)
		privileges, kinds, names = append(privileges, g.Privilege), append(kinds, string(g.On)), append(names, g.Name)
	}
	lacking := map[Grant]bool{}
	var n int
	c.read(query{sql, []any{roles, privileges, kinds, objects, names}, []any{&n}, func() { lacking[grants[n-1]] = true }})
	return lacking
}

// SerialColumn is a column whose default takes its values from a sequence. An identity column has no default.
type SerialColumn struct {
	Name     string
	Sequence *Relation
}

// SerialColumns returns such columns of every table. It takes a round trip.
func (c *Catalog) SerialColumns() map[*Relation][]SerialColumn {
	const sql = `
		SELECT adrelid, attname::text, refobjid FROM pg_attrdef d
		JOIN pg_depend ON classid = d.tableoid AND objid = d.oid AND refclassid = 'pg_class'::regclass AND refobjid <> adrelid
		JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum ORDER BY adnum`
	columns := map[*Relation][]SerialColumn{}
	var table, sequence uint32
	var name string
	c.read(query{sql, nil, []any{&table, &name, &sequence}, func() {
		if s := c.relations[sequence]; s != nil && s.Kind == Sequence {
			columns[c.relations[table]] = append(columns[c.relations[table]], SerialColumn{name, s})
		}
	}})
	return columns
}
