package devdb

import (
	"context"
	"os"
	"time"
)

const pollInterval = 10 * time.Millisecond

type lockMode int

func openLock(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
}

// lock waits for an exclusive lock. It polls, as a blocking flock could not be cancelled.
func lock(ctx context.Context, f *os.File) error {
	return poll(ctx, func() (bool, error) { return tryLock(f, exclusive) })
}

// unlock does not wait for f to be closed, which a concurrent fork can delay.
func unlock(f *os.File) {
	_, _ = tryLock(f, unlocked) // Closing f releases the lock in any case.
}

// vacant reports whether nobody else holds a lock on f. It gives up our own.
func vacant(f *os.File) (bool, error) {
	defer unlock(f)
	return tryLock(f, exclusive)
}

// poll calls done until it is true or fails, or ctx ends.
func poll(ctx context.Context, done func() (bool, error)) error {
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(pollInterval):
		}
	}
}
