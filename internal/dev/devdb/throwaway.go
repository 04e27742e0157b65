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

	// abandonedAfter is the age at which an unlocked cluster is removed. A cluster in use is unlocked only for moments.
	abandonedAfter = 10 * time.Minute
)

// throwawayDir creates the folder of a throwaway cluster. It uses /tmp if the account cannot enter root's TMPDIR.
func (h *host) throwawayDir(ctx context.Context) (string, error) {
	parent, err := filepath.Abs(os.TempDir())
	if err != nil || h.checkAccess(ctx, parent) != nil {
		parent = "/tmp"
	}
	removeAbandoned(parent)

	dir, err := os.MkdirTemp(parent, throwawayPrefix)
	if err != nil {
		return "", err
	}
	return dir, os.Chmod(dir, 0o711)
}

// removeAbandoned removes the throwaway clusters of processes that died before they could call Close. It ignores errors.
func removeAbandoned(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), throwawayPrefix) {
			continue
		}
		info, err := entry.Info()
		if err != nil || !ownedByCurrentUser(info) || time.Since(info.ModTime()) < abandonedAfter {
			continue
		}
		dir := filepath.Join(parent, entry.Name())
		if isIdle(dir) {
			os.RemoveAll(dir)
		}
	}
}

// isIdle reports whether the cluster in dir is neither starting nor running.
func isIdle(dir string) bool {
	l, err := openLease(dir)
	if err != nil {
		return false
	}
	defer l.close()
	gotGate, _ := tryLock(l.gate, exclusive)
	stopped, _ := l.stopped()
	return gotGate && stopped
}
