package postgres

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"
)

// startSpan starts the span of a round trip, or returns nil if the context's own is not being recorded.
func (c *Conn) startSpan(ctx context.Context, steps []step) (context.Context, trace.Span) {
	parent := trace.SpanFromContext(ctx)
	if !parent.IsRecording() {
		return ctx, nil
	}
	texts := make([]string, len(steps))
	for i, s := range steps {
		texts[i] = s.sql
	}
	return parent.TracerProvider().Tracer("github.com/fraiseql-go/fraiseql/runtime").Start(ctx, "postgresql",
		trace.WithSpanKind(trace.SpanKindClient),
		trace.WithAttributes(
			attribute.String("db.system.name", "postgresql"),
			attribute.String("db.query.text", strings.Join(slices.Compact(texts), ";\n")),
			attribute.Bool("fraiseql.replica", c.onReplica),
		))
}

// endSpan tells an error by its code alone, since PostgreSQL's text can hold values.
func endSpan(span trace.Span, err error) {
	if span == nil {
		return
	}
	if err != nil {
		code := "_OTHER"
		if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
			code = pgErr.Code
			span.SetAttributes(attribute.String("db.response.status_code", code))
		}
		span.SetAttributes(attribute.String("error.type", code))
		span.SetStatus(codes.Error, "")
	}
	span.End()
}
