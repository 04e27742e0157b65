package artifact

// Policy is the part of fraiseql.toml that is stored in the artifact, so that serving the artifact alone enforces the
// same rules as serving the project. A nil pointer means that the feature is off.
type Policy struct {
	Limits        Limits         `json:"limits"`
	Cascade       CascadePolicy  `json:"cascade"`
	Requests      Requests       `json:"requests,omitzero"`
	Auth          *Auth          `json:"auth,omitempty"`
	Subscriptions *Subscriptions `json:"subscriptions,omitempty"`
	Cache         *Cache         `json:"cache,omitempty"`
	REST          *REST          `json:"rest,omitempty"`
	GRPC          *GRPC          `json:"grpc,omitempty"`
	Audit         *Audit         `json:"audit,omitempty"`
	Federation    *Federation    `json:"federation,omitempty"`
	// Feed means that change capture publishes every committed change, for Subscriptions and Cache.
	Feed bool `json:"feed,omitempty"`
	// IdempotencyTTLMS is how long a response is stored under its idempotency key. If it is zero, keys are ignored.
	IdempotencyTTLMS int `json:"idempotency_ttl_ms,omitempty"`
	// OpenMutations means that the project set expose.mutations = "plain", which lets callers without a token call the
	// exposed mutations.
	OpenMutations bool `json:"open_mutations,omitempty"`
	// HasuraNames means that generated names follow Hasura's conventions.
	HasuraNames bool `json:"hasura_names,omitempty"`
	// Statuses maps a project's own status words, in lower case, to built-in ones.
	Statuses map[string]string `json:"statuses,omitempty"`
	// SQLStates maps the SQLSTATE of an exception to a status, as status.Canonical spells it.
	SQLStates map[string]string `json:"sqlstates,omitempty"`
}

// NeedsToken reports whether only callers with a token may call the mutation. That is the case for a mutation that
// [expose] declared by default, without the project asking for mutations. Relay-style mutations are never declared by
// default.
func (p *Policy) NeedsToken(mutation *Operation) bool {
	return mutation.Exposed && !mutation.Relay && !p.OpenMutations
}

// Limits bound what one request may ask for.
type Limits struct {
	MaxBodyBytes       int `json:"max_body_bytes"`
	MaxResponseBytes   int `json:"max_response_bytes"`
	MaxDepth           int `json:"max_depth"`
	MaxSelections      int `json:"max_selections"`
	MaxRows            int `json:"max_rows"`
	StatementTimeoutMS int `json:"statement_timeout_ms"`

	// For each of these, zero means no limit.
	MaxCost          int `json:"max_cost,omitempty"`
	MaxAliases       int `json:"max_aliases,omitempty"`
	RequestTimeoutMS int `json:"request_timeout_ms,omitempty"`
	RatePerMinute    int `json:"rate_per_minute,omitempty"`
	RateBurst        int `json:"rate_burst,omitempty"`
	// MaxBatch is the most requests in one batch. If it is zero, batches are refused.
	MaxBatch int `json:"max_batch,omitempty"`
}

// DefaultMaxCost is the MaxCost of a project that sets none.
const DefaultMaxCost = 1_000_000_000

// DefaultLimit returns the page size of a query that gives no limit. With HasuraNames it applies only to connections.
func (l Limits) DefaultLimit() int { return min(100, l.MaxRows) }

// CascadePolicy sets the shape and the maximum size of a cascade.
type CascadePolicy struct {
	JSONShape  bool `json:"json_shape,omitempty"` // a JSON scalar instead of typed objects
	MaxUpdated int  `json:"max_updated"`
	MaxDeleted int  `json:"max_deleted"`
	MaxBytes   int  `json:"max_bytes"`
	// CaptureSchema is the PostgreSQL schema that holds the functions of change capture. It is empty unless a mutation
	// has AutoCascade or the policy has Feed.
	CaptureSchema string `json:"capture_schema,omitempty"`
}

// Requests says which GraphQL documents the server accepts.
type Requests struct {
	NoIntrospection  bool `json:"no_introspection,omitempty"`
	PersistedQueries bool `json:"persisted_queries,omitempty"`
	// Trusted lists the only documents that are accepted. If it is empty, any document is.
	Trusted []Document `json:"trusted,omitempty"`
}

// Document is a trusted document.
type Document struct {
	ID   string `json:"id"`
	Text string `json:"text"`
	// File and Lines give positions to the compiler's findings, and are not stored. The first Lines lines of Text come
	// from File. The rest are fragments from other files.
	File  string `json:"-"`
	Lines int    `json:"-"`
}

// Subscriptions holds the settings for subscriptions.
type Subscriptions struct {
	PollMS           int `json:"poll_ms"` // how often to poll a result that the feed does not cover
	MaxPerConnection int `json:"max_per_connection"`
	MaxConnections   int `json:"max_connections"`
	// Cascade is the name of the Subscription field that streams changes. It is empty if there is no feed.
	Cascade string `json:"cascade,omitempty"`
}

// Cache holds the settings of the result cache.
type Cache struct {
	TTLMS    int `json:"ttl_ms"`
	MaxBytes int `json:"max_bytes"`
	// Untraced lists root fields to cache even though the compiler could not find everything that they depend on.
	Untraced []string `json:"untraced,omitempty"`
	// Exclude lists root fields that are never cached.
	Exclude []string `json:"exclude,omitempty"`
}
