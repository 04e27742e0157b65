package artifact

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// Operation is a query, mutation or computed field that is served by calling a PostgreSQL function, or else a [Lookup].
type Operation struct {
	Name string `json:"name"`
	Doc
	Args    []*Field `json:"args,omitempty"`
	Returns TypeRef  `json:"returns"`
	Call    Call     `json:"call,omitzero"`
	Lookup  *Lookup  `json:"lookup,omitempty"`

	// BypassRLS means that the project allows the function to bypass row-level security.
	BypassRLS bool `json:"bypass_rls,omitempty"`
	// Exposed means that [expose] declared the operation from the catalog.
	Exposed bool `json:"exposed,omitempty"`
	// Faulty means that the operation is exposed, and that the compiler warned of a fault in a body that it runs. A check for drift
	// then only warns too.
	Faulty bool `json:"faulty,omitempty"`
	// Of is set for a computed field, and names the type that has the field. The function takes that type's row as its
	// first argument.
	Of string `json:"of,omitempty"`
	// Aggregate is set for a computed field that returns a set of rows, and names the member of filters and sorts that
	// aggregates them.
	Aggregate string `json:"aggregate,omitempty"`
	// Connection means that the function's rows are served in pages, as a Relay connection.
	Connection bool `json:"connection,omitempty"`

	// The remaining fields apply only to mutations.

	Kind Kind `json:"operation,omitempty"`
	// Errors names the typed errors that are members of the mutation's union.
	Errors []string `json:"errors,omitempty"`
	// Cascade means that the response lists the entities that the mutation changed.
	Cascade bool `json:"cascade,omitempty"`
	// AutoCascade means that those entities are found by change capture. It implies Cascade.
	AutoCascade bool `json:"auto_cascade,omitempty"`
	// CommitOnFailure means that the transaction is committed even if the function returns a failure status.
	CommitOnFailure bool `json:"commit_on_failure,omitempty"`
	// Relay means that the arguments are wrapped in one input object named RelayInput, and that a plain result is
	// wrapped in a payload type.
	Relay bool `json:"relay,omitempty"`
	// Blames says which fields are at fault when a constraint refuses what the function writes.
	Blames []Blame `json:"blames,omitempty"`
	// Conversions says which fields can be at fault when a value is malformed, too long or out of range.
	Conversions []Conversion `json:"conversions,omitempty"`
}

// The names of the argument and of the client's id in a Relay-style mutation.
const (
	RelayInput       = "input"
	ClientMutationID = "clientMutationId"
)

// Kind is what a mutation does to its entity.
type Kind string

// The kinds of mutation.
const (
	Create Kind = "CREATE"
	Update Kind = "UPDATE"
	Delete Kind = "DELETE"
	Custom Kind = "CUSTOM"
)

// Call describes how an operation's arguments are passed to its function, and how the result is read.
type Call struct {
	// Function is the function's name as SQL. After the compiler's check it has a schema and no argument list.
	Function string  `json:"function"`
	Params   []Param `json:"params,omitempty"`
	// Positional means that the function cannot be called with named arguments.
	Positional bool   `json:"positional,omitempty"`
	Result     Result `json:"result"`
	Form       Form   `json:"form,omitempty"`
	// ReadAs is a type to cast the result to before it is converted to JSON. See [Place.ReadAs].
	ReadAs string `json:"read_as,omitempty"`
	// Zoned means that PostgreSQL prints the result in the session's time zone although its GraphQL type is not
	// DateTime. A tstzrange is an example.
	Zoned bool `json:"zoned,omitempty"`

	// Compare is the SQL type as which a computed field is filtered and sorted. It is nil unless the field returns a scalar or a
	// list of scalars, and needs no argument.
	Compare *SQLType `json:"compare,omitempty"`
	// Joins means that filters and sorts can go through a computed field as through a relationship: it returns rows of its
	// type's source, and needs no argument.
	Joins bool `json:"joins,omitempty"`

	// The remaining fields are set only for a connection.

	// Ordered means that the function's body sorts its rows.
	Ordered bool `json:"ordered,omitempty"`
	// Inlines means that the planner can inline the function's body into the calling statement.
	Inlines bool `json:"inlines,omitempty"`
}

// IsFilterable reports whether filters can use a computed field.
func (c *Call) IsFilterable() bool { return c.Compare != nil || c.Joins }

// ArgumentName returns the name under which Params[i] is passed, or "" if it is passed by position.
func (c *Call) ArgumentName(i int) string {
	if c.Positional {
		return ""
	}
	return c.Params[i].Name
}

// Param is a function parameter and the source of its value. If neither Arg nor Row is set, the parameter takes its
// default.
type Param struct {
	Name       string  `json:"name,omitempty"`
	Type       SQLType `json:"type"`
	HasDefault bool    `json:"has_default,omitempty"`
	// Arg is the GraphQL argument that supplies the value.
	Arg string `json:"arg"`
	// Field is set if Arg is an input object whose fields are spread over several parameters. It names the field for
	// this parameter.
	Field string `json:"field,omitempty"`
	// Row means that the parameter takes the row for which a computed field is computed.
	Row bool `json:"row,omitempty"`
	// NotNull means that NULL must be refused. PostgreSQL would skip the STRICT function, and the result could not show
	// that it had been skipped.
	NotNull  bool `json:"not_null,omitempty"`
	Variadic bool `json:"variadic,omitempty"`
	// Default is the parameter's DEFAULT expression as SQL. It is set if a positional call cannot omit the parameter.
	Default string `json:"default,omitempty"`
	// Attributes is set if an input object is passed as a composite type.
	Attributes []Attribute `json:"attributes,omitempty"`
}

// Attribute pairs an attribute of a composite type with the input field that supplies its value.
type Attribute struct {
	Name       string      `json:"name"`
	Type       SQLType     `json:"type"`
	Field      string      `json:"field"`
	Attributes []Attribute `json:"attributes,omitempty"`
}

// Result says what a function returns: a mutation_response, one value, or a set.
type Result string

// The kinds of result.
const (
	StatusResponse Result = "status_response" // mutation_response with a status
	FlagsResponse  Result = "flags_response"  // mutation_response with succeeded, state_changed and error_class
	OneValue       Result = "value"
	SetOfValues    Result = "set"
	OneOfSet       Result = "one_of_set" // a set that must have at most one row, as is common with RETURNS TABLE
)

// Form says how each value of a result is converted to JSON. It is empty for a scalar or an array.
type Form string

// The forms of value.
const (
	Void      Form = "void"       // becomes true
	Token     Form = "token"      // a Record that the server signs as a JWT
	Record    Form = "record"     // becomes an object of its columns, or null if every column is NULL
	SourceRow Form = "source_row" // a Record with the same columns as the source of its GraphQL type
)

// Responds reports whether the function returns a mutation_response.
func (o *Operation) Responds() bool {
	return o.Call.Result == StatusResponse || o.Call.Result == FlagsResponse
}

// HasPayload reports whether the mutation's GraphQL type is the union of its success type, MutationError and its Errors.
func (o *Operation) HasPayload() bool { return o.Responds() && o.Returns.Nullable() != "Boolean" }

// Arg returns the named argument, or nil.
func (o *Operation) Arg(name string) *Field { return findField(o.Args, name) }

// CaptureName returns the name under which change capture tracks a query's function. A source is tracked under its
// Relation.
func (o *Operation) CaptureName() string { return o.Call.Function + "()" }

// ResultType returns the name of the mutation's union of success and error.
func (o *Operation) ResultType() string { return names.Pascal(o.Name) + "Result" }

// SuccessType returns the name of the mutation's success type.
func (o *Operation) SuccessType() string { return names.Pascal(o.Name) + "Success" }

// EntityField returns the name of the success type's field that is named after the entity's type, such as "post" for
// Post. It returns "" if the entity is JSON, or if the success type already has a field of that name, as it does for a
// type called Message.
func (o *Operation) EntityField() string {
	name := names.Camel(o.Returns.Named())
	taken := []string{"status", "message", "changed", "entityId", "entity", "updatedFields", "metadata", "cascade"}
	if slices.Contains(taken, name) || o.Returns == "JSON" || o.Relay && name == ClientMutationID {
		return ""
	}
	return name
}
