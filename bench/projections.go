package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

// The targets of a projection. The first three are minimum ratios of throughput, and the last is a maximum ratio of time.
const (
	projectedReadTarget  = 0.95 // to the hand-kept table
	projectedWriteTarget = 0.9  // to hand-written upkeep
	projectedMixTarget   = 2.5  // to PostGraphile
	tenfoldTarget        = 12
)

// projectionRuns is the default of -runs. It is low because each run that writes is followed by a check of every row.
const projectionRuns = 4

// renameReaches are the numbers of rows that the renames reach, in ascending order.
var renameReaches = []int{11, 61, 10_000}

// A projectionReport collects the rows of the table that -projections prints.
type projectionReport struct{ rows [][]string }

// runProjections compares a declared projection with a hand-kept table, with no table, and with PostGraphile. If a step
// fails, it returns the rows of the earlier steps with the error.
func runProjections(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("copying the database, filling the projection, and starting the servers")
	v, err := startVariants(ctx, dir, db, opts.pool)
	if err != nil {
		return "", err
	}
	defer v.stop()
	index := slices.IndexFunc(candidates, func(c candidate) bool { return c.name == postGraphileName })
	postGraphile := group{candidate: candidates[index]}
	specs := slices.Clone(postGraphile.specs)
	for i := range specs {
		specs[i].db = v.plain.db // it needs no tv_post, so it pays for no upkeep
	}
	postGraphile.servers, err = startServers(ctx, dir, opts.pool, specs...)
	if err != nil {
		return "", err
	}
	defer stopServers(postGraphile.servers)

	log.Print("comparing their answers")
	if err := verify(ctx, append(v.all(), postGraphile.servers...), workloads); err != nil {
		return "", err
	}
	var report projectionReport
	err = report.measureWorkloads(ctx, dir, v, opts)
	if err == nil {
		err = report.measureMix(ctx, dir, v, postGraphile, opts)
	}
	if err == nil {
		err = report.measureStatements(ctx, v, renameReaches, opts)
	}
	return report.table() + "\n" + method(opts) +
		"W1 to W3 have twice as many rounds. A rename is a call of its function in SQL, from one connection.\n" +
		harness.PostGraphileVersions(ctx) + ", in production mode, on the tables with no upkeep.\n" + machine(db) + "\n", err
}

func (p *projectionReport) measureWorkloads(ctx context.Context, dir string, v variants, opts options) error {
	// Reads need no check afterwards and have a narrow target, so they get more rounds.
	readOpts := opts
	readOpts.runs *= 2
	for _, w := range opts.workloads {
		title := w.name + " " + w.about
		if w.writes {
			r, err := measure(ctx, dir, v.all(), w, opts)
			if err != nil {
				return err
			}
			p.addWrite(title, r.rates)
			continue
		}
		r, err := measure(ctx, dir, []*server{v.projected, v.hand}, w, readOpts)
		if err != nil {
			return err
		}
		p.addRatio(title, r.rates[0], r.rates[1], "the hand-kept table", projectedReadTarget)
	}
	return nil
}

func (p *projectionReport) measureMix(ctx context.Context, dir string, v variants, postGraphile group, opts options) error {
	opts.workloads = []workload{mix} // this is PostGraphile's first workload, so it gets the long warm-up
	fastest, err := postGraphile.fastest(ctx, dir, mix, opts)
	if err != nil {
		return err
	}
	r, err := measure(ctx, dir, []*server{v.projected, fastest}, mix, opts)
	if err != nil {
		return err
	}
	p.addRatio(mix.about, r.rates[0], r.rates[1], fastest.name, projectedMixTarget)
	return nil
}

// addRatio adds a row that compares the projection's rates with a baseline's. A minimum of zero means no target.
func (p *projectionReport) addRatio(title string, rates, baseline []float64, against string, minimum float64) {
	perRound := harness.Ratios(rates, baseline)
	result, verdict := harness.RatioCell(perRound), ""
	if minimum > 0 {
		verdict = fmt.Sprintf("%g×: %s", minimum, harness.Verdict(harness.Median(perRound) >= minimum))
	} else {
		result = fmt.Sprintf("%.2g", harness.Median(perRound)) // it can be far below 0.01
	}
	p.rows = append(p.rows, []string{title, rateCell(rates), against, rateCell(baseline), result, verdict})
}

// addWrite adds the rows of a write, given the rates of each variant.
func (p *projectionReport) addWrite(title string, rates [][]float64) {
	p.addRatio(title, rates[0], rates[1], string(byHand), projectedWriteTarget)
	p.addRatio("", rates[0], rates[2], string(noUpkeep), 0)
}

// addCount adds a row for something that should never happen.
func (p *projectionReport) addCount(title string, count int, unit string) {
	p.rows = append(p.rows, []string{title, "", "", "", fmt.Sprint(count, " ", unit), "none: " + harness.Verdict(count == 0)})
}

// addTenfold adds the row that says how much longer a statement of ten times the rows takes.
func (p *projectionReport) addTenfold(rows int, large, small []float64) {
	times := harness.Median(harness.Ratios(small, large))
	// Round up, so that a miss never prints as the target.
	result := fmt.Sprintf("%.1f× the time", math.Ceil(10*times-1e-9)/10)
	p.rows = append(p.rows, []string{
		"an update of " + harness.Thousands(float64(rows)) + " posts", rateCell(large), "one of " + harness.Thousands(float64(rows/10)), rateCell(small),
		result, fmt.Sprintf("at most %d×: %s", tenfoldTarget, harness.Verdict(times <= tenfoldTarget)),
	})
}

func (p *projectionReport) table() string {
	return harness.Table([]string{"with a projection", "a second:", "against", "a second:", "result:", "target"}, p.rows)
}

func rateCell(rates []float64) string {
	median := harness.Median(rates)
	if median < 10 {
		return fmt.Sprintf("%.2f", median)
	}
	return harness.Thousands(median)
}
