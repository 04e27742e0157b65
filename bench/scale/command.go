package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"time"
)

// command prepares fraiseql to run in the project.
func (p *project) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, p.binary, args...)
	cmd.Dir, cmd.Env = p.dir, append(os.Environ(), "DATABASE_URL="+p.url)
	return cmd
}

func output(cmd *exec.Cmd) (string, error) {
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s: %w\n%.2000s", cmd, err, exit.Stderr)
	}
	return string(out), err
}

// compile measures `fraiseql compile`.
func (p *project) compile(ctx context.Context) (cost, error) {
	cmd, began := p.command(ctx, "compile", "--strict"), time.Now()
	if _, err := output(cmd); err != nil {
		return cost{}, err
	}
	return cost{time.Since(began), peakMemory(cmd.ProcessState)}, nil
}

// start measures `fraiseql run` on the artifact, from before its process exists until it has answered a query.
func (p *project) start(ctx context.Context, s style) (cost, error) {
	began := time.Now()
	server, err := p.serve(ctx)
	if err != nil {
		return cost{}, err
	}
	err = server.ask(ctx, "{ list: "+s.list+"(limit: $n) { id name } }", "data.list.#", 10)
	took := time.Since(began)
	return cost{took, peakMemory(server.stop())}, err
}

type server struct {
	origin string
	stop   func() *os.ProcessState
}

var loopbackURL = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// serve returns once the server has printed its address.
func (p *project) serve(ctx context.Context) (*server, error) {
	cmd := p.command(ctx, "run", "schema.compiled.json", "--bind", "127.0.0.1", "--port", "0")
	var logged strings.Builder
	cmd.Stderr = &logged
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	s := &server{stop: func() *os.ProcessState {
		_, _ = cmd.Process.Kill(), cmd.Wait()
		return cmd.ProcessState
	}}
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if s.origin = loopbackURL.FindString(lines.Text()); s.origin != "" {
			go func() { _, _ = io.Copy(io.Discard, stdout) }()
			return s, nil
		}
	}
	s.stop()
	return nil, fmt.Errorf("the server did not start:\n%.2000s", logged.String())
}
