package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

const (
	// soakInterval is how long the load runs before its posts are deleted, which keeps the database at one size.
	soakInterval = 10 * time.Second
	samplePeriod = 250 * time.Millisecond
	flatGrowth   = 0.05 // the largest growth in memory that still counts as flat
)

// runSoak loads fraiseql with all the workloads at once, and watches its resident memory. Every response is inspected.
func runSoak(ctx context.Context, dir string, db *database, opts options) (string, error) {
	if _, known := harness.ResidentMiB(os.Getpid(), harness.CurrentSize); !known {
		return "", errors.New("-soak reads memory from /proc, which this system lacks")
	}
	log.Print("building and starting the server")
	servers, err := startServers(ctx, dir, opts.pool, serverSpec{"fraiseql", db, prepareFraiseQL, graphQLRequest})
	if err != nil {
		return "", err
	}
	defer stopServers(servers)
	s, requestsPath := servers[0], filepath.Join(dir, "soak.requests")
	if err := writeRequests(requestsPath, mixedRequests(s, opts.workloads)); err != nil {
		return "", err
	}

	var samples []float64
	var responses, created int
	for left := opts.soak; left > 0; left -= soakInterval {
		stop := sampleMemory(s.PID, &samples)
		got, err := wrk(ctx, s.URL, requestsPath, min(left, soakInterval), inspected, random)
		stop()
		time.Sleep(settleWrites)
		if err := errors.Join(err, s.LoggedError()); err != nil {
			return "", err
		}
		posts, err := db.undoWrites(ctx)
		if err != nil {
			return "", err
		}
		responses, created = responses+got.responses, created+posts
		now, _ := harness.ResidentMiB(s.PID, harness.CurrentSize)
		log.Printf("%s left: %.0f req/s, %s", max(0, left-soakInterval), got.rate(), mebibytes(now))
	}
	peak, known := harness.PeakRSS(s.PID)
	if !known || len(samples) < 10 {
		return "", errors.New("the server's memory could not be read")
	}
	return soakTable(samples, peak) + fmt.Sprintf("\n%s of %s in equal shares, with the cache off: %s responses and %s new posts, which were deleted every %s.\n%s\n",
		opts.soak, strings.Join(harness.Keys(opts.workloads), ", "), harness.Thousands(float64(responses)), harness.Thousands(float64(created)), soakInterval, machine(db)), nil
}

// mixedRequests returns an equal number of requests for each workload.
func mixedRequests(s *server, mixed []workload) (requests []request) {
	for _, w := range mixed {
		all := w.variables(s.db)
		for i := range s.db.posts {
			requests = append(requests, s.request(w, all[i%len(all)]))
		}
	}
	return requests
}

// sampleMemory appends to samples until stop is called.
func sampleMemory(pid int, samples *[]float64) (stop func()) {
	var sampler sync.WaitGroup
	done := make(chan struct{})
	sampler.Go(func() {
		for ticks := time.Tick(samplePeriod); ; {
			select {
			case <-done:
				return
			case <-ticks:
				if mib, known := harness.ResidentMiB(pid, harness.CurrentSize); known {
					*samples = append(*samples, mib)
				}
			}
		}
	})
	return func() { close(done); sampler.Wait() }
}

// soakTable reports memory growth. It does not judge the first tenth of the samples, in which the heap and the pool
// grow to their working size.
func soakTable(samples []float64, peak float64) string {
	var tenths []float64
	var medians []string
	for i := range 10 {
		tenths = append(tenths, harness.Median(samples[i*len(samples)/10:(i+1)*len(samples)/10]))
		medians = append(medians, fmt.Sprintf("%.1f", tenths[i]))
	}
	early, late := tenths[1], tenths[9]
	return harness.Table([]string{"resident memory", "result:", "target"}, [][]string{
		{"early: the median of the second tenth", mebibytes(early), ""},
		{"late: the median of the last tenth", mebibytes(late), fmt.Sprintf("flat, at most %.0f%% over early: %s", 100*flatGrowth, harness.Verdict(late <= early*(1+flatGrowth)))},
		{"peak", mebibytes(peak), memoryVerdict(peak)},
	}) + "\nThe median of each tenth, in MiB: " + strings.Join(medians, ", ") + "."
}
