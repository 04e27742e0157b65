package artifact

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// Operation is a query, a mutation or a computed field: a call of a function.
type Operation struct {
	Name string `json:"name"`
	Doc
	Args    []*Field `json:"args,omitempty"`
	Returns TypeRef  `json:"returns"`
	Call    Call     `json:"call"`

	// BypassRLS says that it passes row-level security on purpose.
	BypassRLS bool `json:"bypass_rls,omitempty"`
	// Exposed marks one that was declared from the catalog.
	Exposed bool `json:"exposed,omitempty"`
	// Of is the type that has a computed field. Its row is the function's first argument.
	Of string `json:"of,omitempty"`
	// Connection serves the list that it returns in pages.
	Connection bool `json:"connection,omitempty"`

	// The rest is for mutations.
	Kind            Kind `json:"operation,omitempty"`
	Cascade         bool `json:"cascade,omitempty"`
	AutoCascade     bool `json:"auto_cascade,omitempty"` // implies Cascade
	CommitOnFailure bool `json:"commit_on_failure,omitempty"`
	// Relay wraps the arguments in RelayInput, and a plain result in a payload.
	Relay bool `json:"relay,omitempty"`
}

// The names in a mutation of Relay's form.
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

// Call is how an operation's arguments reach its function, and how the result comes back.
type Call struct {
	Function   string  `json:"function"` // as SQL; qualified, and without a signature, once checked
	Params     []Param `json:"params,omitempty"`
	Positional bool    `json:"positional,omitempty"` // the function cannot be called by name
	Result     Result  `json:"result"`
	Form       Form    `json:"form,omitempty"`
	ReadAs     string  `json:"read_as,omitempty"` // as in Place
	// Zoned says that the result is printed in the session's time zone, as a range of moments is, though it is no DateTime.
	Zoned bool `json:"zoned,omitempty"`

	// For a connection: the function sorts its rows itself; PostgreSQL can plan its body as part of the caller's statement.
	Ordered bool `json:"ordered,omitempty"`
	Inlines bool `json:"inlines,omitempty"`
}

// Param is a function parameter and the value bound to it. Without Arg or Row there is none, and it takes Default.
type Param struct {
	Name       string  `json:"name,omitempty"`
	Type       SQLType `json:"type"`
	HasDefault bool    `json:"has_default,omitempty"`
	Arg        string  `json:"arg"`
	Field      string  `json:"field,omitempty"` // set when Arg is an input spread over the parameters
	Row        bool    `json:"row,omitempty"`   // it takes the row that has the computed field
	// NotNull is set where NULL would have PostgreSQL skip a STRICT function, and no result could show that.
	NotNull  bool `json:"not_null,omitempty"`
	Variadic bool `json:"variadic,omitempty"`
	// Default is its DEFAULT as SQL, where a call by position cannot leave it out.
	Default string `json:"default,omitempty"`
	// Attributes are those of a composite that an input is passed as.
	Attributes []Attribute `json:"attributes,omitempty"`
}

// Attribute is one of a composite type, and the field of an input that fills it.
type Attribute struct {
	Name       string      `json:"name"`
	Type       SQLType     `json:"type"`
	Field      string      `json:"field"`
	Attributes []Attribute `json:"attributes,omitempty"`
}

// Result says how many values a function gives, or that it gives a mutation_response.
type Result string

// The kinds of result.
const (
	StatusResponse Result = "status_response" // mutation_response with a status
	FlagsResponse  Result = "flags_response"  // mutation_response with succeeded, state_changed and error_class
	OneValue       Result = "value"
	SetOfValues    Result = "set"
	OneOfSet       Result = "one_of_set" // a set that must hold one value or none, as RETURNS TABLE often does
)

// Form says how each value of a result becomes JSON. A scalar or an array has none.
type Form string

// The forms of value.
const (
	Void      Form = "void"       // true
	Token     Form = "token"      // a Record, which the gateway signs
	Record    Form = "record"     // an object of its columns, or null if they all are
	SourceRow Form = "source_row" // the same, but its columns hold the fields as those of the type's source do
)

// Responds reports whether the function returns a mutation_response.
func (o *Operation) Responds() bool {
	return o.Call.Result == StatusResponse || o.Call.Result == FlagsResponse
}

// HasPayload reports whether a mutation answers with the union of its success and MutationError.
func (o *Operation) HasPayload() bool { return o.Responds() && o.Returns.Nullable() != "Boolean" }

// Arg returns the named argument, or nil.
func (o *Operation) Arg(name string) *Field { return find(o.Args, name) }

// CaptureName is what change capture calls a query's function. A source goes by its Relation.
func (o *Operation) CaptureName() string { return o.Call.Function + "()" }

// ResultType names a mutation's union of success and error.
func (o *Operation) ResultType() string { return names.Pascal(o.Name) + "Result" }

// SuccessType names a mutation's success payload.
func (o *Operation) SuccessType() string { return names.Pascal(o.Name) + "Success" }

// EntityField names the payload's field that is called after the entity's type. It is empty where the payload needs
// that name itself, as for a type Message, and for JSON.
func (o *Operation) EntityField() string {
	name := names.Camel(o.Returns.Named())
	if slices.Contains([]string{"status", "message", "changed", "entityId", "entity", "updatedFields", "metadata", "cascade"}, name) ||
		o.Returns == "JSON" || o.Relay && name == ClientMutationID {
		return ""
	}
	return name
}
