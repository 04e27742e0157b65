package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
)

type request struct{ method, path, body string }

// A server is a running contender, and the way to ask it for a workload.
type server struct {
	*process
	name    string
	request func(w workload, variables object) request
}

// contenders begins with the floor, which the others are compared with.
var contenders = []struct {
	name    string
	prepare func(ctx context.Context, dir string, env []string) (argv []string, err error)
	request func(workload, object) request
}{
	{"floor", prepareFloor, floorRequest},
	{"fraiseql", prepareFraiseQL, graphQLRequest},
}

// startServers builds the contenders in dir and starts them, each with a pool of the same size.
func startServers(ctx context.Context, dir, databaseURL string, pool int) ([]*server, error) {
	env := []string{fmt.Sprintf("DATABASE_URL=%s&pool_max_conns=%d", databaseURL, pool)}
	var servers []*server
	for _, c := range contenders {
		s := &server{name: c.name, request: c.request}
		argv, err := c.prepare(ctx, dir, env)
		if err == nil {
			s.process, err = startProcess(ctx, filepath.Join(dir, c.name+".log"), env, argv)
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
		s.stop()
	}
}

func prepareFloor(ctx context.Context, dir string, _ []string) ([]string, error) {
	binary := filepath.Join(dir, "floor")
	_, err := output(ctx, nil, "go", "build", "-o", binary, "./floor")
	return []string{binary}, err
}

func prepareFraiseQL(ctx context.Context, dir string, env []string) ([]string, error) {
	binary, artifact := filepath.Join(dir, "fraiseql"), filepath.Join(dir, "schema.compiled.json")
	// Built in its own module, so that this one's requirements cannot change its dependencies.
	if _, err := output(ctx, nil, "go", "build", "-C", "..", "-o", binary, "./cmd/fraiseql"); err != nil {
		return nil, err
	}
	_, err := output(ctx, env, binary, "compile", "fraiseql.toml", "-o", artifact)
	return []string{binary, "run", artifact, "--bind", "127.0.0.1", "--port", "0"}, err
}

func floorRequest(w workload, variables object) request {
	if w.writes {
		return request{http.MethodPost, "/" + w.name, encode(variables["input"])}
	}
	if id, ok := variables["id"].(string); ok {
		return request{http.MethodGet, "/" + w.name + "?id=" + id, ""}
	}
	return request{http.MethodGet, "/" + w.name, ""}
}

func graphQLRequest(w workload, variables object) request {
	return request{http.MethodPost, "/graphql", encode(object{"query": w.query, "variables": variables})}
}

func encode(v any) string {
	text, _ := json.Marshal(v) // only maps and strings
	return string(text)
}
