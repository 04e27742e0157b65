// Package artifact is the compiled schema, the only thing that passes from the compiler to the runtime.
//
// The compiler's readers fill in what was declared, and its check fills in how that maps to the database.
package artifact

import "encoding/json"

// Schema is the content of an artifact.
type Schema struct {
	Types     []*Type      `json:"types,omitempty"`
	Enums     []*Enum      `json:"enums,omitempty"`
	Inputs    []*Type      `json:"inputs,omitempty"`
	Queries   []*Operation `json:"queries,omitempty"`
	Mutations []*Operation `json:"mutations,omitempty"`
	Policy    Policy       `json:"policy"`
	// SDL is stored rather than generated again, so that a newer runtime serves exactly what was compiled.
	SDL string `json:"sdl"`
}

// Doc is what GraphQL clients are told about an element.
type Doc struct {
	Description string `json:"description,omitempty"`
	Deprecated  string `json:"deprecated,omitempty"` // the reason; empty when in use
}

// Type is an object type or an input type.
type Type struct {
	Name string `json:"name"`
	Doc
	Fields []*Field `json:"fields"`
	Source *Source  `json:"source,omitempty"` // nil for a type that is only nested, returned or sent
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

// Source is the relation behind a type.
type Source struct {
	Relation string            `json:"relation"`        // as SQL; qualified once checked
	ByID     string            `json:"by_id,omitempty"` // the root fields; empty when switched off
	List     string            `json:"list,omitempty"`
	Key      Place             `json:"key"`
	Data     string            `json:"data,omitempty"` // the type of the data column, "json" or "jsonb", if it has one
	Places   map[string]*Place `json:"places"`         // by field name
}

// Place says where a source keeps one field.
type Place struct {
	// Keys are the keys of data that may hold it.
	Keys []string `json:"keys,omitempty"`
	// Column is the real column of its name, if any.
	Column string `json:"column,omitempty"`
	// ReadColumn is set when data is not known to hold the field, so that reads fall back on Column.
	ReadColumn bool `json:"read_column,omitempty"`
	// CompareColumn is set when filters and sorts use Column as it is, and so its indexes.
	CompareColumn bool `json:"compare_column,omitempty"`
	// Compare is the type that it is filtered and sorted as; nil when it cannot be.
	Compare *SQLType `json:"compare,omitempty"`
}

// SQLType is a PostgreSQL type that values are sent as.
type SQLType struct {
	Cast string `json:"cast"` // as SQL, without a length that would truncate
	// Base is the type under any array and domains: a name in pg_catalog, BaseEnum or BaseOther.
	Base  string `json:"base"`
	Array bool   `json:"array,omitempty"`
}

// Bases of types outside pg_catalog.
const (
	BaseEnum  = "enum"
	BaseOther = "other"
)

// IsJSON reports whether the base type is json or jsonb.
func (t SQLType) IsJSON() bool { return t.Base == "json" || t.Base == "jsonb" }

// Operation is a query or mutation that calls a function.
type Operation struct {
	Name string `json:"name"`
	Doc
	Args    []*Field `json:"args,omitempty"`
	Returns TypeRef  `json:"returns"`
	Call    Call     `json:"call"`

	// The rest is for mutations.
	Kind            Kind `json:"operation,omitempty"`
	Cascade         bool `json:"cascade,omitempty"`
	AutoCascade     bool `json:"auto_cascade,omitempty"` // implies Cascade
	CommitOnFailure bool `json:"commit_on_failure,omitempty"`
}

// Kind is what a mutation does to its entity.
type Kind string

// The kinds of mutation.
const (
	Create Kind = "CREATE"
	Update Kind = "UPDATE"
	Delete Kind = "DELETE"
	Custom Kind = "CUSTOM"
)

// Call is how an operation's arguments reach its function.
type Call struct {
	Function   string  `json:"function"` // as SQL; qualified once checked
	Params     []Param `json:"params,omitempty"`
	Positional bool    `json:"positional,omitempty"` // the function cannot be called by name
	Result     Result  `json:"result"`
}

// Param is a function parameter and the value bound to it.
type Param struct {
	Name       string  `json:"name,omitempty"`
	Type       SQLType `json:"type"`
	HasDefault bool    `json:"has_default,omitempty"`
	Arg        string  `json:"arg"`
	Field      string  `json:"field,omitempty"` // set when Arg is an input spread over the parameters
}

// Result is the form of a function's result.
type Result string

// The forms of result.
const (
	StatusResponse Result = "status_response" // mutation_response with a status
	FlagsResponse  Result = "flags_response"  // mutation_response with succeeded, state_changed and error_class
	OneValue       Result = "value"
	SetOfValues    Result = "set"
)
