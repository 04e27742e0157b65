package postgres

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	defaultMaxWaiting = 1000
	primaryMaxWait    = 10 * time.Second
)

// A pool is a pgxpool.Pool with limits on how many requests wait for a connection, and for how long. pgxpool has none.
type pool struct {
	pgx        *pgxpool.Pool
	config     func() *pgxpool.Config // caches pgx.Config, which makes a copy each time
	maxWaiting int
	maxWait    time.Duration
	acquiring  atomic.Int64 // the number of calls of acquire that have not returned
}

func newPool(p *pgxpool.Pool, maxWaiting int, maxWait time.Duration) *pool {
	return &pool{pgx: p, config: sync.OnceValue(p.Config), maxWaiting: maxWaiting, maxWait: maxWait}
}

// acquire takes a connection. It returns ErrBusy if too many requests are waiting already, or if the wait is too long.
func (p *pool) acquire(ctx context.Context) (*pgxpool.Conn, error) {
	acquiring := int(p.acquiring.Add(1))
	defer p.acquiring.Add(-1)
	waiting := acquiring - p.free()
	if waiting <= 0 {
		return p.pgx.Acquire(ctx)
	}
	if waiting > p.maxWaiting {
		return nil, ErrBusy
	}
	limited, cancel := context.WithTimeout(ctx, p.maxWait)
	defer cancel()
	conn, err := p.pgx.Acquire(limited)
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		return nil, ErrBusy
	}
	return conn, err
}

// free returns how many more connections can be acquired. It asks pgxpool rather than keep a count, because the embedding
// program takes connections from the same pool.
func (p *pool) free() int {
	stat := p.pgx.Stat()
	return int(stat.MaxConns() - stat.AcquiredConns())
}
