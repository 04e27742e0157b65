package observe

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"log/slog"
	"math/rand/v2"
	"strings"

	"go.opentelemetry.io/otel/trace"
)

// identified is a context with a request's id. The id is an array so that it can be a header's values too.
type identified struct {
	context.Context
	id [1]string
}

type idKey struct{}

func (c *identified) Value(key any) any {
	if key == (idKey{}) {
		return c
	}
	return c.Context.Value(key)
}

// WithID returns a context with the id, or with a new one if that is not well formed.
func WithID(ctx context.Context, id string) context.Context { return withID(ctx, id) }

func withID(ctx context.Context, id string) *identified {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:/+=@"
	if id == "" || len(id) > 128 || strings.Trim(id, allowed) != "" {
		var random [16]byte
		var text [32]byte
		binary.BigEndian.PutUint64(random[:], rand.Uint64())
		binary.BigEndian.PutUint64(random[8:], rand.Uint64())
		hex.Encode(text[:], random[:])
		id = string(text[:])
	}
	return &identified{ctx, [1]string{id}}
}

// ID returns the context's request id, or "".
func ID(ctx context.Context) string {
	if c, ok := ctx.Value(idKey{}).(*identified); ok {
		return c.id[0]
	}
	return ""
}

// Logger returns a logger that adds the ids of the request and of the trace to each line whose context has them.
func Logger(log *slog.Logger) *slog.Logger { return slog.New(tagger{log.Handler()}) }

type tagger struct{ slog.Handler }

func (t tagger) Handle(ctx context.Context, r slog.Record) error {
	r = r.Clone()
	if id := ID(ctx); id != "" {
		r.AddAttrs(slog.String("request_id", id))
	}
	if span := trace.SpanContextFromContext(ctx); span.IsValid() {
		r.AddAttrs(slog.String("trace_id", span.TraceID().String()))
	}
	return t.Handler.Handle(ctx, r)
}

func (t tagger) WithAttrs(attrs []slog.Attr) slog.Handler { return tagger{t.Handler.WithAttrs(attrs)} }
func (t tagger) WithGroup(name string) slog.Handler       { return tagger{t.Handler.WithGroup(name)} }
