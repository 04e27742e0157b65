package events

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/time/rate"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/pg/serverrole"
)

// ErrDenied is the cause of an error if the pool's role may not use the queue.
var ErrDenied = errors.New("may not use their queue; " + serverrole.Advice)

// CheckAccess returns an error that says what to do if the queue is missing, or the pool's role may not use it.
func (q Queue) CheckAccess(ctx context.Context) error {
	var allowed *bool
	var role string
	err := q.Pool.QueryRow(ctx, `SELECT has_table_privilege(to_regclass($1), 'UPDATE'), current_user::text`,
		pgx.QueryExecModeExec, quote.Identifier(q.Schema)+".river_job").Scan(&allowed, &role)
	switch {
	case err != nil:
		return err
	case allowed == nil:
		return errors.New("the database has no queue for them; run `fraiseql migrate up`, or apply what `fraiseql sql` prints")
	case !*allowed:
		return fmt.Errorf("the role %s %w", role, ErrDenied)
	}
	return nil
}

// records reports whether the database records the events with a name.
func (q Queue) records(ctx context.Context, name string) (bool, error) {
	rows, _ := q.query(ctx, "SELECT "+quote.Identifier(q.Schema)+".manifest()::jsonb ? $1", "the event "+name)
	return pgx.CollectOneRow(rows, pgx.RowTo[bool])
}

// keepAlive renews the start of each attempt that is taking long, until ctx ends. River would otherwise rescue the job of a
// handler that ignores its timeout, and the next events of its entity would overtake it.
func (w *worker) keepAlive(ctx context.Context) {
	const interval = rescueMargin / 5
	for sleep(ctx, interval) {
		var slow []int64
		for job, started := range w.started.Range {
			if time.Since(started.(time.Time)) > min(interval, w.Config.Timeout) {
				slow = append(slow, job.(int64))
			}
		}
		w.order.change(`UPDATE river_job SET attempted_at = now() WHERE id = ANY (ARRAY(
			SELECT id FROM river_job WHERE id = ANY ($1::bigint[]) AND state = 'running' FOR UPDATE SKIP LOCKED))`, slow)
	}
}

// quiet returns a logger that writes only warnings and errors, and each message at most once a minute. While the database is down,
// every poll fails.
func quiet(log *slog.Logger) *slog.Logger {
	return slog.New(&quietHandler{Handler: log.Handler()})
}

type quietHandler struct {
	slog.Handler
	messages sync.Map // a *rate.Sometimes for each
}

func (h *quietHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

func (h *quietHandler) Handle(ctx context.Context, record slog.Record) (err error) {
	limit, _ := h.messages.LoadOrStore(record.Message, &rate.Sometimes{Interval: time.Minute})
	limit.(*rate.Sometimes).Do(func() { err = h.Handler.Handle(ctx, record) })
	return err
}
