package catalog

import (
	"cmp"
	"maps"
	"slices"
)

// Operator is an operator for one pair of operand types.
type Operator struct {
	Object
	Function      uint32 // the OID of the function that implements it
	Merges        bool   // it is declared MERGES, so it is the equality of some B-tree operator family
	FromExtension bool
}

// Collation is a collation other than the database's default.
type Collation struct {
	Object
	Deterministic bool
}

// Operator returns the operator of an OID, or nil.
func (c *Catalog) Operator(oid uint32) *Operator {
	c.once.operators.Do(c.readOperators)
	return c.operators[oid]
}

// Operators returns all operators, sorted by OID.
func (c *Catalog) Operators() []*Operator {
	c.once.operators.Do(c.readOperators)
	return slices.SortedFunc(maps.Values(c.operators), func(a, b *Operator) int { return cmp.Compare(a.OID, b.OID) })
}

// Collation returns the collation of an OID. It returns nil for 0, and for the database's default.
func (c *Catalog) Collation(oid uint32) *Collation {
	c.once.comparisons.Do(c.readComparisons)
	return c.collations[oid]
}

// Equals returns the operator = that agrees with the type's sort order. It returns nil for a domain, an array, a composite
// type, and a type that cannot be sorted.
func (t *Type) Equals() *Operator {
	t.catalog.once.comparisons.Do(t.catalog.readComparisons)
	return t.equals
}

func (c *Catalog) readOperators() {
	const sql = `
		SELECT oid, oprnamespace, oprname::text, quote_ident(oprname), oprcode::oid, oprcanmerge,
		  oid IN (SELECT objid FROM pg_depend WHERE classid = 'pg_operator'::regclass AND deptype = 'e')
		FROM pg_operator`
	c.operators = map[uint32]*Operator{}
	var object objectRow
	var row Operator
	c.read(query{sql, nil, object.dest(&row.Function, &row.Merges, &row.FromExtension), func() {
		operator := row
		operator.Object = c.newObject(object)
		c.operators[operator.OID] = &operator
	}})
}

func (c *Catalog) readComparisons() {
	c.once.operators.Do(c.readOperators)
	c.collations = map[uint32]*Collation{}
	c.read(c.equalsQuery(), c.collationsQuery())
}

// equalsQuery finds the = of the B-tree operator class that ORDER BY would use for each type. That is the type's own class,
// the class for all enums or ranges, or the class of a type to which it is binary coercible. It skips a class whose operators
// have unusual names, as hstore's do.
func (c *Catalog) equalsQuery() query {
	const sql = `
		WITH class AS (
		  SELECT opcintype, amopopr FROM pg_opclass JOIN pg_am m ON m.oid = opcmethod
		  JOIN pg_amop ON amopfamily = opcfamily AND amoplefttype = opcintype AND amoprighttype = opcintype AND amopstrategy = 3
		  WHERE opcdefault AND amname = 'btree'
		  AND EXISTS (SELECT FROM pg_amop less JOIN pg_operator p ON p.oid = less.amopopr WHERE less.amopfamily = opcfamily AND oprname = '<')),
		candidate(type, sorts_as, rank) AS (
		  SELECT oid, CASE typtype WHEN 'e' THEN 'anyenum'::regtype WHEN 'r' THEN 'anyrange'::regtype WHEN 'm' THEN 'anymultirange'::regtype ELSE oid::regtype END::oid, 0
		  FROM pg_type WHERE typtype IN ('b', 'e', 'r', 'm') AND typcategory <> 'A'
		  UNION ALL
		  SELECT castsource, casttarget, CASE WHEN target.typispreferred THEN 1 ELSE 2 END
		  FROM pg_cast JOIN pg_type source ON source.oid = castsource JOIN pg_type target ON target.oid = casttarget
		  WHERE castmethod = 'b' AND castcontext = 'i' AND source.typtype = 'b' AND source.typcategory <> 'Z')
		SELECT DISTINCT ON (type) type, amopopr FROM candidate JOIN class ON opcintype = sorts_as ORDER BY type, rank, sorts_as`
	var typ, operator uint32
	return query{sql, nil, []any{&typ, &operator}, func() {
		if t := c.types[typ]; t != nil {
			t.equals = c.operators[operator]
		}
	}}
}

func (c *Catalog) collationsQuery() query {
	const sql = `SELECT oid, collnamespace, collname::text, quote_ident(collname), collisdeterministic FROM pg_collation WHERE collprovider <> 'd'`
	var object objectRow
	var deterministic bool
	return query{sql, nil, object.dest(&deterministic), func() {
		c.collations[object.oid] = &Collation{c.newObject(object), deterministic}
	}}
}
