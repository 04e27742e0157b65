package main

import (
	"cmp"
	"fmt"
	"html"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

const (
	chartWidth, barsLeft, longestBar = 720, 190, 460
	lineHeight, barHeight            = 22, 15

	// These colours are legible on both white and black, because an image cannot know its page's background.
	textColour, ourColour, otherColour = "#737c87", "#2f81f7", "#9198a1"
)

// chart draws the median requests a second as SVG. Each workload has its own scale, from zero.
func chart(results []workloadResult) string {
	var b strings.Builder
	y := 0
	text := func(x float64, attributes, content string) {
		fmt.Fprintf(&b, `<text x="%.0f" y="%d"%s>%s</text>`+"\n", x, y, attributes, html.EscapeString(content))
	}
	for _, h := range results {
		y += lineHeight
		text(8, ` font-weight="bold" font-size="15"`, h.name+": "+h.about)
		measurements := slices.SortedStableFunc(slices.Values(h.measurements), func(a, b measurement) int { return cmp.Compare(harness.Median(b.rates), harness.Median(a.rates)) })
		for _, f := range measurements {
			y += lineHeight
			colour := otherColour
			if strings.HasPrefix(f.server, "fraiseql") {
				colour = ourColour
			}
			length := longestBar * harness.Median(f.rates) / harness.Median(measurements[0].rates)
			text(barsLeft-8, ` text-anchor="end"`, f.server)
			fmt.Fprintf(&b, `<rect x="%d" y="%d" width="%.1f" height="%d" fill="%s"/>`+"\n", barsLeft, y-barHeight+3, length, barHeight, colour)
			text(barsLeft+length+6, "", harness.Thousands(harness.Median(f.rates)))
		}
		y += lineHeight / 2
	}
	y += lineHeight
	text(8, "", "Requests a second; longer is better. Each workload has its own scale.")
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" font-family="Helvetica, Arial, sans-serif" font-size="14" fill="%s">
<title>Requests a second of each server on each workload</title>
%s</svg>
`, chartWidth, y+lineHeight/2, textColour, b.String())
}
