package watch

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/share"
)

// prove sets state.Proofs, if the schema has anything that callers could share.
func (w *Watcher) prove(ctx context.Context, tx pgx.Tx, report *inspect.Report, state *State) error {
	// A hook that runs when a connection is acquired gets the request's context, and can set anything from it.
	config := w.pool.Config()
	hasHook := config.PrepareConn != nil || config.BeforeAcquire != nil //nolint:staticcheck // programs still use it
	if hasHook || w.schema.Policy.Cache == nil && w.schema.Policy.Subscriptions == nil {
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
