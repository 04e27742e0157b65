package conformance_test

import (
	"encoding/json"

	graphql "github.com/graph-gophers/graphql-go"
)

func (f *forum) SavePost(args struct{ Outcome int32 }) *outcome { return f.outcomes[args.Outcome] }

// An outcome is a payload, and the mutation_response that must produce it.
type outcome struct {
	success  *success
	failure  *failure
	response map[string]any
}

func (o *outcome) ToSavePostSuccess() (*success, bool) { return o.success, o.success != nil }
func (o *outcome) ToMutationError() (*failure, bool)   { return o.failure, o.failure != nil }

type success struct {
	Status        string
	Message       *string
	Changed       bool
	EntityID      *graphql.ID
	Post, Entity  *post
	UpdatedFields []string
	Metadata      *scalar
	Cascade       *cascade
}

type failure struct {
	Status     string
	Message    *string
	Code       string
	HTTPStatus int32
	Errors     []fieldError
	Metadata   *scalar
}

type fieldError struct{ Field, Code, Message *string }

type cascade struct {
	Updated       []entry         `json:"updated"`
	Deleted       []entry         `json:"deleted"`
	Invalidations []invalidation  `json:"invalidations"`
	Metadata      cascadeMetadata `json:"metadata"`
}

type entry struct {
	Typename  string       `json:"__typename"`
	ID        graphql.ID   `json:"id"`
	Operation string       `json:"operation"`
	Entity    *cascadeNode `json:"entity"`
	DeletedAt *scalar      `json:"deleted_at"`
}

type cascadeNode struct{ row row }

func (n *cascadeNode) MarshalJSON() ([]byte, error) { return json.Marshal(n.row) }

func (n *cascadeNode) ToPost() (*post, bool) {
	p, ok := n.row.(*post)
	return p, ok
}

func (n *cascadeNode) ToUser() (*user, bool) {
	u, ok := n.row.(*user)
	return u, ok
}

type invalidation struct {
	QueryName *string   `json:"query_name"`
	Strategy  string    `json:"strategy"`
	Scope     string    `json:"scope"`
	Arguments *scalar   `json:"arguments"`
	Fields    *[]string `json:"fields"`
	Field     *string   `json:"field"`
}

type cascadeMetadata struct {
	Timestamp     scalar  `json:"timestamp"`
	AffectedCount int32   `json:"affected_count"`
	Depth         int32   `json:"depth"`
	TransactionID *string `json:"transaction_id"`
	Truncated     bool    `json:"truncated"`
}

// scalar is the JSON text of any custom scalar. Object keys must be written in the order in which jsonb prints them.
type scalar string

func (scalar) ImplementsGraphQLType(string) bool { return true }
func (*scalar) UnmarshalGraphQL(any) error       { return nil }
func (s scalar) MarshalJSON() ([]byte, error)    { return []byte(s), nil }
