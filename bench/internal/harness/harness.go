// Package harness starts and stops the benchmarks' child processes, and formats their results.
package harness

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"strconv"
	"syscall"
)

// Run calls a benchmark with a temporary folder and a context that is cancelled by a signal.
func Run(benchmark func(ctx context.Context, dir string) error) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	dir, err := os.MkdirTemp("", "fraiseql-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	err = benchmark(ctx, dir)
	if err != nil && ctx.Err() != nil {
		return errors.New("interrupted")
	}
	return err
}

// QuietPostgres returns the settings of a PostgreSQL that neither vacuums nor writes checkpoints by itself. Either would slow
// whichever server was being timed, so the benchmarks do them between runs.
func QuietPostgres(connections int) map[string]string {
	return map[string]string{"autovacuum": "off", "checkpoint_timeout": "1d", "max_wal_size": "8GB", "max_connections": strconv.Itoa(connections)}
}
