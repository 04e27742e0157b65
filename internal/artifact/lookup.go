package artifact

// Lookup makes an [Operation] read rows from the source of the type that it returns, instead of calling a function. Each of the
// operation's arguments that has a [Field.Match] is an equality filter.
type Lookup struct {
	// ListArgs are those of [ListArgs] that the lookup takes besides its declared arguments. A lookup of one row has none.
	ListArgs []string `json:"list_args,omitempty"`
	// WhereInput means that where and orderBy have FraiseQL's forms, such as {title: {eq: "x"}} and {field: "title"}.
	WhereInput bool `json:"where_input,omitempty"`
}

// ListArgs are the arguments that filter, sort and page a list.
var ListArgs = []string{"where", "orderBy", "distinctOn", "limit", "offset"}
