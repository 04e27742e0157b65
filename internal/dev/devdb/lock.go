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

// lock waits for an exclusive lock. It polls, because a blocking flock cannot be cancelled.
func lock(ctx context.Context, f *os.File) error {
	return poll(ctx, func() (bool, error) { return tryLock(f, exclusive) })
}

// unlock releases the lock now. Closing f is not enough, because a concurrent fork can keep the file open for a while.
func unlock(f *os.File) {
	_, _ = tryLock(f, unlocked) // If this fails, closing f still releases the lock.
}

// isUnlocked reports whether no other process holds a lock on f. It releases any lock that this process holds on f.
func isUnlocked(f *os.File) (bool, error) {
	defer unlock(f)
	return tryLock(f, exclusive)
}

// poll calls done until it returns true or an error, or ctx ends.
func poll(ctx context.Context, done func() (bool, error)) error {
	for {
		ok, err := done()
		if ok || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(pollInterval):
		}
	}
}
