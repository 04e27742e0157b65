package runtime

import (
	"context"
	"net/http"

	"github.com/fraiseql-go/fraiseql/runtime/internal/graphqlhttp"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/session"
)

// Caller is who a request acts as.
type Caller struct {
	// ID tells callers apart, for the limit on their rate and for their idempotency keys.
	ID string
	// Role is the PostgreSQL role to take.
	Role string
	// Claims are those of the token.
	Claims map[string]any
	// Settings are set for the request's transactions, where current_setting reads them.
	Settings map[string]string
}

type authenticator struct{}

func newAuthenticator(*schema.Schema, Options) (*authenticator, error) { return &authenticator{}, nil }

// request returns who an HTTP request acts as.
func (*authenticator) request(*http.Request) (session.Identity, *graphqlhttp.Refusal) {
	return session.Identity{}, nil
}

// direct returns who a call of Execute acts as. c is nil for an anonymous one.
func (*authenticator) direct(context.Context, *Caller) (session.Identity, *graphqlhttp.Refusal) {
	return session.Identity{}, nil
}
