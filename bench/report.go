package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
)

// The places in contenders of the two that the targets compare.
const floor, ours = 0, 1

const memoryTarget = 60 // MiB

// report is Markdown. The servers must still be running.
func report(results []result, servers []*server, opts options) string {
	var rows [][]string
	for _, r := range results {
		rows = append(rows, speedRow(r))
	}
	return table(servers, "ratio to floor", append(rows, memoryRow(servers)), opts)
}

func table(servers []*server, comparison string, rows [][]string, opts options) string {
	header := []string{"workload"}
	for _, s := range servers {
		header = append(header, s.name+" req/s", "spread")
	}
	header = append(header, comparison, "target")
	rows = slices.Insert(rows, 0, header, slices.Concat([]string{"---"}, slices.Repeat([]string{"---:"}, len(header)-2), []string{"---"}))

	var b strings.Builder
	for _, row := range rows {
		fmt.Fprintf(&b, "| %s |\n", strings.Join(row, " | "))
	}
	fmt.Fprintf(&b, "\nMedian of %d x %s, %d connections, pools of %d. Spread is (fastest - slowest) / median.\n",
		opts.runs, opts.duration, connections, opts.pool)
	return b.String() + machine(servers[0].db) + "\n"
}

func machine(db *database) string {
	return fmt.Sprintf("%s, %d cores, %s, PostgreSQL %s (fsync off).", cpuModel(), runtime.NumCPU(), runtime.Version(), db.version)
}

func (r result) cells() []string {
	row := []string{r.name + " " + r.about}
	for _, rates := range r.rates {
		spread := (slices.Max(rates) - slices.Min(rates)) / median(rates)
		row = append(row, fmt.Sprintf("%.0f", median(rates)), fmt.Sprintf("%.0f%%", 100*spread))
	}
	return row
}

func speedRow(r result) []string {
	ratio := median(r.rates[ours]) / median(r.rates[floor])
	// Rounded down, so that a miss never prints as the target.
	return append(r.cells(), fmt.Sprintf("%.2f", math.Floor(100*ratio)/100), fmt.Sprintf("%.2f: %s", r.target, verdict(ratio >= r.target)))
}

func memoryRow(servers []*server) []string {
	row, outcome := []string{"peak RSS"}, "unknown"
	for i, s := range servers {
		mib, known := peakRSS(s.pid)
		if !known {
			row = append(row, "unknown", "")
			continue
		}
		row = append(row, fmt.Sprintf("%.1f MiB", mib), "")
		if i == ours {
			outcome = verdict(mib < memoryTarget)
		}
	}
	return append(row, "", fmt.Sprintf("under %d MiB: %s", memoryTarget, outcome))
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
