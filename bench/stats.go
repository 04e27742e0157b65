package main

import "github.com/fraiseql-go/fraiseql/bench/internal/harness"

// ratios divides rates by the baseline, round by round. The runs of a round are seconds apart, so most of the machine's
// drift cancels out.
func ratios(rates, baseline []float64) []float64 {
	each := make([]float64, len(rates))
	for round := range rates {
		each[round] = rates[round] / baseline[round]
	}
	return each
}

// fastestIndex returns the index of the fastest server, judged by the median of the ratios in each round.
func fastestIndex(rates [][]float64) (best int) {
	for i := range rates {
		if harness.Median(ratios(rates[i], rates[best])) > 1 {
			best = i
		}
	}
	return best
}
