package catalog

import (
	"cmp"

	"github.com/jackc/pgx/v5/pgtype"
)

// Type is a data type.
type Type struct {
	Object
	Display  string // as format_type prints it in this session, such as "timestamp with time zone"
	Kind     string // pg_type.typtype: "b" for base, "c" composite, "d" domain, "e" enum, "p" pseudo, "r" range, "m" multirange
	Category string // pg_type.typcategory

	DomainOf *Type    // the type that a domain is declared over, which may be another domain
	Modifier int      // of the type that a domain is declared over: see [Column.Modifier]
	ArrayOf  *Type    // the declared type of an array's elements
	RangeOf  *Type    // the subtype of a range or a multirange
	Labels   []string // of an enum, in order
	Relation uint32   // the OID of the relation that has a composite type's columns
	TableRow bool     // it is the row type of a table or a view, and not a composite type of its own
	Comment  string   // of a composite type

	CastsToJSON bool // there is a cast from it to json

	catalog                    *Catalog
	notNull                    bool
	domainOf, arrayOf, rangeOf uint32
	array                      uint32
	equals                     *Operator
}

// Type returns the type of an OID, or nil.
func (c *Catalog) Type(oid uint32) *Type { return c.types[oid] }

// PostGIS returns the type geometry, geography or raster, in whichever schema it is installed. It returns nil without PostGIS.
func (c *Catalog) PostGIS(name string) *Type {
	if name != "geometry" && name != "geography" && name != "raster" {
		return nil
	}
	for _, t := range c.TypesNamed(name) {
		if t.Kind == "b" {
			return t
		}
	}
	return nil
}

// Builtin returns the name of a type in pg_catalog, or "" for any other type.
func (t *Type) Builtin() string {
	if t.Schema != "pg_catalog" {
		return ""
	}
	return t.Name
}

// Base returns the type under any domains.
func (t *Type) Base() *Type {
	for t.DomainOf != nil {
		t = t.DomainOf
	}
	return t
}

// RejectsNull reports whether the type is a domain that is NOT NULL, or is declared over one.
func (t *Type) RejectsNull() bool { return t != nil && (t.notNull || t.DomainOf.RejectsNull()) }

// Elem returns the base type of the elements of an array, or of a domain over one. It returns nil for any other type,
// and for the pseudo-type record[].
func (t *Type) Elem() *Type {
	base := t.Base()
	if base.Category != "A" || base.ArrayOf == nil {
		return nil
	}
	return base.ArrayOf.Base()
}

// Array returns the type that t[] stands for, or nil if there is none. If t is an array, that is t itself. t may be nil.
func (t *Type) Array() *Type {
	if t == nil || t.Category == "A" && t.DomainOf == nil {
		return t
	}
	return t.catalog.Type(t.array)
}

// Innermost returns the base type of an array's elements, or the base type of anything else.
func (t *Type) Innermost() *Type { return cmp.Or(t.Elem(), t.Base()) }

// Columns returns the columns of a composite type, or nil for any other type.
func (t *Type) Columns() []Column { return t.catalog.Relation(t.Relation).Columns() }

// Zoned reports whether PostgreSQL prints the type's values in the session's time zone: it is timestamptz, a range of
// timestamptz, or tstzmultirange.
func (t *Type) Zoned() bool {
	return t.OID == pgtype.TimestamptzOID || t.OID == pgtype.TstzmultirangeOID || t.Kind == "r" && t.rangeOf == pgtype.TimestamptzOID
}

func (c *Catalog) typesQuery() query {
	const sql = `
		SELECT t.oid, typnamespace, typname::text, quote_ident(typname), typtype::text, typcategory::text, typrelid, typbasetype, typtypmod, typnotnull, typarray,
		  CASE WHEN typsubscript = 'array_subscript_handler'::regproc THEN typelem ELSE 0 END,
		  coalesce(CASE WHEN typtype IN ('r', 'm') THEN (SELECT rngsubtype FROM pg_range WHERE t.oid IN (rngtypid, rngmultitypid)) END, 0),
		  CASE typtype WHEN 'e' THEN ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) END,
		  t.oid IN (SELECT castsource FROM pg_cast WHERE casttarget = 'json'::regtype),
		  coalesce(CASE typtype WHEN 'c' THEN (
		    SELECT description FROM pg_description WHERE objoid = t.oid AND classoid = 'pg_type'::regclass AND objsubid = 0) END, '')
		FROM pg_type t`
	var object objectRow
	row := Type{catalog: c}
	dest := object.dest(&row.Kind, &row.Category, &row.Relation, &row.domainOf, &row.Modifier, &row.notNull, &row.array, &row.arrayOf, &row.rangeOf, &row.Labels, &row.CastsToJSON, &row.Comment)
	return query{sql, nil, dest, func() {
		t := row
		t.Object = c.newObject(object)
		c.types[t.OID] = &t
	}}
}

// typeDisplayQuery runs under the session's own search path, which decides whether a name is printed with its schema.
func (c *Catalog) typeDisplayQuery() query {
	var oid uint32
	var display string
	return query{`SELECT oid, pg_catalog.format_type(oid, NULL) FROM pg_catalog.pg_type`, nil, []any{&oid, &display}, func() {
		if t := c.types[oid]; t != nil {
			t.Display = display
		}
	}}
}

// linkTypes resolves the references of types, once all types and relations have been read.
func (c *Catalog) linkTypes() {
	for _, t := range c.types {
		t.DomainOf, t.ArrayOf, t.RangeOf = c.types[t.domainOf], c.types[t.arrayOf], c.types[t.rangeOf]
		if rel := c.relations[t.Relation]; rel != nil && rel.Kind != CompositeType {
			t.TableRow, t.Comment = true, ""
		}
	}
}
