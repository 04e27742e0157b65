package catalog

import "slices"

// RelationKind is pg_class.relkind.
type RelationKind string

// The kinds of relation in the model, which leaves out indexes, TOAST tables and everything temporary.
const (
	Table            RelationKind = "r"
	PartitionedTable RelationKind = "p"
	View             RelationKind = "v"
	MaterializedView RelationKind = "m"
	ForeignTable     RelationKind = "f"
	Sequence         RelationKind = "S"
	CompositeType    RelationKind = "c"
)

// Relation is a table, a view, a sequence, or the list of a composite type's columns.
type Relation struct {
	Object
	Kind          RelationKind
	Owner         uint32
	Comment       string
	FromExtension bool
	Subscribed    bool // a logical replication subscription writes to it

	RowSecurity      bool // row-level security is enabled
	ForceRowSecurity bool // and applies to the owner too
	SecurityInvoker  bool // a view that reads its tables as the current role, and not as its owner

	Readers       Grantees // the callers that have SELECT on the whole relation
	ColumnReaders Grantees // the callers that have SELECT on at least one column

	IsPartition       bool
	Parents, Children []*Relation // by partitioning or by inheritance

	catalog          *Catalog
	columns          []Column
	indexes          []*Index
	foreignKeys      []*ForeignKey
	policies         []*Policy
	printedPolicies  []PrintedPolicy
	triggers         []*Trigger
	definition       *Definition
	indexExpressions *string
}

// Column is a column of a relation, of a composite type or of a function's result.
type Column struct {
	Number     int // pg_attribute.attnum, by which parse trees and indexes refer to it; 0 in a function's result
	Name       string
	Type       *Type
	Modifier   int // atttypmod, which holds a limit such as the length of a varchar; it is not positive if there is none
	Collation  uint32
	Comment    string
	NotNull    bool // it is declared NOT NULL, which is not always a guarantee: see [Relation.NeverNull]
	HasDefault bool // it has a default, or is an identity or a generated column
	Virtual    bool // a generated column that is computed when it is read
	Dimensions int  // as declared for an array; PostgreSQL does not enforce it
	Readable   bool // some caller has SELECT on it

	notNullUnchecked bool // the constraint is NOT VALID, as it can be since PostgreSQL 18, so old rows may break it
}

// Relation returns the relation of an OID, or nil.
func (c *Catalog) Relation(oid uint32) *Relation { return c.relations[oid] }

// Relations returns all relations, sorted by schema and name. The caller must not modify the slice.
func (c *Catalog) Relations() []*Relation { return c.sortedRelations }

// IsTable reports whether r is an ordinary or a partitioned table.
func (r *Relation) IsTable() bool { return r.Kind == Table || r.Kind == PartitionedTable }

// IsView reports whether r is a view or a materialized view.
func (r *Relation) IsView() bool { return r.Kind == View || r.Kind == MaterializedView }

// IsTableOrView reports whether r is any kind of table or view, a foreign table included.
func (r *Relation) IsTableOrView() bool { return r.IsTable() || r.IsView() || r.Kind == ForeignTable }

// Columns returns the columns in order, without those that were dropped. A nil relation has none.
func (r *Relation) Columns() []Column {
	if r == nil {
		return nil
	}
	// PostgreSQL's own relations have more columns than most projects do, and are seldom asked for.
	if r.IsBuiltin() {
		r.catalog.once.builtinColumns.Do(func() { r.catalog.readColumns("attrelid < 16384") })
	} else {
		r.catalog.once.columns.Do(func() { r.catalog.readColumns("attrelid >= 16384") })
	}
	return r.columns
}

// Column returns the column of a name, or nil.
func (r *Relation) Column(name string) *Column { return FindColumn(r.Columns(), name) }

// FindColumn returns the column that has the first of some names that any has, or nil.
func FindColumn(columns []Column, names ...string) *Column {
	for _, name := range names {
		if i := slices.IndexFunc(columns, func(c Column) bool { return c.Name == name }); i >= 0 {
			return &columns[i]
		}
	}
	return nil
}

// ColumnByNumber returns the column of a number. It returns nil for a system column, and for 0, which means the whole row.
func (r *Relation) ColumnByNumber(number int) *Column {
	i, found := slices.BinarySearchFunc(r.Columns(), number, func(c Column, number int) int { return c.Number - number })
	if !found {
		return nil
	}
	return &r.columns[i]
}

// NeverNull reports whether constraints keep a column from being null in every row that a query of r returns. That includes
// the rows of tables that inherit from r, which may lack the constraint.
func (r *Relation) NeverNull(column *Column) bool {
	mayBeNull := func(table *Relation) bool {
		c := table.Column(column.Name)
		return c == nil || !c.NotNull || c.notNullUnchecked
	}
	if mayBeNull(r) {
		return false
	}
	return !r.HasInheritors() || !slices.ContainsFunc(r.Descendants(), mayBeNull)
}

// HasInheritors reports whether a query of r also returns the rows of tables that inherit from it, which none of its indexes
// covers. Partitions do not count, because a partitioned table's indexes do cover them.
func (r *Relation) HasInheritors() bool { return r.Kind != PartitionedTable && len(r.Children) > 0 }

// Ancestors returns the tables that r is a partition or child of, directly or indirectly.
func (r *Relation) Ancestors() []*Relation {
	return Reachable(func(r *Relation) []*Relation { return r.Parents }, r)[1:]
}

// Descendants returns the partitions and children of r, direct and indirect.
func (r *Relation) Descendants() []*Relation {
	return Reachable(func(r *Relation) []*Relation { return r.Children }, r)[1:]
}

// Reachable returns the starting points and everything that next leads to from them, breadth first and each once.
func Reachable[T comparable](next func(T) []T, start ...T) []T {
	var all []T
	seen := map[T]bool{}
	add := func(items []T) {
		for _, item := range items {
			if !seen[item] {
				seen[item] = true
				all = append(all, item)
			}
		}
	}
	add(start)
	for i := 0; i < len(all); i++ {
		add(next(all[i]))
	}
	return all
}

func (c *Catalog) relationsQuery() query {
	const sql = withCallers + `
		SELECT c.oid, relnamespace, relname::text, quote_ident(relname), relkind::text, relowner, relispartition, relrowsecurity, relforcerowsecurity,
		  coalesce(CASE WHEN reloptions IS NOT NULL THEN (
		    SELECT option_value::boolean FROM pg_options_to_table(reloptions) WHERE option_name = 'security_invoker') END, false),
		  ARRAY(SELECT oid FROM callers r WHERE has_table_privilege(r.oid, c.oid, 'SELECT')),
		  ARRAY(SELECT oid FROM callers r WHERE has_any_column_privilege(r.oid, c.oid, 'SELECT')),
		  c.oid IN (SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype = 'e'),
		  c.oid IN (SELECT srrelid FROM pg_subscription_rel),
		  coalesce((SELECT description FROM pg_description WHERE objoid = c.oid AND classoid = 'pg_class'::regclass AND objsubid = 0), '')
		FROM pg_class c WHERE relkind IN ('r', 'p', 'v', 'm', 'f', 'S', 'c') AND relpersistence <> 't'`
	var object objectRow
	row := Relation{catalog: c}
	dest := object.dest(&row.Kind, &row.Owner, &row.IsPartition, &row.RowSecurity, &row.ForceRowSecurity, &row.SecurityInvoker,
		&row.Readers, &row.ColumnReaders, &row.FromExtension, &row.Subscribed, &row.Comment)
	return query{sql, []any{c.callerNames}, dest, func() {
		rel := row
		rel.Object = c.newObject(object)
		c.relations[rel.OID] = &rel
	}}
}

func (c *Catalog) inheritanceQuery() query {
	var childOID, parentOID uint32
	return query{`SELECT inhrelid, inhparent FROM pg_inherits`, nil, []any{&childOID, &parentOID}, func() {
		child, parent := c.relations[childOID], c.relations[parentOID]
		if child != nil && parent != nil { // indexes inherit too
			child.Parents = append(child.Parents, parent)
			parent.Children = append(parent.Children, child)
		}
	}}
}

// readColumns reads the columns that meet a condition on pg_attribute.
func (c *Catalog) readColumns(condition string) {
	sql := withCallers + `
		SELECT attrelid, attnum, attname::text, atttypid, atttypmod, attcollation, attndims, attgenerated = 'v', atthasdef OR attidentity <> '', attnotnull,
		  (attrelid, attnum) IN (SELECT conrelid, conkey[1] FROM pg_constraint WHERE contype = 'n' AND NOT convalidated AND conrelid <> 0),
		  attacl IS NOT NULL AND cardinality(ARRAY(SELECT oid FROM callers r WHERE has_column_privilege(r.oid, attrelid, attnum, 'SELECT'))) > 0,
		  coalesce(description, '')
		FROM pg_attribute LEFT JOIN pg_description ON objoid = attrelid AND classoid = 'pg_class'::regclass AND objsubid = attnum
		WHERE ` + condition + ` AND attnum > 0 AND NOT attisdropped AND attrelid IN (SELECT oid FROM pg_class WHERE relkind NOT IN ('i', 'I', 't'))
		ORDER BY attrelid, attnum`
	var relation, typ uint32
	var hasOwnGrant bool
	var row Column
	dest := []any{&relation, &row.Number, &row.Name, &typ, &row.Modifier, &row.Collation, &row.Dimensions, &row.Virtual, &row.HasDefault, &row.NotNull, &row.notNullUnchecked,
		&hasOwnGrant, &row.Comment}
	c.read(query{sql, []any{c.callerNames}, dest, func() {
		if rel := c.relations[relation]; rel != nil {
			row.Type, row.Readable = c.types[typ], hasOwnGrant || len(rel.Readers) > 0
			rel.columns = append(rel.columns, row)
		}
	}})
}
