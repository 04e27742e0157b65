// Package session is what one request carries from its transport down to the database, and back.
package session

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Session belongs to one operation, and is not safe for concurrent use.
type Session struct {
	request.Caller
	Tx             pgx.Tx // the embedding program's transaction, or nil
	IdempotencyKey string
	Batch          request.Batch // where the key is that of a whole batch
	ReadAfter      string        // a position in the primary's log that reads must have caught up with
	Explain        bool

	// What became of it.
	Written   string // the position after its last commit, where there are replicas
	Shed      bool   // it got no connection and has had no effect, so it can be sent again
	Committed bool   // a transaction of its own has committed, or may have
	OnPrimary bool   // a replica has failed it, so its further reads go to the primary
	Explained []request.Explanation
}

type key struct{}

// With returns a context that carries s.
func With(ctx context.Context, s *Session) context.Context { return context.WithValue(ctx, key{}, s) }

// From returns the context's session, or an empty one.
func From(ctx context.Context) *Session {
	if s, ok := ctx.Value(key{}).(*Session); ok {
		return s
	}
	return new(Session)
}
