// Package observe tells the operator of each operation, by a line of log, metrics and a span. One Event feeds all three,
// and it has no room for a document, a variable or a token.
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
)

// RequestIDHeader carries the id of a request, and is echoed in its response.
const RequestIDHeader = "X-Request-Id"

// The transports.
const (
	HTTP   = "http"
	Direct = "direct"
	Socket = "websocket"
)

// Event is an operation, or a request that was refused before it had one.
type Event struct {
	Transport string
	Type      string // empty without a valid document
	Name      string // the client's choice, and so never a label
	Role      string
	Cost      int
	Code      string // of its first error
	Mutations []Mutation

	start time.Time
	span  trace.Span
}

// Mutation is how one root field of a mutation ended.
type Mutation struct {
	Name string // in the schema, and not an alias
	Code string // empty for a success
}

// Replayed is the code of a mutation that did not run, since it was answered from the record of its idempotency key.
const Replayed = "REPLAYED"

func (m Mutation) String() string { return m.Name + "=" + cmp.Or(m.Code, "OK") }

// outcome returns the code of the first error or else, since a mutation's failure is usually data, that of the first mutation
// that failed by its own fault. It is empty for a success.
func (e *Event) outcome() string {
	for _, m := range e.Mutations {
		if m.Code != "" && m.Code != status.RolledBack.Code && (e.Code == "" || e.Code == status.RolledBack.Code) {
			return m.Code
		}
	}
	return e.Code
}

func (e *Event) mutations() []string {
	all := make([]string, len(e.Mutations))
	for i, m := range e.Mutations {
		all[i] = m.String()
	}
	return all
}

// Observer is safe for concurrent use.
type Observer struct {
	log     *slog.Logger
	tracer  trace.Tracer // or nil
	metrics *metrics     // or nil
}

// New returns an observer. The provider and the registry may be nil.
func New(log *slog.Logger, provider trace.TracerProvider, registry *prometheus.Registry, primary *pgxpool.Pool, replicas []*pgxpool.Pool) (*Observer, error) {
	o := &Observer{log: log}
	if provider != nil {
		o.tracer = provider.Tracer("github.com/fraiseql-go/fraiseql/runtime")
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

// Receive gives an HTTP request its id, which is echoed, and its span, which is for Sent. There is no span without
// tracing, or where a middleware has already started one.
func (o *Observer) Receive(w http.ResponseWriter, r *http.Request) (context.Context, trace.Span) {
	const header = RequestIDHeader
	ctx := withID(r.Context(), cmp.Or(w.Header().Get(header), r.Header.Get(header)))
	w.Header()[header] = ctx.id[:]
	if parent := trace.SpanContextFromContext(ctx); o.tracer == nil || parent.IsValid() && !parent.IsRemote() {
		return ctx, nil
	}
	method := r.Method
	if method != http.MethodGet && method != http.MethodPost {
		method = "_OTHER"
	}
	return o.tracer.Start(propagation.TraceContext{}.Extract(ctx, propagation.HeaderCarrier(r.Header)),
		strings.Replace(method, "_OTHER", "HTTP", 1)+" "+r.URL.Path, trace.WithSpanKind(trace.SpanKindServer),
		trace.WithAttributes(attribute.String("http.request.method", method), attribute.String("url.path", r.URL.Path)))
}

// Sent ends the span that Receive gave.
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

// Start begins an event. End must follow.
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

// End reports the event.
func (o *Observer) End(ctx context.Context, e *Event) {
	took, kind, code := time.Since(e.start), cmp.Or(e.Type, "unknown"), cmp.Or(e.outcome(), "OK")
	if o.log.Enabled(ctx, slog.LevelDebug) {
		var mutations slog.Attr // a log leaves it out while it is empty
		if e.Mutations != nil {
			mutations = slog.String("mutations", strings.Join(e.mutations(), " "))
		}
		o.log.DebugContext(ctx, "request", "transport", e.Transport, "type", kind, "operation", e.Name, "role", e.Role,
			"cost", e.Cost, "code", code, mutations, "duration", took)
	}
	if m := o.metrics; m != nil {
		m.running.Dec()
		s := m.seriesOf(labels{e.Transport, kind, code})
		s.operations.Inc()
		s.durations.Observe(took.Seconds())
		for _, mutation := range e.Mutations {
			m.mutations.WithLabelValues(mutation.Name, cmp.Or(mutation.Code, "OK")).Inc()
		}
	}
	if e.span != nil {
		e.describe(ID(ctx))
		e.span.End()
	}
}

func (e *Event) describe(requestID string) {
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
	if code := e.outcome(); code != "" && code != Replayed {
		e.span.SetAttributes(attribute.String("error.type", code))
		e.span.SetStatus(codes.Error, code)
	}
}
