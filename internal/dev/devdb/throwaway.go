package devdb

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const (
	throwawayPrefix = "fraiseql-throwaway-"

	// abandonedAfter is far longer than the moments in which a live cluster holds no lock.
	abandonedAfter = 10 * time.Minute
)

// throwawayDir creates the folder of a throwaway cluster. Root's TMPDIR may be closed to the account; /tmp is not.
func (h *host) throwawayDir(ctx context.Context) (string, error) {
	parent, err := filepath.Abs(os.TempDir())
	if err != nil || h.checkReach(ctx, parent) != nil {
		parent = "/tmp"
	}
	sweep(parent)

	dir, err := os.MkdirTemp(parent, throwawayPrefix)
	if err != nil {
		return "", err
	}
	return dir, os.Chmod(dir, 0o711)
}

// sweep removes, as far as it can, the throwaway clusters of processes that died before they could call Close.
func sweep(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), throwawayPrefix) {
			continue
		}
		info, err := entry.Info()
		if err != nil || !isOurs(info) || time.Since(info.ModTime()) < abandonedAfter {
			continue
		}
		if dir := filepath.Join(parent, entry.Name()); idle(dir) {
			os.RemoveAll(dir)
		}
	}
}

func idle(dir string) bool {
	l, err := openLease(dir)
	if err != nil {
		return false
	}
	defer l.close()
	gated, _ := tryLock(l.gate, exclusive)
	stopped, _ := l.stopped()
	return gated && stopped
}
