package feed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/pg/timelimit"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
)

const (
	version = 1
	// maxLogs is how many logs one poll may have. Beyond that, it is quicker to assume that everything has changed.
	maxLogs = 10_000

	// The pauses between polls. After a writer has sent a notification, no writer sends another until a poll at least
	// 100 ms later has found nothing. So the reader polls often for busyPeriod after each notification. That can still
	// miss a transaction that commits long after its statement, so it also polls when idle.
	busyPause     = 20 * time.Millisecond
	busyPeriod    = 200 * time.Millisecond
	idlePause     = 250 * time.Millisecond
	noListenPause = 50 * time.Millisecond // when LISTEN cannot be used
	// A poll costs as much as one or two writes. After a poll that returned at least heavyLogs logs, the reader waits
	// longer, so that the next poll covers more writes.
	heavyLogs  = 40
	heavyPause = 100 * time.Millisecond

	retryPause   = 250 * time.Millisecond
	queryTimeout = 5 * time.Second
	prunePause   = 30 * time.Second
)

// A reader is the goroutine that polls the outbox.
type reader struct {
	*Feed
	primary *postgres.Server
	schema  string // quoted
	log     *slog.Logger
	up      func(bool)

	// These are kept across connections, so that a new connection continues where the last one stopped.
	snapshot     *string // the pg_snapshot of the last poll; nil to start afresh
	server       string  // the server's start time, which reveals a restart or a failover
	triggerError string  // the last trigger error that was logged
	lost         error   // why the feed is lost, as it was logged; nil while it is up
}

// follow polls the outbox until ctx ends, and reconnects with a growing pause whenever the connection fails.
func (r *reader) follow(ctx context.Context) {
	for pause := retryPause; ; pause = min(2*pause, 8*retryPause) {
		err := r.followConn(ctx, func() {
			pause = retryPause / 2
			if r.lost != nil {
				r.log.InfoContext(ctx, "the change feed is back")
			}
			r.lost = nil
			r.up(true)
		})
		r.apply(poll{})
		if ctx.Err() != nil {
			return
		}
		r.up(false)
		// Log each outage once. errUnloggedOutbox is also logged when it follows another error, as it does after a
		// restart, because it will not go away until the operator acts.
		if r.lost == nil || errors.Is(err, errUnloggedOutbox) && !errors.Is(r.lost, errUnloggedOutbox) {
			r.lost = err
			r.log.WarnContext(ctx, "the change feed is lost, so the cache is bypassed and subscriptions poll", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

var errUnloggedOutbox = errors.New("max_prepared_transactions is above 0, and a crash would lose a prepared transaction's part of the unlogged outbox; apply what `fraiseql sql` prints")

// followConn polls the outbox on one connection until that fails. It calls onUp after the first successful poll.
func (r *reader) followConn(ctx context.Context, onUp func()) error {
	limited, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	conn, err := r.primary.Connect(limited) // the pool's may be as broken as the last one
	if err != nil {
		return err
	}
	defer conn.Close(context.WithoutCancel(ctx))

	// Behind a pooler, the backend's pid differs from the one reported at connection time, and LISTEN would stay on a
	// backend that other clients use. Writers do not notify if prepared transactions are enabled.
	var canListen, unlogged bool
	err = conn.QueryRow(limited, `SELECT pg_backend_pid()::text = $1 AND NOT prepares,
		prepares AND EXISTS (SELECT FROM pg_class WHERE oid = to_regclass($2) AND relpersistence = 'u')
		FROM (SELECT current_setting('max_prepared_transactions') <> '0') setting(prepares)`,
		strconv.FormatUint(uint64(conn.PgConn().PID()), 10), r.schema+".outbox").Scan(&canListen, &unlogged)
	if unlogged {
		return errUnloggedOutbox
	}
	if err == nil && canListen {
		_, err = conn.Exec(limited, "SET application_name = 'fraiseql feed'; LISTEN "+r.schema)
	}

	var busyUntil time.Time
	earlier := ""
	for err == nil {
		var p poll
		p, err = r.poll(ctx, conn, earlier)
		if err != nil {
			break
		}
		r.apply(p)
		if earlier == "" {
			onUp()
		}
		earlier = p.position
		notified := drainNotifications(conn)
		if notified || p.logs > 0 {
			busyUntil = time.Now().Add(busyPeriod)
		}
		switch {
		case p.logs >= heavyLogs:
			err = r.sleep(ctx, heavyPause)
		case time.Now().Before(busyUntil):
			err = r.sleep(ctx, busyPause)
		case !canListen:
			err = r.sleep(ctx, noListenPause)
		default:
			notified, err = r.listen(ctx, conn)
			if notified {
				busyUntil = time.Now().Add(busyPeriod)
			}
		}
	}
	return err
}

// poll reads the changes that have committed since the last poll. earlier is the WAL position of that poll, or "" if it
// was not on this connection.
func (r *reader) poll(ctx context.Context, conn *pgx.Conn, earlier string) (poll, error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	// A commit is written to the WAL before it becomes visible. So this poll can only guarantee to have seen the
	// commits up to a position that was read before it began.
	p := poll{polledAt: time.Now(), requested: r.requested.Load(), reached: earlier}
	resync := r.resync.Swap(false)
	if resync {
		r.snapshot = nil
	}
	var snapshot, server string
	var gap bool
	var logs []string
	batch := &pgx.Batch{}
	batch.Queue(readCommitted)
	batch.Queue(limitPoll)
	// The time at which the statistics were reset reveals a crash recovery, which keeps the postmaster's start time.
	// changes() may write, to ask for a notification, and that write need not wait for the disk.
	batch.Queue("SELECT snapshot::text, gap IS TRUE, logs, pg_current_wal_insert_lsn()::text, concat(pg_postmaster_start_time(), pg_stat_get_bgwriter_stat_reset_time()), "+
		"set_config('synchronous_commit', 'off', true) FROM "+r.schema+".changes($1::text::pg_snapshot, "+strconv.Itoa(maxLogs)+")", r.snapshot).
		QueryRow(func(row pgx.Row) error { return row.Scan(&snapshot, &gap, &logs, &p.position, &server, nil) })
	batch.Queue("COMMIT")
	err := conn.SendBatch(ctx, batch).Close()
	if err != nil {
		if ctx.Err() != nil {
			r.snapshot = nil // the backlog may have caused the timeout, so skip it
		}
		return p, r.withGrantHint(err, conn.Config().User)
	}
	// After a restart or a failover, the server may lack commits that were seen before.
	p.everything = gap || server != r.server || r.snapshot == nil
	if !p.everything {
		p.read(logs, r.scopes.Load())
	}
	if p.triggerError != "" && p.triggerError != r.triggerError {
		r.triggerError = p.triggerError
		r.log.WarnContext(ctx, "a trigger of the feed failed, so everything is assumed to have changed; apply what `fraiseql sql` prints", "error", p.triggerError)
	}
	if p.everything {
		p.traced, err = r.manifest(ctx, conn)
		if err != nil {
			return p, err
		}
	}
	r.snapshot, r.server = &snapshot, server
	return p, nil
}

// withGrantHint adds the GRANT statement that fixes a permission error.
func (r *reader) withGrantHint(err error, role string) error {
	var refusal *pgconn.PgError
	if !errors.As(err, &refusal) || refusal.Code != pgerrcode.InsufficientPrivilege {
		return err
	}
	return fmt.Errorf("%w; run GRANT EXECUTE ON FUNCTION %s.changes, %[2]s.prune TO %s", err, r.schema, quote.Identifier(role))
}

// readCommitted overrides the default isolation level. Under SERIALIZABLE, reading the outbox could make writers fail.
const readCommitted = "BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE"

// These statements have PostgreSQL end the transaction of a server that has died or been cut off.
var (
	limitPoll  = "SELECT " + timelimit.SetLocal(queryTimeout)
	limitPrune = "SELECT " + timelimit.SetLocal(prunePause)
)

// manifest checks the version of the installed feed, and returns the targets that it traces.
func (r *reader) manifest(ctx context.Context, conn *pgx.Conn) (map[string]bool, error) {
	var manifest string
	if err := conn.QueryRow(ctx, "SELECT "+r.schema+".manifest()").Scan(&manifest); err != nil {
		return nil, err
	}
	found := gjson.Get(manifest, "feed.version").Int()
	if found != version {
		return nil, fmt.Errorf("the capture's feed has version %d, and this fraiseql reads %d", found, version)
	}
	traced := map[string]bool{}
	for _, name := range gjson.Get(manifest, "feed.traced").Array() {
		traced[name.Str] = true
	}
	installing := gjson.Get(manifest, "pending.#").Int() > 0
	for name := range r.traced { // needs no lock, because only this goroutine writes it
		switch {
		case traced[name]:
		case installing:
			r.log.InfoContext(ctx, "triggers are being installed, and until that has finished this target is polled and not cached", "target", name)
		default:
			r.log.WarnContext(ctx, "the installed triggers no longer trace this target, so it is polled and not cached", "target", name)
		}
	}
	return traced, nil
}

// drainNotifications discards the notifications that arrived during a poll, and reports whether there were any.
func drainNotifications(conn *pgx.Conn) (some bool) {
	ended, end := context.WithCancel(context.Background())
	end()
	for {
		n, _ := conn.WaitForNotification(ended) // returns only those already received
		if n == nil {
			return some
		}
		some = true
	}
}

// sleep waits for d, or until pollNow is called.
func (r *reader) sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-r.wake:
	case <-time.After(d):
	}
	return ctx.Err()
}

// listen waits for a notification for up to idlePause, or until pollNow is called.
func (r *reader) listen(ctx context.Context, conn *pgx.Conn) (notified bool, _ error) {
	waiting, stop := context.WithCancel(ctx)
	var timer sync.WaitGroup
	timer.Go(func() {
		_ = r.sleep(waiting, idlePause)
		stop()
	})
	_, err := conn.WaitForNotification(waiting)
	stop()
	timer.Wait()
	if conn.IsClosed() {
		return false, cmp.Or(err, net.ErrClosed)
	}
	return err == nil, ctx.Err()
}

// prune deletes old rows from the outbox periodically. Every server does this, and the SQL function keeps them from
// doing it at the same time.
func (r *reader) prune(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(prunePause):
		}
		err := r.pruneOnce(ctx)
		if err != nil && ctx.Err() == nil && r.Traces(nil) {
			r.log.WarnContext(ctx, "the change feed's outbox could not be pruned", "error", err)
		}
	}
}

func (r *reader) pruneOnce(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, prunePause)
	defer cancel()
	pooled, err := r.primary.Acquire(ctx)
	if err != nil {
		return err
	}
	defer postgres.Release(pooled)
	return pgx.BeginTxFunc(ctx, pooled, pgx.TxOptions{BeginQuery: readCommitted + "; " + limitPrune}, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, "SELECT "+r.schema+".prune()")
		return err
	})
}
