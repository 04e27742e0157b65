package mutation

import (
	"context"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file calls users' Go code, which can ask its context for the transaction.

func callHook(ctx context.Context, tx *transaction, hook Hook, call Call, o *Outcome) (*Outcome, error) {
	if hook == nil {
		return nil, nil
	}
	ctx, cancel := tx.lend(ctx)
	defer cancel()
	return hook(ctx, call, o)
}

type capturingKey struct{}

// lend returns the context for one call of that code.
func (tx *transaction) lend(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx = context.WithValue(ctx, capturingKey{}, tx.capturing || tx.enclosed(ctx))
	return context.WithTimeout(resolvers.WithScope(ctx, resolvers.Scope{Caller: &tx.session.Caller, Tx: tx.handle}), tx.timeout)
}

// enclosed reports a mutation that such code runs in its own transaction, while a capture is under way there. Captures do
// not nest, and the outer one has all that changes.
func (tx *transaction) enclosed(ctx context.Context) bool {
	return tx.borrowed() && ctx.Value(capturingKey{}) == true
}

// resolve runs a resolver and then any statement that finishes a capture. Any error of its own, at whatever depth, is a failure.
func resolve(ctx context.Context, tx *transaction, call Call, after []sqlgen.Statement) (_ *Outcome, record row, _ error) {
	if _, err := tx.query(ctx, tx.takeStart()...); err != nil {
		return nil, nil, err
	}
	lent, cancel := tx.lend(ctx)
	defer cancel()
	rendered := call.Resolve(lent)
	if rendered.Errors != nil {
		first := rendered.Errors[0]
		if postgres.IsContended(first.Cause) {
			return nil, nil, first.Cause
		}
		o := Failure(status.ByCode(first.Extensions.Code), first.Message)
		o.Rendered = &render.Rendered{Errors: rendered.Errors}
		return o, nil, nil
	}
	if len(after) > 0 {
		results, err := tx.query(ctx, after...)
		if err != nil {
			return nil, nil, err
		}
		record = results[0][0]
	}
	return &Outcome{Class: status.Success, Status: status.Success.Word, HTTP: status.Success.HTTP, Rendered: &rendered}, record, nil
}
