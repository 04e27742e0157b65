package sdl

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/rules"
)

// compileRules prepares the validation rules, which descriptions show and defaults must satisfy, and reports their mistakes.
func (g *generator) compileRules() {
	var problems []rules.Problem
	g.rules, problems = rules.Compile(&g.Schema)
	for _, p := range problems {
		code := diag.BadRule
		if p.Unenforceable {
			code = diag.UnusedRule
		}
		g.Error(p.Field, code, "%s", p.Message).Fix("%s", p.Fix)
	}
}

// description returns the description of a field or an argument, followed by its rules.
func (g *generator) description(f *artifact.Field) string {
	sentences := g.rules.Of(f).Describe()
	if sentences == "" {
		return f.Description
	}
	return strings.TrimSpace(f.Description + "\n\n" + sentences)
}

// checkDefaultRules reports a coerced default that breaks a rule, since every request that relied on it would fail.
func (g *generator) checkDefaultRules(f *artifact.Field, value any) {
	if failures := g.rules.CheckDefault(f, value); failures != nil {
		g.Error(f, diag.BadDefault, "the default breaks a rule: %s", rules.Summary(failures)).Fix("change the default or the rule")
	}
}
