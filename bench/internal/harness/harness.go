// Package harness is what the benchmarks run in: it starts and ends their children, and writes their figures.
package harness

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
)

// Run gives a benchmark a temporary folder, and a context that a signal ends.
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
