package postgres

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

const (
	replicaMaxWait = 2 * time.Second // for a free connection, or to open a new one
	replicaRetry   = 5 * time.Second // between attempts to use a replica that is down
)

type replica struct {
	*pool
	nextTry atomic.Pointer[time.Time] // nil while the replica is up
}

// shouldTry reports whether this request should try the replica. If the replica is down, only one request in each
// replicaRetry does.
func (r *replica) shouldTry() bool {
	next := r.nextTry.Load()
	if next == nil {
		return true
	}
	if !time.Now().After(*next) {
		return false
	}
	return r.nextTry.CompareAndSwap(next, new(time.Now().Add(replicaRetry)))
}

// acquireReplica takes a connection to the next replica that is up, and sets c.onReplica if it succeeds. It tries only one
// replica, to limit the delay before the primary is used.
func (c *Conn) acquireReplica(ctx context.Context) {
	db := c.db
	for range db.replicas {
		i := db.nextReplica.Add(1) % uint64(len(db.replicas))
		r := db.replicas[i]
		if !r.shouldTry() {
			continue
		}

		limited, cancel := context.WithTimeout(ctx, r.maxWait)
		pooled, turn, err := r.acquire(limited, c.session.Share)
		cancel()
		switch {
		case err == nil:
			c.attach(r.pool, pooled, turn)
			c.onReplica = true
			wasDown := r.nextTry.Swap(nil) != nil
			if wasDown {
				db.Log.InfoContext(ctx, "a replica is up again", "replica", i)
			}
		case errors.Is(ctx.Err(), context.Canceled) || errors.Is(err, ErrBusy) || errors.Is(err, errQueued) || free(r.server.Stat()) == 0:
			// The client has disconnected or the pool is full, which says nothing about the replica.
		default:
			wasUp := r.nextTry.Swap(new(time.Now().Add(replicaRetry))) == nil
			if wasUp {
				db.Log.WarnContext(ctx, "a replica is down", "replica", i, "error", err)
			}
		}
		return
	}
}
