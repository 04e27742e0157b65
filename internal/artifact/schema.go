// Package artifact defines the compiled schema, which is all that passes from the compiler to the runtime.
//
// The compiler builds a [Schema] in two steps. Its readers fill in what the project declares, and its check adds how
// each declaration maps to the database. [Encode] writes the result as schema.compiled.json, and [Decode] reads it.
//
// A [Type] with a [Source] is read from a view or table. An [Operation] calls a function. The [Policy] holds the limits
// and other rules that the runtime enforces.
//
// The JSON form of these types is a stored format: every later release must read it.
package artifact

import "encoding/json"

// Schema is the content of an artifact.
type Schema struct {
	Types     []*Type      `json:"types,omitempty"`
	Unions    []*Union     `json:"unions,omitempty"`
	Enums     []*Enum      `json:"enums,omitempty"`
	Inputs    []*Type      `json:"inputs,omitempty"`
	Queries   []*Operation `json:"queries,omitempty"`
	Lookups   []*Operation `json:"lookups,omitempty"` // queries that filter a source by their arguments
	Mutations []*Operation `json:"mutations,omitempty"`
	Computed  []*Operation `json:"computed,omitempty"` // fields that a function computes from a row
	Events    []*Event     `json:"events,omitempty"`
	Policy    Policy       `json:"policy"`
	// Resolvers are the fields that Go code answers. ResolverTypes names the types that are declared with them, which are in the
	// SDL alone.
	Resolvers     []*Resolver `json:"resolvers,omitempty"`
	ResolverTypes []string    `json:"resolver_types,omitempty"`
	// Restricted maps each element of the SDL that only some roles may use to those roles. An element is a type, such
	// as "Post", or a member of a type, such as "Post.title".
	Restricted map[string][]string `json:"restricted,omitempty"`
	// ExposeAccept is like [Doc.Accept], for everything that [expose] declares.
	ExposeAccept []string `json:"expose_accept,omitempty"`
	// ConstraintMessages has the messages that the comments of constraints have for clients.
	ConstraintMessages []ConstraintMessage `json:"constraint_messages,omitempty"`
	// SDL is stored rather than generated again, so that a newer runtime serves exactly what was compiled.
	SDL string `json:"sdl"`
}

// Doc holds an element's description, its deprecation and the roles that may use it. Elements that are generated from
// it inherit the deprecation and the roles, but not the description.
type Doc struct {
	Description string   `json:"description,omitempty"`
	Deprecated  string   `json:"deprecated,omitempty"` // the reason; empty if it is not deprecated
	Roles       []string `json:"roles,omitempty"`      // nil means every role
	// Accept lists the codes of the warnings about the element that the project accepts. It is kept for checks of drift.
	Accept []string `json:"accept,omitempty"`
}

// Type is an object type or an input type.
type Type struct {
	Name string `json:"name"`
	Doc
	Fields        []*Field        `json:"fields"`
	Source        *Source         `json:"source,omitempty"` // nil for an input, and for a type that is only nested or returned
	Relationships []*Relationship `json:"relationships,omitempty"`
	// Status is set for a typed error, and is the status of the failures that have this type. Its Fields are read from
	// their metadata. In the SDL it also has the fields of MutationError.
	Status string `json:"status,omitempty"`
}

// Field is a field of a type, a field of an input, or an argument.
type Field struct {
	Name string  `json:"name"`
	Type TypeRef `json:"type"`
	Doc
	// Keys are the JSON keys under which the field may appear. The first is used for writing, and is preferred for
	// reading.
	Keys    []string        `json:"keys"`
	Default json.RawMessage `json:"default,omitempty"`
	// Param is the function parameter that receives the value, if the project named one.
	Param string `json:"param,omitempty"`
	// Match is the field or column that an argument of a lookup is compared with. It is nil for limit and offset.
	Match *Side `json:"match,omitempty"`
	// Inject names the claim that supplies the value instead of the client, such as "jwt:sub".
	Inject string `json:"inject,omitempty"`
	// Validate holds the rules for the value of an argument or input field, as a tag of go-playground/validator. A rule
	// names other fields by their GraphQL names.
	Validate string `json:"validate,omitempty"`
	// Secret means that the value of an argument or input field is kept out of logs, errors, traces and the audit log.
	Secret bool `json:"secret,omitempty"`
	// Nested is the SQL type as which the field is filtered and sorted when its object is JSON, that is, when the
	// object is nested in another or returned by a function.
	Nested *SQLType `json:"nested,omitempty"`
	// Zoned means that a function returns the field in the session's time zone. See [Call.Zoned].
	Zoned bool `json:"zoned,omitempty"`
	// Scalar is Hasura's name for the type of an exposed column.
	Scalar string `json:"scalar,omitempty"`
}

// IsZoned reports whether PostgreSQL prints the field in the session's time zone although its type is not DateTime.
func (f *Field) IsZoned() bool { return f.Zoned || f.Nested.IsZoned() && f.Type.Named() != "DateTime" }

// Union is the type of a function that returns one of several object types.
type Union struct {
	Name string `json:"name"`
	Doc
	Members []string `json:"members"` // in the order in which they are matched against a value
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
