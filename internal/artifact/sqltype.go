package artifact

import "strings"

// SQLType is the PostgreSQL type to which a value is cast.
type SQLType struct {
	Cast string `json:"cast"` // as SQL, without a length, which would truncate values
	// Base is the type that remains when arrays and domains are unwrapped: a name in pg_catalog, or one of the Base
	// constants.
	Base  string `json:"base"`
	Array bool   `json:"array,omitempty"`

	// The remaining fields are set only where values are compared as this type.

	// Operators is the schema of the type's operators as SQL, unless that is pg_catalog. Read it with OperatorSchema.
	Operators string `json:"operators,omitempty"`
	// Collation is the values' collation as SQL, unless that is the database's default.
	Collation        string `json:"collation,omitempty"`
	Nondeterministic bool   `json:"nondeterministic,omitempty"` // the collation treats some different strings as equal
	// Zoned means that the values are known to be timestamptz, or ranges of timestamptz. Otherwise a value that is
	// compared as timestamptz may really be a timestamp, or text without an offset.
	Zoned bool `json:"zoned,omitempty"`
}

// The values of SQLType.Base for types outside pg_catalog.
const (
	BaseEnum      = "enum"
	BaseOther     = "other"
	BaseGeometry  = "geometry"
	BaseGeography = "geography"
	BaseRaster    = "raster"
	BaseHstore    = "hstore" // only for a parameter that receives JSON
)

// String describes the type for a message.
func (t SQLType) String() string {
	name := strings.ReplaceAll(strings.TrimPrefix(t.Cast, "pg_catalog."), `"`, "")
	if t.Collation != "" {
		return name + " COLLATE " + strings.TrimPrefix(t.Collation, "pg_catalog.")
	}
	return name
}

// ArrayOf returns the type of an array of t. All arrays have the operators of pg_catalog.
func (t SQLType) ArrayOf() SQLType {
	t.Cast, t.Array, t.Operators = t.Cast+"[]", true, ""
	return t
}

// OperatorSchema returns the schema with which the type's operators must be qualified, because it may not be on the
// search path. It returns "" for pg_catalog. The operators of citext are in the type's own schema, so an artifact need
// not record that schema.
func (t SQLType) OperatorSchema() string {
	if t.IsCitext() {
		return strings.TrimSuffix(t.Cast, ".citext")
	}
	return t.Operators
}

// Operator returns the SQL for the type's operator of the given name, qualified if necessary.
func (t SQLType) Operator(name string) string {
	if schema := t.OperatorSchema(); schema != "" {
		return "OPERATOR(" + schema + "." + name + ")"
	}
	return name
}

// IsCitext reports whether the type is citext, which has its own pattern operators and aggregates.
func (t SQLType) IsCitext() bool { return t.Base == BaseOther && strings.HasSuffix(t.Cast, ".citext") }

// IsJSON reports whether the base type is json or jsonb.
func (t SQLType) IsJSON() bool { return t.Base == "json" || t.Base == "jsonb" }

// IsFloat reports whether the base type is real or double precision.
func (t SQLType) IsFloat() bool { return t.Base == "float4" || t.Base == "float8" }

// IsTimestamp reports whether the base type is timestamp, with or without a time zone.
func (t SQLType) IsTimestamp() bool { return t.Base == "timestamp" || t.Base == "timestamptz" }

// IsZoned reports whether PostgreSQL is known to print the values in the session's time zone. t may be nil.
func (t *SQLType) IsZoned() bool {
	return t != nil && (t.Zoned || t.Base == "tstzrange" || t.Base == "tstzmultirange")
}

// IsSpatial reports whether the base type is a PostGIS type.
func (t SQLType) IsSpatial() bool {
	return t.Base == BaseGeometry || t.Base == BaseGeography || t.Base == BaseRaster
}

// Sorts reports whether values of the type can be used to sort, group and join. t may be nil.
func (t *SQLType) Sorts() bool { return t != nil && !t.Array && !t.IsJSON() && !t.IsSpatial() }

// Matches reports whether values of the two types can be compared without a cast.
func (t SQLType) Matches(other SQLType) bool {
	number := func(t SQLType) bool { return t.Base == "int4" || t.Base == "int8" || t.Base == "numeric" }
	text := func(t SQLType) bool { return t.Base == "text" || t.Base == "bpchar" }
	return t.Cast == other.Cast || number(t) && number(other) || text(t) && text(other) ||
		t.IsFloat() && other.IsFloat() || t.IsTimestamp() && other.IsTimestamp()
}
