package resolvers

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Scope is what a resolver or a mutation hook can get from its context, through runtime.CallerOf and runtime.Tx. It is
// only for users' Go code: the runtime itself passes the caller as a parameter.
type Scope struct {
	Caller *request.Caller
	// Tx returns the request's transaction, and begins it if necessary.
	Tx func(context.Context) (pgx.Tx, error)
}

type scopeKey struct{}

// WithScope returns the context to pass to users' Go code.
func WithScope(ctx context.Context, s Scope) context.Context {
	return context.WithValue(ctx, scopeKey{}, s)
}

// ScopeOf returns the scope in a context, and reports whether there is one.
func ScopeOf(ctx context.Context) (Scope, bool) {
	s, ok := ctx.Value(scopeKey{}).(Scope)
	return s, ok
}
