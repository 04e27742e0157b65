package main

import (
	"context"
	"os"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

// A cpuUse is the processor time that a server and PostgreSQL have spent on some requests.
type cpuUse struct {
	server, postgres time.Duration
	requests         int64
}

// perRequest returns a total in microseconds for each request.
func (u cpuUse) perRequest(total time.Duration) float64 {
	return float64(total.Microseconds()) / float64(max(u.requests, 1))
}

// add runs f, and adds what the contender's server and the backends spend meanwhile. For Execute, the server's time includes the client's.
func (u *cpuUse) add(c *contender, backends []int, f func()) {
	pid := os.Getpid()
	if c.process != nil {
		pid = c.process.PID
	}
	read := func(sign time.Duration) {
		u.server += sign * harness.CPUTime(pid)
		for _, backend := range backends {
			u.postgres += sign * harness.CPUTime(backend)
		}
		u.requests += int64(sign) * c.sent.Load()
	}
	read(-1)
	f()
	read(+1)
}

// backends returns the process ids of the other clients' backends.
func (db *database) backends(ctx context.Context) (pids []int, err error) {
	err = connect(ctx, db.via(nil), func(conn *pgx.Conn) error {
		const query = "SELECT array_agg(pid) FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
		return conn.QueryRow(ctx, query).Scan(&pids)
	})
	return pids, err
}
