package harness

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
	"time"
)

// Command returns a command that is killed when ctx is cancelled or this process ends.
func Command(ctx context.Context, env []string, argv ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Env = append(os.Environ(), env...)
	cmd.WaitDelay = 5 * time.Second
	killWithParent(cmd)
	return cmd
}

// Output runs a command to its end, and returns its standard output.
func Output(cmd *exec.Cmd) (string, error) {
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s: %w\n%s%.2000s", cmd, err, out, exit.Stderr)
	}
	return string(out), err
}

// BuildFraiseQL builds the fraiseql command in dir, unless it is already there. It builds in fraiseql's own module, so
// that this module's requirements cannot change the dependencies.
func BuildFraiseQL(ctx context.Context, dir string) (binary string, err error) {
	binary = filepath.Join(dir, "fraiseql")
	_, err = os.Stat(binary)
	if err != nil {
		_, err = Output(Command(ctx, nil, "go", "build", "-C", "..", "-o", binary, "./cmd/fraiseql"))
	}
	return binary, err
}

// A Process is a child that serves HTTP.
type Process struct {
	URL     string
	PID     int
	LogPath string
	Stop    func() // kills the process and waits for it to end
	startup int    // the bytes logged before it was ready
}

var loopbackURL = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// Serve starts a command from Command, and returns once the child has printed its loopback address.
func Serve(cmd *exec.Cmd, logPath string) (*Process, error) {
	logFile, err := os.Create(logPath)
	if err != nil {
		return nil, err
	}
	defer logFile.Close()

	cmd.Stderr = logFile
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	p := &Process{PID: cmd.Process.Pid, LogPath: logPath, Stop: sync.OnceFunc(func() { _, _ = cmd.Cancel(), cmd.Wait() })}

	defer time.AfterFunc(time.Minute, p.Stop).Stop()
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		p.URL = loopbackURL.FindString(lines.Text())
		if p.URL != "" {
			go func() { _, _ = io.Copy(io.Discard, stdout) }()
			logged, _ := os.ReadFile(logPath)
			p.startup = len(logged)
			return p, nil
		}
	}
	p.Stop()
	return nil, errors.Join(errors.New("the server did not start"), p.LoggedError())
}

// LoggedError returns an error that quotes what the child has logged since it became ready, or nil if it has logged
// nothing. A healthy server logs nothing.
func (p *Process) LoggedError() error {
	text, err := os.ReadFile(p.LogPath)
	if err != nil || len(text) <= p.startup {
		return err
	}
	return fmt.Errorf("the server logged:\n%.2000s", text[p.startup:])
}
