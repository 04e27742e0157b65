package main

import (
	"context"
	"log"
	"os"
	"path/filepath"
)

// feedTarget is how much longer W4 may take with the feed.
const feedTarget = 0.20

// prepareLive serves the project with more settings, and installs the capture that those need.
func prepareLive(name, settings string) preparer {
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

// runFeed times W4 with and without the feed, each in a database of its own. The second server follows it meanwhile.
func runFeed(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("copying the database, and starting the servers")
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
	if err := compare(ctx, servers, workloads); err != nil {
		return "", err
	}
	r, err := measure(ctx, dir, servers, w, opts)
	if err != nil {
		return "", err
	}
	return overheadReport(r, servers, target, opts), nil
}
