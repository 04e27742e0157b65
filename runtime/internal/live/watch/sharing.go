package watch

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/share"
)

// PoolHasHook reports whether the pool of the primary or of a replica runs a hook whenever a connection is acquired. Such a hook
// gets the request's context and can set anything from it, so a read can depend on more than its caller.
func (w *Watcher) PoolHasHook() bool { return w.poolHasHook }

func hasHook(pool *pgxpool.Pool) bool {
	config := pool.Config()
	return config.PrepareConn != nil || config.BeforeAcquire != nil //nolint:staticcheck // programs still use it
}

// prove sets state.Proofs, if the schema has anything that callers could share.
func (w *Watcher) prove(ctx context.Context, tx pgx.Tx, report *inspect.Report, state *State) error {
	if w.poolHasHook || w.schema.Policy.Cache == nil && w.schema.Policy.Subscriptions == nil {
		return nil
	}
	refusal, err := state.try(ctx, tx, func(tx pgx.Tx) (err error) {
		state.Proofs, err = share.Prove(ctx, tx, report)
		return err
	})
	// A migration probably holds a lock. Each read checks its proof, so the old ones are safe, and they spare a read for each caller.
	if refusal != "" && w.inspected != nil {
		state.Proofs = w.inspected.Proofs
	}
	return err
}
