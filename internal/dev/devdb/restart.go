package devdb

import (
	"context"
	"errors"
	"os"
	"syscall"
)

// Shutdown is a way to stop PostgreSQL, as the signal that asks for it.
type Shutdown syscall.Signal

// The modes of pg_ctl that do not wait for clients.
const (
	Fast      = Shutdown(syscall.SIGINT)  // rolls back what is running, and writes a checkpoint
	Immediate = Shutdown(syscall.SIGQUIT) // does neither, so the next start recovers from the log
)

// Restart stops a server that this process launched, and returns once it accepts connections again. Its URL changes if
// the port was taken meanwhile, so no other method may run beside this one.
func (s *Server) Restart(ctx context.Context, how Shutdown) error {
	c := s.cluster
	if c.postmaster == nil {
		return errors.New("development database: another process launched the server")
	}
	bin, err := c.binaries(ctx)
	if err != nil {
		return err
	}
	postmaster, err := os.FindProcess(c.postmaster.pid)
	if err != nil {
		return err
	}
	if err := postmaster.Signal(syscall.Signal(how)); err != nil {
		return err
	}
	select {
	case <-c.postmaster.exited:
	case <-ctx.Done():
		return ctx.Err()
	}
	err = c.launch(ctx, bin)
	s.url = c.url(projectDatabase)
	return err
}
