package mutation

import (
	"context"
	"sync"

	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
)

// beginResolving returns the resolvers' part of a field's response, which must be released. It reads in the transaction, under a
// savepoint, so that the resolver of a compiled type's field can neither write nor end the transaction with a failed statement.
func (g *group) beginResolving(ctx context.Context, tx *transaction) *resolvers.Response {
	session := postgres.NewSession(g.req)
	session.Explain = false
	return g.Resolvers.Begin(session, g.variables, sync.OnceValue(func() error {
		err := tx.exec(ctx, tx.runDeferredSQL())
		if err == nil {
			session.Tx, err = tx.pgxTx(ctx)
		}
		return err
	}))
}

// resolveFields calls the resolvers that the client selects on a function's result and its cascade. It does so before COMMIT, so
// that they see the transaction's writes, and so that their values are stored under an idempotency key.
func (g *group) resolveFields(ctx context.Context, tx *transaction, f *field) {
	if !f.Field.ResolvesRows || f.hasResolver {
		return
	}
	ctx, cancel := tx.userContext(ctx)
	defer cancel()
	resolved := g.beginResolving(ctx, tx)
	defer resolved.Release(ctx)
	f.outcome.resolve = resolved.WriteField

	r := response{operation: g.operation, w: new(render.Writer)}
	// If this is too large then so is the real response, whose write reports that.
	_ = resolved.Complete(ctx, r.w, r.w.Mark(), func() {
		if f.Operation.HasPayload() {
			r.writePayload(f, f.outcome, nil)
		} else {
			writeValue(r.w, f)
		}
	})
}
