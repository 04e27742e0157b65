package migrate_test

import (
	"context"
	"net"
	"sync/atomic"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// A countingConn counts the messages that are sent to the database, each of which is about one round trip.
type countingConn struct {
	net.Conn
	writes *atomic.Int32
}

func (c countingConn) Write(p []byte) (int, error) {
	c.writes.Add(1)
	return c.Conn.Write(p)
}

func TestALedgerIsReadOnceUnderTheLock(t *testing.T) {
	t.Parallel()
	config, writes := pgtest.Pool(t).Config().ConnConfig, new(atomic.Int32)
	config.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		return countingConn{conn, writes}, err
	}
	m, err := migrate.Open(t.Context(), config, migrate.Project{Schema: "fraiseql_migrate", Versioned: numbered("CREATE TABLE a ()")}, func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	defer m.Close(t.Context())
	if err := m.Up(t.Context(), migrate.Latest); err != nil {
		t.Fatal(err)
	}

	writes.Store(0)
	steps, err := m.PreviewUp(t.Context(), 0, migrate.Latest)
	if err != nil || steps != nil || writes.Load() != 0 {
		t.Errorf("got the steps %q and the error %v in %d round trips, want none", steps, err, writes.Load())
	}
}
