package capacity

import "context"

type surplusKey struct{}

// WithSurplus marks the context of a connection that was accepted beyond the server's limit, only so that its client can be told
// to try again. Probes are still answered on it.
func WithSurplus(ctx context.Context) context.Context {
	return context.WithValue(ctx, surplusKey{}, true)
}

// IsSurplus reports whether [WithSurplus] has marked the context.
func IsSurplus(ctx context.Context) bool { return ctx.Value(surplusKey{}) != nil }
