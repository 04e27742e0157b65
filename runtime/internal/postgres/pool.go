package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
)

const (
	defaultMaxWaiting = 1000
	primaryMaxWait    = 10 * time.Second
)

// errQueued is wrapped around the error of a context that ended before its request had a turn.
var errQueued = errors.New("waiting for a connection")

// A pool is a pgxpool.Pool whose connections are shared fairly among callers, with limits on how many requests wait for one,
// and for how long. pgxpool has none of that.
type pool struct {
	pgx        *pgxpool.Pool
	config     func() *pgxpool.Config // caches pgx.Config, which makes a copy each time
	queue      *capacity.Queue
	maxWaiting int
	maxWait    time.Duration
	acquiring  atomic.Int64 // the number of calls of acquire that have not returned
}

func newPool(p *pgxpool.Pool, maxWaiting int, maxWait time.Duration) *pool {
	queue := capacity.NewQueue(int(p.Stat().MaxConns()))
	return &pool{pgx: p, config: sync.OnceValue(p.Config), queue: queue, maxWaiting: maxWaiting, maxWait: maxWait}
}

// acquire waits for a caller's turn, and takes a connection. The turn must be ended once the connection has been released.
// acquire returns ErrBusy if too many requests are waiting already, or if the wait is too long.
func (p *pool) acquire(ctx context.Context, caller capacity.Caller) (*pgxpool.Conn, capacity.Turn, error) {
	acquiring := int(p.acquiring.Add(1))
	defer p.acquiring.Add(-1)
	waiting := acquiring - p.free()
	limited := ctx
	if waiting > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, p.maxWait)
		defer cancel()
	}
	crowded := waiting > p.maxWaiting

	turn, err := p.queue.Enter(limited, caller, crowded, p.maxWait)
	if err != nil && ctx.Err() != nil {
		return nil, turn, fmt.Errorf("%w: %w", errQueued, ctx.Err())
	}
	if err != nil {
		return nil, turn, ErrBusy
	}
	var conn *pgxpool.Conn
	defer func() {
		if conn == nil { // also after a panic in one of the pool's hooks
			turn.End()
		}
	}()
	// Others who use the pool, such as the embedding program, can make a request wait although it has a turn.
	if crowded && p.free() == 0 {
		return nil, turn, ErrBusy
	}
	conn, err = p.pgx.Acquire(limited)
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		err = ErrBusy
	}
	return conn, turn, err
}

// free returns how many more connections can be acquired. It asks pgxpool rather than keep a count, because the embedding
// program takes connections from the same pool.
func (p *pool) free() int {
	stat := p.pgx.Stat()
	return int(stat.MaxConns() - stat.AcquiredConns())
}
