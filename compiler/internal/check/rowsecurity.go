package check

import (
	"context"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

var leakCodes = map[inspect.Kind]diag.Code{
	inspect.Bypass:         diag.BypassesRLS,
	inspect.UnboundRole:    diag.UnboundRole,
	inspect.Immutable:      diag.NotImmutable,
	inspect.ChangesCaller:  diag.ChangesCaller,
	inspect.SetsSession:    diag.SetsSession,
	inspect.PossibleBypass: diag.PossibleBypass,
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
	for _, leak := range report.Warnings {
		c.reportLeak(diag.Warning, leak)
	}
	for _, leak := range report.Notes {
		c.reportLeak(diag.Note, leak)
	}
	return nil
}

func (c *checker) reportLeak(severity diag.Severity, leak inspect.Leak) {
	if leak.Fault != "" && leak.Function != nil && leak.Operation != nil {
		// Even for an exposed function a leak is an error, because the server refuses to call it.
		f := c.warnInBody(bodyLine{op: leak.Operation, fn: leak.Function, line: leak.Line}, leakCodes[leak.Kind], "this %s", leak.Fault)
		f.Fix("%s", leak.Fix)
		if severity == diag.Error {
			f.Severity = diag.Error
		}
		return
	}
	var part any = leak.Source
	if leak.Operation != nil {
		part = &leak.Operation.Call
	}
	f := c.Findings.Add(severity, c.Pos(part), leakCodes[leak.Kind], "%s", leak.Cause).Fix("%s", leak.Fix)
	if fn := leak.Function; fn != nil {
		pos, found := c.SQLFiles().Find(fn.Schema, fn.Name, fn.Body().Source, leak.Line)
		if found {
			f.About(part).Pos = pos
		}
	}
}
