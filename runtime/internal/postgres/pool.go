package postgres

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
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
	server     *Server
	queue      *capacity.Queue
	maxWaiting int
	maxWait    time.Duration
	acquiring  atomic.Int64 // the number of calls of acquire that have not returned
}

func (db *DB) newPool(p *pgxpool.Pool, maxWaiting int, maxWait time.Duration) *pool {
	queue := capacity.NewQueue(int(p.Stat().MaxConns()))
	server := NewServer(p, func() *slog.Logger { return db.Log })
	return &pool{server: server, queue: queue, maxWaiting: maxWaiting, maxWait: maxWait}
}

// acquire waits for a caller's turn, and takes a connection. The turn must be ended once the connection has been released.
// acquire returns ErrBusy if too many requests are waiting already, or if the wait is too long.
func (p *pool) acquire(ctx context.Context, caller capacity.Caller) (*pgxpool.Conn, capacity.Turn, error) {
	acquiring := int(p.acquiring.Add(1))
	defer p.acquiring.Add(-1)
	stat := p.server.Stat()
	waiting := acquiring - free(stat)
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
	if waiting > 0 {
		stat = p.server.Stat()
	}
	// Others who use the pool, such as the embedding program, can make a request wait although it has a turn.
	if crowded && free(stat) == 0 {
		return nil, turn, ErrBusy
	}
	conn, err = p.server.acquire(limited, stat)
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		err = ErrBusy
	}
	return conn, turn, err
}

// free returns how many more connections can be acquired. Only pgxpool can count them, because the embedding
// program takes connections from the same pool.
func free(stat *pgxpool.Stat) int { return int(stat.MaxConns() - stat.AcquiredConns()) }
