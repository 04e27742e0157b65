// Package artifact is the compiled schema, the only thing that passes from the compiler to the runtime.
//
// The compiler's readers fill in what was declared, and its check fills in how that maps to the database.
package artifact

import "encoding/json"

// Schema is the content of an artifact.
type Schema struct {
	Types     []*Type      `json:"types,omitempty"`
	Unions    []*Union     `json:"unions,omitempty"`
	Enums     []*Enum      `json:"enums,omitempty"`
	Inputs    []*Type      `json:"inputs,omitempty"`
	Queries   []*Operation `json:"queries,omitempty"`
	Mutations []*Operation `json:"mutations,omitempty"`
	Computed  []*Operation `json:"computed,omitempty"` // fields that a function computes from a row
	Policy    Policy       `json:"policy"`
	// Restricted has the roles of each type of the SDL, and each member as in Post.title, that not all may use.
	Restricted map[string][]string `json:"restricted,omitempty"`
	// SDL is stored rather than generated again, so that a newer runtime serves exactly what was compiled.
	SDL string `json:"sdl"`
}

// Doc is what GraphQL clients are told about an element, and which of them may use it. What is generated from the element
// takes on all but its description.
type Doc struct {
	Description string   `json:"description,omitempty"`
	Deprecated  string   `json:"deprecated,omitempty"` // the reason; empty when in use
	Roles       []string `json:"roles,omitempty"`      // nil for all
}

// Type is an object type or an input type.
type Type struct {
	Name string `json:"name"`
	Doc
	Fields        []*Field        `json:"fields"`
	Source        *Source         `json:"source,omitempty"` // nil for a type that is only nested, returned or sent
	Relationships []*Relationship `json:"relationships,omitempty"`
}

// Field is a field of a type, a field of an input, or an argument.
type Field struct {
	Name string  `json:"name"`
	Type TypeRef `json:"type"`
	Doc
	// Keys are the field's spellings in JSON. The first is written, and is preferred when reading.
	Keys    []string        `json:"keys"`
	Default json.RawMessage `json:"default,omitempty"`
	Param   string          `json:"param,omitempty"`  // the function parameter, where the user named it
	Inject  string          `json:"inject,omitempty"` // such as "jwt:sub"
	// Nested is the type that it is filtered as where its object is JSON: nested in another, or returned by a function.
	Nested *SQLType `json:"nested,omitempty"`
	// Scalar is Hasura's name for the type of an exposed column.
	Scalar string `json:"scalar,omitempty"`
}

// Union is the result of a function that gives one of several object types.
type Union struct {
	Name string `json:"name"`
	Doc
	Members []string `json:"members"` // in the order that they are tried
}

// Enum is an enum type.
type Enum struct {
	Name string `json:"name"`
	Doc
	Values []*EnumValue `json:"values"`
}

// EnumValue pairs a GraphQL name with its spelling in the database.
type EnumValue struct {
	Name  string `json:"name"`
	Label string `json:"label"`
	Doc
}

// SQLType is a PostgreSQL type that values are sent as.
type SQLType struct {
	Cast string `json:"cast"` // as SQL, without a length that would truncate
	// Base is the type under any array and domains: a name in pg_catalog or PostGIS, BaseEnum or BaseOther.
	Base  string `json:"base"`
	Array bool   `json:"array,omitempty"`
}

// Bases of types outside pg_catalog.
const (
	BaseEnum      = "enum"
	BaseOther     = "other"
	BaseGeometry  = "geometry"
	BaseGeography = "geography"
	BaseRaster    = "raster"
)

// IsJSON reports whether the base type is json or jsonb.
func (t SQLType) IsJSON() bool { return t.Base == "json" || t.Base == "jsonb" }

// IsSpatial reports whether the base type is one of PostGIS.
func (t SQLType) IsSpatial() bool {
	return t.Base == BaseGeometry || t.Base == BaseGeography || t.Base == BaseRaster
}

// Sorts reports whether values can be sorted, grouped and joined by. t may be nil.
func (t *SQLType) Sorts() bool { return t != nil && !t.Array && !t.IsJSON() && !t.IsSpatial() }

// Matches reports whether values of the two types can be compared as they are.
func (t SQLType) Matches(other SQLType) bool {
	number := func(t SQLType) bool { return t.Base == "int4" || t.Base == "int8" || t.Base == "numeric" }
	text := func(t SQLType) bool { return t.Base == "text" || t.Base == "bpchar" }
	return t == other || number(t) && number(other) || text(t) && text(other)
}
