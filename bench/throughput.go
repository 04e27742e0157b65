package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"slices"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

// A group is a candidate and its running servers, one for each of its specs.
type group struct {
	candidate
	servers []*server
}

// A workloadResult holds one workload's measurements, starting with the floor's.
type workloadResult struct {
	workload
	measurements []measurement
}

// A measurement holds a candidate's requests per second in each round.
type measurement struct {
	candidate
	server string
	rates  []float64
}

// runThroughput is the default benchmark. It times every candidate on every workload.
func runThroughput(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("building and starting the servers")
	groups, stop, err := startGroups(ctx, dir, db, opts.pool, opts.candidates)
	if err != nil {
		return "", err
	}
	defer stop()

	log.Print("comparing their answers")
	if err := verifyGroups(ctx, groups, opts.workloads); err != nil {
		return "", err
	}
	var results []workloadResult
	for _, w := range opts.workloads {
		res, err := measureWorkload(ctx, dir, groups, w, opts)
		if err != nil {
			return "", err
		}
		results = append(results, res)
	}
	text := speedTable(results) + "\n" + memoryTable(footprints(groups)) + "\n" + method(opts) +
		"W4 calls the same function on every server, and it writes `tb_user`, `tb_post` and `tv_post`.\n"
	if slices.ContainsFunc(groups, func(g group) bool { return g.name == postGraphileName }) {
		text += harness.PostGraphileVersions(ctx) + ", in production mode, with the number of workers that won a trial on each workload. Each has a pool.\n"
	}
	text += machine(db) + "\n"
	if opts.chart != "" {
		err = os.WriteFile(opts.chart, []byte(chart(results)), 0o644)
	}
	return text, err
}

func startGroups(ctx context.Context, dir string, db *database, pool int, all []candidate) (groups []group, stop func(), err error) {
	var specs []serverSpec
	var clones []*database
	var servers []*server
	stop = func() {
		stopServers(servers)
		for _, clone := range clones {
			clone.close()
		}
	}
	for _, cand := range all {
		own := db
		if cand.triggers {
			own, err = db.clone(ctx, cand.name)
			if err != nil {
				stop()
				return nil, nil, err
			}
			clones = append(clones, own)
		}
		for _, c := range cand.specs {
			c.db = own
			specs = append(specs, c)
		}
	}
	servers, err = startServers(ctx, dir, pool, specs...)
	if err != nil {
		stop()
		return nil, nil, err
	}
	rest := servers
	for _, cand := range all {
		groups = append(groups, group{cand, rest[:len(cand.specs)]})
		rest = rest[len(cand.specs):]
	}
	return groups, stop, nil
}

func verifyGroups(ctx context.Context, groups []group, timed []workload) error {
	for _, w := range timed {
		var servers []*server
		for _, g := range groups {
			if g.serves(w) {
				servers = append(servers, g.servers...)
			}
		}
		if err := verify(ctx, servers, []workload{w}); err != nil {
			return err
		}
	}
	return nil
}

func measureWorkload(ctx context.Context, dir string, groups []group, w workload, opts options) (workloadResult, error) {
	res := workloadResult{workload: w}
	var servers []*server
	for _, g := range groups {
		if !g.serves(w) {
			continue
		}
		s, err := g.fastest(ctx, dir, w, opts)
		if err != nil {
			return res, err
		}
		servers = append(servers, s)
		res.measurements = append(res.measurements, measurement{candidate: g.candidate, server: s.name})
	}
	r, err := measure(ctx, dir, servers, w, opts)
	for i, rates := range r.rates {
		res.measurements[i].rates = rates
	}
	return res, err
}

// fastest picks the group's fastest server in a short trial. The trial's rounds are not reported, because they would be
// biased in the winner's favour.
func (g group) fastest(ctx context.Context, dir string, w workload, opts options) (*server, error) {
	if len(g.servers) == 1 {
		return g.servers[0], nil
	}
	log.Printf("%s: a trial of %s", w.name, g.name)
	opts.runs = min(opts.runs, 3)
	// V8 needs about 20,000 requests in each worker to compile the hot code. Later workloads reuse most of that code.
	if w.name == opts.workloads[0].name {
		opts.warmup *= 15
	} else {
		opts.warmup *= 4
	}
	r, err := measure(ctx, dir, g.servers, w, opts)
	if err != nil {
		return nil, fmt.Errorf("in the trial: %w", err)
	}
	return g.servers[fastestIndex(r.rates)], nil
}

// footprints returns the peak memory of each server. The servers must still be running.
func footprints(groups []group) (all []footprint) {
	for _, g := range groups {
		for _, s := range g.servers {
			mib, known := harness.PeakRSS(s.PID)
			all = append(all, footprint{g.candidate, s.name, mib, known})
		}
	}
	return all
}

// fastestIndex returns the index of the fastest server, judged by the median of the ratios in each round.
func fastestIndex(rates [][]float64) (best int) {
	for i := range rates {
		if harness.Median(harness.Ratios(rates[i], rates[best])) > 1 {
			best = i
		}
	}
	return best
}
