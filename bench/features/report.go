package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

// The targets.
const (
	leastRead, leastMutation  = 0.8, 0.75 // of the floor's rate
	leastRival, leastRivalMix = 2.0, 3.0  // of PostGraphile's
	mostTrips                 = 3         // of a mutation with everything
	mostGrowth                = 12.0      // in time or memory, for ten times the size
	mostMiB                   = 55.0      // under the loads that are not large and have no feature but auth
)

// rowTable returns a table of the results. If the stage has ten times the data of an earlier one, smaller holds that one's.
func rowTable(results, smaller []result) string {
	var rows [][]string
	for _, r := range results {
		cells := []string{r.String(), "", "", "", "", r.tripsCell(), "", "", "", ""}
		var missed []string
		judge := func(met bool, target string, limit float64) {
			if !met {
				missed = append(missed, fmt.Sprintf(target, limit))
			}
		}
		judge(r.features != everything || r.trips[ofFraiseQL] <= mostTrips, "%g round trips", mostTrips)
		if r.rates == nil {
			rows = append(rows, append(cells, strings.Join(missed, "")))
			continue
		}

		toFloor, least, overRival := r.ratiosTo(ofFloor), leastRead, leastRival
		if r.changesData() {
			least = leastMutation
		}
		if r.parts != nil {
			overRival = leastRivalMix
		}
		cells[1], cells[2], cells[3] = harness.Thousands(r.rate(ofFloor)), harness.Thousands(r.rate(ofFraiseQL)), harness.RatioCell(toFloor)
		judge(harness.Median(toFloor) >= least, "%g× the floor", least)
		if len(r.rates) > ofPostGraphile {
			cells[4] = harness.RatioCell(r.ratiosTo(ofPostGraphile))
			judge(harness.Median(r.ratiosTo(ofPostGraphile)) >= overRival, "%g× PostGraphile", overRival)
		}
		if r.cpu != nil && r.cpu[ofFraiseQL].postgres > 0 {
			ours, byHand := r.cpu[ofFraiseQL], r.cpu[ofFloor]
			cells[6] = fmt.Sprintf("%.0f / %.0f", ours.perRequest(ours.server), byHand.perRequest(byHand.server))
			cells[7] = fmt.Sprintf("%.0f / %.0f", ours.perRequest(ours.postgres), byHand.perRequest(byHand.postgres))
		}
		if r.mib > 0 {
			cells[8] = fmt.Sprintf("%.1f", math.Floor(10*r.mib)/10)
			plain := !r.large && (r.features == withAuth || !r.features.Auth)
			judge(!plain || r.mib < mostMiB, "%g MiB", mostMiB)
		}
		if tenth, ok := r.tenthIn(results, smaller); ok {
			slower, larger := tenth.rate(ofFraiseQL)/r.rate(ofFraiseQL), 0.0
			cells[9] = fmt.Sprintf("%.1f×", slower)
			if tenth.mib > 0 {
				larger = r.mib / tenth.mib
				cells[9] += fmt.Sprintf("; %.1f×", larger)
			}
			judge(max(slower, larger) <= mostGrowth, "%g× growth", mostGrowth)
		}
		rows = append(rows, append(cells, strings.Join(missed, "; ")))
	}
	return harness.Table([]string{"Row", "Floor, req/s:", "fraiseql, req/s:", "× floor:", "× PostGraphile:", "Round trips:", "Server, µs:",
		"PostgreSQL, µs:", "Peak MiB:", "Growth:", "Missed targets"}, rows)
}

func (r result) rate(of int) float64 { return harness.Median(r.rates[of]) }

func (r result) ratiosTo(of int) []float64 { return harness.Ratios(r.rates[ofFraiseQL], r.rates[of]) }

func (r result) tripsCell() string {
	if r.parts != nil {
		return ""
	}
	cell := fmt.Sprintf("%d / %d", r.trips[ofFraiseQL], r.trips[ofFloor])
	if len(r.trips) > ofPostGraphile {
		cell += fmt.Sprintf(" / %d", r.trips[ofPostGraphile])
	}
	return cell
}

// tenthIn finds the result for a tenth of the input or result, or else for a tenth of the data.
func (r result) tenthIn(same, smaller []result) (result, bool) {
	among, want := smaller, r.workload
	if r.tenth != nil {
		among, want = same, r.tenth
	}
	i := slices.IndexFunc(among, func(o result) bool { return o.workload == want && o.transport == r.transport })
	if i < 0 {
		return result{}, false
	}
	return among[i], true
}

func commandTable(results []commandResult) string {
	var rows [][]string
	for _, r := range results {
		seconds, trips := summarise(r.fraiseql)
		cells := []string{r.name, "", fmt.Sprintf("%.2f", harness.Median(seconds)), "", fmt.Sprint(trips)}
		if r.byHand[0] != (cost{}) {
			floorSeconds, floorTrips := summarise(r.byHand)
			cells[1], cells[3] = fmt.Sprintf("%.2f", harness.Median(floorSeconds)), harness.RatioCell(harness.Ratios(floorSeconds, seconds))
			cells[4] += fmt.Sprint(" / ", floorTrips)
		}
		rows = append(rows, cells)
	}
	return harness.Table([]string{"Command", "Floor, s:", "fraiseql, s:", "× floor:", "Round trips:"}, rows)
}

// summarise returns the time of each run, and the fewest round trips of any.
func summarise(costs []cost) (seconds []float64, trips int64) {
	trips = math.MaxInt64
	for _, c := range costs {
		seconds, trips = append(seconds, c.seconds), min(trips, c.trips)
	}
	return seconds, trips
}

func (t timing) legend() string {
	text := "Round trips are those of fraiseql / the floor / PostGraphile, and a command's include connecting.\n"
	if t.runs > 0 {
		text += fmt.Sprintf("Rates are medians of %d × %s, with %d requests at a time. Ratios are of speed within each round, with the quartiles in brackets.\n"+
			"Microseconds are of processor time for each request, with fraiseql / with the floor.\n"+
			"Growth is fraiseql's time and memory against a tenth of the input or result, or else of the data.\n", t.runs, t.duration, connections)
	}
	return text
}
