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

// Command prepares a child that ends with ctx, and with this process.
func Command(ctx context.Context, env []string, argv ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Env = append(os.Environ(), env...)
	cmd.WaitDelay = 5 * time.Second
	tether(cmd)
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

// BuildFraiseQL builds it in dir once, as users do: in its own module, so that this one's requirements cannot change its
// dependencies.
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
	Stop    func() // returns once it has ended
	startup int    // the bytes logged before it was ready
}

var loopbackURL = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// Serve starts what Command prepared, and returns once that has printed the loopback address that it listens on.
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
	return nil, errors.Join(errors.New("the server did not start"), p.Complaint())
}

// Complaint returns the start of what the child has logged since it was ready. A healthy server logs nothing.
func (p *Process) Complaint() error {
	text, err := os.ReadFile(p.LogPath)
	if err != nil || len(text) <= p.startup {
		return err
	}
	return fmt.Errorf("the server logged:\n%.2000s", text[p.startup:])
}
