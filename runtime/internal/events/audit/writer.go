package audit

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgerrcode"

	"github.com/fraiseql-go/fraiseql/internal/pg/serverrole"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const (
	maxQueueBytes = 16 << 20 // beyond this, attempts are only counted until the database takes some
	maxBatch      = 200      // records in one statement
	writeTimeout  = 5 * time.Second
	retryInterval = time.Second
	pruneInterval = time.Minute

	attemptsSQL = "SELECT fraiseql_audit.record($1, false)"
	pruneSQL    = "SELECT fraiseql_audit.prune($1)"
)

// A queue holds the encoded records that are still to be written.
type queue struct {
	records []string
	bytes   int
}

func (q *queue) hasRoom() bool { return q.bytes < maxQueueBytes }

func (q *queue) add(record string) {
	q.records = append(q.records, record)
	q.bytes += len(record)
}

func (q *queue) removeFirst(n int) {
	for _, record := range q.records[:n] {
		q.bytes -= len(record)
	}
	q.records = slices.Delete(q.records, 0, n)
}

// Check fails if the database refuses to take records from this server. It succeeds if the database does not answer, or takes no
// writes at all, because no mutation can commit then either.
func (l *Log) Check(ctx context.Context) error {
	_, err := l.call(ctx, attemptsSQL, "[]")
	switch {
	case postgres.HasCode(err, pgerrcode.InsufficientPrivilege):
		return fmt.Errorf("the server's role may not write to the audit log; %s: %w", serverrole.Advice, err)
	case postgres.IsUnresolved(err):
		return fmt.Errorf("[audit] is on, but the database has no audit log; run `fraiseql migrate up`, or apply what `fraiseql sql` prints: %w", err)
	}
	return nil
}

// Start starts writing attempts and deleting old records in the background, until [Log.Close] is called.
func (l *Log) Start(metrics *observe.Audit) {
	ctx, stop := context.WithCancel(context.Background())
	l.metrics, l.stop = metrics, stop
	l.running.Go(func() { l.keepWriting(ctx) })
	if l.policy.RetentionSeconds > 0 {
		l.running.Go(func() { l.keepPruning(ctx) })
	}
}

// Close stops the background work, and writes what is queued and the counts of dropped attempts. It may be called again, to write
// the counts of later ones.
func (l *Log) Close() {
	l.stop()
	l.running.Wait()
	l.mu.Lock()
	l.closed = true
	l.queueDropped(time.Now(), true)
	l.mu.Unlock()
	if left := l.flush(context.Background()); left > 0 {
		l.log.Error("the server is closing, and some attempts are not in the audit log", "records", left)
	}
}

// Attempt queues the record of a call that has had no effect, or whose effect is not known. Call [Log.Settle] after an operation's
// last one.
func (r *Request) Attempt(i int, result Result) {
	l, now := r.log, time.Now()
	l.mu.Lock()
	l.endPeriod(now)
	admitted := l.limiter.admit(r.req, l.queue.hasRoom(), r.who)
	l.mu.Unlock()
	if !admitted {
		l.metrics.Dropped.Inc()
		return
	}
	rec := r.record(i, result, maxAttemptArguments)
	rec.At = now
	text := rec.encode()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.queue.add(text)
}

// Settle has the queue written. That happens in the background or, for the requests that end after Close, before it returns.
func (l *Log) Settle(ctx context.Context) {
	l.mu.Lock()
	isEmpty, closed := len(l.queue.records) == 0, l.closed
	l.mu.Unlock()
	switch {
	case isEmpty:
	case closed:
		l.flush(context.WithoutCancel(ctx))
	default:
		select {
		case l.wake <- struct{}{}:
		default:
		}
	}
}

// endPeriod starts the limiter's next period, if it is time. l.mu must be held, as for queueDropped.
func (l *Log) endPeriod(now time.Time) {
	if now.After(l.limiter.ends) {
		l.queueDropped(now, l.queue.hasRoom())
		l.limiter.restart(now)
	}
}

func (l *Log) queueDropped(now time.Time, hasRoom bool) {
	for _, rec := range l.limiter.takeDropped(now, hasRoom) {
		l.queue.add(rec.encode())
	}
}

func (l *Log) keepWriting(ctx context.Context) {
	tick := time.NewTicker(retryInterval)
	defer tick.Stop()
	for wake := l.wake; ; {
		select {
		case <-ctx.Done():
			return
		case <-wake:
		case now := <-tick.C:
			l.mu.Lock()
			l.endPeriod(now)
			l.mu.Unlock()
		}
		wake = l.wake
		if l.flush(ctx) > 0 {
			wake = nil // so that a database in trouble is not tried again for each attempt
		}
	}
}

// flush writes the queue until it is empty or a write fails, and returns how many records are left.
func (l *Log) flush(ctx context.Context) (left int) {
	l.writing.Lock()
	defer l.writing.Unlock()
	for {
		l.mu.Lock()
		left = len(l.queue.records)
		batch := slices.Clone(l.queue.records[:min(left, maxBatch)])
		l.mu.Unlock()
		if left == 0 {
			return 0
		}
		if err := l.write(ctx, batch); err != nil {
			l.reportFailure(ctx, err)
			return left
		}
		l.failing = false
		l.mu.Lock()
		l.queue.removeFirst(len(batch))
		l.mu.Unlock()
	}
}

func (l *Log) reportFailure(ctx context.Context, err error) {
	if ctx.Err() != nil { // Close tries again
		return
	}
	l.metrics.WriteErrors.Inc()
	if !l.failing {
		l.log.Error("attempts cannot be written to the audit log, and wait in memory", "error", err)
	}
	l.failing = true
}

// write inserts records. One with a character that the database's encoding lacks must not hold up the others for ever.
func (l *Log) write(ctx context.Context, records []string) error {
	_, err := l.call(ctx, attemptsSQL, "["+strings.Join(records, ",")+"]")
	switch {
	case !postgres.HasCode(err, pgerrcode.UntranslatableCharacter):
		return err
	case len(records) == 1:
		_, err = l.call(ctx, attemptsSQL, "["+asASCII.Replace(strings.Map(onlyASCII, records[0]))+"]")
		return err
	}
	for i := range records {
		if err := l.write(ctx, records[i:i+1]); err != nil {
			return err
		}
	}
	return nil
}

// asASCII replaces the two characters beyond ASCII that encoding/json writes as escapes.
var asASCII = strings.NewReplacer(`\\`, `\\`, `\u2028`, "?", `\u2029`, "?")

func onlyASCII(r rune) rune {
	if r >= utf8.RuneSelf {
		return '?'
	}
	return r
}

// keepPruning deletes old records in short transactions. Several servers can do so at once.
func (l *Log) keepPruning(ctx context.Context) {
	keep := strconv.FormatInt(l.policy.RetentionSeconds, 10) + " seconds"
	for {
		deleted, err := l.call(ctx, pruneSQL, keep)
		if err != nil && ctx.Err() == nil {
			l.log.Warn("old records of the audit log could not be deleted", "error", err)
		}
		if err == nil && deleted != "0" {
			continue
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pruneInterval):
		}
	}
}

// call runs a statement in a transaction of its own, as the role that the pool connects as, and returns its only value.
func (l *Log) call(ctx context.Context, sql, arg string) (value string, _ error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	conn, err := l.db.Acquire(ctx, &postgres.Session{Caller: request.Caller{UsePoolRole: true}}, postgres.AutoCommit)
	if err != nil {
		return "", err
	}
	defer conn.Release(ctx)
	conn.Queue(sql, []any{arg}, true)
	conn.Send(ctx)
	for rows := conn.Next(); rows.Next(); {
		value = string(rows.Values()[0])
	}
	return value, conn.Finish()
}
