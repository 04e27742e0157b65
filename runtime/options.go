package runtime

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"net/http"
	"slices"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/otel/trace"

	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
)

// Options tune a Handler. The zero value is fine. Auth and limits are not here: they are compiled into the artifact.
type Options struct {
	// Logger gets what clients are not told, such as PostgreSQL's own messages, which can hold values from rows. The
	// default is slog.Default().
	Logger *slog.Logger

	// PlanCacheBytes is about how much memory cached plans may take. The default, 16 MiB, holds some hundreds of typical
	// documents. One that is not cached is parsed and validated again on each request. Automatic persisted queries may
	// take half as much again.
	PlanCacheBytes int

	// Routes are the paths that are answered, below wherever the handler is mounted.
	Routes Routes

	// CORSOrigins are the origins whose pages may call the API, such as "https://app.example.com",
	// "https://*.example.com" or "*". They may send a token but not cookies. By default there are none.
	CORSOrigins []string

	// DisableGzip leaves compression to a proxy or a middleware.
	DisableGzip bool

	// TrustedProxies is how many proxies in front of the handler append to X-Forwarded-For. By default the header is
	// ignored. Too many lets a client choose the address that its rate is counted by.
	TrustedProxies int

	// GraphiQL serves that page. Its scripts come from a CDN, or from GraphiQLAssets if that is set.
	GraphiQL       bool
	GraphiQLAssets fs.FS

	// Explain says whether a request may ask for its SQL and plans. By default none may.
	Explain func(*http.Request) bool

	// Context returns the context that the other callbacks get. It must be derived from the request's, which has the
	// request's id, span and deadline.
	Context func(*http.Request) context.Context

	// Caller can change who a request acts as, after any token has been checked, or refuse it with an error.
	Caller func(*http.Request, *Caller) error

	// ErrorDetails names the parts of PostgreSQL's errors that clients are told: "hint", "detail" and "errcode". By default
	// they are told none, since a detail can hold values from rows.
	ErrorDetails []string

	// FormatError can change each entry of a response's errors before it is sent. Its Unwrap gives the cause, if any.
	FormatError func(context.Context, *Error)

	// BeforeMutation and AfterMutation are called around each root field of a mutation, in its transaction, which [Tx] gives.
	// The second is called only after a success, and before COMMIT. An error from either rolls the transaction back; an
	// [*Error] is sent as the mutation's failure. They are called again if the transaction is, as after a deadlock.
	BeforeMutation, AfterMutation func(context.Context, *Mutation) error

	// Resolvers adds root fields that are written in Go.
	Resolvers Resolvers

	// Replicas serve queries. Like the primary's pool, they stay the caller's to close.
	Replicas []*pgxpool.Pool

	// MaxWaiting is how many requests may wait for a connection before further ones get 503. The default is
	// 1000 for each pool, and a negative number lets none wait.
	MaxWaiting int

	// PipelineCommits sends a mutation's commit along with its call where it can, which saves one of two round trips.
	// PostgreSQL then logs an error for each failing status, a call may commit though its client or its connection
	// is lost, and an entity that the function did not return is read after the commit.
	PipelineCommits bool

	// Metrics gets the handler's metrics, and is served at Routes.Metrics. By default there are none. A later handler
	// with the same registry goes on with the same series, and its pools are the ones reported.
	Metrics *prometheus.Registry

	// TracerProvider gets a span for each request and statement. By default there are none.
	TracerProvider trace.TracerProvider
}

// complete checks the options that no other part does, and fills in defaults.
func (o *Options) complete() error {
	switch {
	case o.PlanCacheBytes < 0:
		return errors.New("PlanCacheBytes is negative")
	case o.TrustedProxies < 0:
		return errors.New("TrustedProxies is negative")
	case slices.Contains(o.Replicas, nil):
		return errors.New("a pool in Replicas is nil")
	}
	o.PlanCacheBytes = cmp.Or(o.PlanCacheBytes, 16<<20)
	o.Logger = observe.Logger(cmp.Or(o.Logger, slog.Default()))
	return nil
}

// Routes are paths. An empty one has its default, and "-" is switched off.
type Routes struct {
	GraphQL   string // /graphql
	GraphiQL  string // /graphiql
	Health    string // /health
	Readiness string // /readiness
	Metrics   string // /metrics
	REST      string // /rest/v1, below which the routes of an artifact with REST on are
}
