package runtime

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sync/singleflight"

	"github.com/fraiseql-go/fraiseql/internal/logsum"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth/throttle"
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/events/audit"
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
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/grpc"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/stream"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// Handler serves one compiled schema. It is safe for concurrent use. If the schema has subscriptions, the cache, events or an
// audit log, you must call [Handler.Close].
type Handler struct {
	schema   *schema.Schema
	pool     *pgxpool.Pool
	opts     Options
	log      *slog.Logger
	repeats  *logsum.Handler // is behind log
	details  postgres.Details
	observer *observe.Observer
	watch    *watch.Watcher

	// The stages of a request, in order.
	routes    map[string]http.Handler
	inFlight  *capacity.Budget
	auth      *authenticator
	throttle  *throttle.Throttle // nil without a rate limit
	documents *persisted.Store
	planner   *plan.Planner
	reader    *query.Reader
	mutator   *mutation.Mutator

	// Each of these is nil unless the artifact enables it.
	feed    *feed.Feed
	cache   *cache.Cache
	hub     *subscriptions.Hub
	streams *stream.Server
	audit   *audit.Log

	translator *translate.Translator // for REST and gRPC
	grpc       *grpc.Server

	draining atomic.Bool
	probing  singleflight.Group

	close        func()
	stopDelivery func() // nil unless the handler delivers or measures events
}

// New returns a handler for an artifact, which is the content of schema.compiled.json. It fails if the artifact is damaged or
// has a newer format, if an option is invalid, if the database would show one caller's data to another, or if the
// artifact has an audit log that the server cannot write to.
//
// New waits at most two seconds for the database. If the database does not answer, New still succeeds, and that last check
// is made before the first request is served.
func New(artifact []byte, pool *pgxpool.Pool, opts Options) (*Handler, error) {
	if pool == nil {
		return nil, errors.New("runtime: the pool is nil")
	}
	if err := opts.complete(); err != nil {
		return nil, fmt.Errorf("runtime: %w", err)
	}
	repeats := logsum.New(opts.Logger.Handler())
	opts.Logger = observe.Logger(slog.New(repeats))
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
		repeats:   repeats,
		inFlight:  capacity.NewBudget(opts.MaxInFlightBytes),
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
	db := postgres.New(pool, opts.Replicas, opts.MaxWaiting)
	db.Log, db.AlwaysReportPositions = log, s.Policy.Cache != nil
	db.LimitTime(s.StatementTimeout())
	h.watch = watch.New(pool, opts.Replicas, s.Declared, log)
	if err := h.addExecutors(db); err != nil {
		return nil, fmt.Errorf("runtime: %w", err)
	}
	if err := h.addRoutes(); err != nil {
		return nil, fmt.Errorf("runtime: %w", err)
	}
	if err := h.checkDatabase(); err != nil {
		return nil, fmt.Errorf("runtime: %w", err)
	}
	deliverer, err := h.newDeliverer()
	if err != nil {
		return nil, fmt.Errorf("runtime: %w", err)
	}
	// This comes after everything else that can fail. It takes the registry's pool metrics over from any earlier handler,
	// which a handler that is never served must not do.
	h.observer, err = observe.New(log, opts.TracerProvider, opts.Metrics, pool, opts.Replicas)
	if err != nil {
		return nil, fmt.Errorf("runtime: Metrics: %w", err)
	}
	h.observer.Memory("requests", h.inFlight)
	h.reader.DB.Waited = h.observer.Waited
	h.startLive()
	if h.audit != nil {
		h.audit.Start(h.observer.Audit())
	}
	h.watch.OnChange(h.catalogChanged)
	if deliverer != nil {
		h.stopDelivery = deliverer.Start(pool)
	}
	return h, nil
}

// addExecutors sets up what runs queries and mutations.
func (h *Handler) addExecutors(db *postgres.DB) error {
	s, opts := h.schema, h.opts
	h.audit = audit.New(s, db, h.log)
	h.reader = &query.Reader{Schema: s, DB: db, Watch: h.watch, Log: h.log, Sign: h.auth.tokens.Sign}
	goResolvers, err := opts.Resolvers.bind(resolvers.Config{Schema: s, DB: db, Log: h.log, Read: h.reader.ReadByKeys})
	if err != nil {
		return err
	}
	h.reader.Resolvers = goResolvers
	h.mutator = mutation.New(mutation.Config{
		Schema:          s,
		Readable:        &selection.Readable{Schema: s, Whole: selection.Whole(s)},
		DB:              db,
		Watch:           h.watch,
		Log:             h.log,
		Resolvers:       goResolvers,
		Audit:           h.audit,
		Before:          mutationHook(opts.BeforeMutation),
		After:           mutationHook(opts.AfterMutation),
		Details:         h.details,
		Sign:            h.auth.tokens.Sign,
		Secret:          h.auth.tokens.Secret(),
		PipelineCommits: opts.PipelineCommits,
	})
	if opts.PipelineCommits && !h.mutator.PipelinesAny() {
		h.log.Warn("commits are not pipelined, because no mutation qualifies; replicas, the cache, hooks and automatic cascade each prevent it")
	}
	return nil
}
