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
// The handler answers /graphql, /health and /readiness. To mount it under a path, wrap it in http.StripPrefix.
//
// # Limits
//
// The limits on bodies, documents, rows and time are compiled into the artifact, from [limits] in fraiseql.toml. When a
// request's context ends, so does its statement in the database, and a mutation that has not committed is rolled back.
//
// # Drift
//
// New does not touch the database. To learn whether an artifact still fits one, run `fraiseql validate` on it, or call
// compiler.Verify.
package runtime

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/database"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutate"
	"github.com/fraiseql-go/fraiseql/runtime/internal/payload"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/read"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/selection"
)

// Handler serves one schema. It is safe for concurrent use, and has nothing to close.
type Handler struct {
	schema  *schema.Schema
	pool    *pgxpool.Pool
	log     *slog.Logger
	planner *plan.Planner
	reader  *read.Reader
	mutator *payload.Mutator
}

// New returns a handler for the artifact. It fails if the artifact is damaged or of a newer format.
func New(artifact []byte, pool *pgxpool.Pool, opts Options) (*Handler, error) {
	if pool == nil {
		return nil, errors.New("runtime: the pool is nil")
	}
	if opts.PlanCacheBytes < 0 {
		return nil, errors.New("runtime: PlanCacheBytes is negative")
	}
	s, err := schema.Load(artifact)
	if err != nil {
		return nil, err
	}
	db := database.New(pool, opts.Replicas, opts.MaxWaiting)
	log, whole := cmp.Or(opts.Logger, slog.Default()), selection.Whole(s)
	return &Handler{
		schema:  s,
		pool:    pool,
		log:     log,
		planner: plan.NewPlanner(s, cmp.Or(opts.PlanCacheBytes, 16<<20)),
		reader:  &read.Reader{Schema: s, DB: db, Log: log},
		mutator: &payload.Mutator{Schema: s, Whole: whole, Pipeline: mutate.New(s, whole, db, log), Log: log},
	}, nil
}

// ServeHTTP answers /graphql; /health, which is 200 while the process runs; and /readiness, which is 200 while the
// database answers and 503 otherwise.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Path {
	case "/graphql":
		h.graphql(w, r)
	case "/health":
		probe(w, http.StatusOK, "ok")
	case "/readiness":
		ctx, cancel := context.WithTimeout(r.Context(), 2*time.Second)
		defer cancel()
		if err := h.pool.Ping(ctx); err != nil {
			h.log.WarnContext(ctx, "not ready", "error", err)
			probe(w, http.StatusServiceUnavailable, "database unavailable")
			return
		}
		probe(w, http.StatusOK, "ready")
	default:
		http.Error(w, "not found; GraphQL is at /graphql", http.StatusNotFound)
	}
}

func probe(w http.ResponseWriter, code int, status string) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(code)
	_, _ = io.WriteString(w, `{"status":"`+status+`"}`)
}
