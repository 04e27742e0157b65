package mutation

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/rules"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

// validate checks the arguments of every field against their declared rules. If any breaks one, validate gives every field
// its failure and returns false.
func (g *group) validate() bool {
	for _, f := range g.fields {
		failures := g.Schema.Rules.Check(f.Operation, f.Args)
		if failures == nil {
			continue
		}
		f.outcome = newFailure(status.Validation, rules.Summary(failures))
		for _, failure := range failures {
			f.outcome.fieldErrors = append(f.outcome.fieldErrors, fieldError(failure))
		}
	}
	if !slices.ContainsFunc(g.fields, func(f *field) bool { return f.outcome != nil }) {
		return true
	}
	for _, f := range g.fields {
		if f.outcome == nil {
			f.outcome = rolledBack()
		}
	}
	return false
}
