package postgres

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const sleeping = `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'`

func TestAStatementEndsWithItsContext(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	admin, db := pgtest.Open(t, url), New(pgtest.Open(t, url+"&pool_max_conns=1"), nil, 0)
	const sleep = "SELECT 'slept' FROM pg_sleep(current_setting('test.pause')::int)"
	for _, access := range []Access{SingleRead, ReadOnly, ReadWrite, AutoCommit} {
		for _, want := range []error{context.Canceled, context.DeadlineExceeded} {
			// Run the statement once without sleeping, so that it is already prepared.
			expect(t, db, as("", nil), SingleRead, "0", "SELECT set_config('test.pause', '0', false)")
			expect(t, db, as("", nil), SingleRead, "slept", sleep)
			expect(t, db, as("", nil), SingleRead, "60", "SELECT set_config('test.pause', '60', false)")

			ctx, cancel := context.WithCancel(t.Context())
			if errors.Is(want, context.DeadlineExceeded) {
				cancel()
				ctx, cancel = context.WithTimeout(t.Context(), 100*time.Millisecond)
			} else {
				time.AfterFunc(100*time.Millisecond, cancel)
			}
			if _, err := run(ctx, db, as("", nil), access, sleep); !errors.Is(err, want) {
				t.Errorf("access %d: got %v, want %v", access, err, want)
			}
			cancel()
			Await(t, "the backend stops", func() bool { return value(t, admin, sleeping) == "0" })
		}
	}
}

func TestThePoolsContextWatcherHandlerIsUsed(t *testing.T) {
	t.Parallel()
	config := must(pgxpool.ParseConfig(pgtest.URL(t) + "&pool_max_conns=1"))
	config.ConnConfig.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &pgconn.CancelRequestContextWatcherHandler{Conn: conn, DeadlineDelay: time.Minute}
	}
	pool := must(pgxpool.NewWithConfig(t.Context(), config))
	defer pool.Close()
	db, backend := New(pool, nil, 0), value(t, pool, "SELECT pg_backend_pid()")

	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := run(ctx, db, as("", nil), SingleRead, "SELECT pg_sleep(60)"); !IsCanceled(err) {
		t.Errorf("got %v", err)
	}
	expect(t, db, as("", nil), SingleRead, backend, "SELECT pg_backend_pid()")
}

// A cancel request travels on a connection of its own, so it can arrive after the statement that it was meant for. Here
// it is held up until that statement has long finished.
func TestALateCancelRequestDoesNotHitTheNextStatement(t *testing.T) {
	t.Parallel()
	config := must(pgxpool.ParseConfig(pgtest.URL(t) + "&pool_max_conns=1"))
	dial := config.ConnConfig.DialFunc
	var connected atomic.Bool
	config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		if connected.Load() {
			time.Sleep(time.Second)
		}
		return dial(context.WithoutCancel(ctx), network, address)
	}
	pool := must(pgxpool.NewWithConfig(t.Context(), config))
	defer pool.Close()
	db, backend := New(pool, nil, 0), value(t, pool, "SELECT pg_backend_pid()")
	connected.Store(true)

	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	if _, err := run(ctx, db, as("", nil), AutoCommit, "SELECT pg_sleep(0.6)"); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	expect(t, db, as("", nil), SingleRead, backend, "SELECT pg_backend_pid() FROM pg_sleep(1.5)")
}

func TestAStatementEndsWithItsContextThroughPgBouncer(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	admin := pgtest.Open(t, url)
	db := New(pgtest.Open(t, pgtest.PgBouncer(t, url, "default_pool_size = 1")+"&default_query_exec_mode=exec"), nil, 0)
	for _, access := range []Access{SingleRead, ReadOnly, ReadWrite, AutoCommit} {
		ctx, cancel := context.WithCancel(t.Context())
		failed := make(chan error, 1)
		go func() {
			_, err := run(ctx, db, as("", nil), access, "SELECT pg_sleep(60)")
			failed <- err
		}()
		Await(t, "the statement runs", func() bool { return value(t, admin, sleeping) == "1" })
		cancel()
		if err := <-failed; !errors.Is(err, context.Canceled) || errors.Is(err, ErrUnknown) {
			t.Errorf("access %d: got %v", access, err)
		}
		Await(t, "the backend stops", func() bool { return value(t, admin, sleeping) == "0" })
		expect(t, db, as("", nil), SingleRead, "slept", "SELECT 'slept' FROM pg_sleep(0.1)")
	}
}
