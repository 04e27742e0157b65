package postgres

import (
	"cmp"
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
)

// DB is a primary database and its replicas. It is safe for concurrent use.
type DB struct {
	// Log receives problems that do not fail a request, such as a replica that is down. Set it before the first use.
	Log *slog.Logger
	// Waited, if set before the first use, is told of each wait for a turn at a pool.
	Waited func(*pgxpool.Pool, time.Duration)
	// AlwaysReportPositions makes each commit report its WAL position even if there are no replicas. The caches of other
	// servers need the position to let a client read its own writes.
	AlwaysReportPositions bool
	// ResetsFully makes the PostgreSQL session be reset after [ReadOnly] transactions too, and adds DISCARD SEQUENCES to
	// each reset. That wastes the values that the session's sequences have cached.
	ResetsFully atomic.Bool

	primary     *pool
	replicas    []*replica
	nextReplica atomic.Uint64
	required    atomic.Uint64 // a position; see RequirePosition

	rolesChangedAt atomic.Pointer[time.Time] // nil until they have changed
	unusualFormats atomic.Bool               // some backend has needed formatsSQL, so every transaction runs it
	charset        charset
	timeouts       *timeouts
}

// New returns a DB that uses the pools. The caller must still close them. maxWaiting is how many requests may wait for a
// connection of each pool: 0 means the default, and a negative number means none.
func New(primary *pgxpool.Pool, replicas []*pgxpool.Pool, maxWaiting int) *DB {
	maxWaiting = max(cmp.Or(maxWaiting, defaultMaxWaiting), 0)
	db := &DB{Log: slog.Default(), timeouts: &timeouts{checkSQL: formatsSQL}}
	db.primary = db.newPool(primary, maxWaiting, primaryMaxWait)
	for _, p := range replicas {
		db.replicas = append(db.replicas, &replica{pool: db.newPool(p, maxWaiting, replicaMaxWait)})
	}
	return db
}

// Access is the kind of transaction that a connection is acquired for.
type Access int

const (
	// SingleRead is one statement that reads stored rows and calls none of the user's functions. It runs in the implicit
	// transaction of its batch, without BEGIN.
	SingleRead Access = iota
	// ReadOnly is one batch of reads. They share a snapshot, cannot write, and are rolled back.
	ReadOnly
	// ReadWrite is a transaction on the primary, with any number of batches.
	ReadWrite
	// AutoCommit is one batch on the primary that ends with COMMIT, so it commits unless a statement fails. See
	// [DB.AllowsAutoCommit].
	AutoCommit
)

func (a Access) writes() bool { return a == ReadWrite || a == AutoCommit }

// ReportsPositions reports whether commits report their WAL position.
func (db *DB) ReportsPositions() bool { return db.AlwaysReportPositions || len(db.replicas) > 0 }

// RequirePosition keeps every read from a replica that has not replayed the WAL up to a position. An empty position ends that.
func (db *DB) RequirePosition(text string) {
	required, _ := parsePosition(text)
	db.required.Store(uint64(required))
}

// AllowsAutoCommit reports whether the session may acquire a connection for [AutoCommit].
func (db *DB) AllowsAutoCommit(s *Session) bool {
	return s.Tx == nil && !s.Explain && !db.ReportsPositions()
}

// Acquire returns a connection for one transaction of the session. The caller must release it. If no connection becomes
// free in time, the error is [ErrBusy], and if none can be opened it is [ErrUnreachable].
func (db *DB) Acquire(ctx context.Context, s *Session, access Access) (*Conn, error) {
	if err := checkIdentity(&s.Caller); err != nil {
		return nil, err
	}
	if !access.writes() && s.ReadAfter != "" {
		if _, ok := parsePosition(s.ReadAfter); !ok {
			return nil, ErrPosition
		}
	}
	if access == SingleRead && s.Explain {
		access = ReadOnly // so that EXPLAIN ANALYZE cannot write
	}

	c := &Conn{db: db, session: s, caller: &s.Caller, access: access, steps: make([]step, 0, 6)}
	c.hidesPlans = s.Explain && secret.From(ctx) != nil
	var err error
	if s.Tx != nil {
		err = c.joinCallerTx(ctx, s.Tx)
	} else {
		err = c.acquirePooled(ctx)
	}
	if err != nil {
		return nil, err
	}
	if err := c.escapeCaller(ctx); err != nil {
		c.Release(ctx)
		return nil, err
	}
	return c, nil
}

// acquirePooled takes a connection from a replica or the primary, and queues the start of the transaction.
func (c *Conn) acquirePooled(ctx context.Context) error {
	s := c.session
	if s.Shed != nil {
		return s.Shed // the client will be told that nothing was done, so a later field must not run either
	}
	if !c.access.writes() && !s.OnPrimary {
		c.acquireReplica(ctx)
	}
	if !c.onReplica {
		if err := c.acquirePrimary(ctx); err != nil {
			return s.Fail(err)
		}
	}
	if c.access.writes() || c.access == ReadOnly && c.db.ResetsFully.Load() {
		c.state.dirty = true
	}
	c.queueBegin()
	return nil
}

// acquirePrimary takes a connection to the primary whose session holds nothing of an earlier caller.
//
// A connection is dirty if a mutation ran on it in the embedding program's transaction, because the session could not be
// reset then. acquirePrimary releases such a connection, which resets it and runs the pool's hooks, and takes another.
func (c *Conn) acquirePrimary(ctx context.Context) error {
	for {
		pooled, turn, err := c.db.primary.acquire(ctx, c.session.Share)
		if err != nil {
			return err
		}
		c.attach(c.db.primary, pooled, turn)
		if !c.state.dirty {
			return nil
		}
		c.Release(ctx)
	}
}

// attach makes c use a connection that was just taken from a pool.
func (c *Conn) attach(from *pool, pooled *pgxpool.Conn, turn capacity.Turn) {
	c.pool, c.pooled, c.turn, c.conn = from, pooled, turn, pooled.Conn()
	if turn.Waited > 0 && c.db.Waited != nil {
		c.db.Waited(from.server.original, turn.Waited)
	}
	c.state = stateOf(c.conn)
	if c.state.restore == nil && !c.state.dirty {
		c.state.restore = restoreStep(c.conn)
	}
	c.begun, c.wasReset = false, false
}
