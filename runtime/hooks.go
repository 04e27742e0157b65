package runtime

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
)

// Mutation is one root field of a mutation, as a hook sees it.
type Mutation struct {
	Name string
	// Args is an object in GraphQL's spelling. It has the injected arguments too.
	Args json.RawMessage

	// The rest is set for AfterMutation. Result is the entity, or whatever else was returned, as the database or the resolver
	// spells it and whatever the caller may read of it. It is nil if there is none.
	Status   string
	EntityID string
	Result   json.RawMessage
}

// Tx returns the transaction of the request that a resolver or a hook is running for, which has the caller's role and
// settings. That of a query is read-only. It is the handler's to commit or roll back, and is not safe for concurrent use.
func Tx(ctx context.Context) (pgx.Tx, error) {
	scope, ok := resolvers.ScopeOf(ctx)
	if !ok {
		return nil, errors.New("the context is not that of a resolver or a mutation's hook")
	}
	return scope.Tx(ctx)
}

// CallerOf returns who a resolver or a hook is running for. Numbers in its claims are json.Number.
func CallerOf(ctx context.Context) Caller {
	scope, ok := resolvers.ScopeOf(ctx)
	if !ok {
		return Caller{}
	}
	s := scope.Caller
	c := Caller{ID: s.ID, Role: s.Role, Settings: maps.Clone(s.Settings)}
	c.Claims, _ = auth.Decode(s.Claims) // it fails only for none
	return c
}

// hook adapts one of the options. An *Error is a refusal in the program's own words, and any other is explained as one of
// the function's would be.
func (h *Handler) hook(own func(context.Context, *Mutation) error) mutation.Hook {
	if own == nil {
		return nil
	}
	return func(ctx context.Context, call mutation.Call, o *mutation.Outcome) (_ *mutation.Outcome, err error) {
		m := &Mutation{Name: call.Operation.Name, Args: json.RawMessage(input.Marshal(call.Args))}
		if o != nil {
			m.Status, m.EntityID = o.Status, *cmp.Or(o.EntityID, new(""))
			if result := cmp.Or(o.Rendered, &render.Rendered{JSON: o.Entity}).JSON; result != "" {
				m.Result = json.RawMessage(result)
			}
		}
		if h.catchPanic(ctx, func() *request.Refusal { err = own(ctx, m); return nil }) != nil {
			return mutation.Failure(status.Internal, "internal error"), nil
		}
		typed, _ := errors.AsType[*Error](err)
		if typed == nil {
			return nil, err
		}
		refusal := mutation.Failure(status.ByCode(typed.Code), typed.Message)
		if typed.Code != "" {
			refusal.Status = "failed:" + strings.ToLower(typed.Code)
		}
		if len(typed.Extensions) > 0 {
			metadata, err := json.Marshal(typed.Extensions)
			refusal.Metadata, refusal.Details = string(metadata), typed.internal().Extensions.More
			return refusal, err
		}
		return refusal, nil
	}
}
