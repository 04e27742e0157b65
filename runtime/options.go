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
)

// Options configure a [Handler]. The zero value is ready to use. Authentication and limits are not options: they are set in
// fraiseql.toml and compiled into the artifact.
type Options struct {
	// Logger receives what clients are not told, such as PostgreSQL's own error messages. Those can contain values from
	// rows, so protect the log as you do the data. Records that repeat are summed up every ten seconds. The default is
	// slog.Default().
	Logger *slog.Logger

	// PlanCacheBytes is roughly how much memory cached plans may use. The default, 16 MiB, holds a few hundred typical
	// documents. A document that does not stay in the cache is parsed and validated again on every request. Automatic
	// persisted queries may use half as much again.
	PlanCacheBytes int

	// Routes are the paths that the handler serves, relative to wherever it is mounted. See [Routes] for the defaults.
	Routes Routes

	// CORSOrigins are the origins whose pages may call the API from a browser, such as "https://app.example.com",
	// "https://*.example.com" or "*". Those pages may send a token, but not cookies. By default no other origin is allowed.
	CORSOrigins []string

	// DisableGzip turns off the compression of responses. By default a response that is larger than a network packet is
	// compressed if the client accepts gzip, which saves bandwidth and costs CPU. Disable it if a proxy or a middleware
	// compresses.
	DisableGzip bool

	// TrustedProxies is the number of proxies in front of the handler that append to X-Forwarded-For. It decides which
	// address the rate limit counts an anonymous caller by. The default, 0, ignores the header, so all clients behind one
	// proxy share a limit. If the number is too high, a client can choose its own address and escape the limit.
	TrustedProxies int

	// GraphiQL serves the GraphiQL page at Routes.GraphiQL. It is off by default, because it is meant for development.
	GraphiQL bool

	// GraphiQLAssets holds GraphiQL's scripts and style sheet, for a browser that cannot reach the internet. By default the
	// page loads them from a CDN.
	GraphiQLAssets fs.FS

	// Explain reports whether a request that asks for its SQL and query plans may have them. They reveal the structure of the
	// database, and a query's plan is measured by running its statement once more. By default no request may.
	Explain func(*http.Request) bool

	// Context returns the context that the other callbacks receive for a request, so that you can add your own values. It
	// must be derived from the request's context, which carries the request's id, span and deadline. By default callbacks
	// receive the request's context.
	Context func(*http.Request) context.Context

	// Caller runs after the request's token, if any, has been verified. It can change who the request acts as, or refuse the
	// request by returning an error; see [Caller]. The handler trusts whatever it sets, and calls it for every request, so
	// keep it fast. By default the token alone decides.
	Caller func(*http.Request, *Caller) error

	// ErrorDetails names the parts of PostgreSQL's errors to send to clients: "hint", "detail" and "errcode". By default none
	// is sent, because a detail can contain values from rows that the caller may not read.
	ErrorDetails []string

	// FormatError can change each entry of a response's errors just before it is sent. Error.Unwrap returns the cause, if
	// there is one. Logs and metrics still report the original code. By default errors are sent unchanged.
	FormatError func(context.Context, *Error)

	// BeforeMutation and AfterMutation are called before and after each root field of a mutation, inside its transaction,
	// which [Tx] returns. AfterMutation is called only for a success, and before COMMIT. An error from either rolls the
	// transaction back, and an [*Error] is sent to the client as the mutation's failure.
	//
	// The transaction stays open while a hook runs. If it is retried, as after a deadlock, the hooks are called again, so
	// they should have no effects outside it. Setting either one turns PipelineCommits off. By default there are no hooks.
	BeforeMutation, AfterMutation func(context.Context, *Mutation) error

	// Resolvers is the code of the fields that are written in Go. By default there is none, and New fails if the project
	// declares any.
	Resolvers Resolvers

	// Delivery configures the delivery of events. By default the handler delivers every event that the artifact declares.
	Delivery Delivery

	// Replicas are pools for read replicas, which take queries off the primary. A replica can lag, so a client that must see
	// its own writes sends back the readAfter position of its last mutation. You close these pools, as you do the primary's.
	// By default every query goes to the primary.
	Replicas []*pgxpool.Pool

	// MaxWaiting is how many requests may wait for a connection from each pool. Further requests get status 503 at once. The
	// default is 1000, and a negative number lets none wait. A larger number absorbs longer bursts, but makes requests wait
	// longer when the database is overloaded.
	MaxWaiting int

	// MaxInFlightBytes limits the memory for request bodies and for responses, from the first row that is read until the client has
	// received the last byte. A request that does not fit gets status 503, while small ones go on. A response counts about twice
	// its size, and Go's garbage collector uses about as much again. The default is 256 MiB.
	MaxInFlightBytes int

	// MaxSubscriptions limits the open subscriptions, and MaxSubscriptionBytes the memory for their requests, their latest results
	// and the cascades that wait to be sent. Further subscriptions fail with OVERLOADED. The defaults are 100,000 and 256 MiB.
	MaxSubscriptions, MaxSubscriptionBytes int

	// MaxSubscriptionsPerCaller limits the subscriptions of one caller, and also its WebSockets and event streams. By default,
	// and at most, a caller may have three quarters of those that the server allows.
	MaxSubscriptionsPerCaller int

	// PipelineCommits sends COMMIT together with a mutation's call where possible, which saves one of two round trips. It is
	// off by default, because it has three costs. PostgreSQL logs an error for each failing status. A call may commit even
	// though its client or its connection was lost. And an entity that the function did not return is read after the commit,
	// so that read can fail for a mutation that succeeded.
	PipelineCommits bool

	// Metrics is the registry for the handler's Prometheus metrics. It is served at Routes.Metrics without authentication. A
	// later handler with the same registry continues the same series, and the pool metrics then describe its pools. By
	// default no metrics are collected.
	Metrics *prometheus.Registry

	// TracerProvider receives an OpenTelemetry span for each request, operation and round trip to the database. Spans cost
	// time on every request that is sampled. By default nothing is traced.
	TracerProvider trace.TracerProvider
}

// complete fills in defaults, and checks the options that are not checked where they are used.
func (o *Options) complete() error {
	switch {
	case o.PlanCacheBytes < 0:
		return errors.New("PlanCacheBytes is negative")
	case o.TrustedProxies < 0:
		return errors.New("TrustedProxies is negative")
	case min(o.MaxInFlightBytes, o.MaxSubscriptions, o.MaxSubscriptionBytes, o.MaxSubscriptionsPerCaller) < 0:
		return errors.New("MaxInFlightBytes or a limit on subscriptions is negative")
	case slices.Contains(o.Replicas, nil):
		return errors.New("a pool in Replicas is nil")
	}
	o.PlanCacheBytes = cmp.Or(o.PlanCacheBytes, 16<<20)
	o.MaxInFlightBytes = cmp.Or(o.MaxInFlightBytes, 256<<20)
	o.MaxSubscriptions = cmp.Or(o.MaxSubscriptions, 100_000)
	o.MaxSubscriptionBytes = cmp.Or(o.MaxSubscriptionBytes, 256<<20)
	o.Logger = cmp.Or(o.Logger, slog.Default())
	return nil
}

// Routes are the paths that a [Handler] serves. An empty path gets the default that is shown, and "-" turns a route off.
type Routes struct {
	GraphQL   string // /graphql
	GraphiQL  string // /graphiql; served only with Options.GraphiQL
	Health    string // /health
	Readiness string // /readiness
	Metrics   string // /metrics; served only with Options.Metrics
	REST      string // /rest/v1, the prefix of the REST routes; served only if the artifact has REST enabled
}
