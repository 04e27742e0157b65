package session

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
)

type txKey struct{}

// WithTx returns the context for users' Go code, in which Tx calls open.
func WithTx(ctx context.Context, open func(context.Context) (pgx.Tx, error)) context.Context {
	return context.WithValue(ctx, txKey{}, open)
}

// Tx returns the request's transaction.
func Tx(ctx context.Context) (pgx.Tx, error) {
	if open, ok := ctx.Value(txKey{}).(func(context.Context) (pgx.Tx, error)); ok {
		return open(ctx)
	}
	return nil, errors.New("the context is not that of a resolver or a mutation's hook")
}
