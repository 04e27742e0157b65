package check

import (
	"context"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

var leakCodes = map[inspect.Kind]diag.Code{
	inspect.Bypass:      diag.BypassesRLS,
	inspect.UnboundRole: diag.UnboundRole,
	inspect.Immutable:   diag.NotImmutable,
}

// checkRowSecurity reports ways around row-level security. It also records which sources show different rows to different
// callers, and which hide no rows at all.
func (c *checker) checkRowSecurity(context.Context) error {
	report := c.report
	for _, s := range c.sources {
		src := s.typ.Source
		src.Protected, src.Unfiltered = report.Protected[src.Relation], report.Unfiltered[src.Relation]
	}
	// A wrongly IMMUTABLE function in a policy may be reached from every source. One fix covers them all, so report it once.
	reported := map[string]bool{}
	for _, leak := range report.Leaks {
		if leak.Kind != inspect.Immutable || !reported[leak.Fix] {
			c.reportLeak(diag.Error, leak)
		}
		reported[leak.Fix] = true
	}
	for _, leak := range report.Notes {
		c.reportLeak(diag.Note, leak)
	}
	return nil
}

func (c *checker) reportLeak(severity diag.Severity, leak inspect.Leak) {
	var part any = leak.Source
	if leak.Operation != nil {
		part = &leak.Operation.Call
	}
	c.Findings.Add(severity, c.Pos(part), leakCodes[leak.Kind], "%s", leak.Cause).Fix("%s", leak.Fix)
}
