// Package observe reports each operation to the operator, as a log record, metrics and a trace span.
//
// Call [Observer.Start] with an [Event], fill in the event while the operation runs, and call [Observer.End]. All three
// outputs come from that event. It has no field for a document, a variable or a token, so none of those can leak.
package observe

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// RequestIDHeader carries the id of a request, and is echoed in its response.
const RequestIDHeader = "X-Request-Id"

// TracerName names the source of the runtime's spans.
const TracerName = "github.com/fraiseql-go/fraiseql/runtime"

// Values of [Event.Transport].
const (
	HTTP   = "http"
	Direct = "direct"
	Socket = "websocket"
	REST   = "rest"
	GRPC   = "grpc"
)

// Event describes one operation, or a request that was refused before its operation was known.
type Event struct {
	Transport string
	Type      string // query, mutation or subscription; empty if the document is not valid
	Name      string // the operation's name; the client chooses it, so it is never a metric label
	Role      string
	Cost      int
	Code      string // the code of the first error
	Mutations []request.Outcome
	Shortage  request.Shortage // what the server lacked, if it refused the request for that

	start time.Time
	span  trace.Span
}

// replayed is the code of a mutation that did not run because its idempotency key already had a stored response.
const replayed = "REPLAYED"

// codeOf returns the code to report for a mutation, or "" for a success.
func codeOf(m request.Outcome) string {
	if m.Replayed {
		return replayed
	}
	return m.Code
}

// outcome returns the code that sums up the event, or "" for a success. That is the code of the first error. A mutation
// usually returns its failure as data, so if there is no error, outcome returns the code of the first mutation that
// failed. A mutation that was only rolled back because of another one does not count.
func (e *Event) outcome() string {
	if e.Code != "" && e.Code != status.RolledBack.Code {
		return e.Code
	}
	for _, m := range e.Mutations {
		if code := codeOf(m); code != "" && code != status.RolledBack.Code {
			return code
		}
	}
	return e.Code
}

func (e *Event) mutations() []string {
	all := make([]string, len(e.Mutations))
	for i, m := range e.Mutations {
		all[i] = m.Name + "=" + cmp.Or(codeOf(m), "OK")
	}
	return all
}

// Observer writes events to the log, the metrics and the tracer. It is safe for concurrent use.
type Observer struct {
	log     *slog.Logger
	tracer  trace.Tracer // nil if tracing is off
	metrics *metrics     // nil if metrics are off
}

// New returns an observer. The provider and the registry may be nil.
func New(log *slog.Logger, provider trace.TracerProvider, registry *prometheus.Registry, primary *pgxpool.Pool, replicas []*pgxpool.Pool) (*Observer, error) {
	o := &Observer{log: log}
	if provider != nil {
		o.tracer = provider.Tracer(TracerName)
	}
	if registry != nil {
		var err error
		o.metrics, err = register(registry, append([]*pgxpool.Pool{primary}, replicas...))
		if err != nil {
			return nil, err
		}
	}
	return o, nil
}

// Receive assigns an id to an HTTP request, sets it as a response header, and starts a server span, which the caller
// must pass to [Sent]. The span is nil if tracing is off or a middleware has already started one.
func (o *Observer) Receive(w http.ResponseWriter, r *http.Request) (context.Context, trace.Span) {
	ctx := WithID(r.Context(), cmp.Or(w.Header().Get(RequestIDHeader), r.Header.Get(RequestIDHeader)))
	w.Header().Set(RequestIDHeader, ID(ctx))
	parent := trace.SpanContextFromContext(ctx)
	if o.tracer == nil || parent.IsValid() && !parent.IsRemote() {
		return ctx, nil
	}
	method, name := r.Method, r.Method
	if method != http.MethodGet && method != http.MethodPost {
		method, name = "_OTHER", "HTTP" // as OpenTelemetry's conventions spell an unknown method
	}
	ctx = propagation.TraceContext{}.Extract(ctx, propagation.HeaderCarrier(r.Header))
	return o.tracer.Start(ctx, name+" "+r.URL.Path, trace.WithSpanKind(trace.SpanKindServer),
		trace.WithAttributes(attribute.String("http.request.method", method), attribute.String("url.path", r.URL.Path)))
}

// Routed names a span from [Observer.Receive] by the request's route instead of its path. The path would make a poor name,
// because it can contain an id or anything else that the client chooses.
func Routed(span trace.Span, method, route string) {
	if span == nil {
		return
	}
	span.SetName(method + " " + route)
	if method != "HTTP" {
		span.SetAttributes(attribute.String("http.request.method", method), attribute.String("http.route", route))
	}
}

// HidePath replaces the path in a span from [Observer.Receive] with the request's route, for a path that may hold a secret.
func HidePath(span trace.Span, route string) {
	if span != nil {
		span.SetAttributes(attribute.String("url.path", route))
	}
}

// Sent ends a span that [Observer.Receive] returned. It does nothing if the span is nil.
func Sent(span trace.Span, httpStatus int) {
	if span == nil {
		return
	}
	span.SetAttributes(attribute.Int("http.response.status_code", httpStatus))
	if httpStatus >= 500 {
		span.SetStatus(codes.Error, "")
	}
	span.End()
}

// Start starts timing an event and opens its span. The caller must call End.
func (o *Observer) Start(ctx context.Context, e *Event) context.Context {
	e.start = time.Now()
	if o.tracer != nil {
		ctx, e.span = o.tracer.Start(ctx, "GraphQL Operation")
	}
	if o.metrics != nil {
		o.metrics.running.Inc()
	}
	return ctx
}

// End logs the event, records its metrics and ends its span.
func (o *Observer) End(ctx context.Context, e *Event) {
	took := time.Since(e.start)
	kind, code := cmp.Or(e.Type, "unknown"), cmp.Or(e.outcome(), "OK")
	if o.log.Enabled(ctx, slog.LevelDebug) {
		var mutations slog.Attr // slog omits an empty attribute
		if e.Mutations != nil {
			mutations = slog.String("mutations", strings.Join(e.mutations(), " "))
		}
		o.log.DebugContext(ctx, "request", "transport", e.Transport, "type", kind, "operation", e.Name, "role", e.Role,
			"cost", e.Cost, "code", code, mutations, "duration", took)
	}
	if m := o.metrics; m != nil {
		m.running.Dec()
		m.operations.WithLabelValues(e.Transport, kind, code).Inc()
		m.durations.WithLabelValues(e.Transport, kind).Observe(took.Seconds())
		if e.Shortage != "" {
			o.Refused(e.Shortage)
		}
		for _, mutation := range e.Mutations {
			m.mutations.WithLabelValues(mutation.Name, cmp.Or(codeOf(mutation), "OK")).Inc()
		}
	}
	if e.span != nil {
		e.annotateSpan(ID(ctx))
		e.span.End()
	}
}

func (e *Event) annotateSpan(requestID string) {
	e.span.SetAttributes(attribute.String("fraiseql.request_id", requestID), attribute.Int("fraiseql.cost", e.Cost))
	if e.Type != "" {
		e.span.SetName(e.Type)
		e.span.SetAttributes(attribute.String("graphql.operation.type", e.Type))
	}
	if e.Name != "" {
		e.span.SetAttributes(attribute.String("graphql.operation.name", e.Name))
	}
	if e.Mutations != nil {
		e.span.SetAttributes(attribute.StringSlice("fraiseql.mutations", e.mutations()))
	}
	if code := e.outcome(); code != "" && code != replayed {
		e.span.SetAttributes(attribute.String("error.type", code))
		e.span.SetStatus(codes.Error, code)
	}
}
