package harness

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Quantile returns the q-quantile of values, interpolating between the two nearest.
func Quantile(values []float64, q float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	at := q * float64(len(sorted)-1)
	below := int(at)
	above := min(below+1, len(sorted)-1)
	return sorted[below] + (at-float64(below))*(sorted[above]-sorted[below])
}

// Median returns the median of values, which must not be empty.
func Median(values []float64) float64 { return Quantile(values, 0.5) }

// Table returns a Markdown table. A heading that ends in a colon marks a right-aligned column.
func Table(header []string, rows [][]string) string {
	var names, rules []string
	for _, heading := range header {
		name, _ := strings.CutSuffix(heading, ":")
		names, rules = append(names, name), append(rules, "---"+heading[len(name):])
	}
	var b strings.Builder
	for _, row := range append([][]string{names, rules}, rows...) {
		fmt.Fprintf(&b, "| %s |\n", strings.Join(row, " | "))
	}
	return b.String()
}

// Verdict returns the table cell that says whether a target was met.
func Verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

// Thousands formats a whole number with commas.
func Thousands(n float64) string {
	digits := fmt.Sprintf("%.0f", n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// RatioCell formats the median of each round's ratio, and the quartiles.
func RatioCell(perRound []float64) string {
	if perRound == nil {
		return ""
	}
	// Round down, so that a miss never prints as the target. The epsilon corrects products such as 100 * 0.58, which is
	// just under 58 in floating point.
	down := func(q float64) float64 { return math.Floor(100*Quantile(perRound, q)+1e-9) / 100 }
	return fmt.Sprintf("%.2f (%.2f–%.2f)", down(0.5), down(0.25), down(0.75))
}
