package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

const connections = 16

// A mode says whether wrk.lua reads the responses.
type mode string

const (
	inspected mode = "inspect"
	timed     mode = "time"
)

// A sequence says how wrk.lua picks each request from its file.
type sequence string

const (
	random sequence = "random"
	cyclic sequence = "cyclic"
)

// wrkStats is what wrk counted in one run.
type wrkStats struct{ responses, bytes, microseconds int }

func (t wrkStats) rate() float64 { return 1e6 * float64(t.responses) / float64(t.microseconds) }
func (t wrkStats) size() float64 { return float64(t.bytes) / float64(t.responses) }

// writeRequests writes the file that wrk.lua draws from, so that no request is built while the clock runs.
func writeRequests(path string, requests []request) error {
	var lines []byte
	for _, r := range requests {
		lines = fmt.Appendf(lines, "%s\t%s\t%s\t%s\n", r.method, r.path, r.token, r.body)
	}
	return os.WriteFile(path, lines, 0o600)
}

// wrk runs the load generator against url. It returns an error if wrk saw any request fail.
func wrk(ctx context.Context, url, requestsPath string, duration time.Duration, m mode, s sequence) (t wrkStats, err error) {
	ctx, cancel := context.WithTimeout(ctx, duration+30*time.Second)
	defer cancel()
	// Capture standard error too, because wrk reports a failing script only there.
	out, err := harness.Command(ctx, nil, "wrk", "-t1", fmt.Sprint("-c", connections), fmt.Sprintf("-d%.0fs", duration.Seconds()),
		"-s", "wrk.lua", url, "--", requestsPath, string(m), string(s)).CombinedOutput()
	if err != nil {
		return t, fmt.Errorf("wrk: %w\n%s", err, out)
	}
	_, summary, _ := strings.Cut(string(out), "summary: ")
	counts, example, _ := strings.Cut(summary, "\n")
	var sockets, statuses, bad int
	_, err = fmt.Sscan(counts, &t.responses, &t.bytes, &t.microseconds, &sockets, &statuses, &bad)
	switch {
	case err != nil || t.responses == 0:
		return t, fmt.Errorf("wrk counted no responses:\n%s", out)
	case sockets > 0 || statuses > 0:
		return t, fmt.Errorf("%d socket errors or timeouts, and %d error statuses", sockets, statuses)
	case bad > 0:
		return t, fmt.Errorf("%d of %d responses were errors, such as %.500s", bad, t.responses, example)
	}
	return t, nil
}
