package devdb

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// watchdog is a shell script that starts a background shell, and then execs the command given as its arguments. The
// background shell waits for end of file on descriptor 3, and then signals its process group, which includes the command.
// Unlike Pdeathsig, this works on macOS and does not depend on the thread that forked. And unlike a process id, the group's
// id cannot be reused while the shell is in the group.
//
// INT requests PostgreSQL's fast shutdown. TERM is sent first, for a command that has only just started and still ignores
// INT, as the children of background jobs do. The double fork keeps the postmaster from mistaking the shell for one of its
// backends.
const watchdog = `
( (trap '' INT TERM; read -r _ <&3; kill -s TERM 0; kill -s INT 0) 4>&- & )
exec "$@" 3<&-
`

const logFile = "postgres.log"

type process struct {
	pid int
	// exited returns a channel that is closed when the process has exited. The first call starts a goroutine that waits for it.
	exited func() <-chan struct{}
	err    error // set before that channel is closed
}

// supervise starts a program that is stopped when lifeline, the read end of a pipe, has no writer left. The program and its
// children hold the running lock until the last of them exits. The program's output replaces the log file.
func (c *cluster) supervise(ctx context.Context, lifeline *os.File, program string, args ...string) (*process, error) {
	running, err := openLock(c.path(runningFile))
	if err != nil {
		return nil, err
	}
	defer running.Close()
	if err := lock(ctx, running); err != nil {
		return nil, err
	}

	log, err := os.OpenFile(c.path(logFile), os.O_WRONLY|os.O_CREATE|os.O_TRUNC|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()

	args = append([]string{"-c", watchdog, "fraiseql-watchdog", program}, args...)
	cmd := c.host.command(context.WithoutCancel(ctx), "/bin/sh", args...)
	cmd.Stdout, cmd.Stderr = log, log
	cmd.ExtraFiles = []*os.File{lifeline, running, c.inUse}
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("starting %s: %w", filepath.Base(program), err)
	}

	p := &process{pid: cmd.Process.Pid}
	p.exited = sync.OnceValue(func() <-chan struct{} {
		exited := make(chan struct{})
		go func() {
			p.err = cmd.Wait()
			close(exited)
		}()
		return exited
	})
	return p, nil
}

// exitError is a program's failure, with the reason that the program printed.
type exitError struct {
	program string
	reason  string
}

func (e *exitError) Error() string { return e.program + " failed: " + e.reason }

// failure returns a one-line error that says why p has exited.
func (c *cluster) failure(program string, p *process) *exitError {
	log, _ := os.ReadFile(c.path(logFile)) // Without a log there is still the exit status.
	var lines []string
	for line := range strings.Lines(strings.ReplaceAll(string(log), c.password, "***")) {
		for _, level := range []string{"FATAL:", "PANIC:", "error:", "error while"} {
			i := strings.Index(line, level)
			if i >= 0 {
				lines = append(lines, strings.Join(strings.Fields(line[i:]), " "))
				break
			}
		}
	}
	if len(lines) == 0 {
		return &exitError{program, fmt.Sprintf("%v; see %s", p.err, c.path(logFile))}
	}
	return &exitError{program, strings.Join(lines, "; ")}
}
