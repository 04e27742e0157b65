package main

import (
	"fmt"
	"math"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

const (
	factor    = 10 // the ratio of the larger size to the smaller
	maxGrowth = 12 // the target for the growth of time and of memory
)

type cost struct {
	time  time.Duration
	bytes float64
}

// A result is what one thing costs at two sizes.
type result struct {
	name         string
	size         int // the smaller size
	small, large cost
	limit        time.Duration // the time target for the larger size, or 0
}

// measure records the median cost at each size. The sizes alternate, so that drift in the machine's speed affects both.
func (r *result) measure(runs int, once func(size int) (cost, error)) error {
	var costs [2][]cost
	for range runs {
		for i, size := range []int{r.size, factor * r.size} {
			c, err := once(size)
			if err != nil {
				return fmt.Errorf("%s, at %d: %w", r.name, size, err)
			}
			costs[i] = append(costs[i], c)
		}
	}
	r.small, r.large = median(costs[0]), median(costs[1])
	return nil
}

func median(costs []cost) cost {
	var times, bytes []float64
	for _, c := range costs {
		times, bytes = append(times, float64(c.time)), append(bytes, c.bytes)
	}
	return cost{time.Duration(harness.Median(times)), harness.Median(bytes)}
}

func table(memory string, results []result) string {
	var rows [][]string
	for _, r := range results {
		rows = append(rows, r.cells())
	}
	return harness.Table([]string{"measure", "sizes", "time", "growth", memory, "growth", "targets"}, rows)
}

func (r *result) cells() []string {
	// Round up, so that a miss never prints as the target.
	growth := func(small, large float64) float64 { return math.Ceil(10*large/small) / 10 }
	slower, larger := growth(r.small.time.Seconds(), r.large.time.Seconds()), growth(r.small.bytes, r.large.bytes)
	targets := fmt.Sprintf("%dx: %s", maxGrowth, harness.Verdict(slower <= maxGrowth && larger > 0 && larger <= maxGrowth))
	if r.limit != 0 {
		targets = fmt.Sprintf("%.0f s: %s; %s", r.limit.Seconds(), harness.Verdict(r.large.time < r.limit), targets)
	}
	return []string{
		r.name, fmt.Sprintf("%d, %d", r.size, factor*r.size),
		fmt.Sprintf("%s, %s ms", formatNumber(1000*r.small.time.Seconds()), formatNumber(1000*r.large.time.Seconds())), fmt.Sprintf("%.1fx", slower),
		fmt.Sprintf("%s, %s MiB", formatNumber(r.small.bytes/(1<<20)), formatNumber(r.large.bytes/(1<<20))), fmt.Sprintf("%.1fx", larger),
		targets,
	}
}

// formatNumber prints two significant digits, or all the digits before the decimal point if there are more.
func formatNumber(x float64) string {
	if x >= 9.95 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%#.2g", x)
}
