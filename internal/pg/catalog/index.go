package catalog

import "slices"

// Index is an index of a table or a materialized view.
type Index struct {
	Method  string // such as "btree"
	Columns []int  // the numbers of the key columns, with 0 for an expression; INCLUDE columns are left out

	Unique, Primary bool
	Valid           bool // false while it is being built, after that has failed, and while a partition lacks it
	Partial         bool // it has a WHERE clause
	// StricterThanColumns is set for a unique index that may tell apart values which its columns' own = takes for equal. It may
	// under another collation, or with the operator class of text on a column of citext.
	StricterThanColumns bool
}

// UniqueOn reports whether the index is unique over all rows, and all of its key columns are among the numbered ones.
func (ix *Index) UniqueOn(columns []int) bool {
	return ix.Unique && !ix.Partial && !slices.ContainsFunc(ix.Columns, func(number int) bool { return !slices.Contains(columns, number) })
}

// ForeignKey is a foreign key constraint.
type ForeignKey struct {
	Target                 *Relation
	Columns, TargetColumns []int
	Validated              bool // false if it is NOT VALID or NOT ENFORCED
	Period                 bool // its last column is a range, which several rows of Target may cover between them
	// Derived is set for a copy that PostgreSQL has made of a partitioned table's constraint, for a partition at either end.
	Derived bool
}

// Indexes returns the relation's indexes. The model has none for system catalogs.
func (r *Relation) Indexes() []*Index {
	r.catalog.once.indexes.Do(r.catalog.readIndexes)
	return r.indexes
}

// PrimaryKey returns the numbers of the primary key's columns, or nil.
func (r *Relation) PrimaryKey() []int {
	for _, index := range r.Indexes() {
		if index.Primary {
			return index.Columns
		}
	}
	return nil
}

// ForeignKeys returns the table's foreign keys, sorted by their columns and then by name.
func (r *Relation) ForeignKeys() []*ForeignKey {
	r.catalog.once.foreignKeys.Do(r.catalog.readForeignKeys)
	return r.foreignKeys
}

// ColumnNames returns the names of the numbered columns, and skips a number that is not a column's.
func (r *Relation) ColumnNames(numbers []int) []string {
	var names []string
	for _, number := range numbers {
		if column := r.ColumnByNumber(number); column != nil {
			names = append(names, column.Name)
		}
	}
	return names
}

func (c *Catalog) readIndexes() {
	const sql = `
		SELECT indrelid, (SELECT amname::text FROM pg_am WHERE oid = (SELECT relam FROM pg_class WHERE oid = indexrelid)),
		  (indkey::int2[])[0:indnkeyatts - 1], indisunique, indisprimary, indisvalid, indpred IS NOT NULL,
		  indisunique AND EXISTS (
		    SELECT FROM generate_series(0, indnkeyatts - 1) n
		    JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[n]
		    JOIN pg_type t ON t.oid = atttypid
		    JOIN pg_opclass used ON used.oid = indclass[n]
		    WHERE indcollation[n] <> attcollation AND NOT (SELECT collisdeterministic FROM pg_collation WHERE oid = attcollation)
		    OR (used.opcintype <> t.oid OR t.typbasetype <> 0) AND EXISTS (
		      SELECT FROM pg_opclass own WHERE own.opcdefault AND own.opcmethod = used.opcmethod
		      AND own.opcintype IN (t.oid, t.typbasetype) AND own.opcintype <> used.opcintype))
		FROM pg_index WHERE indrelid >= 16384 AND indrelid NOT IN (SELECT reltoastrelid FROM pg_class) ORDER BY indexrelid`
	var relation uint32
	var row Index
	dest := []any{&relation, &row.Method, &row.Columns, &row.Unique, &row.Primary, &row.Valid, &row.Partial, &row.StricterThanColumns}
	c.read(query{sql, nil, dest, func() {
		if rel := c.relations[relation]; rel != nil {
			index := row
			rel.indexes = append(rel.indexes, &index)
		}
	}})
}

// Only PostgreSQL 18 has the column conperiod, so the query reaches it through to_jsonb.
func (c *Catalog) readForeignKeys() {
	const sql = `
		SELECT conrelid, confrelid, conkey, confkey, convalidated, conparentid <> 0,
		  cardinality(conkey) > 1 AND coalesce((to_jsonb(k)->'conperiod')::boolean, false)
		FROM pg_constraint k WHERE contype = 'f' ORDER BY conkey, conname`
	var table, target uint32
	var row ForeignKey
	c.read(query{sql, nil, []any{&table, &target, &row.Columns, &row.TargetColumns, &row.Validated, &row.Derived, &row.Period}, func() {
		key := row
		key.Target = c.relations[target]
		if rel := c.relations[table]; rel != nil && key.Target != nil {
			rel.foreignKeys = append(rel.foreignKeys, &key)
		}
	}})
}
