package main

import (
	"context"
	_ "embed"
	"log"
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
	return measureOverhead(ctx, dir, opts, workloads[len(workloads)-1], overheadTarget, servers)
}

// startCascades starts a server for each kind of cascade. Each has its own database, so that the triggers of automatic
// cascade do not slow the others.
func startCascades(ctx context.Context, dir string, db *database, pool int) (servers []*server, stop func(), err error) {
	helpers, err := db.clone(ctx, "helpers")
	if err != nil {
		return nil, nil, err
	}
	automatic, err := db.clone(ctx, "automatic")
	if err != nil {
		helpers.close()
		return nil, nil, err
	}
	stop = func() { stopServers(servers); helpers.close(); automatic.close() }
	err = helpers.exec(ctx, sql.MutationResponse(), helpersSQL)
	if err == nil {
		servers, err = startServers(ctx, dir, pool, serverSpec{"bare JSON", db, prepareFraiseQL, graphQLRequest},
			serverSpec{"helpers", helpers, prepareFraiseQL, graphQLRequest}, serverSpec{"automatic", automatic, prepareAutomatic, graphQLRequest})
	}
	if err != nil {
		stop()
	}
	return servers, stop, err
}

func prepareAutomatic(ctx context.Context, dir string, db *database) ([]string, error) {
	project, err := writeProject(dir, "automatic", func(toml string) string {
		return strings.Replace(toml, "enabled = true", `enabled = "auto"`, 1)
	})
	if err != nil {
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
