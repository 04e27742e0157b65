package fraiseqltest

import (
	"context"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime"
)

// Options configure [New]. The zero value is ready to use.
type Options struct {
	// Project is the path of the project's TOML file. The default is the fraiseql.toml in the test's folder, or in the nearest
	// folder above it.
	Project string

	// Runtime is passed to runtime.New, with two differences. Its Logger defaults to the test's output. And webhooks are never
	// called: events are delivered only to Delivery.Handlers, and without those they stay in the queue.
	Runtime runtime.Options

	// Cache keeps the project's [cache]. By default it is off, because a cache learns only a moment later of a write through
	// Server.Pool or in a transaction of yours, so a read that follows one could be stale.
	Cache bool
}

// Server is a project that is served on a database of its own. It is safe for concurrent use.
type Server struct {
	// Client calls the server anonymously. Its Handler is the handler that is served.
	Client

	// URL is the address of the handler on loopback. GraphQL is at URL + "/graphql".
	URL string

	// Pool connects to the database as its owner, to whom policies usually do not apply. The handler uses it too.
	Pool *pgxpool.Pool

	t          testing.TB
	project    *project
	delivering bool     // events without a webhook go to Go handlers
	seen       sync.Map // has the id of each event that NextEvent has returned
}

// New creates a database for the test, and serves the project on it. opts may be nil. The database has the project's migrations,
// fraiseql's own SQL and [dev] sql, as the development database does. It is dropped when the test ends.
//
// New fails the test if the project cannot be migrated or has errors. The keys in [auth] are replaced by a random secret, so none
// has to be set or fetched; see [Server.Token].
func New(t testing.TB, opts *Options) *Server {
	t.Helper()
	if opts == nil {
		opts = &Options{}
	}
	p, err := load(opts.Project)
	check(t, err)
	s := &Server{Client: Client{schema: p.schema}, t: t, project: p, Pool: p.newDatabase(t)}

	serving := opts.Runtime
	if serving.Logger == nil {
		log := &testLog{out: t.Output()}
		t.Cleanup(log.close)
		serving.Logger = slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	}
	delivery := &serving.Delivery
	s.delivering = len(delivery.Handlers) > 0 && !delivery.Disabled && !delivery.WebhooksOnly
	delivery.Disabled, delivery.WebhooksOnly, delivery.HandlersOnly = !s.delivering, false, true
	compiled := p.uncached
	if opts.Cache {
		compiled = p.artifact
	}
	s.Handler, err = runtime.New(compiled, s.Pool, serving)
	check(t, err)

	server := httptest.NewUnstartedServer(s.Handler)
	server.Config.Protocols = protocols()
	server.Start()
	s.URL = server.URL
	t.Cleanup(func() {
		s.Handler.Close() // ends subscriptions, for which the server would wait
		server.Close()
		s.Handler.Close() // writes what the audit log has counted since
	})
	return s
}

// protocols includes HTTP/2 without TLS, which gRPC needs.
func protocols() *http.Protocols {
	p := &http.Protocols{}
	p.SetHTTP1(true)
	p.SetUnencryptedHTTP2(true)
	return p
}

// newDatabase copies the project's template, and returns a pool for the copy.
func (p *project) newDatabase(t testing.TB) *pgxpool.Pool {
	t.Helper()
	name, err := p.postgres.Create(p.template)
	check(t, err)
	t.Cleanup(func() { check(t, p.postgres.Drop(name)) })
	check(t, p.postgres.CopySettings(p.template, name))
	pool, err := pgxpool.New(context.Background(), p.postgres.URL(name))
	check(t, err)
	t.Cleanup(func() { closePool(t, pool) })
	return pool
}

// closePool closes a pool, which waits for each connection to be released. A test that fails in the middle of a transaction never
// releases one, and must not hang.
func closePool(t testing.TB, pool *pgxpool.Pool) {
	closed := make(chan struct{})
	go func() {
		pool.Close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(5 * time.Second):
		t.Error("fraiseqltest: a connection of Server.Pool is still in use; roll back each transaction, and close each pgx.Rows")
	}
}

// As returns a client that calls with a PostgreSQL role and claims, which may be nil. With [auth], the role must be one that is
// named there. For any other, each call is refused, and As logs the roles that there are.
func (s *Server) As(role string, claims map[string]any) Client {
	s.t.Helper()
	auth := s.project.schema.Policy.Auth
	if auth != nil && role != "" && !slices.Contains(auth.AllRoles(), role) {
		s.t.Logf("fraiseqltest: [auth] has no role %q; its roles are %s", role, strings.Join(auth.AllRoles(), ", "))
	}
	c := s.Client
	c.Caller = &runtime.Caller{Role: role, Claims: claims}
	return c
}

// Token returns a token that the server accepts over HTTP, for the header "Authorization: Bearer". The claims must name the role
// as your real tokens do. The token expires in an hour, unless they have exp.
func (s *Server) Token(t testing.TB, claims map[string]any) string {
	t.Helper()
	if s.project.secret == "" {
		t.Fatal("fraiseqltest: the server verifies no tokens, because [auth] has no key; use Server.As")
	}
	all := jwt.MapClaims{"exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(all, claims)
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, all).SignedString([]byte(s.project.secret))
	check(t, err)
	return token
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("fraiseqltest: %v", err)
	}
}
