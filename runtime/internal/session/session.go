// Package session is what one request carries from its transport down to the database, and back.
package session

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// Identity is who a request acts as. It is read-only once made, so that requests with one token can share it.
type Identity struct {
	ID       string            // tells callers apart; empty for an anonymous one
	Role     string            // empty for the role that the pool connects as
	Claims   string            // a JSON object, or empty
	Settings map[string]string // all that is set beside the role, the claims' own included
	Expires  time.Time         // when a connection that stays open must end; zero for never
}

// Session belongs to one operation, and is not safe for concurrent use.
type Session struct {
	Identity
	Tx             pgx.Tx // the embedding program's transaction, or nil
	IdempotencyKey string
	Batch          Batch  // where the key is that of a whole batch
	ReadAfter      string // a position in the primary's log that reads must have caught up with
	Explain        bool

	// What became of it.
	Written   string // the position after its last commit, where there are replicas
	Shed      bool   // it got no connection and has had no effect, so it can be sent again
	Committed bool   // a transaction of its own has committed, or may have
	OnPrimary bool   // a replica has failed it, so its further reads go to the primary
	Explained []Explanation
}

// Batch is the request that an operation came in. It is zero for one that came alone.
type Batch struct {
	Digest     string // of all its operations
	Index, Len int
}

// Explanation is one statement and its plan.
type Explanation struct {
	SQL  string `json:"sql"`
	Plan string `json:"plan"`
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
