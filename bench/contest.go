package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"slices"
)

// A team is an entrant with its setups running.
type team struct {
	entrant
	servers []*server
}

// A heat is one workload's figures, beginning with the floor's.
type heat struct {
	workload
	figures []figure
}

// A figure holds an entrant's requests a second in each round.
type figure struct {
	entrant
	server string
	rates  []float64
}

// runContest times every entrant on every workload, in turns.
func runContest(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("building and starting the servers")
	teams, stop, err := startTeams(ctx, dir, db, opts.pool, opts.entrants)
	if err != nil {
		return "", err
	}
	defer stop()

	log.Print("comparing their answers")
	if err := compareTeams(ctx, teams, opts.workloads); err != nil {
		return "", err
	}
	var heats []heat
	for _, w := range opts.workloads {
		h, err := runHeat(ctx, dir, teams, w, opts)
		if err != nil {
			return "", err
		}
		heats = append(heats, h)
	}
	text := speedTable(heats) + "\n" + memoryTable(footprints(teams)) + "\n" + method(opts) +
		"W4 calls the same function on every server, and it writes `tb_user`, `tb_post` and `tv_post`.\n"
	if slices.ContainsFunc(teams, func(t team) bool { return t.name == postGraphileName }) {
		text += postGraphileVersions(ctx) + ", in production mode, with the number of workers that won a trial on each workload. Each has a pool.\n"
	}
	text += machine(db) + "\n"
	if opts.chart != "" {
		err = os.WriteFile(opts.chart, []byte(chart(heats)), 0o644)
	}
	return text, err
}

func startTeams(ctx context.Context, dir string, db *database, pool int, all []entrant) (teams []team, stop func(), err error) {
	var setups []contender
	var siblings []*database
	var servers []*server
	stop = func() {
		stopServers(servers)
		for _, sibling := range siblings {
			sibling.close()
		}
	}
	for _, e := range all {
		own := db
		if e.triggers {
			own, err = db.sibling(ctx, e.name)
			if err != nil {
				stop()
				return nil, nil, err
			}
			siblings = append(siblings, own)
		}
		for _, c := range e.setups {
			c.db = own
			setups = append(setups, c)
		}
	}
	servers, err = startServers(ctx, dir, pool, setups...)
	if err != nil {
		stop()
		return nil, nil, err
	}
	rest := servers
	for _, e := range all {
		teams, rest = append(teams, team{e, rest[:len(e.setups)]}), rest[len(e.setups):]
	}
	return teams, stop, nil
}

func compareTeams(ctx context.Context, teams []team, timed []workload) error {
	for _, w := range timed {
		var servers []*server
		for _, t := range teams {
			if t.serves(w) {
				servers = append(servers, t.servers...)
			}
		}
		if err := compare(ctx, servers, []workload{w}); err != nil {
			return err
		}
	}
	return nil
}

func runHeat(ctx context.Context, dir string, teams []team, w workload, opts options) (heat, error) {
	h := heat{workload: w}
	var servers []*server
	for _, t := range teams {
		if !t.serves(w) {
			continue
		}
		s, err := t.fastest(ctx, dir, w, opts)
		if err != nil {
			return h, err
		}
		servers = append(servers, s)
		h.figures = append(h.figures, figure{entrant: t.entrant, server: s.name})
	}
	r, err := measure(ctx, dir, servers, w, opts)
	for i, rates := range r.rates {
		h.figures[i].rates = rates
	}
	return h, err
}

// fastest holds a short trial among the team's servers. Its rounds do not count, since they would flatter the winner.
func (t team) fastest(ctx context.Context, dir string, w workload, opts options) (*server, error) {
	if len(t.servers) == 1 {
		return t.servers[0], nil
	}
	log.Printf("%s: a trial of %s", w.name, t.name)
	opts.runs = min(opts.runs, 3)
	// V8 takes some 20,000 requests in each worker to compile what is hot. Most of that serves the later workloads too.
	if w.name == opts.workloads[0].name {
		opts.warmup *= 15
	} else {
		opts.warmup *= 4
	}
	r, err := measure(ctx, dir, t.servers, w, opts)
	if err != nil {
		return nil, fmt.Errorf("in the trial: %w", err)
	}
	return t.servers[winner(r.rates)], nil
}

// footprints needs the servers to be running still.
func footprints(teams []team) (all []footprint) {
	for _, t := range teams {
		for _, s := range t.servers {
			mib, known := peakRSS(s.PID)
			all = append(all, footprint{t.entrant, s.name, mib, known})
		}
	}
	return all
}
