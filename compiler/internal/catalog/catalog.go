// Package catalog reads what the check needs from PostgreSQL's system catalogs.
package catalog

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// Catalog is the database as the connected role finds it.
type Catalog struct {
	Role string // as SQL

	tx        pgx.Tx
	path      []string
	types     map[uint32]*Type
	relations namespace[*Relation]
	functions namespace[*Function]
	columns   map[uint32][]Column
	indexed   map[uint32]string
	postGIS   map[string]*Type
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

	base, elem uint32
}

// Relation is a table, view, materialized view or foreign table.
type Relation struct{ Object }

// Column is a column of a relation, a composite type or a function's result.
type Column struct {
	Name string
	Type *Type
}

// Function is one overload of a function.
type Function struct {
	Object
	Signature  string
	Volatile   bool
	Executable bool
	ReturnsSet bool
	Returns    *Type
	Params     []Param
	Out        []Column // OUT and TABLE parameters
}

// Param is a parameter that a call passes.
type Param struct {
	Name       string
	Type       *Type
	HasDefault bool
	Variadic   bool
}

// object selects the fields of Object from the catalog row o, which is joined to its namespace n.
func object(nameColumn string) string {
	return fmt.Sprintf(`o.oid, n.nspname, o.%[1]s, format('%%I.%%I', n.nspname, o.%[1]s), quote_ident(n.nspname), has_schema_privilege(n.oid, 'USAGE')`, nameColumn)
}

func (o *Object) targets(more ...any) []any {
	return append([]any{&o.OID, &o.Schema, &o.Name, &o.SQL, &o.SchemaSQL, &o.SchemaUsable}, more...)
}

const userSchema = `n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'`

// Load reads the catalog through tx, which it keeps for reading columns on demand.
func Load(ctx context.Context, tx pgx.Tx) (*Catalog, error) {
	c := &Catalog{tx: tx, types: map[uint32]*Type{}, columns: map[uint32][]Column{}, indexed: map[uint32]string{}, postGIS: map[string]*Type{},
		relations: namespace[*Relation]{}, functions: namespace[*Function]{}}
	for _, load := range []func(context.Context) error{c.loadSession, c.loadTypes, c.loadRelations, c.loadFunctions} {
		if err := load(ctx); err != nil {
			return nil, fmt.Errorf("reading the catalog: %w", err)
		}
	}
	return c, nil
}

func (c *Catalog) loadSession(ctx context.Context) error {
	return c.tx.QueryRow(ctx, `SELECT quote_ident(current_user), current_schemas(false)::text[]`).Scan(&c.Role, &c.path)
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
		err := rows.Scan(t.targets(&t.Display, &t.Kind, &t.Category, &t.Relation, &t.base, &t.elem, &t.Labels)...)
		c.types[t.OID] = t
		if t.Kind == "b" && (t.Name == "geometry" || t.Name == "geography" || t.Name == "raster") {
			c.postGIS[t.Name] = t
		}
		return err
	}, `SELECT `+object("typname")+`, format_type(o.oid, NULL), o.typtype::text, o.typcategory::text, o.typrelid, o.typbasetype, o.typelem,
		       CASE o.typtype WHEN 'e' THEN ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = o.oid ORDER BY enumsortorder) END
		FROM pg_type o JOIN pg_namespace n ON n.oid = o.typnamespace`)
}

func (c *Catalog) loadRelations(ctx context.Context) error {
	return c.each(ctx, func(rows pgx.Rows) error {
		r := &Relation{}
		err := rows.Scan(r.targets()...)
		c.relations.add(r)
		return err
	}, `SELECT `+object("relname")+` FROM pg_class o JOIN pg_namespace n ON n.oid = o.relnamespace
		WHERE o.relkind IN ('r', 'p', 'v', 'm', 'f') AND `+userSchema+` ORDER BY n.nspname`)
}

func (c *Catalog) loadFunctions(ctx context.Context) error {
	return c.each(ctx, func(rows pgx.Rows) error {
		var (
			f            Function
			returns      uint32
			types        []uint32
			names, modes []string
			defaults     int
		)
		if err := rows.Scan(f.targets(&f.Signature, &f.Volatile, &f.Executable, &f.ReturnsSet, &returns, &types, &names, &modes, &defaults)...); err != nil {
			return err
		}
		f.Signature, f.Returns = f.SQL+"("+f.Signature+")", c.types[returns]
		for i, oid := range types {
			// The catalog leaves out names and modes where none was written.
			name, mode := "", "i"
			if names != nil {
				name = names[i]
			}
			if modes != nil {
				mode = modes[i]
			}
			if mode == "i" || mode == "b" || mode == "v" {
				f.Params = append(f.Params, Param{Name: name, Type: c.types[oid], Variadic: mode == "v"})
			}
			if mode == "o" || mode == "b" || mode == "t" {
				f.Out = append(f.Out, Column{name, c.types[oid]})
			}
		}
		for i := len(f.Params) - defaults; i < len(f.Params); i++ {
			f.Params[i].HasDefault = true
		}
		c.functions.add(&f)
		return nil
	}, `SELECT `+object("proname")+`, pg_get_function_identity_arguments(o.oid), o.provolatile = 'v', has_function_privilege(o.oid, 'EXECUTE'),
		       o.proretset, o.prorettype, coalesce(o.proallargtypes, o.proargtypes::oid[]), o.proargnames, o.proargmodes::text[], o.pronargdefaults
		FROM pg_proc o JOIN pg_namespace n ON n.oid = o.pronamespace
		WHERE o.prokind = 'f' AND `+userSchema+` ORDER BY 2, 7`)
}

// Columns returns the columns of a relation or composite type.
func (c *Catalog) Columns(ctx context.Context, relation uint32) ([]Column, error) {
	if columns, ok := c.columns[relation]; ok {
		return columns, nil
	}
	var columns []Column
	err := c.each(ctx, func(rows pgx.Rows) error {
		var name string
		var oid uint32
		err := rows.Scan(&name, &oid)
		columns = append(columns, Column{name, c.types[oid]})
		return err
	}, `SELECT attname, atttypid FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped ORDER BY attnum`, relation)
	if err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	c.columns[relation] = columns
	return columns, nil
}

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
	if t = c.Base(t); t.Category != "A" || t.elem == 0 {
		return nil
	}
	return c.Base(c.types[t.elem])
}

// Builtin returns the name of a type in pg_catalog, or "" for any other.
func (t *Type) Builtin() string {
	if t.Schema != "pg_catalog" {
		return ""
	}
	return t.Name
}
