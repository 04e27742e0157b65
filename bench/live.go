package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
)

const (
	cacheTarget = 4    // times the floor
	feedTarget  = 0.20 // how much longer W4 may take
)

// prepareLive serves the project with more settings, and installs the capture that those need.
func prepareLive(name, settings string) func(context.Context, string, *database) ([]string, error) {
	return func(ctx context.Context, dir string, db *database) ([]string, error) {
		toml, err := os.ReadFile("fraiseql.toml")
		if err != nil {
			return nil, err
		}
		project := filepath.Join(dir, name+".toml")
		if err := os.WriteFile(project, append(toml, "\n"+settings...), 0o600); err != nil {
			return nil, err
		}
		if err := installCapture(ctx, dir, db, project); err != nil {
			return nil, err
		}
		return prepareProject(ctx, dir, db, project)
	}
}

// runCache times the reads of a server with the cache against the floor, which has none.
func runCache(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("building and starting the servers")
	servers, err := startServers(ctx, dir, opts.pool, contenders(db)[floor], contender{"cached", db, prepareLive("cached", "[cache]\nenabled = true"), graphQLRequest})
	if err != nil {
		return "", err
	}
	defer stopServers(servers)
	if err := compare(ctx, servers); err != nil {
		return "", err
	}
	var rows [][]string
	for _, w := range workloads[1:3] {
		w.target = cacheTarget
		r, err := measure(ctx, dir, servers, w, opts)
		if err != nil {
			return "", err
		}
		rows = append(rows, speedRow(r))
	}
	return table(servers, "ratio to floor", rows, opts), nil
}

// runFeed times W4 with and without the feed, each in a database of its own. The second server follows it meanwhile.
func runFeed(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("loading another database, and starting the servers")
	fed, err := db.sibling(ctx, "feed")
	if err != nil {
		return "", err
	}
	defer fed.close()
	return runOverhead(ctx, dir, opts, workloads[len(workloads)-1], feedTarget, contender{"plain", db, prepareFraiseQL, graphQLRequest},
		contender{"feed", fed, prepareLive("feed", "[subscriptions]\nenabled = true"), graphQLRequest})
}

// runOverhead reports how much longer a workload takes on the second of two servers.
func runOverhead(ctx context.Context, dir string, opts options, w workload, target float64, pair ...contender) (string, error) {
	servers, err := startServers(ctx, dir, opts.pool, pair...)
	if err != nil {
		return "", err
	}
	defer stopServers(servers)
	if err := compare(ctx, servers); err != nil {
		return "", err
	}
	r, err := measure(ctx, dir, servers, w, opts)
	if err != nil {
		return "", err
	}
	overhead := median(r.rates[0])/median(r.rates[1]) - 1
	// Rounded up, so that a miss never prints as the target.
	row := append(r.cells(), fmt.Sprintf("%+.0f%%", math.Ceil(100*overhead)), fmt.Sprintf("%.0f%%: %s", 100*target, verdict(overhead <= target)))
	return table(servers, "overhead", [][]string{row}, opts), nil
}
