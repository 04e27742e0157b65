package pgtest

import (
	"os"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
)

// Server is a PostgreSQL server that belongs to a single test, which may crash or reconfigure it.
type Server struct{ *devdb.Server }

// Own starts a server for this test alone, and runs the scripts in it. The server stops when the test ends.
func Own(t testing.TB, sql ...string) Server {
	t.Helper()
	s := start(t, devdb.Options{})
	apply(t, s.URL(), sql)
	return Server{s}
}

// Crash kills one backend, which makes PostgreSQL end all other sessions and recover from its write-ahead log. Crash
// returns when the server accepts connections again. It may be called from any goroutine.
func (s Server) Crash(t testing.TB) {
	t.Helper()
	connect := func() *pgconn.PgConn {
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
			conn, err := pgconn.Connect(t.Context(), s.URL())
			if err == nil {
				return conn
			}
			if time.Now().After(deadline) {
				t.Error(err)
				return nil
			}
		}
	}
	victim, witness := connect(), connect()
	if victim == nil || witness == nil {
		return
	}
	defer victim.Close(t.Context())
	defer witness.Close(t.Context())
	backend, err := os.FindProcess(int(victim.PID()))
	if err == nil {
		err = backend.Kill()
	}
	if err != nil {
		t.Error(err)
		return
	}
	// The witness's session ends when the server notices the crash.
	if witness.Exec(t.Context(), "SELECT pg_sleep(60)").Close() == nil {
		t.Error("the server did not restart")
	}
	if conn := connect(); conn != nil {
		conn.Close(t.Context())
	}
}
