package harness

import "slices"

// Ratios divides rates by the baseline, round by round. The runs of a round are seconds apart, so most of the machine's
// drift cancels out.
func Ratios(rates, baseline []float64) []float64 {
	each := make([]float64, len(rates))
	for round := range rates {
		each[round] = rates[round] / baseline[round]
	}
	return each
}

// Order returns the order in which the servers run in a round. Odd rounds run backwards, and each pair of rounds starts
// with a different server. Drift and after-effects, such as a garbage collection, then affect all servers equally.
func Order(round, servers int) []int {
	turns := make([]int, servers)
	for turn := range turns {
		turns[turn] = (round/2 + turn) % servers
	}
	if round%2 == 1 {
		slices.Reverse(turns)
	}
	return turns
}
