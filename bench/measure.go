package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"path/filepath"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

// These pauses let a server finish the requests that wrk abandoned, before anything else is timed or counted.
const settleReads, settleWrites = 100 * time.Millisecond, 250 * time.Millisecond

// A result holds, for each server, the requests a second of each run.
type result struct {
	workload
	rates [][]float64
}

// measure warms each server up and then times them in turn.
func measure(ctx context.Context, dir string, servers []*server, w workload, opts options) (result, error) {
	r := result{w, make([][]float64, len(servers))}
	tests := make([]loadTest, len(servers))
	for i, s := range servers {
		tests[i] = loadTest{server: s, workload: w, requestsPath: filepath.Join(dir, s.name+".requests")}
		if err := tests[i].warmUp(ctx, opts.warmup); err != nil {
			return r, fmt.Errorf("%s on %s, warming up: %w", s.name, w.name, err)
		}
	}
	for round := range opts.runs {
		for _, i := range harness.Order(round, len(servers)) {
			rate, err := tests[i].time(ctx, opts.duration)
			if err != nil {
				return r, fmt.Errorf("%s on %s: %w", servers[i].name, w.name, err)
			}
			log.Printf("%s run %d: %s %.0f req/s", w.name, round+1, servers[i].name, rate)
			r.rates[i] = append(r.rates[i], rate)
		}
	}
	return r, nil
}

// A loadTest runs one workload against one server.
//
// GraphQL errors have status 200, but reading response bodies slows wrk. Only the warm-up reads them, which finds the
// errors that the requests and the data always cause. An intermittent error in a timed run is detected because the
// server logs it, the mean response size changes, or a write leaves no row.
type loadTest struct {
	server       *server
	workload     workload
	requestsPath string
	warmUpStats  wrkStats
}

func (t *loadTest) warmUp(ctx context.Context, duration time.Duration) (err error) {
	if err := writeRequests(t.requestsPath, t.workload.requests(t.server)); err != nil {
		return err
	}
	t.warmUpStats, err = t.load(ctx, duration, inspected)
	return err
}

func (t *loadTest) time(ctx context.Context, duration time.Duration) (rate float64, err error) {
	got, err := t.load(ctx, duration, timed)
	if err != nil {
		return 0, err
	}
	// Posts vary a little in length, and wrk counts the bytes of responses that were still arriving when it stopped.
	responses := float64(min(got.responses, t.warmUpStats.responses))
	slack := 0.005 + connections/responses
	if t.workload.parts != nil {
		slack += 4 * connections / responses // the requests in flight can be several times the mean size
	}
	if math.Abs(got.size()/t.warmUpStats.size()-1) > slack {
		return 0, fmt.Errorf("responses averaged %.0f bytes, but those of the warm-up %.0f", got.size(), t.warmUpStats.size())
	}
	return got.rate(), nil
}

func (t *loadTest) load(ctx context.Context, duration time.Duration, m mode) (wrkStats, error) {
	// A write in the mix can cost a hundred reads, so a short run must have exactly its share of them.
	picked := random
	if t.workload.parts != nil {
		picked = cyclic
	}
	got, err := wrk(ctx, t.server.URL, t.requestsPath, duration, m, picked)
	if t.workload.writes {
		time.Sleep(settleWrites)
	} else {
		time.Sleep(settleReads)
	}
	if err := errors.Join(err, t.server.LoggedError()); err != nil || !t.workload.writes {
		return got, err
	}
	created, err := t.server.db.undoWrites(ctx)
	least, most := got.responses, got.responses
	parts := len(t.workload.parts)
	if parts > 0 {
		// One part writes, and the requests that got no response may all have been writes.
		least, most = got.responses/parts-connections, got.responses/parts+1
	}
	// Each connection may have had one more request in flight when wrk stopped.
	if err == nil && (created < least || created > most+connections) {
		err = fmt.Errorf("%d responses came with %d new posts", got.responses, created)
	}
	return got, err
}
