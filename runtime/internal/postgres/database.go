// Package postgres is all that stands between the executors and PostgreSQL. It finds a connection for a [Session],
// begins and ends its transaction, and sees that statements run with the session's role and settings.
//
// [DB.Acquire] returns a [Conn]. Statements go out a round trip at a time: [Conn.Queue] each, [Conn.Send], read their
// rows with [Conn.Next], and [Conn.Finish]. Whatever begins the transaction travels with the first of them.
// [Conn.Release] rolls back what [Conn.Commit] has not kept.
package postgres

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// DB is safe for concurrent use.
type DB struct {
	// Log hears of what fails no request, such as a replica that is down. Set it before the first use.
	Log *slog.Logger
	// Locates has each commit note its position though there be no replica, for the caches of other servers.
	Locates bool
	// ResetsFully has the session reset after a [ReadOnly] transaction too, and has it forget its sequences. That wastes the values
	// that they have cached.
	ResetsFully atomic.Bool

	primary  *gate
	replicas []*replica
	turn     atomic.Uint64

	unusualFormats atomic.Bool
	repertoire     repertoire
}

// New returns a DB over pools that stay the caller's to close. maxWaiting is for each pool: 0 stands for the default, and
// less for none.
func New(primary *pgxpool.Pool, replicas []*pgxpool.Pool, maxWaiting int) *DB {
	maxWaiting = max(cmp.Or(maxWaiting, defaultMaxWaiting), 0)
	db := &DB{Log: slog.Default(), primary: &gate{pool: primary, maxWaiting: maxWaiting, maxWait: maxWait}}
	for _, pool := range replicas {
		db.replicas = append(db.replicas, &replica{gate: gate{pool: pool, maxWaiting: maxWaiting, maxWait: replicaPatience}})
	}
	return db
}

// Access is what a connection is wanted for.
type Access int

const (
	// Lone is one read of stored rows that runs no function of the user's. It needs no transaction but the one that its round
	// trip implies.
	Lone Access = iota
	// ReadOnly is one round trip of reads, which share a snapshot, cannot write and are rolled back.
	ReadOnly
	// ReadWrite is a transaction on the primary, of any number of round trips.
	ReadWrite
	// Final is one round trip on the primary, which commits as it ends unless a statement has failed. See [DB.AllowsFinal].
	Final
)

func (a Access) writes() bool { return a == ReadWrite || a == Final }

// Locating reports whether a commit must note its position.
func (db *DB) Locating() bool { return db.Locates || len(db.replicas) > 0 }

// AllowsFinal reports whether the session may acquire a [Final] connection.
func (db *DB) AllowsFinal(s *Session) bool {
	return s.Tx == nil && !s.Explain && !db.Locating()
}

// Acquire returns a connection that the caller must release. If there is none to be had soon, the error is
// [ErrBusy].
func (db *DB) Acquire(ctx context.Context, s *Session, access Access) (*Conn, error) {
	if err := checkIdentity(&s.Caller); err != nil {
		return nil, err
	}
	if !access.writes() && s.ReadAfter != "" {
		if _, ok := parsePosition(s.ReadAfter); !ok {
			return nil, ErrPosition
		}
	}
	if access == Lone && s.Explain {
		access = ReadOnly // so that EXPLAIN ANALYZE cannot write
	}
	c := &Conn{db: db, session: s, identity: &s.Caller, access: access}
	c.steps = c.room[:0]
	if s.Tx != nil {
		if err := c.borrow(ctx, s.Tx); err != nil {
			return nil, err
		}
		return c.fitted(ctx)
	}
	if s.Shed {
		return nil, ErrBusy // a later field must not take effect, once the client is to be told that none did
	}
	if !access.writes() && !s.OnPrimary {
		c.pooled, c.gate = db.fromReplica(ctx)
	}
	c.onReplica = c.pooled != nil
	if !c.onReplica {
		var err error
		c.gate = db.primary
		c.pooled, err = db.fromPrimary(ctx)
		if err != nil {
			s.Shed = errors.Is(err, ErrBusy) && !s.Committed
			return nil, err
		}
	}
	c.conn, c.link = c.pooled.Conn(), linkOf(c.pooled.Conn())
	c.link.used = c.link.used || access.writes() || access == ReadOnly && db.ResetsFully.Load()
	c.queueBegin()
	return c.fitted(ctx)
}

// fromPrimary returns a connection whose session holds nothing of an earlier caller. One that was used for a mutation in the
// embedding program's transaction could not be reset then. It is reset now and given back, so that the pool's hooks see it again.
func (db *DB) fromPrimary(ctx context.Context) (*pgxpool.Conn, error) {
	for {
		pooled, err := db.primary.acquire(ctx)
		if err != nil || !linkOf(pooled.Conn()).used {
			return pooled, err
		}
		(&Conn{db: db, session: new(Session), identity: new(request.Caller), pooled: pooled, conn: pooled.Conn(), link: linkOf(pooled.Conn()), gate: db.primary}).Release(ctx)
	}
}
