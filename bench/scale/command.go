package main

import (
	"context"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

// command returns a fraiseql command that runs in the project's folder.
func (p *project) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := harness.Command(ctx, []string{"DATABASE_URL=" + p.url}, append([]string{p.binary}, args...)...)
	cmd.Dir = p.dir
	return cmd
}

// compile measures `fraiseql compile`.
func (p *project) compile(ctx context.Context) (cost, error) {
	cmd, began := p.command(ctx, "compile", "--strict"), time.Now()
	if _, err := harness.Output(cmd); err != nil {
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
	err = server.query(ctx, "{ list: "+s.list+"(limit: $n) { id name } }", "data.list.#", 10)
	took := time.Since(began)
	server.Stop()
	return cost{took, peakMemory(server.cmd.ProcessState)}, err
}

type server struct {
	*harness.Process
	cmd *exec.Cmd
}

// serve returns once the server has printed its address.
func (p *project) serve(ctx context.Context) (*server, error) {
	cmd := p.command(ctx, "run", "schema.compiled.json", "--bind", "127.0.0.1", "--port", "0")
	process, err := harness.Serve(cmd, filepath.Join(p.dir, "server.log"))
	return &server{process, cmd}, err
}
