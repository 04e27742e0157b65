package main

import (
	"context"
	"log"
)

// feedTarget is how much longer W4 may take with the feed.
const feedTarget = 0.20

// runFeed times W4 with and without the change feed, each in its own database. The second server also reads the feed.
func runFeed(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("copying the database, and starting the servers")
	feedDB, err := db.clone(ctx, "feed")
	if err != nil {
		return "", err
	}
	defer feedDB.close()
	return runOverhead(ctx, dir, opts, workloads[len(workloads)-1], feedTarget, serverSpec{"plain", db, prepareFraiseQL, graphQLRequest},
		serverSpec{"feed", feedDB, prepareLive("feed", "[subscriptions]\nenabled = true"), graphQLRequest})
}

// runOverhead reports how much longer a workload takes on the second of two servers.
func runOverhead(ctx context.Context, dir string, opts options, w workload, target float64, pair ...serverSpec) (string, error) {
	servers, err := startServers(ctx, dir, opts.pool, pair...)
	if err != nil {
		return "", err
	}
	defer stopServers(servers)
	return measureOverhead(ctx, dir, opts, w, target, servers)
}

// measureOverhead checks that the servers agree, and reports how much longer a workload takes on the last of them.
func measureOverhead(ctx context.Context, dir string, opts options, w workload, target float64, servers []*server) (string, error) {
	if err := verify(ctx, servers, workloads); err != nil {
		return "", err
	}
	r, err := measure(ctx, dir, servers, w, opts)
	if err != nil {
		return "", err
	}
	return overheadReport(r, servers, target, opts), nil
}
