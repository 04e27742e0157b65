// Package runtime serves a compiled schema as an http.Handler. It needs the artifact and a database, and neither the Go
// toolchain nor the project's source.
//
// # Serving
//
// [New] takes the content of schema.compiled.json, which suits go:embed, and a pool that stays the caller's to close.
//
//	handler, err := runtime.New(artifact, pool, runtime.Options{})
//	if err != nil {
//		return err
//	}
//	return http.ListenAndServe("127.0.0.1:8080", handler)
//
// The handler answers /graphql, /health and /readiness, or the paths in [Options].Routes. To mount it under a path, wrap
// it in http.StripPrefix.
//
// # Without HTTP
//
// [Handler.Execute] runs an operation under the same rules, as a [Caller] that the program vouches for, and in the
// program's own transaction if it is given one.
//
//	res := handler.Execute(ctx, runtime.Request{Query: `{ posts { title } }`, Tx: tx})
//
// # Callers
//
// How tokens are checked is compiled into the artifact, from [auth] in fraiseql.toml. Options.Caller can then change who a
// request acts as, or take that from a cookie or a middleware instead. Options.Context adds values for the callbacks.
//
// # Go beside SQL
//
// Options.BeforeMutation and Options.AfterMutation run in each mutation's transaction, and [Resolvers] adds root fields
// that are written in Go. Both get the transaction from [Tx], and the caller from [CallerOf].
//
// # Errors
//
// Each [Error] has a stable code. PostgreSQL's own text goes to the log, since it can hold values from rows.
// Options.ErrorDetails passes parts of it on, and Options.FormatError has the last word. A panic in any callback is
// logged, and the client is told INTERNAL_ERROR.
//
// # Limits
//
// The limits on bodies, documents, cost, rows, time and rate are compiled into the artifact too, from [limits]. When a
// request's context ends, so does its statement in the database, and a mutation whose commit has not been sent is rolled back.
//
// # Live data
//
// An artifact with [subscriptions] is also served over WebSocket and server-sent events, and one with the cache on keeps
// results. Either follows the database's changes in the background until [Handler.Close].
//
//	defer handler.Close()
//	server.RegisterOnShutdown(handler.Close)
//
// # Watching
//
// Each line that is logged for a request has its [RequestID], and each operation gets a line at the level Debug.
// Options.Metrics and Options.TracerProvider switch on Prometheus and OpenTelemetry.
//
// # REST and gRPC
//
// An artifact with REST on is also served below /rest/v1, and [OpenAPI] describes that. One with gRPC on answers it where
// the handler is at the root of a server that speaks HTTP/2, and [Proto] gives the file for its clients.
//
// # The schema
//
// [Handler.SDL] and [Introspect] give the schema in the two forms that client tools read.
//
// # Drift
//
// While it serves, the handler checks the database's catalog once a second. It refuses what has come to bypass row-level
// security, and trusts neither the cache nor change capture past a change that they could miss. To learn whether all of an
// artifact still fits a database, run `fraiseql validate` on it, or call compiler.Verify.
package runtime

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/auth/throttle"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/cache"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/subscriptions"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/persisted"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/query"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/grpc"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/stream"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// Handler serves one schema. It is safe for concurrent use. With subscriptions or the cache it must be closed.
type Handler struct {
	schema    *schema.Schema
	pool      *pgxpool.Pool
	opts      Options
	log       *slog.Logger
	routes    map[string]http.Handler
	auth      *authenticator
	details   postgres.Details
	throttle  *throttle.Throttle
	observer  *observe.Observer
	documents *persisted.Store
	planner   *plan.Planner
	watch     *watch.Watcher
	reader    *query.Reader
	mutator   *mutation.Mutator

	// Each of these is nil unless the artifact asks for it.
	feed  *feed.Feed
	cache *cache.Cache
	hub   *subscriptions.Hub
	seats *stream.Seats

	translator *translate.Translator // for REST and gRPC
	grpc       *grpc.Server

	close func()
}

// New returns a handler for the artifact. It fails if the artifact is damaged or of a newer format, if an option is
// wrong, or if the database would give one caller what is meant for another. It waits at most two seconds for the database, and
// needs none: the check is then made before the first request is served.
func New(artifact []byte, pool *pgxpool.Pool, opts Options) (*Handler, error) {
	if pool == nil {
		return nil, errors.New("runtime: the pool is nil")
	}
	if err := opts.complete(); err != nil {
		return nil, fmt.Errorf("runtime: %w", err)
	}
	s, err := schema.LoadWith(artifact, opts.Resolvers.SDL)
	if err != nil {
		return nil, err
	}
	log := opts.Logger
	h := &Handler{
		schema:    s,
		pool:      pool,
		opts:      opts,
		log:       log,
		throttle:  throttle.New(s.Policy.Limits),
		documents: persisted.New(s.Policy.Requests, opts.PlanCacheBytes/2),
		planner:   plan.NewPlanner(s, opts.PlanCacheBytes),
	}
	h.details, err = postgres.ParseDetails(opts.ErrorDetails)
	if err != nil {
		return nil, fmt.Errorf("runtime: ErrorDetails: %w", err)
	}
	h.auth, err = newAuthenticator(s, opts)
	if err != nil {
		return nil, err
	}
	h.watch = watch.New(pool, s.Declared, log)
	if err := h.addExecutors(); err != nil {
		return nil, fmt.Errorf("runtime: %w", err)
	}
	if err := h.route(); err != nil {
		return nil, fmt.Errorf("runtime: %w", err)
	}
	if err := h.refuseLeaks(); err != nil {
		return nil, fmt.Errorf("runtime: %w", err)
	}
	// Last, so that a handler that is never served takes no metrics over.
	h.observer, err = observe.New(log, opts.TracerProvider, opts.Metrics, pool, opts.Replicas)
	if err != nil {
		return nil, fmt.Errorf("runtime: Metrics: %w", err)
	}
	h.startLive()
	h.watch.OnChange(h.catalogChanged)
	return h, nil
}

// addExecutors sets up what runs queries and mutations.
func (h *Handler) addExecutors() error {
	s, opts := h.schema, h.opts
	goResolvers, err := opts.Resolvers.bind(s, h.log)
	if err != nil {
		return err
	}
	db := postgres.New(h.pool, opts.Replicas, opts.MaxWaiting)
	db.Log, db.AlwaysReportPositions = h.log, s.Policy.Cache != nil

	h.reader = &query.Reader{Schema: s, DB: db, Watch: h.watch, Log: h.log, Resolvers: goResolvers, Sign: h.auth.tokens.Sign}
	h.mutator = mutation.New(mutation.Config{
		Schema:          s,
		Readable:        &selection.Readable{Schema: s, Whole: selection.Whole(s)},
		DB:              db,
		Watch:           h.watch,
		Log:             h.log,
		Resolvers:       goResolvers,
		Before:          mutationHook(opts.BeforeMutation),
		After:           mutationHook(opts.AfterMutation),
		Details:         h.details,
		Sign:            h.auth.tokens.Sign,
		Secret:          h.auth.tokens.Secret(),
		PipelineCommits: opts.PipelineCommits,
	})
	if opts.PipelineCommits && !h.mutator.PipelinesAny() {
		h.log.Warn("commits are not pipelined, as none are with replicas, the cache or hooks, nor with automatic cascade")
	}
	return nil
}
