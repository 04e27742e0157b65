package postgres

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"
)

// startSpan starts the OpenTelemetry span of a round trip. It returns a nil span if the span in ctx is not being
// recorded.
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

// endSpan ends a span, which may be nil. It records only the SQLSTATE of an error, because the message can contain
// values.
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

// The functions below report a batch to the pool's pgx tracer as pgx itself would: a single read as a query, and
// anything else as a batch.

func (c *Conn) isSingleQuery() bool { return c.access == SingleRead && len(c.steps) == 1 }

func (c *Conn) batchTracer() pgx.BatchTracer {
	tracer, _ := c.state.tracer.(pgx.BatchTracer)
	return tracer
}

func (c *Conn) traceStart() {
	switch {
	case c.state.tracer == nil:
	case c.isSingleQuery():
		c.batch.tracerCtx = c.state.tracer.TraceQueryStart(c.batch.ctx, c.conn, pgx.TraceQueryStartData{SQL: c.steps[0].sql, Args: c.steps[0].args})
	case c.batchTracer() != nil:
		queued := &pgx.Batch{}
		for _, s := range c.steps {
			queued.Queue(s.sql, s.args...)
		}
		c.batch.tracerCtx = c.batchTracer().TraceBatchStart(c.batch.ctx, c.conn, pgx.TraceBatchStartData{Batch: queued})
	}
}

func (c *Conn) traceStep(s *step, err error) {
	if c.batch.tracerCtx != nil && !c.isSingleQuery() {
		c.batchTracer().TraceBatchQuery(c.batch.tracerCtx, c.conn, pgx.TraceBatchQueryData{SQL: s.sql, Args: s.args, CommandTag: c.batch.tag, Err: err})
	}
}

func (c *Conn) traceEnd(err error) {
	switch {
	case c.batch.tracerCtx == nil:
	case c.isSingleQuery():
		c.state.tracer.TraceQueryEnd(c.batch.tracerCtx, c.conn, pgx.TraceQueryEndData{CommandTag: c.batch.tag, Err: err})
	default:
		c.batchTracer().TraceBatchEnd(c.batch.tracerCtx, c.conn, pgx.TraceBatchEndData{Err: err})
	}
}
