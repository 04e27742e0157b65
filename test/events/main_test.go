// Package events_test checks, from end to end, that events are recorded with their writes and then delivered.
package events_test

import (
	"context"
	_ "embed"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) {
	_ = os.Setenv("EVENTS_JWT_SECRET", strings.Repeat("s", 32)) // parallel tests cannot use t.Setenv
	os.Exit(gw.Main(m))
}

var (
	//go:embed testdata/shop.sql
	shopSQL string
	//go:embed testdata/shop.toml
	shopTOML string
)

// A shop is the database of testdata/shop.sql, with some events installed. Nothing delivers them, so they stay in the queue.
type shop struct {
	*gw.Gateway // which has no server
	file        string
}

// openShop returns a new database with the shop's tables and then scripts.
func openShop(t *testing.T, scripts ...string) *pgxpool.Pool {
	t.Helper()
	return pgtest.Open(t, pgtest.Copy(t, []string{sql.MutationResponse(), sql.Idempotency(), shopSQL}, scripts...))
}

// newShop installs and compiles the shop's declarations with more of them.
func newShop(t *testing.T, toml string, scripts ...string) *shop {
	t.Helper()
	s := &shop{Gateway: &gw.Gateway{Pool: openShop(t, scripts...)}}
	s.install(t, toml)
	return s
}

func (s *shop) install(t *testing.T, toml string) {
	t.Helper()
	s.file = gw.Project(t, shopTOML+toml)
	gw.Capture(t, s.Pool, s.file)
	s.Result = gw.Compile(t, s.Pool, s.file)
}

// record starts a server that records events, and leaves them in the queue.
func (s *shop) record(t *testing.T, opts runtime.Options) *gw.Gateway {
	t.Helper()
	opts.Delivery.Disabled = true
	return s.deliver(t, opts)
}

// expect removes the queued events, and checks that they were those of want, in order. Each is its name, its operation if it has
// one, its key and its stored data.
func (s *shop) expect(t *testing.T, want ...string) {
	t.Helper()
	got := s.Value(t, `SELECT coalesce(string_agg(concat_ws(' ', args ->> 'type', args ->> 'operation', args ->> 'key', args ->> 'data'), E'\n' ORDER BY id), '')
		FROM fraiseql_events.river_job`)
	if got != strings.Join(want, "\n") {
		t.Fatalf("the queue has\n%s\nwant\n%s", got, strings.Join(want, "\n"))
	}
	s.Exec(t, "DELETE FROM fraiseql_events.river_job")
}

// begin starts a transaction, and runs some statements in it.
func (s *shop) begin(t *testing.T, level pgx.TxIsoLevel, statements string) pgx.Tx {
	t.Helper()
	tx, err := s.Pool.BeginTx(t.Context(), pgx.TxOptions{IsoLevel: level})
	if err == nil {
		t.Cleanup(func() { _ = tx.Rollback(context.Background()) })
		_, err = tx.Exec(t.Context(), statements)
	}
	if err != nil {
		t.Fatal(err)
	}
	return tx
}

// awaitWaiter waits until some session of the database is waiting for a lock.
func (s *shop) awaitWaiter(t *testing.T) {
	t.Helper()
	s.Await(t, "EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock')")
}

func commit(t *testing.T, tx pgx.Tx) {
	t.Helper()
	if err := tx.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
}
