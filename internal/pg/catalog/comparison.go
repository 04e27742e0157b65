package catalog

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// This file reads how PostgreSQL compares the values of each type.

// Collation is a collation other than the database's default.
type Collation struct {
	Object
	Deterministic bool
}

// Collation returns a collation by OID. It returns nil for none, and for the database's default.
func (c *Catalog) Collation(oid uint32) *Collation { return c.collations[oid] }

// loadOrders finds the = of the B-tree operator class that ORDER BY would use for each type: the type's own, that of all
// enums or ranges, or that of a type which it can stand for without a conversion. It passes over a class whose
// operators have unusual names, as hstore's do.
func (c *Catalog) loadOrders(ctx context.Context) error {
	return c.each(ctx, func(rows pgx.Rows) error {
		var oid uint32
		var zoned bool
		equals := &Object{}
		if err := rows.Scan(equals.targets(&oid, &zoned)...); err != nil {
			return err
		}
		c.types[oid].Equals, c.types[oid].Zoned = equals, zoned
		return nil
	}, `WITH class AS (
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
		SELECT DISTINCT ON (type) `+c.object("oprname")+`, type,
		       type IN ('timestamptz'::regtype, 'tstzmultirange'::regtype) OR type IN (SELECT rngtypid FROM pg_range WHERE rngsubtype = 'timestamptz'::regtype)
		FROM candidate JOIN class ON opcintype = sorts_as JOIN pg_operator o ON o.oid = amopopr JOIN pg_namespace n ON n.oid = o.oprnamespace
		ORDER BY type, rank, sorts_as`)
}

func (c *Catalog) loadCollations(ctx context.Context) error {
	c.collations = map[uint32]*Collation{}
	return c.each(ctx, func(rows pgx.Rows) error {
		collation := &Collation{}
		err := rows.Scan(collation.targets(&collation.Deterministic)...)
		c.collations[collation.OID] = collation
		return err
	}, `SELECT `+c.object("collname")+`, o.collisdeterministic FROM pg_collation o JOIN pg_namespace n ON n.oid = o.collnamespace
		WHERE o.collprovider <> 'd'`)
}
