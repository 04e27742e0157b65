package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

type request struct{ method, path, token, body string }

// A serverSpec says how to start a server, and how to build its request for a workload.
type serverSpec struct {
	name    string
	db      *database
	prepare preparer
	request func(w workload, variables object) request
}

// A preparer builds a server in dir, and returns the command that starts it.
type preparer func(ctx context.Context, dir string, db *database) (argv []string, err error)

// A server is a process that was started from a serverSpec.
type server struct {
	*harness.Process
	serverSpec
}

// startServers builds the servers in dir and starts them, each with a pool of the same size.
func startServers(ctx context.Context, dir string, pool int, all ...serverSpec) ([]*server, error) {
	var servers []*server
	for _, c := range all {
		s := &server{serverSpec: c}
		argv, err := c.prepare(ctx, dir, c.db)
		if err == nil {
			s.Process, err = harness.Serve(harness.Command(ctx, c.db.env(pool), argv...), filepath.Join(dir, c.name+".log"))
		}
		if err != nil {
			stopServers(servers)
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		servers = append(servers, s)
	}
	return servers, nil
}

func stopServers(servers []*server) {
	for _, s := range servers {
		s.Stop()
	}
}

// preparePeer builds a command of this module.
func preparePeer(name string) preparer {
	return func(ctx context.Context, dir string, _ *database) ([]string, error) {
		binary := filepath.Join(dir, name)
		_, err := harness.Output(harness.Command(ctx, nil, "go", "build", "-o", binary, "./"+name))
		return []string{binary}, err
	}
}

func prepareFraiseQL(ctx context.Context, dir string, db *database) ([]string, error) {
	return prepareProject(ctx, dir, db, "fraiseql.toml")
}

func prepareProject(ctx context.Context, dir string, db *database, project string) ([]string, error) {
	binary, err := harness.BuildFraiseQL(ctx, dir)
	if err != nil {
		return nil, err
	}
	artifact := filepath.Join(dir, filepath.Base(project)+".json")
	_, err = harness.Output(harness.Command(ctx, db.env(1), binary, "compile", project, "-o", artifact))
	return []string{binary, "run", artifact, "--bind", "127.0.0.1", "--port", "0"}, err
}

// prepareLive returns a preparer that adds settings to the project, and installs the change capture that they need.
func prepareLive(name, settings string) preparer {
	return func(ctx context.Context, dir string, db *database) ([]string, error) {
		project, err := writeProject(dir, name, func(toml string) string { return toml + "\n" + settings })
		if err != nil {
			return nil, err
		}
		if err := installCapture(ctx, dir, db, project); err != nil {
			return nil, err
		}
		return prepareProject(ctx, dir, db, project)
	}
}

// writeProject writes an edited copy of fraiseql.toml to dir, and returns its path.
func writeProject(dir, name string, edit func(toml string) string) (string, error) {
	toml, err := os.ReadFile("fraiseql.toml")
	if err != nil {
		return "", err
	}
	project := filepath.Join(dir, name+".toml")
	return project, os.WriteFile(project, []byte(edit(string(toml))), 0o600)
}

func installCapture(ctx context.Context, dir string, db *database, project string) error {
	binary, err := harness.BuildFraiseQL(ctx, dir)
	if err != nil {
		return err
	}
	script, err := harness.Output(harness.Command(ctx, db.env(1), binary, "sql", project))
	if err != nil {
		return err
	}
	return db.exec(ctx, script)
}

func floorRequest(w workload, variables object) request {
	if w.writes {
		return request{method: http.MethodPost, path: "/" + w.name, body: encode(variables["input"])}
	}
	if id, ok := variables["id"].(string); ok {
		return request{method: http.MethodGet, path: "/" + w.name + "?id=" + id}
	}
	return request{method: http.MethodGet, path: "/" + w.name}
}

func graphQLRequest(w workload, variables object) request {
	return request{method: http.MethodPost, path: "/graphql", body: encode(object{"query": w.query, "variables": variables})}
}

func encode(v any) string {
	text, _ := json.Marshal(v) // only maps, strings and numbers
	return string(text)
}
