package migrate

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/dev/projections"
)

// PostgreSQL ends a deadlock by failing whichever transaction has waited for deadlock_timeout first. That is usually one of the
// application's, which was blocked by an early statement of the migration. So the migrator looks for deadlocks itself, and gives way.

const (
	deadlockCheckInterval = 50 * time.Millisecond
	// maxRetreats is how often a transaction gives way. If others lock its objects in opposite orders without a pause, it may
	// never get them all, so PostgreSQL then decides.
	maxRetreats = 10
)

// deadlockSQL returns a row if the session $1 waits for one that, directly or indirectly, waits for a lock that $1 holds. The row
// has a statement that takes the lock which $1 wants, or "". LOCK on a view would also lock all that the view reads, so the view
// is given the owner that it has.
const deadlockSQL = `
	WITH RECURSIVE blockers (pid) AS (SELECT unnest(pg_blocking_pids($1)) UNION SELECT unnest(pg_blocking_pids(pid)) FROM blockers)
	SELECT CASE
	  WHEN relkind IN ('r', 'p') THEN format('LOCK TABLE ONLY %s IN %s MODE', identity, regexp_replace(left(wanted.mode, -4), '(.)([A-Z])', '\1 \2', 'g'))
	  WHEN relkind = 'v' AND wanted.mode = 'AccessExclusiveLock' THEN format('ALTER VIEW %s OWNER TO %s', identity, relowner::regrole)
	  ELSE '' END
	FROM pg_locks wanted LEFT JOIN pg_class c ON c.oid = wanted.relation LEFT JOIN pg_identify_object('pg_class'::regclass, c.oid, 0) ON true
	WHERE wanted.pid = $1 AND NOT wanted.granted AND EXISTS (
	  SELECT FROM pg_locks theirs JOIN blockers USING (pid)
	  WHERE NOT theirs.granted AND $1 = ANY (pg_blocking_pids(pid)) AND (theirs.relation = wanted.relation) IS NOT TRUE)`

// attemptGivingWay is like attempt, but rolls back and starts again as soon as it is part of a deadlock. The lock that it was waiting
// for is then the first that it takes, which soon gives the order in which other transactions take theirs.
func (m *Migrator) attemptGivingWay(ctx context.Context, l ledger, work func(*transaction) error) error {
	var locks []string
	for retreats := 0; ; retreats++ {
		var watching sync.WaitGroup
		var wanted *string
		watched, stopWatching := context.WithCancel(ctx)
		err := m.attempt(ctx, l, func(t *transaction) error {
			var pid int // the one that the connection reports may be a pooler's
			if err := t.conn.QueryRow(ctx, "SELECT pg_backend_pid()", pgx.QueryExecModeExec).Scan(&pid); err != nil {
				return err
			}
			if retreats < maxRetreats {
				watching.Go(func() { wanted = m.endOnDeadlock(watched, pid) })
			}
			if locks != nil {
				if _, err := t.conn.Exec(ctx, strings.Join(locks, ";")); err != nil {
					return err
				}
			}
			return work(t)
		})
		stopWatching()
		watching.Wait()
		if err == nil || wanted == nil {
			return err
		}
		m.report("giving way to another transaction, and trying again")
		locks = slices.Insert(slices.DeleteFunc(locks, func(lock string) bool { return lock == *wanted }), 0, *wanted)
	}
}

// endOnDeadlock watches a session until ctx ends. If the session gets into a deadlock, it ends the session and returns the statement
// of deadlockSQL. Cancelling would not do, since a savepoint would keep the earlier locks. If it cannot watch, PostgreSQL decides.
func (m *Migrator) endOnDeadlock(ctx context.Context, pid int) (wanted *string) {
	if projections.Sleep(ctx, deadlockCheckInterval) != nil {
		return nil // most transactions end too soon to need another connection
	}
	conn, err := pgx.ConnectConfig(ctx, m.config)
	if err != nil {
		return nil
	}
	uninterrupted := context.WithoutCancel(ctx)
	defer disconnect(uninterrupted, conn)
	for {
		err := conn.QueryRow(uninterrupted, deadlockSQL, pid).Scan(&wanted)
		if err == nil {
			if _, err := conn.Exec(uninterrupted, "SELECT pg_terminate_backend($1)", pid); err != nil {
				return nil
			}
			return wanted
		}
		if !errors.Is(err, pgx.ErrNoRows) || projections.Sleep(ctx, deadlockCheckInterval) != nil {
			return nil
		}
	}
}
