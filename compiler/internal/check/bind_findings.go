package check

import (
	"fmt"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file says what is wrong with a binding.

// doubts warns of a guess that an unused parameter may have been meant for: id as p_tenant_id, or an input passed whole
// to a parameter of another name.
func (b *binding) doubts() {
	unused := b.freeNames()
	for i, v := range b.bound {
		if v == nil || v == ownRow || v.field.Param != "" || unused == nil {
			continue
		}
		score, whole := b.affinity(v, i), b.c.index.Inputs[v.field.Type.Named()] != nil
		if score > 0 && score < exact-1 || score == 0 && whole {
			b.findings.Warn(b.c.Pos(v.field), diag.BoundByGuess, "%s is passed to %s of %s, and nothing to %s", v, b.paramName(i), b.short(), strings.Join(unused, ", ")).
				Fix("if that is meant, say so with param")
		}
	}
}

func (b *binding) report() {
	for _, v := range b.free {
		b.fail(v.field, diag.UnboundArg, "no parameter of %s takes %s", b.fn.Signature, v).
			Fix("add one, or name one with param").Suggest("p_"+names.Snake(v.field.Name), b.freeNames())
	}
	for i, p := range b.fn.Params {
		switch v := b.bound[i]; {
		case v == nil && !p.HasDefault:
			b.fail(&b.op.Call, diag.UnboundParam, "nothing in %s is passed to %s of %s", b.op.Name, b.paramName(i), b.short()).
				Fix("declare an argument for it, or give it a DEFAULT")
		case v != nil && !b.c.binds(v.field.Type, p.Type):
			b.fail(v.field, diag.ArgType, "%s is %s, which cannot be passed as %s to %s of %s", v, v.field.Type, p.Type.Display, b.paramName(i), b.short()).
				Fix("%s", b.typeMend(v, p))
		}
	}
}

func (b *binding) typeMend(v *passed, p catalog.Param) string {
	if in, to := b.c.index.Inputs[v.field.Type.Named()], p.Type.Innermost(); in != nil && to.Kind == "c" && b.c.unfilled(in, to) != "" {
		return b.c.unfilled(in, to) + "; change either"
	}
	return "change either type to fit the other"
}

// faults ranks bindings; less is better.
func (b *binding) faults() []int {
	return []int{b.findings.Count(diag.Error), b.findings.Count(diag.Warning)}
}

func (b *binding) fail(part any, code diag.Code, format string, args ...any) *diag.Finding {
	return b.findings.Error(b.c.Pos(part), code, format, args...)
}

func (b *binding) short() string { return b.c.catalog.Short(&b.fn.Object) }

func (b *binding) paramName(i int) string {
	if name := b.fn.Params[i].Name; name != "" {
		return name
	}
	return fmt.Sprintf("parameter %d", i+1)
}

func (b *binding) freeNames() []string {
	var free []string
	for _, i := range b.freeParams() {
		free = append(free, b.fn.Params[i].Name)
	}
	return free
}
