package main

import (
	"fmt"
	"math"
	"runtime"
	"strings"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

func speedTable(heats []heat) string {
	var rows [][]string
	for _, h := range heats {
		title := h.name + " " + h.about
		for _, f := range h.figures {
			toFloor, toPostGraphile := h.ratiosTo(floorName, f), h.ratiosTo(postGraphileName, f)
			var verdicts []string
			if least := f.targets[h.name].floor; least > 0 {
				verdicts = append(verdicts, judge(toFloor, least, "floor"))
			}
			if least := f.targets[h.name].postGraphile; least > 0 {
				verdicts = append(verdicts, judge(toPostGraphile, least, "PostGraphile"))
			}
			rows = append(rows, []string{title, f.server, thousands(harness.Median(f.rates)), ratioCell(toFloor), ratioCell(toPostGraphile), strings.Join(verdicts, "; ")})
			title = ""
		}
	}
	return harness.Table([]string{"workload", "server", "req/s:", "to the floor:", "to PostGraphile:", "targets"}, rows)
}

// ratiosTo returns nil for the yardstick itself, and if that did not run.
func (h heat) ratiosTo(yardstick string, f figure) []float64 {
	for _, other := range h.figures {
		if other.name == yardstick && f.name != yardstick {
			return ratios(f.rates, other.rates)
		}
	}
	return nil
}

func ratioCell(each []float64) string {
	if each == nil {
		return ""
	}
	// Rounded down, so that a miss never prints as the target. The nudge is for such as 100 * 0.58, which is under 58.
	down := func(q float64) float64 { return math.Floor(100*harness.Quantile(each, q)+1e-9) / 100 }
	return fmt.Sprintf("%.2f (%.2f–%.2f)", down(0.5), down(0.25), down(0.75))
}

func judge(each []float64, least float64, yardstick string) string {
	outcome := "not measured"
	if each != nil {
		outcome = harness.Verdict(harness.Median(each) >= least)
	}
	return fmt.Sprintf("%g× %s: %s", least, yardstick, outcome)
}

// A footprint is a server's peak resident memory.
type footprint struct {
	entrant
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
		if f.known && f.capped {
			outcome = judgeMemory(f.mib)
		}
		rows = append(rows, []string{f.server, f.reads, size, outcome})
	}
	return harness.Table([]string{"server", "reads", "peak RSS:", "target"}, rows)
}

// mebibytes rounds down, so that what is under a target never prints as the target.
func mebibytes(mib float64) string { return fmt.Sprintf("%.1f MiB", math.Floor(10*mib)/10) }

func judgeMemory(mib float64) string {
	return fmt.Sprintf("under %d MiB: %s", memoryTarget, harness.Verdict(mib < memoryTarget))
}

// overheadReport says how much longer a workload takes on the last server than on each of the others.
func overheadReport(r result, servers []*server, most float64, opts options) string {
	last := len(servers) - 1
	var rows [][]string
	for i, s := range servers {
		row := []string{s.name, thousands(harness.Median(r.rates[i])), "", ""}
		if i < last {
			row[2], row[3] = overheadCells(ratios(r.rates[i], r.rates[last]), most)
		}
		rows = append(rows, row)
	}
	header := []string{r.name + " " + r.about, "req/s:", "overhead of " + servers[last].name + ":", "target"}
	return harness.Table(header, rows) + "\n" + method(opts) + machine(servers[0].db) + "\n"
}

func overheadCells(each []float64, most float64) (overhead, outcome string) {
	// Rounded up, so that a miss never prints as the target.
	up := func(q float64) int { return int(math.Ceil(100*(harness.Quantile(each, q)-1) - 1e-9)) }
	return fmt.Sprintf("%+d%% (%+d%% to %+d%%)", up(0.5), up(0.25), up(0.75)),
		fmt.Sprintf("%.0f%%: %s", 100*most, harness.Verdict(harness.Median(each) <= 1+most))
}

func method(opts options) string {
	return fmt.Sprintf("Medians of %d × %s, with %d connections and pools of %d. "+
		"Servers are compared within each round; the quartiles are in brackets.\n", opts.runs, opts.duration, connections, opts.pool)
}

func machine(db *database) string {
	return fmt.Sprintf("%s, %d cores, %s, PostgreSQL %s (fsync off).", cpuModel(), runtime.NumCPU(), runtime.Version(), db.version)
}

func thousands(n float64) string {
	digits := fmt.Sprintf("%.0f", n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
