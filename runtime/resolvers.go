package runtime

import (
	"errors"
	"fmt"
	"log/slog"

	graphql "github.com/graph-gophers/graphql-go"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Resolvers are root fields that you write in Go, in the style of graph-gophers/graphql-go. They are served beside the
// compiled fields. A resolver gets the request's transaction from [Tx], and its caller from [CallerOf].
//
// A mutation's resolver runs in a transaction, as a function does. An error anywhere in its result rolls the transaction
// back and makes the whole field null, so the schema shows such a field as nullable.
type Resolvers struct {
	// SDL defines your fields of Query and Mutation, and every type that they use. A name that the compiled schema also has
	// is an error, unless it is the name of a scalar.
	SDL string
	// Root has a method for each of those fields.
	Root any
	// Options are passed to graphql.ParseSchema. By default resolvers run one at a time, because they share a transaction.
	Options []graphql.SchemaOpt
}

// bind binds the methods of Root to the SDL. It returns nil if there are no resolvers.
func (r Resolvers) bind(s *schema.Schema, log *slog.Logger) (*resolvers.Set, error) {
	switch {
	case r.SDL == "" && r.Root == nil:
		return nil, nil
	case r.SDL == "" || r.Root == nil:
		return nil, errors.New("the option Resolvers needs both SDL and Root")
	}
	set, err := resolvers.New(s, r.SDL, r.Root, r.Options, internalError, log)
	if err != nil {
		return nil, fmt.Errorf("the option Resolvers: %w", err)
	}
	return set, nil
}

// internalError returns the runtime's own form of err if err is or wraps an *Error, and otherwise nil.
func internalError(err error) *request.Error {
	if e, _ := errors.AsType[*Error](err); e != nil {
		return e.internal()
	}
	return nil
}
