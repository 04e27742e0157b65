package artifact

// Policy is the part of the configuration that travels with the schema, so that serving the artifact alone is as strict
// as serving the project.
type Policy struct {
	Limits   Limits        `json:"limits"`
	Cascade  CascadePolicy `json:"cascade"`
	Requests Requests      `json:"requests,omitzero"`
	Auth     *Auth         `json:"auth,omitempty"`
	// HasuraNames spells what is generated as Hasura does.
	HasuraNames bool `json:"hasura_names,omitempty"`
	// Statuses maps a project's own status words, in lower case, to built-in ones.
	Statuses map[string]string `json:"statuses,omitempty"`
}

// Limits bound what one request may ask for.
type Limits struct {
	MaxBodyBytes       int `json:"max_body_bytes"`
	MaxResponseBytes   int `json:"max_response_bytes"`
	MaxDepth           int `json:"max_depth"`
	MaxSelections      int `json:"max_selections"`
	MaxRows            int `json:"max_rows"`
	StatementTimeoutMS int `json:"statement_timeout_ms"`
}

// DefaultLimit is the length of a list whose query gives no limit.
func (l Limits) DefaultLimit() int { return min(100, l.MaxRows) }

// CascadePolicy is the form and greatest size of a cascade.
type CascadePolicy struct {
	JSONShape  bool `json:"json_shape,omitempty"`
	MaxUpdated int  `json:"max_updated"`
	MaxDeleted int  `json:"max_deleted"`
	MaxBytes   int  `json:"max_bytes"`
	// CaptureSchema holds the functions that record changes. It is empty unless a mutation has AutoCascade.
	CaptureSchema string `json:"capture_schema,omitempty"`
}

// Requests says which documents are taken.
type Requests struct{}
