package postgres

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// pingTimeout is how long an idle connection may take to answer the pool's ping.
	pingTimeout = 2 * time.Second
	// briefWait is how long AcquireBriefly waits. It is also the least wait for a ping that says anything about a connection.
	briefWait = 250 * time.Millisecond
	// maxStandIn is longer than pgxpool waits for any ping, and then for its connection to close.
	maxStandIn = 90 * time.Second
)

// A Server hands out the connections to one PostgreSQL server, and recovers when they go silent, as they do after a failover or
// when a firewall forgets them. It is safe for concurrent use.
//
// pgxpool pings a connection that has been idle, for as long as the request lasts. A connection that does not answer then keeps
// its place in the pool for another 15 seconds. The pool may be the embedding program's, whose configuration is fixed. So after an
// unanswered ping, a copy of the pool stands in until the original has recovered.
type Server struct {
	original *pgxpool.Pool
	config   func() *pgxpool.Config // caches original.Config, which makes a copy each time
	current  atomic.Pointer[pgxpool.Pool]
	log      func() *slog.Logger
	monitor  monitor
}

// NewServer returns the server that a pool connects to. log returns where to report silent connections.
func NewServer(p *pgxpool.Pool, log func() *slog.Logger) *Server {
	s := &Server{original: p, config: sync.OnceValue(p.Config), log: log}
	s.current.Store(p)
	s.monitor.server, s.monitor.trips = s, map[*trip]suspicion{}
	return s
}

// Primary returns the primary server, for work that is not a caller's.
func (db *DB) Primary() *Server { return db.primary.server }

// Stat returns the state of the pool that is in use.
func (s *Server) Stat() *pgxpool.Stat { return s.current.Load().Stat() }

// Acquire takes a connection, which must be given to [Release].
func (s *Server) Acquire(ctx context.Context) (*pgxpool.Conn, error) { return s.acquire(ctx, s.Stat()) }

// acquire is Acquire for a caller that has just called Stat.
func (s *Server) acquire(ctx context.Context, stat *pgxpool.Stat) (*pgxpool.Conn, error) {
	from := s.current.Load()
	if stat.IdleConns() == 0 {
		return from.Acquire(ctx)
	}
	start := time.Now()
	limited, cancel := context.WithDeadline(ctx, start.Add(pingTimeout))
	defer cancel()
	conn, err := from.Acquire(limited)
	if err == nil || !errors.Is(limited.Err(), context.DeadlineExceeded) || time.Since(start) < briefWait {
		return conn, err
	}
	s.replace(from)
	return s.current.Load().Acquire(ctx)
}

// AcquireBriefly is Acquire, but returns [ErrBusy] if no connection is idle or becomes so within a moment.
func (s *Server) AcquireBriefly(ctx context.Context) (*pgxpool.Conn, error) {
	stat := s.Stat()
	if stat.IdleConns() > 0 {
		// If another request takes that connection first, this one ends up with the stand-in's.
		return s.acquire(ctx, stat)
	}
	brief, cancel := context.WithTimeout(ctx, briefWait)
	defer cancel()
	conn, err := s.current.Load().Acquire(brief)
	if err != nil && brief.Err() != nil {
		return nil, ErrBusy
	}
	return conn, err
}

// Release returns a connection to its pool. If it was closed in a statement, pgx cancels that statement and waits for the server to
// hang up, while the connection keeps its place in the pool. Release cuts that wait short.
func Release(pooled *pgxpool.Conn) {
	pg := pooled.Conn().PgConn()
	if pg.IsClosed() {
		time.AfterFunc(pingTimeout, func() { _ = pg.Conn().Close() })
	}
	pooled.Release()
}

// replace puts a new pool in the place of one with silent connections, unless that has been done already.
func (s *Server) replace(silent *pgxpool.Pool) {
	config := s.config().Copy()
	config.MinConns, config.MinIdleConns = 0, 0
	standIn, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return // impossible, because the same configuration has made a pool before
	}
	if !s.current.CompareAndSwap(silent, standIn) {
		standIn.Close()
		return
	}
	s.log().Warn("an idle connection to the database does not answer, so all connections are being replaced")
	silent.Reset()
	s.retire(standIn, time.Now().Add(maxStandIn))
}

// retire closes a stand-in once it has been replaced itself, or the original pool has got rid of its silent connections.
func (s *Server) retire(standIn *pgxpool.Pool, latest time.Time) {
	time.AfterFunc(checkInterval, func() {
		if s.current.Load() == standIn && s.original.Stat().AcquiredConns() > 0 && time.Now().Before(latest) {
			s.retire(standIn, latest)
			return
		}
		s.current.CompareAndSwap(standIn, s.original)
		time.AfterFunc(briefWait, standIn.Close) // a request may just have chosen it
	})
}

// Connect opens a connection outside the pool, with the pool's configuration and hooks.
func (s *Server) Connect(ctx context.Context) (*pgx.Conn, error) {
	conn, err := s.dial(ctx)
	if err != nil || s.config().AfterConnect == nil {
		return conn, err
	}
	if err := s.config().AfterConnect(ctx, conn); err != nil {
		_ = conn.Close(ctx)
		return nil, err
	}
	return conn, nil
}

// dial is Connect without the pool's AfterConnect hook.
func (s *Server) dial(ctx context.Context) (*pgx.Conn, error) {
	config := s.config().ConnConfig.Copy()
	if before := s.config().BeforeConnect; before != nil {
		if err := before(ctx, config); err != nil {
			return nil, err
		}
	}
	return pgx.ConnectConfig(ctx, config)
}
