package main

import (
	"context"
	_ "embed"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/fraiseql-go/fraiseql/sql"
)

// overheadTarget is how much longer a mutation may take with automatic cascade than with a hand-written one.
const overheadTarget = 0.25

var (
	//go:embed helpers.sql
	helpersSQL string
	//go:embed automatic.sql
	automaticSQL string
)

// runCascade times W4 with each kind of cascade.
func runCascade(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("copying the database, and starting the servers")
	servers, stop, err := startCascades(ctx, dir, db, opts.pool)
	if err != nil {
		return "", err
	}
	defer stop()
	if err := compare(ctx, servers, workloads); err != nil {
		return "", err
	}
	r, err := measure(ctx, dir, servers, workloads[len(workloads)-1], opts)
	if err != nil {
		return "", err
	}
	return overheadReport(r, servers, overheadTarget, opts), nil
}

// startCascades gives each kind a database of its own, so that the triggers slow no other.
func startCascades(ctx context.Context, dir string, db *database, pool int) (servers []*server, stop func(), err error) {
	helpers, err := db.sibling(ctx, "helpers")
	if err != nil {
		return nil, nil, err
	}
	automatic, err := db.sibling(ctx, "automatic")
	if err != nil {
		helpers.close()
		return nil, nil, err
	}
	stop = func() { stopServers(servers); helpers.close(); automatic.close() }
	err = helpers.exec(ctx, sql.MutationResponse(), helpersSQL)
	if err == nil {
		servers, err = startServers(ctx, dir, pool, contender{"bare JSON", db, prepareFraiseQL, graphQLRequest},
			contender{"helpers", helpers, prepareFraiseQL, graphQLRequest}, contender{"automatic", automatic, prepareAutomatic, graphQLRequest})
	}
	if err != nil {
		stop()
	}
	return servers, stop, err
}

func prepareAutomatic(ctx context.Context, dir string, db *database) ([]string, error) {
	toml, err := os.ReadFile("fraiseql.toml")
	if err != nil {
		return nil, err
	}
	project := filepath.Join(dir, "automatic.toml")
	if err := os.WriteFile(project, []byte(strings.Replace(string(toml), "enabled = true", `enabled = "auto"`, 1)), 0o600); err != nil {
		return nil, err
	}
	if err := installCapture(ctx, dir, db, project); err != nil {
		return nil, err
	}
	if err := db.exec(ctx, automaticSQL); err != nil {
		return nil, err
	}
	return prepareProject(ctx, dir, db, project)
}
