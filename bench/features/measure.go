package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

type timing struct {
	runs     int           // if it is zero, answers are verified and round trips counted, but nothing is timed
	duration time.Duration // of a run, and of a warm-up
}

// The indexes of a result's slices. PostGraphile's is missing if it was not measured.
const (
	ofFloor = iota
	ofFraiseQL
	ofPostGraphile
)

// A result is what was measured for a row.
type result struct {
	row
	trips []int64
	rates [][]float64 // each server's requests a second in each round
	cpu   []cpuUse
	mib   float64 // fraiseql's peak resident memory, or zero if it is not known
}

// measure counts a row's round trips through the proxy, and then times it on new servers.
func (s *stage) measure(ctx context.Context, r row) (res result, err error) {
	res.row = r
	d := s.reading
	if r.changesData() {
		d, err = s.deploy(ctx, r.features)
		if err != nil {
			return res, err
		}
	}
	var counted, timed *server
	if s.postGraphile && r.rivalled() {
		if err := s.startRivals(ctx); err != nil {
			return res, err
		}
		counted, timed = s.rivals.counted, s.rivals.timed
	}

	// The first calls prepare statements. A mix is verified on each of its parts, and has no one number of round trips.
	samples := max(6, len(r.parts))
	err = s.contest(ctx, r, d, s.proxy, counted, func(all []*contender) (err error) {
		res.trips, err = verify(ctx, all, s.proxy, samples)
		return err
	})
	if err == nil && s.runs > 0 {
		err = s.contest(ctx, r, d, s.timedProxy(), timed, func(all []*contender) error {
			if _, err := verify(ctx, all, s.proxy, max(1, len(r.parts))); err != nil {
				return err
			}
			return s.time(ctx, all, &res)
		})
	}
	if err != nil || !r.changesData() {
		return res, err
	}

	err = errors.Join(d.floorDB.checkWrites(ctx, r.features), d.db.checkWrites(ctx, r.features), s.admin.drop(ctx, d.floorDB), s.admin.drop(ctx, d.db))
	if counted != nil {
		err = errors.Join(err, counted.db.checkWrites(ctx, r.features), counted.db.undoWrites(ctx))
	}
	return res, err
}

// contest starts the floor and fraiseql, and passes them to a function together with the rival, if there is one.
func (s *stage) contest(ctx context.Context, r row, d *deployment, via *proxy, rival *server, f func([]*contender) error) error {
	byHand, err := s.startFloor(ctx, r, d, via)
	if err != nil {
		return fmt.Errorf("the floor: %w", err)
	}
	defer byHand.stop()
	gateway, err := startFraiseQL(ctx, r, d, via)
	if err != nil {
		return fmt.Errorf("fraiseql: %w", err)
	}
	defer gateway.stop()
	servers := []*server{ofFloor: byHand, ofFraiseQL: gateway}
	if rival != nil {
		servers = append(servers, rival)
	}

	calls := r.calls(s.users, s.customers)
	all := make([]*contender, len(servers))
	for i, server := range servers {
		all[i], err = newContender(server, calls)
		if err != nil {
			return err
		}
	}
	err = f(all)
	for _, server := range servers {
		err = errors.Join(err, server.loggedError())
	}
	return err
}

// warmUpRequests lets each connection of a pool run a statement more than five times, after which PostgreSQL can keep its plan.
const warmUpRequests = 80

func (s *stage) time(ctx context.Context, all []*contender, res *result) error {
	for i, c := range all {
		duration := s.duration
		if i == ofPostGraphile {
			duration = s.rivalWarmUp()
		}
		if _, err := c.load(ctx, duration, int64(warmUpRequests*max(1, len(res.parts)/3))); err != nil {
			return fmt.Errorf("%s, warming up: %w", c.name, err)
		}
	}
	// A checkpoint is otherwise due at any time, and would slow whichever server was being timed.
	if err := s.admin.exec(ctx, "CHECKPOINT"); err != nil {
		return err
	}
	backends, err := s.admin.backends(ctx)
	if err != nil {
		return err
	}
	res.rates, res.cpu = make([][]float64, len(all)), make([]cpuUse, len(all))
	for round := range s.runs {
		for _, i := range harness.Order(round, len(all)) {
			var rate float64
			res.cpu[i].add(all[i], backends, func() { rate, err = all[i].load(ctx, s.duration, connections) })
			if err != nil {
				return fmt.Errorf("%s: %w", all[i].name, err)
			}
			res.rates[i] = append(res.rates[i], rate)
		}
	}
	if process := all[ofFraiseQL].process; process != nil {
		res.mib, _ = harness.PeakRSS(process.PID)
	}
	return nil
}

// rivalWarmUp returns how long PostGraphile warms up for. V8 needs about 20,000 requests in each worker to compile the hot
// code, and later workloads reuse most of it.
func (s *stage) rivalWarmUp() time.Duration {
	if s.rivalWarm {
		return 10 * s.duration
	}
	s.rivalWarm = true
	return 100 * s.duration
}
