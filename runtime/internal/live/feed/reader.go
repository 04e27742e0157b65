package feed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
)

const (
	version = 1
	mostIDs = 500 // of one item, past which a trigger stops listing them
	// In one look. Past either it is quicker to take everything for changed.
	mostLogs    = 10_000
	mostChanges = 100_000

	// The pauses between looks. Writers send no second notification until a look has found nothing, 100 ms or more after the
	// first, so one is followed by a busy spell. Even that misses a commit that comes much later than its statement, hence the
	// idle looks.
	busyPause = 20 * time.Millisecond
	busySpell = 200 * time.Millisecond
	idlePause = 250 * time.Millisecond
	deafPause = 50 * time.Millisecond // where there are no notifications
	// A look costs as much as a write or two, so after one that has brought this many logs the next waits for more.
	crowdedFrom  = 40
	crowdedPause = 100 * time.Millisecond

	retryPause   = 250 * time.Millisecond
	queryTimeout = 5 * time.Second
	prunePause   = 30 * time.Second
)

// A reader is the goroutine that looks at the outbox.
type reader struct {
	*Feed
	pool   *pgxpool.Pool
	schema string // as SQL
	log    *slog.Logger
	up     func(bool)

	// These outlast a connection, so that the next takes up where it left off.
	snapshot *string
	server   string // when it started
	fault    string // of a trigger; the last that was logged
	lost     error  // why, as it was logged
}

func (r *reader) follow(ctx context.Context) {
	for pause := retryPause; ; pause = min(2*pause, 8*retryPause) {
		err := r.connected(ctx, func() {
			pause = retryPause / 2
			if r.lost != nil {
				r.log.InfoContext(ctx, "the change feed is back")
			}
			r.lost = nil
			r.up(true)
		})
		r.take(look{})
		if ctx.Err() != nil {
			return
		}
		// errForgets follows a restart, which has been logged, and does not pass by itself.
		r.up(false)
		if r.lost == nil || errors.Is(err, errForgets) && !errors.Is(r.lost, errForgets) {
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

var errForgets = errors.New("max_prepared_transactions is above 0, and a crash would lose a prepared transaction's part of the unlogged outbox; apply what `fraiseql sql` prints")

// connected follows the feed for as long as one connection lasts. It calls found after the first look.
func (r *reader) connected(ctx context.Context, found func()) error {
	limited, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	pooled, err := r.pool.Acquire(limited)
	if err != nil {
		return err
	}
	conn := pooled.Hijack()
	defer conn.Close(context.WithoutCancel(ctx))

	// Behind a pooler the backend is not the one that the connection was told of, and LISTEN would be left on another's.
	var hears, forgets bool
	err = conn.QueryRow(limited, `SELECT pg_backend_pid()::text = $1 AND NOT prepares,
		prepares AND EXISTS (SELECT FROM pg_class WHERE oid = to_regclass($2) AND relpersistence = 'u')
		FROM (SELECT current_setting('max_prepared_transactions') <> '0') setting(prepares)`,
		strconv.FormatUint(uint64(conn.PgConn().PID()), 10), r.schema+".outbox").Scan(&hears, &forgets)
	if forgets {
		return errForgets
	}
	if err == nil && hears {
		_, err = conn.Exec(limited, "SET application_name = 'fraiseql feed'; LISTEN "+r.schema)
	}

	var busy time.Time // until then
	for earlier := ""; err == nil; {
		var l look
		l, err = r.look(ctx, conn, earlier)
		if err != nil {
			break
		}
		r.take(l)
		if earlier == "" {
			found()
		}
		earlier = l.position
		if drain(conn) || l.logs > 0 {
			busy = time.Now().Add(busySpell)
		}
		switch {
		case l.logs >= crowdedFrom:
			err = r.sleep(ctx, crowdedPause)
		case time.Now().Before(busy):
			err = r.sleep(ctx, busyPause)
		case !hears:
			err = r.sleep(ctx, deafPause)
		default:
			var woken bool
			woken, err = r.listen(ctx, conn)
			if woken {
				busy = time.Now().Add(busySpell)
			}
		}
	}
	return err
}

// look reads what has committed since the last. earlier is the position of that, if it was on this connection.
func (r *reader) look(ctx context.Context, conn *pgx.Conn, earlier string) (look, error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	// A commit has a position before it is visible, so a look can vouch only for one that was read before it began.
	l := look{asked: time.Now(), wanted: r.wanted.Load(), reached: earlier}
	if r.resync.Swap(false) {
		r.snapshot = nil
	}
	var snapshot, server string
	var gap bool
	var logs []string
	batch := &pgx.Batch{}
	batch.Queue(readCommitted)
	// Recovery from a crash resets the statistics. A look may ask to be woken, which is not worth waiting for the disk.
	batch.Queue("SELECT snapshot::text, gap IS TRUE, logs, pg_current_wal_insert_lsn()::text, concat(pg_postmaster_start_time(), pg_stat_get_bgwriter_stat_reset_time()), "+
		"set_config('synchronous_commit', 'off', true) FROM "+r.schema+".changes($1::text::pg_snapshot, "+strconv.Itoa(mostLogs)+")", r.snapshot).
		QueryRow(func(row pgx.Row) error { return row.Scan(&snapshot, &gap, &logs, &l.position, &server, nil) })
	batch.Queue("COMMIT")
	err := conn.SendBatch(ctx, batch).Close()
	if err != nil {
		if ctx.Err() != nil {
			r.snapshot = nil // the backlog may be why
		}
		return l, r.withGrant(err, conn.Config().User)
	}
	// Another server may lack commits that the last one told of.
	l.anything = gap || server != r.server || r.snapshot == nil
	if !l.anything {
		l.read(logs)
	}
	if l.fault != "" && l.fault != r.fault {
		r.fault = l.fault
		r.log.WarnContext(ctx, "a trigger of the feed failed, so everything is taken for changed; apply what `fraiseql sql` prints", "error", l.fault)
	}
	if l.anything {
		l.traced, err = r.manifest(ctx, conn)
		if err != nil {
			return l, err
		}
	}
	r.snapshot, r.server = &snapshot, server
	return l, nil
}

// withGrant adds the statement that mends a lack of privilege.
func (r *reader) withGrant(err error, role string) error {
	var refusal *pgconn.PgError
	if !errors.As(err, &refusal) || refusal.Code != pgerrcode.InsufficientPrivilege {
		return err
	}
	return fmt.Errorf("%w; run GRANT EXECUTE ON FUNCTION %s.changes, %[2]s.prune TO %s", err, r.schema, quote.Identifier(role))
}

// Where SERIALIZABLE is the default, reading the outbox would have writers fail.
const readCommitted = "BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE"

// read takes the logs of statements, as feed.sql describes them.
func (l *look) read(logs []string) {
	l.logs = len(logs)
	seen := make(map[Change]bool, len(logs))
	note := func(c Change) {
		switch doubted, isDoubt := strings.CutPrefix(c.Target, "~"); {
		case seen[c]:
		case c.Target == "" || len(seen) > mostChanges:
			l.anything = true
			if c.Target == "" {
				l.fault = cmp.Or(l.fault, c.ID)
			}
			return
		case isDoubt:
			l.doubted = append(l.doubted, doubted)
		default:
			l.changes = append(l.changes, c)
		}
		seen[c] = true
	}
	var parts, ids []string
	for _, log := range logs {
		for item := range jsonwalk.Value("[" + strings.TrimPrefix(log, ",") + "]").Items {
			parts = slices.AppendSeq(parts[:0], jsonwalk.Value(item).Items)
			if len(parts) < 3 {
				parts = append(parts[:0], "", "", "") // which stands for anything
			}
			target := strings.Clone(jsonwalk.Text(parts[0]))
			ids = slices.AppendSeq(ids[:0], jsonwalk.Value(parts[2]).Items)
			if !strings.HasPrefix(parts[2], "[") || len(ids) > mostIDs {
				note(Change{Target: target})
				continue
			}
			for _, id := range ids {
				if id[0] == '"' {
					note(Change{target, jsonwalk.Text(id), parts[1] == "true"})
				} else if !slices.Contains(l.nameless, target) {
					l.nameless = append(l.nameless, target)
				}
			}
		}
	}
}

func (r *reader) manifest(ctx context.Context, conn *pgx.Conn) (map[string]bool, error) {
	var manifest string
	if err := conn.QueryRow(ctx, "SELECT "+r.schema+".manifest()").Scan(&manifest); err != nil {
		return nil, err
	}
	if found := gjson.Get(manifest, "feed.version").Int(); found != version {
		return nil, fmt.Errorf("the capture's feed has version %d, and this fraiseql reads %d", found, version)
	}
	traced := map[string]bool{}
	for _, name := range gjson.Get(manifest, "feed.traced").Array() {
		traced[name.Str] = true
	}
	for name := range r.traced { // only this goroutine writes it
		if !traced[name] {
			r.log.WarnContext(ctx, "the capture was installed again and no longer traces this, so it is polled and not cached", "target", name)
		}
	}
	return traced, nil
}

// drain reports whether notifications came while the connection was in use.
func drain(conn *pgx.Conn) (some bool) {
	ended, end := context.WithCancel(context.Background())
	end()
	for {
		if n, _ := conn.WaitForNotification(ended); n == nil {
			return some
		}
		some = true
	}
}

// sleep ends early for someone who is waiting to catch up, and so does listen.
func (r *reader) sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-r.kick:
	case <-time.After(d):
	}
	return ctx.Err()
}

func (r *reader) listen(ctx context.Context, conn *pgx.Conn) (woken bool, _ error) {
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

// prune is every server's job. The database has them take turns.
func (r *reader) prune(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(prunePause):
		}
		err := pgx.BeginTxFunc(ctx, r.pool, pgx.TxOptions{BeginQuery: readCommitted}, func(tx pgx.Tx) error {
			_, err := tx.Exec(ctx, "SELECT "+r.schema+".prune()")
			return err
		})
		if err != nil && ctx.Err() == nil && r.Traces(nil) {
			r.log.WarnContext(ctx, "the change feed's outbox could not be pruned", "error", err)
		}
	}
}
