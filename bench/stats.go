package main

import "slices"

// quantile interpolates between the two nearest values.
func quantile(values []float64, q float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	at := q * float64(len(sorted)-1)
	below := int(at)
	above := min(below+1, len(sorted)-1)
	return sorted[below] + (at-float64(below))*(sorted[above]-sorted[below])
}

func median(values []float64) float64 { return quantile(values, 0.5) }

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
		if median(ratios(rates[i], rates[best])) > 1 {
			best = i
		}
	}
	return best
}
