package runtime

import (
	"errors"

	graphql "github.com/graph-gophers/graphql-go"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Resolvers are root fields that are written in Go, as for graph-gophers/graphql-go, and served beside the compiled ones.
// They get the request's transaction from [Tx], and its caller from [CallerOf].
//
// A mutation's resolver is in a transaction as a function is. An error anywhere in its result rolls that back, and makes
// the whole field null, so the schema has such a field as nullable.
type Resolvers struct {
	// SDL has their fields of Query and Mutation, and all types that those use. A name that the compiled schema has too is
	// an error, but for that of a scalar.
	SDL string
	// Root has a method for each of those fields.
	Root any
	// Options go to graphql.ParseSchema. By default resolvers run one at a time, since they share a transaction.
	Options []graphql.SchemaOpt
}

func ownError(err error) *request.Error {
	if e, _ := errors.AsType[*Error](err); e != nil {
		return e.internal()
	}
	return nil
}
