package check

import (
	"fmt"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// warnOfDoubtfulMatches warns about weak matches, if some parameter was left unbound and so may have been the intended
// one. A match is weak if the name has a long prefix, such as id for p_tenant_id, or if an input is passed whole to a
// parameter with another name.
func (b *binding) warnOfDoubtfulMatches() {
	unused := b.unboundParamNames()
	for i, v := range b.bound {
		if v == nil || v == ownRow || v.field.Param != "" || unused == nil {
			continue
		}
		score, whole := b.nameScore(v, i), b.c.index.Inputs[v.field.Type.Named()] != nil
		if score > 0 && score < exactMatch-1 || score == 0 && whole {
			b.findings.Warn(b.c.Pos(v.field), diag.BoundByGuess, "%s is passed to %s of %s, and nothing is passed to %s", v, b.paramName(i), b.functionName(), strings.Join(unused, ", ")).
				Fix("name the parameter that you mean with the option param")
		}
	}
}

// reportMistakes reports values with no parameter, required parameters with no value, and pairs whose types do not agree.
func (b *binding) reportMistakes() {
	for _, v := range b.unbound {
		b.reportError(v.field, diag.UnboundArg, "no parameter of %s takes %s", b.fn.Signature, v).
			Fix("add a parameter to the function, or name an existing one with the option param").Suggest("p_"+names.Snake(v.field.Name), b.unboundParamNames())
	}
	for i, p := range b.fn.Params {
		v := b.bound[i]
		switch {
		case v == nil && !p.HasDefault:
			b.reportError(&b.op.Call, diag.UnboundParam, "%s has no argument for %s of %s", b.op.Name, b.paramName(i), b.functionName()).
				Fix("declare an argument for it, or give it a DEFAULT")
		case v != nil && !b.c.canPass(v.field.Type, p.Type):
			b.reportError(v.field, diag.ArgType, "%s is %s, which cannot be passed as %s to %s of %s", v, v.field.Type, p.Type.Display, b.paramName(i), b.functionName()).
				Fix("%s", b.typeFix(v, p))
		}
	}
}

func (b *binding) typeFix(v *passedValue, p catalog.Param) string {
	in, to := b.c.index.Inputs[v.field.Type.Named()], p.Type.Innermost()
	if in != nil && to.Kind == "c" {
		if why := b.c.compositeMismatch(in, to); why != "" {
			return why + "; change the input or the composite type"
		}
	}
	return "change the type of the argument or of the parameter, so that they match"
}

// findingCounts returns the numbers of errors and of warnings. Overloads are ranked by comparing these.
func (b *binding) findingCounts() []int {
	return []int{b.findings.Count(diag.Error), b.findings.Count(diag.Warning)}
}

func (b *binding) reportError(part any, code diag.Code, format string, args ...any) *diag.Finding {
	return b.findings.Error(b.c.Pos(part), code, format, args...)
}

func (b *binding) functionName() string { return b.c.catalog.Short(&b.fn.Object) }

func (b *binding) paramName(i int) string {
	if name := b.fn.Params[i].Name; name != "" {
		return name
	}
	return fmt.Sprintf("parameter %d", i+1)
}

func (b *binding) unboundParamNames() []string {
	var free []string
	for _, i := range b.unboundParams() {
		free = append(free, b.fn.Params[i].Name)
	}
	return free
}
