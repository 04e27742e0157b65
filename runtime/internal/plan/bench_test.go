package plan

import (
	"fmt"
	"sort"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// BenchmarkCostliestDocuments measures the kinds of document that are slow to validate. For each kind it plans the largest
// document that the default limits allow.
func BenchmarkCostliestDocuments(b *testing.B) {
	repeat := func(n int, format string) string {
		var out strings.Builder
		for i := range n {
			out.WriteString(strings.ReplaceAll(format, "#", fmt.Sprint(i)))
		}
		return out.String()
	}
	spreads := func(n int) string {
		return repeat(n, "...F# ") + "} " + repeat(n, "fragment F# on Query {a#: __typename} ")
	}
	for name, document := range map[string]func(n int) string{
		"conflicts":  func(n int) string { return "{" + repeat(n, "note(id: #) {id} ") + "}" },
		"merges":     func(n int) string { return "{" + repeat(n, "notes {id} ") + "}" },
		"nesting":    func(n int) string { return "{" + repeat(min(n, 900), "...{__typename ") + repeat(min(n, 900)+1, "}") },
		"spreads":    func(n int) string { return "{" + spreads(n) },
		"operations": func(n int) string { return repeat(n, "query q# {...F} ") + "fragment F on Query {" + spreads(50) },
		"variables": func(n int) string {
			return "query(" + repeat(n, "$v#: Int ") + ") {total(extra: [" + repeat(n, "$v# ") + "])}"
		},
	} {
		b.Run(name, func(b *testing.B) {
			s := planner(b, 1).schema
			refused := sort.Search(5000, func(n int) bool {
				_, _, errs := loadOperation(s, document(n+1), "q0")
				return errs != nil && errs[0].Extensions.Code == request.CodeLimitExceeded
			})
			for largest := document(refused); b.Loop(); {
				_, _, _ = loadOperation(s, largest, "q0")
			}
			b.ReportMetric(float64(refused), "repeats")
		})
	}
}
