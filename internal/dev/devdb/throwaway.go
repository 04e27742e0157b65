package devdb

import (
	"context"
	"os"
	"os/exec"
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

// removeAtExit starts a shell that removes the cluster's folder at the end of file on a pipe. The pipe's writers are this
// process and those of PostgreSQL, which inherit it. The shell has its own session, so that Ctrl-C does not end it.
func (c *cluster) removeAtExit() error {
	unused, inUse, err := os.Pipe()
	if err != nil {
		return err
	}
	defer unused.Close()
	c.inUse = inUse
	cmd := exec.Command("/bin/sh", "-c", `read -r _; rm -rf "$1"`, "fraiseql-cleanup", c.dir)
	cmd.Dir, cmd.Stdin, cmd.SysProcAttr = "/", unused, detached(nil)
	if err := cmd.Start(); err != nil {
		return err
	}
	return cmd.Process.Release()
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
