package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	replicaPatience = 2 * time.Second // for a connection, be it free or new
	replicaRest     = 5 * time.Second // between tries of one that is down
)

type replica struct {
	gate
	nextTry atomic.Pointer[time.Time] // nil while it is up
}

// due reports whether to try the replica. Of one that is down, a single request finds out for all.
func (r *replica) due() bool {
	next := r.nextTry.Load()
	return next == nil || time.Now().After(*next) && r.nextTry.CompareAndSwap(next, new(time.Now().Add(replicaRest)))
}

// fromReplica returns a connection to the next replica that is up, or nil. It tries only one, which bounds the delay.
func (db *DB) fromReplica(ctx context.Context) (*pgxpool.Conn, *gate) {
	for range db.replicas {
		i := db.turn.Add(1) % uint64(len(db.replicas))
		r := db.replicas[i]
		if !r.due() {
			continue
		}
		limited, cancel := context.WithTimeout(ctx, r.maxWait)
		conn, err := r.acquire(limited)
		cancel()
		switch {
		case err == nil:
			if r.nextTry.Load() != nil && r.nextTry.Swap(nil) != nil {
				db.Log.InfoContext(ctx, "a replica is up again", "replica", i)
			}
		case errors.Is(ctx.Err(), context.Canceled) || errors.Is(err, ErrBusy) || r.free() == 0: // no fault of its own
		case r.nextTry.Swap(new(time.Now().Add(replicaRest))) == nil:
			db.Log.WarnContext(ctx, "a replica is down", "replica", i, "error", err)
		}
		return conn, &r.gate
	}
	return nil, nil
}

// leaveReplica sends the session's further reads to the primary, and returns the error that asks for them.
func (c *Conn) leaveReplica(cause error) error {
	c.session.OnPrimary = true
	return fmt.Errorf("%w: %w", ErrReplica, cause)
}
