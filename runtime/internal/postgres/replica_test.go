package postgres

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const where = "SELECT CASE WHEN pg_is_in_recovery() THEN current_setting('application_name') ELSE 'primary' END"

func TestReplicas(t *testing.T) {
	t.Parallel()
	first, second := pgtest.Replicated(t, "CREATE TABLE note (id int); CREATE ROLE plain LOGIN PASSWORD 'secret'")
	primary, replica := pgtest.Open(t, first.URL()), pgtest.Open(t, second.URL()+"&application_name=a")
	replayed := func(position string) func() bool {
		return func() bool { return value(t, replica, "pg_last_wal_replay_lsn() >= '"+position+"'") == "true" }
	}

	t.Run("are used in turn", func(t *testing.T) {
		db := New(primary, []*pgxpool.Pool{replica, pgtest.Open(t, second.URL()+"&application_name=b")}, 0)
		for _, want := range []string{"b", "a", "b", "a"} {
			expect(t, db, as("", nil), SingleRead, want, where)
			expect(t, db, as("", nil), ReadWrite, "primary", where)
		}
	})

	t.Run("the position costs no round trip", func(t *testing.T) {
		writer, writes := counted(t, first.URL())
		reader, reads := counted(t, second.URL()+"&application_name=a&default_transaction_isolation=repeatable%20read")
		db, s := New(writer, []*pgxpool.Pool{reader}, 0), as("postgres", nil)
		expect(t, db, s, ReadWrite, "", "INSERT INTO note VALUES (1)")
		Await(t, "replayed", replayed(s.Written))
		for _, access := range []Access{SingleRead, ReadOnly} {
			expect(t, db, &Session{Caller: poolRole, ReadAfter: s.Written}, access, "a", where)
		}
		if writes.Load() != 2 || reads.Load() != 2 {
			t.Errorf("a write took %d round trips, and two reads %d", writes.Load(), reads.Load())
		}
	})

	t.Run("the position is reached when a commit ends a page", func(t *testing.T) {
		db := New(primary, []*pgxpool.Pool{replica}, 0)
		// A message's length sets where the commit after it ends.
		for length, hit := 0, false; !hit; length += 8 {
			if length > 8*8192 {
				t.Fatal("no commit ended a page")
			}
			s := as("", nil)
			must(run(t.Context(), db, s, ReadWrite, `SELECT pg_logical_emit_message(true, '',
				repeat('x', (16384 - (pg_current_wal_insert_lsn() - '0/0') % 8192 - $1::int % 256)::int))::text`, fmt.Sprint(length)))
			hit = value(t, primary, "(pg_current_wal_insert_lsn() - '0/0') % 8192") == "24"
			if hit {
				if at, _ := parsePosition(s.Written); at%8192 != 0 {
					t.Errorf("%s is past the last record", s.Written)
				}
				Await(t, "replayed", replayed(s.Written))
			}
		}
	})

	t.Run("a snapshot leaves a replica that is behind", func(t *testing.T) {
		db := New(primary, []*pgxpool.Pool{replica}, 0)
		for after, want := range map[string]string{"0/1": "a", "FFFF/0": "primary"} {
			snapshot := db.Snapshot(&Session{Caller: poolRole, ReadAfter: after})
			if got := value(t, must(snapshot.Tx(t.Context())), where); got != want {
				t.Errorf("after %s: got %s, want %s", after, got, want)
			}
			snapshot.Release(t.Context())
		}
	})

	t.Run("a commit succeeds even if its position cannot be read", func(t *testing.T) {
		must(primary.Exec(t.Context(), "GRANT ALL ON note TO plain; REVOKE ALL ON FUNCTION pg_current_wal_insert_lsn FROM PUBLIC"))
		db, s, log := New(pgtest.Open(t, first.URL()+"&user=plain&password=secret"), []*pgxpool.Pool{replica}, 0), as("", nil), &strings.Builder{}
		db.Log = slog.New(slog.NewTextHandler(log, nil))
		expect(t, db, s, ReadWrite, "", "INSERT INTO note VALUES (2)")
		if s.Written != "" || value(t, primary, "SELECT max(id) FROM note") != "2" || !strings.Contains(log.String(), "permission denied") {
			t.Errorf("%+v\n%s", s, log)
		}
	})

	t.Run("a replica that is down is tried by one request at a time", func(t *testing.T) {
		var dials atomic.Int32
		var silent atomic.Bool
		config := replica.Config()
		config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
			dials.Add(1)
			if silent.Load() {
				<-ctx.Done()
			}
			return new(net.Dialer).DialContext(ctx, network, address)
		}
		pool := must(pgxpool.NewWithConfig(t.Context(), config))
		defer pool.Close()
		db := New(primary, []*pgxpool.Pool{pool}, 0)
		db.Log, db.replicas[0].maxWait = slog.New(slog.DiscardHandler), 20*time.Millisecond
		silent.Store(true)
		for range 5 {
			expect(t, db, as("", nil), SingleRead, "primary", where)
		}
		Await(t, "dialled once", func() bool { return dials.Load() == 1 })

		silent.Store(false)
		db.replicas[0].maxWait = time.Minute
		db.replicas[0].nextTry.Store(&time.Time{})
		for range 2 {
			expect(t, db, as("", nil), SingleRead, "a", where)
		}
	})
}

func TestThereIsNoPositionWithoutReplicas(t *testing.T) {
	t.Parallel()
	db, s := New(pgtest.Pool(t), nil, 0), &Session{Caller: poolRole, ReadAfter: "FFFF/0"}
	expect(t, db, s, ReadWrite, "", "CREATE TABLE note ()")
	expect(t, db, s, SingleRead, "primary", where)
	if s.Written != "" || !s.Committed {
		t.Errorf("%+v", s)
	}
	for _, bad := range []string{"1", "/", "1/", "1/2/3", "-1/0", "+1/0", " 1/0", "0x1/0", "1_0/0", "000000001/0", "g/0"} {
		if _, err := run(t.Context(), db, &Session{Caller: poolRole, ReadAfter: bad}, SingleRead, where); !errors.Is(err, ErrPosition) {
			t.Errorf("%q: got %v", bad, err)
		}
	}
}

func FuzzPosition(f *testing.F) {
	for _, seed := range []string{"0/0", "16/B374D848", "ffffffff/FFFFFFFF", "1/", "100000000/0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, ok := parsePosition(text)
		if !ok {
			return
		}
		if again, ok := parsePosition(p.String()); !ok || again != p || strings.Trim(text, "0123456789abcdefABCDEF") != "/" {
			t.Errorf("%q is read as %s", text, p)
		}
	})
}
