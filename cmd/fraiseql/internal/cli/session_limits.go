package cli

import (
	"context"
	"maps"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/pg/timelimit"
)

// The runtime sets PostgreSQL's time limits in each transaction of a session that lacks them. The command owns its pools, so it
// saves that work by starting sessions with them.

// minSessionLimit is the shortest limit that suits a whole session, in which the server also checks the catalog.
const minSessionLimit = 5 * time.Second

// sessionLimits adds time limits to the sessions of one pool.
type sessionLimits struct {
	limit atomic.Int64 // a time.Duration; 0 while there is none
	// missing is what the first session lacked. It is empty behind a pooler, which would refuse these settings.
	missing atomic.Pointer[map[string]string]
}

// newPool returns a pool whose sessions can be limited later.
func (db *database) newPool(ctx context.Context, config *pgxpool.Config) (*pgxpool.Pool, error) {
	l := new(sessionLimits)
	db.limits = append(db.limits, l)
	config.BeforeConnect = l.beforeConnect
	// The pool must outlive ctx, because running requests are still served after the signal that cancels ctx.
	return pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
}

// limitSessions replaces the sessions by ones whose statements are limited to d. The limit cannot be raised afterwards.
func (db *database) limitSessions(d time.Duration) {
	if d < minSessionLimit {
		return
	}
	for _, l := range db.limits {
		l.limit.Store(int64(d))
	}
	db.pool.Reset()
	for _, replica := range db.replicas {
		replica.Reset()
	}
}

// beforeConnect passes the limits as parameters of the connection, so that they survive RESET ALL. The first time, it needs a
// connection of its own to find out which are missing.
func (l *sessionLimits) beforeConnect(ctx context.Context, config *pgx.ConnConfig) error {
	limit := time.Duration(l.limit.Load())
	if limit == 0 {
		return nil
	}
	if l.missing.Load() == nil {
		conn, err := pgx.ConnectConfig(ctx, config)
		if err != nil {
			return err
		}
		defer conn.Close(ctx)
		missing, err := timelimit.SetSession(ctx, conn.PgConn(), limit)
		if err != nil {
			return err
		}
		l.missing.Store(&missing)
	}
	maps.Copy(config.RuntimeParams, *l.missing.Load())
	return nil
}
