package artifact

// Federation makes the server an Apollo Federation subgraph.
type Federation struct {
	// Entities names the types that have a @key, and that _entities reads.
	Entities []string `json:"entities,omitempty"`
	// Shareable names the types, and the fields in the form Type.field, that another subgraph may serve too.
	Shareable []string `json:"shareable,omitempty"`
}

// The names that the subgraph specification adds to a schema.
const (
	EntitiesQuery   = "_entities"
	Representations = "representations"
	EntityUnion     = "_Entity"
	AnyScalar       = "_Any"
	ServiceQuery    = "_service"
	ServiceType     = "_Service"
)
