package harness

import (
	"fmt"
	"slices"
	"strings"
)

// Quantile interpolates between the two nearest values.
func Quantile(values []float64, q float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	at := q * float64(len(sorted)-1)
	below := int(at)
	above := min(below+1, len(sorted)-1)
	return sorted[below] + (at-float64(below))*(sorted[above]-sorted[below])
}

// Median needs at least one value.
func Median(values []float64) float64 { return Quantile(values, 0.5) }

// Table writes Markdown. A heading that ends in a colon is that of a column of numbers.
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

// Verdict is how a table says whether a target was met.
func Verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}
