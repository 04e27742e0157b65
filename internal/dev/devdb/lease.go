package devdb

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
)

// A lease coordinates the processes that share a cluster, so that its server runs for as long as any of them uses it. It
// consists only of open files and their locks. The kernel releases those when a process dies, so a lease is never stale.
type lease struct {
	dir string

	gate    *os.File // locked while a process joins or leaves, so that they do so one at a time
	users   *os.File // share-locked by each process that uses the server
	running *os.File // locked by PostgreSQL's processes; users only test the lock

	// lifeline is a named pipe that each user keeps open for writing. The watchdog reads the pipe, and stops the server at
	// end of file. lifeline is nil unless this process is a user.
	lifeline *os.File
}

const (
	lifelineFile = "lifeline"
	runningFile  = "running.lock"
)

func openLease(dir string) (*lease, error) {
	l := &lease{dir: dir}
	var errs [3]error
	l.gate, errs[0] = openLock(filepath.Join(dir, "gate.lock"))
	l.users, errs[1] = openLock(filepath.Join(dir, "users.lock"))
	l.running, errs[2] = openLock(filepath.Join(dir, runningFile))
	if err := cmp.Or(errs[:]...); err != nil {
		l.close()
		return nil, err
	}
	return l, nil
}

// join makes this process a user, and reports whether it is the only one. If it is, any server that still runs has lost its
// last user and is about to stop. The caller must hold the gate lock.
func (l *lease) join() (alone bool, err error) {
	path := filepath.Join(l.dir, lifelineFile)
	if err := mkfifo(path); err != nil && !errors.Is(err, os.ErrExist) {
		return false, err
	}
	// Opening a pipe for writing only would block until it had a reader.
	l.lifeline, err = os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return false, err
	}
	alone, err = isUnlocked(l.users)
	if err != nil {
		return false, err
	}
	_, err = tryLock(l.users, shared)
	return alone, err
}

// leave undoes join, and reports whether no user is left. The caller must hold the gate lock.
func (l *lease) leave() (last bool, err error) {
	if l.lifeline != nil {
		l.lifeline.Close()
		l.lifeline = nil
	}
	return isUnlocked(l.users)
}

// stopped reports whether every process of the server has exited.
func (l *lease) stopped() (bool, error) { return isUnlocked(l.running) }

func (l *lease) close() {
	for _, f := range []*os.File{l.lifeline, l.users, l.running, l.gate} {
		f.Close() // which does nothing if f is nil
	}
}
