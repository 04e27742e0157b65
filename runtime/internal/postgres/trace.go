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

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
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

// isSingleQuery reports whether the batch is one read, with nothing before it but its timeouts.
func (c *Conn) isSingleQuery() bool {
	onlyTimeouts := c.steps[0].kind == stepIdentity && c.caller.Role == "" && len(c.caller.Settings) == 0
	return c.access == SingleRead && (len(c.steps) == 1 || len(c.steps) == 2 && onlyTimeouts)
}

func (c *Conn) batchTracer() pgx.BatchTracer {
	tracer, _ := c.state.tracer.(pgx.BatchTracer)
	return tracer
}

func (c *Conn) traceStart() {
	switch {
	case c.state.tracer == nil:
	case c.isSingleQuery():
		read := &c.steps[len(c.steps)-1]
		c.batch.tracerCtx = c.state.tracer.TraceQueryStart(c.batch.ctx, c.conn, pgx.TraceQueryStartData{SQL: read.sql, Args: c.tracedArgs(read)})
	case c.batchTracer() != nil:
		queued := &pgx.Batch{}
		for i := range c.steps {
			queued.Queue(c.steps[i].sql, c.tracedArgs(&c.steps[i])...)
		}
		c.batch.tracerCtx = c.batchTracer().TraceBatchStart(c.batch.ctx, c.conn, pgx.TraceBatchStartData{Batch: queued})
	}
}

func (c *Conn) traceStep(s *step, err error) {
	if c.batch.tracerCtx != nil && !c.isSingleQuery() {
		c.batchTracer().TraceBatchQuery(c.batch.tracerCtx, c.conn,
			pgx.TraceBatchQueryData{SQL: s.sql, Args: c.tracedArgs(s), CommandTag: c.batch.tag, Err: c.tracedError(err)})
	}
}

func (c *Conn) traceEnd(err error) {
	switch {
	case c.batch.tracerCtx == nil:
	case c.isSingleQuery():
		c.state.tracer.TraceQueryEnd(c.batch.tracerCtx, c.conn, pgx.TraceQueryEndData{CommandTag: c.batch.tag, Err: c.tracedError(err)})
	default:
		c.batchTracer().TraceBatchEnd(c.batch.tracerCtx, c.conn, pgx.TraceBatchEndData{Err: c.tracedError(err)})
	}
}

// tracedArgs returns a step's arguments without signed tokens. If the request has secrets it hides them all, since a secret can be
// encoded in many ways on its way into a parameter.
func (c *Conn) tracedArgs(s *step) []any {
	args, hasSecrets := slices.Clone(s.args), secret.From(c.batch.ctx) != nil
	for i, arg := range args {
		switch {
		case arg == nil:
		case hasSecrets:
			args[i] = secret.Mask
		default:
			args[i] = secret.HideTokens(arg.(string))
		}
	}
	return args
}

func (c *Conn) tracedError(err error) error { return secret.From(c.batch.ctx).HideIn(err) }
