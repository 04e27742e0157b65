package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

func speedTable(results []workloadResult) string {
	var rows [][]string
	for _, res := range results {
		title := res.name + " " + res.about
		for _, f := range res.measurements {
			toFloor, toPostGraphile := res.ratiosTo(floorName, f), res.ratiosTo(postGraphileName, f)
			var verdicts []string
			want := f.targets[res.name]
			if want.floor > 0 {
				verdicts = append(verdicts, ratioVerdict(toFloor, want.floor, "floor"))
			}
			if want.postGraphile > 0 {
				verdicts = append(verdicts, ratioVerdict(toPostGraphile, want.postGraphile, "PostGraphile"))
			}
			rows = append(rows, []string{title, f.server, harness.Thousands(harness.Median(f.rates)), harness.RatioCell(toFloor), harness.RatioCell(toPostGraphile), strings.Join(verdicts, "; ")})
			title = ""
		}
	}
	return harness.Table([]string{"workload", "server", "req/s:", "to the floor:", "to PostGraphile:", "targets"}, rows)
}

// ratiosTo returns f's ratio to a baseline in each round, or nil if f is the baseline or the baseline did not run.
func (res workloadResult) ratiosTo(baseline string, f measurement) []float64 {
	for _, other := range res.measurements {
		if other.name == baseline && f.name != baseline {
			return harness.Ratios(f.rates, other.rates)
		}
	}
	return nil
}

func ratioVerdict(perRound []float64, minimum float64, baseline string) string {
	outcome := "not measured"
	if perRound != nil {
		outcome = harness.Verdict(harness.Median(perRound) >= minimum)
	}
	return fmt.Sprintf("%g× %s: %s", minimum, baseline, outcome)
}

// A footprint is a server's peak resident memory.
type footprint struct {
	candidate
	server string
	mib    float64
	known  bool
}

func memoryTable(all []footprint) string {
	var rows [][]string
	for _, f := range all {
		size, outcome := "unknown", ""
		if f.known {
			size = mebibytes(f.mib)
		}
		if f.known && f.hasMemoryTarget {
			outcome = memoryVerdict(f.mib)
		}
		rows = append(rows, []string{f.server, f.reads, size, outcome})
	}
	return harness.Table([]string{"server", "reads", "peak RSS:", "target"}, rows)
}

// mebibytes formats a size. It rounds down, so that a size under the target never prints as the target.
func mebibytes(mib float64) string { return fmt.Sprintf("%.1f MiB", math.Floor(10*mib)/10) }

func memoryVerdict(mib float64) string {
	return fmt.Sprintf("under %d MiB: %s", memoryTarget, harness.Verdict(mib < memoryTarget))
}

// overheadReport says how much longer a workload takes on the last server than on each of the others.
func overheadReport(r result, servers []*server, maxOverhead float64, opts options) string {
	last := len(servers) - 1
	var rows [][]string
	for i, s := range servers {
		row := []string{s.name, harness.Thousands(harness.Median(r.rates[i])), "", ""}
		if i < last {
			row[2], row[3] = overheadCells(harness.Ratios(r.rates[i], r.rates[last]), maxOverhead)
		}
		rows = append(rows, row)
	}
	header := []string{r.name + " " + r.about, "req/s:", "overhead of " + servers[last].name + ":", "target"}
	return harness.Table(header, rows) + "\n" + method(opts) + machine(servers[0].db) + "\n"
}

func overheadCells(perRound []float64, maxOverhead float64) (overhead, outcome string) {
	// Round up, so that a miss never prints as the target.
	up := func(q float64) int { return int(math.Ceil(100*(harness.Quantile(perRound, q)-1) - 1e-9)) }
	return fmt.Sprintf("%+d%% (%+d%% to %+d%%)", up(0.5), up(0.25), up(0.75)),
		fmt.Sprintf("%.0f%%: %s", 100*maxOverhead, harness.Verdict(harness.Median(perRound) <= 1+maxOverhead))
}

func method(opts options) string {
	return fmt.Sprintf("Medians of %d × %s, with %d connections and pools of %d. "+
		"Servers are compared within each round; the quartiles are in brackets.\n", opts.runs, opts.duration, connections, opts.pool)
}

func machine(db *database) string {
	return fmt.Sprintf("%s, PostgreSQL %s (fsync off).", harness.Machine(), db.version)
}
