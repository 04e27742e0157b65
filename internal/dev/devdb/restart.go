package devdb

import (
	"context"
	"errors"
	"os"
	"syscall"
)

// Shutdown is a shutdown mode of PostgreSQL. Its value is the signal that requests the mode.
type Shutdown syscall.Signal

// The shutdown modes that do not wait for clients.
const (
	Fast      = Shutdown(syscall.SIGINT)  // rolls back what is running, and writes a checkpoint
	Immediate = Shutdown(syscall.SIGQUIT) // exits at once, so the next start recovers from the WAL
)

// Restart stops a server that this process launched, starts it again, and returns once it accepts connections. The URL
// changes if another process has taken the port, so Restart must not run concurrently with other methods.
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
	case <-c.postmaster.exited():
	case <-ctx.Done():
		return ctx.Err()
	}
	err = c.launch(ctx, bin)
	s.url = c.url(projectDatabase)
	return err
}
