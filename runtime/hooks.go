package runtime

import (
	"context"
	"encoding/json"
	"errors"
	"maps"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
)

// Mutation is one root field of a mutation, as Options.BeforeMutation and Options.AfterMutation see it.
type Mutation struct {
	// Name is the mutation's name in the schema, never an alias.
	Name string
	// Args is a JSON object of the arguments under their GraphQL names. It includes the arguments that come from claims.
	Args json.RawMessage

	// Status and EntityID are as the function returned them. They are set only for AfterMutation.
	Status   string
	EntityID string
	// Result is the entity, or whatever else the function or resolver returned, or nil if there is none. It is set only for
	// AfterMutation. Its keys are those that the database or the resolver wrote, and it may hold fields that the caller is not
	// allowed to read.
	Result json.RawMessage
}

// Tx returns the request's transaction, given the context that a resolver or a mutation hook received. The transaction has
// the caller's role and settings, and is read-only in a query. The handler commits it or rolls it back, and you cannot. It
// is not safe for concurrent use.
func Tx(ctx context.Context) (pgx.Tx, error) {
	scope, ok := resolvers.ScopeOf(ctx)
	if !ok {
		return nil, errors.New("runtime.Tx needs the context that a resolver or a mutation hook received")
	}
	return scope.Tx(ctx)
}

// CallerOf returns the request's caller, given the context that a resolver or a mutation hook received. Numbers in the claims
// are json.Number. For any other context, CallerOf returns the zero Caller.
//
// Settings has only those that your program gave. It lacks those that come from the claims, so you can change the claims and pass the
// caller to [Handler.Execute]. If you change sub, also change or clear ID.
func CallerOf(ctx context.Context) Caller {
	scope, ok := resolvers.ScopeOf(ctx)
	if !ok {
		return Caller{}
	}
	c := Caller{ID: scope.Caller.ID, Role: scope.Caller.Role, Settings: map[string]string{}}
	maps.Copy(c.Settings, scope.Caller.Given)
	c.Claims, _ = auth.Decode(scope.Caller.Claims) // fails only if there are no claims
	return c
}

// mutationHook converts Options.BeforeMutation or Options.AfterMutation to the types of package mutation.
func mutationHook(hook func(context.Context, *Mutation) error) mutation.Hook {
	if hook == nil {
		return nil
	}
	return func(ctx context.Context, call *mutation.Call) error {
		err := hook(ctx, (*Mutation)(call))
		if e, _ := errors.AsType[*Error](err); e != nil {
			return &mutation.HookError{Code: e.Code, Message: e.Message, Extensions: e.Extensions}
		}
		return err
	}
}
