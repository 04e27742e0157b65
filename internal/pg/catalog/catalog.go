// Package catalog reads what the check needs from PostgreSQL's system catalogs.
package catalog

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// Catalog is the database as the connected role finds it.
type Catalog struct {
	Role string // the one that is connected, as SQL
	// Those whose privileges count: as a list in SQL, and in words.
	Callers, Who string

	tx         pgx.Tx
	roles      []string
	path       []string
	types      map[uint32]*Type
	relations  namespace[*Relation]
	composites namespace[*Type]
	functions  namespace[*Function]
	overloads  []*Function // all, in order of schema and signature
	columns    map[uint32][]Column
	indexed    map[uint32]string
	constants  map[string]string // by the query that gave each
	postGIS    map[string]*Type
	collations map[uint32]*Collation
}

// Object is what types, relations and functions have in common.
type Object struct {
	OID          uint32
	Schema, Name string
	SQL          string // qualified and quoted
	SchemaSQL    string
	SchemaUsable bool
}

func (o *Object) object() *Object { return o }

// Type is a data type.
type Type struct {
	Object
	Display  string // as people write it
	Kind     string // pg_type.typtype
	Category string // pg_type.typcategory
	Labels   []string
	Relation uint32 // of a composite
	TableRow bool   // that is a table or a view
	Comment  string
	// Equals is the operator = that goes with the type's order. It is nil for a domain, an array, a composite, and a type
	// that has no order.
	Equals *Object
	// Zoned is set for timestamptz and its ranges, which PostgreSQL prints in the session's time zone.
	Zoned bool

	base, elem uint32
}

// Relation is a table, view, materialized view or foreign table.
type Relation struct{ Object }

// Column is a column of a relation, a composite type or a function's result.
type Column struct {
	Name      string
	Type      *Type
	Comment   string
	Collation uint32
}

// object selects the fields of Object from the catalog row o, which is joined to its namespace n.
func (c *Catalog) object(nameColumn string) string {
	return fmt.Sprintf(`o.oid, n.nspname, o.%[1]s, format('%%I.%%I', n.nspname, o.%[1]s), quote_ident(n.nspname), `, nameColumn) +
		c.may("has_schema_privilege", "n.oid, 'USAGE'")
}

// may returns a test of a privilege: of any role that requests act as, if there are some.
func (c *Catalog) may(function, arguments string) string {
	if c.roles == nil {
		return function + "(" + arguments + ")"
	}
	return "EXISTS (SELECT" + c.fromRoles() + " AND " + function + "(r.oid, " + arguments + "))"
}

func (c *Catalog) fromRoles() string {
	var literals []string
	for _, role := range c.roles {
		literals = append(literals, quote.Literal(role))
	}
	return " FROM pg_roles r WHERE r.rolname IN (" + strings.Join(literals, ", ") + ")"
}

// MayBecomeSQL is a condition on the row r of pg_roles: the connected role may take it on. Since PostgreSQL 16 a member of a
// role may lack that right.
const MayBecomeSQL = `pg_has_role(r.oid, CASE WHEN current_setting('server_version_num')::int < 160000 THEN 'MEMBER' ELSE 'SET' END)`

// using returns what takes on a role that may name the objects of a schema, which the connected one need not.
func (c *Catalog) using(schema string) string {
	if c.roles == nil {
		return ""
	}
	return "SELECT set_config('role', r.rolname, true)" + c.fromRoles() +
		" AND " + MayBecomeSQL + " AND has_schema_privilege(r.oid, " + quote.Literal(schema) + ", 'USAGE') LIMIT 1;"
}

func (o *Object) targets(more ...any) []any {
	return append([]any{&o.OID, &o.Schema, &o.Name, &o.SQL, &o.SchemaSQL, &o.SchemaUsable}, more...)
}

const userSchema = `n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'`

// Load reads the catalog through tx, which it keeps for what is read on demand.
// Privileges are those of any of the roles, or without any those of the connected one.
func Load(ctx context.Context, tx pgx.Tx, roles []string) (*Catalog, error) {
	c := &Catalog{tx: tx, roles: roles, types: map[uint32]*Type{}, columns: map[uint32][]Column{}, indexed: map[uint32]string{}, postGIS: map[string]*Type{},
		constants: map[string]string{}, relations: namespace[*Relation]{}, composites: namespace[*Type]{}, functions: namespace[*Function]{}}
	for _, load := range []func(context.Context) error{c.loadSession, c.loadTypes, c.loadOrders, c.loadCollations, c.loadRelations, c.loadColumns, c.loadFunctions, c.loadDefaults} {
		if err := load(ctx); err != nil {
			return nil, fmt.Errorf("reading the catalog: %w", err)
		}
	}
	return c, nil
}

var pathItem = regexp.MustCompile(`"(?:[^"]|"")+"|[^",\s]+`)

func (c *Catalog) loadSession(ctx context.Context) error {
	var user, path string
	err := c.tx.QueryRow(ctx, `SELECT quote_ident(current_user), current_user::text, current_schemas(false)::text[], current_setting('search_path'),
		coalesce((SELECT string_agg(quote_ident(name), ', ') FROM unnest($1::text[]) name), quote_ident(current_user))`,
		c.roles).Scan(&c.Role, &user, &c.path, &path, &c.Callers)
	c.Who = "the role " + c.Role
	if c.roles == nil {
		return err
	}
	// current_schemas leaves out those that the connected role may not use.
	c.Who, c.path = "the roles in [auth]", nil
	for _, name := range pathItem.FindAllString(path, -1) {
		name = fold(name)
		if name == "$user" {
			name = user
		}
		c.path = append(c.path, name)
	}
	return err
}

func (c *Catalog) each(ctx context.Context, scan func(pgx.Rows) error, sql string, args ...any) error {
	rows, err := c.tx.Query(ctx, sql, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (c *Catalog) loadTypes(ctx context.Context) error {
	return c.each(ctx, func(rows pgx.Rows) error {
		t := &Type{}
		err := rows.Scan(t.targets(&t.Display, &t.Kind, &t.Category, &t.Relation, &t.base, &t.elem, &t.Labels, &t.TableRow, &t.Comment)...)
		c.types[t.OID] = t
		if t.Kind == "c" {
			c.composites.add(t)
		}
		if t.Kind == "b" && (t.Name == "geometry" || t.Name == "geography" || t.Name == "raster") {
			c.postGIS[t.Name] = t
		}
		return err
	}, `SELECT `+c.object("typname")+`, format_type(o.oid, NULL), o.typtype::text, o.typcategory::text, o.typrelid, o.typbasetype, o.typelem,
		       CASE o.typtype WHEN 'e' THEN ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = o.oid ORDER BY enumsortorder) END,
		       coalesce(c.relkind <> 'c', false), coalesce(CASE c.relkind WHEN 'c' THEN obj_description(o.oid, 'pg_type') END, '')
		FROM pg_type o JOIN pg_namespace n ON n.oid = o.typnamespace LEFT JOIN pg_class c ON c.oid = o.typrelid`)
}

func (c *Catalog) loadRelations(ctx context.Context) error {
	return c.each(ctx, func(rows pgx.Rows) error {
		r := &Relation{}
		err := rows.Scan(r.targets()...)
		c.relations.add(r)
		return err
	}, `SELECT `+c.object("relname")+` FROM pg_class o JOIN pg_namespace n ON n.oid = o.relnamespace
		WHERE o.relkind IN ('r', 'p', 'v', 'm', 'f') AND `+userSchema+` ORDER BY n.nspname`)
}

func (c *Catalog) loadColumns(ctx context.Context) error {
	return c.each(ctx, func(rows pgx.Rows) error {
		var column Column
		var relation, typ uint32
		err := rows.Scan(&relation, &column.Name, &typ, &column.Collation, &column.Comment)
		column.Type = c.types[typ]
		c.columns[relation] = append(c.columns[relation], column)
		return err
	}, `SELECT attrelid, attname, atttypid, attcollation, coalesce(description, '')
		FROM pg_attribute JOIN pg_class o ON o.oid = attrelid JOIN pg_namespace n ON n.oid = o.relnamespace
		LEFT JOIN pg_description ON objoid = attrelid AND classoid = 'pg_class'::regclass AND objsubid = attnum
		WHERE attnum > 0 AND NOT attisdropped AND o.reltype <> 0 AND `+userSchema+` ORDER BY attrelid, attnum`)
}

// Columns returns the columns of a relation or composite type.
func (c *Catalog) Columns(relation uint32) []Column { return c.columns[relation] }

// Type returns a type by OID, or nil.
func (c *Catalog) Type(oid uint32) *Type { return c.types[oid] }

// PostGIS returns the type geometry, geography or raster, in whatever schema, or nil.
func (c *Catalog) PostGIS(name string) *Type { return c.postGIS[name] }

// Base returns the type under any domains.
func (c *Catalog) Base(t *Type) *Type {
	for t.Kind == "d" {
		t = c.types[t.base]
	}
	return t
}

// Elem returns the base type of an array's elements, or nil if t is no array.
func (c *Catalog) Elem(t *Type) *Type {
	t = c.Base(t)
	if t.Category != "A" || t.elem == 0 {
		return nil
	}
	return c.Base(c.types[t.elem])
}

// Innermost returns the base type of t, or of its elements.
func (c *Catalog) Innermost(t *Type) *Type { return cmp.Or(c.Elem(t), c.Base(t)) }

// Builtin returns the name of a type in pg_catalog, or "" for any other.
func (t *Type) Builtin() string {
	if t.Schema != "pg_catalog" {
		return ""
	}
	return t.Name
}
