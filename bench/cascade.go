package main

import (
	"context"
	_ "embed"
	"fmt"
	"log"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"strings"
)

// overheadTarget is how much longer a mutation may take with automatic cascade than with a hand-written one.
const overheadTarget = 0.25

//go:embed automatic.sql
var automaticSQL string

// runCascade times W4 with each kind of cascade.
func runCascade(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("loading a second database, and starting the servers")
	servers, stop, err := startCascades(ctx, dir, db, opts.pool)
	if err != nil {
		return "", err
	}
	defer stop()
	if err := compare(ctx, servers); err != nil {
		return "", err
	}
	r, err := measure(ctx, dir, servers, workloads[len(workloads)-1], opts)
	if err != nil {
		return "", err
	}
	overhead := median(r.rates[0])/median(r.rates[1]) - 1
	// Rounded up, so that a miss never prints as the target.
	row := append(r.cells(), fmt.Sprintf("%.0f%%", math.Ceil(100*overhead)), fmt.Sprintf("%.0f%%: %s", 100*overheadTarget, verdict(overhead <= overheadTarget)))
	return table(servers, "overhead", [][]string{row}, opts), nil
}

// startCascades gives automatic cascade a database of its own, or its triggers would slow the hand-written one too.
func startCascades(ctx context.Context, dir string, db *database, pool int) (servers []*server, stop func(), err error) {
	second, err := url.Parse(db.url)
	if err != nil {
		return nil, nil, err
	}
	second.Path += "_automatic"
	if err := db.exec(ctx, "CREATE DATABASE "+second.Path[1:]); err != nil {
		return nil, nil, err
	}
	automatic, err := loadDatabase(ctx, second.String(), len(db.users))
	if err != nil {
		return nil, nil, err
	}
	servers, err = startServers(ctx, dir, pool,
		contender{"hand-written", db, prepareFraiseQL, graphQLRequest}, contender{"automatic", automatic, prepareAutomatic, graphQLRequest})
	if err != nil {
		automatic.close()
		return nil, nil, err
	}
	return servers, func() { stopServers(servers); automatic.close() }, nil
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
	binary, err := buildFraiseQL(ctx, dir)
	if err != nil {
		return nil, err
	}
	script, err := output(ctx, db.env(1), binary, "sql", project)
	if err == nil {
		err = db.exec(ctx, script, automaticSQL)
	}
	return []string{binary, "run", project, "--bind", "127.0.0.1", "--port", "0"}, err
}
