package main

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
	"time"
)

// command prepares a child that ends with ctx, and with this process.
func command(ctx context.Context, env []string, argv ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Env = append(os.Environ(), env...)
	cmd.WaitDelay = 5 * time.Second
	tether(cmd)
	return cmd
}

// output runs a command to its end.
func output(ctx context.Context, env []string, argv ...string) (string, error) {
	out, err := command(ctx, env, argv...).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", filepath.Base(argv[0]), err, out)
	}
	return string(out), nil
}

// A process is a child that serves HTTP.
type process struct {
	url     string
	pid     int
	logPath string
	startup int    // the bytes logged before it was ready
	stop    func() // returns once it has ended
}

var loopbackURL = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// startProcess returns once the child has printed the loopback address that it listens on.
func startProcess(ctx context.Context, logPath string, env, argv []string) (*process, error) {
	logFile, err := os.Create(logPath)
	if err != nil {
		return nil, err
	}
	defer logFile.Close()

	ctx, cancel := context.WithCancel(ctx)
	cmd := command(ctx, env, argv...)
	cmd.Stderr = logFile
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		cancel()
		return nil, err
	}
	p := &process{pid: cmd.Process.Pid, logPath: logPath, stop: func() { cancel(); _ = cmd.Wait() }}

	defer time.AfterFunc(time.Minute, cancel).Stop()
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if p.url = loopbackURL.FindString(lines.Text()); p.url != "" {
			go func() { _, _ = io.Copy(io.Discard, stdout) }()
			logged, _ := os.ReadFile(logPath)
			p.startup = len(logged)
			return p, nil
		}
	}
	p.stop()
	return nil, errors.Join(errors.New("the server did not start"), p.complaint())
}

// complaint returns the start of what the child has logged since it was ready. A healthy server logs nothing.
func (p *process) complaint() error {
	text, err := os.ReadFile(p.logPath)
	if err != nil || len(text) <= p.startup {
		return err
	}
	return fmt.Errorf("the server logged:\n%.2000s", text[p.startup:])
}
