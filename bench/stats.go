package main

import "github.com/fraiseql-go/fraiseql/bench/internal/harness"

// ratios divides round by round. Runs of one round are seconds apart, so most of a machine's drift cancels.
func ratios(rates, yardstick []float64) []float64 {
	each := make([]float64, len(rates))
	for round := range rates {
		each[round] = rates[round] / yardstick[round]
	}
	return each
}

// winner returns the index of the fastest.
func winner(rates [][]float64) (best int) {
	for i := range rates {
		if harness.Median(ratios(rates[i], rates[best])) > 1 {
			best = i
		}
	}
	return best
}
