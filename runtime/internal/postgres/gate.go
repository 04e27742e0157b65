package postgres

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/deadline"
)

const (
	defaultMaxWaiting = 1000
	maxWait           = 10 * time.Second
)

// A gate bounds the queue for a pool's connections, which pgxpool does not.
type gate struct {
	pool       *pgxpool.Pool
	maxWaiting int
	maxWait    time.Duration
	asking     atomic.Int64

	configOnce sync.Once
	config     *pgxpool.Config // the pool's, of which it gives only copies
}

func (g *gate) acquire(ctx context.Context) (*pgxpool.Conn, error) {
	asking := int(g.asking.Add(1))
	defer g.asking.Add(-1)
	switch waiting := asking - g.free(); {
	case waiting <= 0:
		return g.pool.Acquire(ctx)
	case waiting > g.maxWaiting:
		return nil, ErrBusy
	}
	limited, cancel := deadline.After(ctx, g.maxWait)
	defer cancel()
	conn, err := g.pool.Acquire(limited)
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		return nil, ErrBusy
	}
	return conn, err
}

// free asks the pool, since the embedding program takes connections from it too.
func (g *gate) free() int {
	stat := g.pool.Stat()
	return int(stat.MaxConns() - stat.AcquiredConns())
}
