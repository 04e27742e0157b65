package pgtest

import (
	"os"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
)

// Server is one that a single test has to itself.
type Server struct{ *devdb.Server }

// Own starts a server, and runs the scripts in it. It stops when the test ends.
func Own(t testing.TB, sql ...string) Server {
	t.Helper()
	s := start(t, devdb.Options{})
	apply(t, s.URL(), sql)
	return Server{s}
}

// Crash kills a backend, at which PostgreSQL ends all the others and recovers from its log. It returns when that is over.
// Any goroutine may call it.
func (s Server) Crash(t testing.TB) {
	t.Helper()
	connect := func() *pgconn.PgConn {
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
			if conn, err := pgconn.Connect(t.Context(), s.URL()); err == nil {
				return conn
			} else if time.Now().After(deadline) {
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
	if witness.Exec(t.Context(), "SELECT pg_sleep(60)").Close() == nil {
		t.Error("the server did not restart")
	}
	if conn := connect(); conn != nil {
		conn.Close(t.Context())
	}
}
