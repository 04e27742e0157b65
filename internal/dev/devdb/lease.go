package devdb

import (
	"errors"
	"os"
	"path/filepath"
)

// A lease is how the processes that share a cluster agree on its server's life. All of it is open files, which the
// kernel releases when a process dies, so nothing goes stale.
type lease struct {
	dir string

	gate    *os.File // locked while a process arrives or leaves, so that they do it one at a time
	users   *os.File // share-locked by each process that uses the server
	running *os.File // locked by PostgreSQL's processes; we only look

	// lifeline is a named pipe that each user keeps open for writing. The watchdog reads it, and stops the server at end
	// of file. It is nil unless we are a user.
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
	for _, err := range errs {
		if err != nil {
			l.close()
			return nil, err
		}
	}
	return l, nil
}

// hold makes us a user, and reports whether we are the only one. If we are, a server that still runs has lost its
// lifeline and is about to stop. The caller has the gate.
func (l *lease) hold() (alone bool, err error) {
	path := filepath.Join(l.dir, lifelineFile)
	if err := mkfifo(path); err != nil && !errors.Is(err, os.ErrExist) {
		return false, err
	}
	// Opened for writing only, a pipe would block until it had a reader.
	l.lifeline, err = os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return false, err
	}
	alone, err = vacant(l.users)
	if err != nil {
		return false, err
	}
	_, err = tryLock(l.users, shared)
	return alone, err
}

// drop undoes hold, and reports whether no user is left. The caller has the gate.
func (l *lease) drop() (last bool, err error) {
	if l.lifeline != nil {
		l.lifeline.Close()
		l.lifeline = nil
	}
	return vacant(l.users)
}

// stopped reports whether every process of the server has exited.
func (l *lease) stopped() (bool, error) { return vacant(l.running) }

func (l *lease) close() {
	for _, f := range []*os.File{l.lifeline, l.users, l.running, l.gate} {
		if f != nil {
			f.Close()
		}
	}
}
