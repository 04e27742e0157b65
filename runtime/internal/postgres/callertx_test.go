package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const insert = "INSERT INTO app.note VALUES ($1::int, 'a') RETURNING id::text"

func begin(t *testing.T, f *fixture) pgx.Tx {
	tx := must(f.admin.Begin(t.Context()))
	t.Cleanup(func() { _ = tx.Rollback(context.Background()) })
	return tx
}

func TestTheCallersTransactionIsLeftAsItWas(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	db, tx, s := New(f.admin, nil, 0), begin(t, f), f.tenant("a")
	s.Tx, s.Settings["app.new"], s.Settings["log_min_messages"] = tx, "x", "error"
	must(tx.Exec(t.Context(), "SET LOCAL app.tenant = 'mine'; SET LOCAL jit = on; SET LOCAL ROLE NONE"))
	const state = `SELECT concat_ws('|', current_user, current_setting('app.tenant'), nullif(current_setting('app.new', true), ''),
		current_setting('jit'), current_setting('transaction_read_only'), current_setting('log_min_messages'))`
	before := value(t, tx, state)
	unchanged := func(after string) {
		t.Helper()
		if got := value(t, tx, state); got != before {
			t.Errorf("after %s: got %s, want %s", after, got, before)
		}
	}

	expect(t, db, s, ReadWrite, "4", insert, "4")
	expect(t, db, s, ReadWrite, "", "SET LOCAL jit = off")
	unchanged("a write")
	for _, access := range accesses {
		expect(t, db, s, access, "1,4", notes)
		unchanged("a read")
		for _, sql := range []string{"SELECT 1/0", "SELECT nothing", "SELECT pg_sleep(60)"} {
			ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
			if _, err := run(ctx, db, s, access, sql); err == nil {
				t.Errorf("%s did not fail", sql)
			}
			cancel()
			unchanged(sql)
		}
		if _, err := run(t.Context(), db, s, access, insert, "5"); (access == ReadWrite) == strings.Contains(fmt.Sprint(err), "read-only") {
			t.Errorf("a write with access %d: %v", access, err)
		}
	}

	const count = "SELECT count(*) FROM app.note"
	if got := value(t, f.admin, count); got != "3" || s.Committed {
		t.Errorf("%s rows are committed too soon", got)
	}
	if err := tx.Commit(t.Context()); err != nil || value(t, f.admin, count) != "5" {
		t.Errorf("the rows are not committed: %v", err)
	}
	if _, err := run(t.Context(), db, s, SingleRead, notes); !errors.Is(err, pgx.ErrTxClosed) {
		t.Errorf("in a transaction that has ended: %v", err)
	}
}

func TestACallersFailedTransactionStaysFailed(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	tx := begin(t, f)
	_, _ = tx.Exec(t.Context(), "SAVEPOINT fraiseql; SELECT 1/0")
	if _, err := run(t.Context(), New(f.admin, nil, 0), &Session{Caller: poolRole, Tx: tx}, SingleRead, notes); err == nil || tx.Conn().PgConn().TxStatus() != 'E' {
		t.Errorf("got %v", err)
	}
}

func TestACallbackSharesTheTransactionAndCannotEndIt(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		do      func(context.Context, pgx.Tx) error
		commits bool
	}{
		"Commit":   {func(ctx context.Context, tx pgx.Tx) error { return tx.Commit(ctx) }, true},
		"Rollback": {func(ctx context.Context, tx pgx.Tx) error { return tx.Rollback(ctx) }, true},
		"a failure in a savepoint": {func(ctx context.Context, tx pgx.Tx) error {
			return pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error { return tx.QueryRow(ctx, "SELECT 1/0").Scan() })
		}, true},
		"a failure":     {func(ctx context.Context, tx pgx.Tx) error { return tx.QueryRow(ctx, "SELECT 1/0").Scan() }, false},
		"COMMIT as SQL": {func(ctx context.Context, tx pgx.Tx) error { _, err := tx.Exec(ctx, "COMMIT"); return err }, false},
	} {
		f := newFixture(t)
		for i, inCallerTx := range []bool{false, true} {
			s, id := f.tenant("a"), fmt.Sprint(10+i)
			if inCallerTx {
				s.Tx = begin(t, f)
			}
			ctx := t.Context()
			conn := must(New(f.admin, nil, 0).Acquire(ctx, s, ReadWrite))
			tx := must(conn.Tx(ctx))
			must(tx.Exec(ctx, insert, id))
			if got := value(t, tx, whoAmI); got != f.user+" a" {
				t.Errorf("the callback is %s", got)
			}
			if c.do(ctx, tx) == nil {
				t.Errorf("%s succeeded", name)
			}
			const count = "SELECT count(*) FROM app.note WHERE id = "
			if value(t, f.admin, count+id) != "0" {
				t.Errorf("%s committed", name)
			}
			err := conn.Commit(ctx)
			conn.Release(ctx)
			if inCallerTx {
				_ = s.Tx.Commit(ctx)
			}
			if kept := value(t, f.admin, count+id) == "1"; kept != c.commits || kept != (err == nil) {
				t.Errorf("after %s, inCallerTx %v: kept %v, %v", name, inCallerTx, kept, err)
			}
			if _, err := tx.Exec(ctx, "SELECT"); !errors.Is(err, pgx.ErrTxClosed) {
				t.Errorf("after %s the callback's transaction gives %v", name, err)
			}
		}
	}
}

func TestASnapshotIsSharedWithCompiledReads(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	db, s := New(pgtest.Open(t, f.url+"&pool_max_conns=1"), nil, 0), f.tenant("a")
	ctx, snapshot := t.Context(), db.Snapshot(s)
	tx := must(snapshot.Tx(ctx))
	snapshot.Share()
	must(f.admin.Exec(ctx, insert, "4"))
	if _, err := run(ctx, db, s, ReadOnly, "SELECT nothing"); !IsUnresolved(err) {
		t.Errorf("got %v", err)
	}
	expect(t, db, s, SingleRead, "1", notes)
	if got := value(t, tx, notes); got != "1" {
		t.Errorf("the callback sees %s", got)
	}
	_, err := tx.Exec(ctx, insert, "5")
	snapshot.Release(ctx)
	if !strings.Contains(fmt.Sprint(err), "read-only") {
		t.Errorf("a write gave %v", err)
	}
	expect(t, db, s, SingleRead, "1,4", notes)
	expect(t, db, as("", nil), SingleRead, "none", whoAmI)
}
