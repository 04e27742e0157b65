package check

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file turns a binding into the call that an artifact holds, and such a call back into a binding.

// asCompiled repeats an artifact's binding, which a new parameter must not change.
func (b *binding) asCompiled(call artifact.Call) {
	for i, p := range call.Params {
		var v *passed
		switch arg := b.op.Arg(p.Arg); {
		case p.Row:
			v = ownRow
		case p.Field != "":
			v = &passed{arg, b.c.index.Inputs[arg.Type.Named()].Field(p.Field)}
		case arg != nil:
			v = &passed{arg, arg}
		}
		if !call.Positional {
			i = slices.IndexFunc(b.fn.Params, func(now catalog.Param) bool { return now.Name == p.Name })
		}
		there := i >= 0 && i < len(b.bound)
		if there {
			b.bound[i] = v
		}
		if !there || !b.holds(p, i) {
			b.fail(&b.op.Call, diag.Drift, "in %s, the parameter that took %s is gone, has another type or has lost its default", b.fn.Signature,
				cmp.Or(strings.TrimSuffix(p.Arg+"."+p.Field, "."), p.Name, "nothing")).Fix(recompile)
		}
	}
}

// holds reports whether a parameter can still be passed as it was compiled to be.
func (b *binding) holds(was artifact.Param, i int) bool {
	now := b.param(i)
	return now.Type == was.Type && (now.HasDefault || !was.HasDefault) && (was.Default == "" || was.Default == b.fn.Params[i].Default()) &&
		now.Variadic == was.Variadic && (was.NotNull || !b.skippable() || b.fn.ReturnsMutationResponse()) && reflect.DeepEqual(now.Attributes, was.Attributes)
}

func (b *binding) param(i int) artifact.Param {
	p, v := b.fn.Params[i], b.bound[i]
	if v == nil {
		return artifact.Param{Name: p.Name, Type: b.c.sqlType(p.Type), HasDefault: p.HasDefault}
	}
	return artifact.Param{Name: p.Name, Type: b.c.paramType(v.field.Type, p.Type), HasDefault: p.HasDefault, Arg: v.arg.Name, Field: v.fieldName(),
		Row: v == ownRow, Variadic: p.Variadic, Attributes: b.c.attributes(v.field.Type, p.Type)}
}

// params returns what a call passes. One by position cannot leave a gap, and so writes the default out.
func (b *binding) params() (all []artifact.Param) {
	for i, p := range b.fn.Params {
		v, followed := b.bound[i], slices.ContainsFunc(b.bound[i+1:], func(v *passed) bool { return v != nil })
		gap := b.positional() && followed && (v == nil || v != ownRow && v.optional())
		if v == nil && b.skippable() && p.DefaultsToNull() {
			b.c.Warn(&b.op.Call, diag.UnboundParam, "%s is STRICT and %s is always NULL, so it never runs", b.short(), b.paramName(i)).Fix("declare an argument for it, or remove STRICT")
			gap = true // so that every call is refused
		}
		if v == nil && !gap {
			continue
		}
		param := b.param(i)
		param.NotNull = b.skippable()
		if param.NotNull && p.DefaultsToNull() {
			param.HasDefault = false
		} else if gap {
			param.Default = p.Default()
		}
		b.c.usable(&b.op.Call, &p.Type.Object)
		all = append(all, param)
	}
	return all
}

// skippable reports a mutation that PostgreSQL would skip for a NULL argument, with a result that does not say so.
func (b *binding) skippable() bool {
	return b.fn.Strict && b.op.Kind != "" && (b.fn.Returns.Builtin() == "void" || b.fn.ReturnsMutationResponse())
}

func (b *binding) positional() bool {
	if b.c.compiled != nil && b.c.compiled.calls[b.op].Positional {
		return true
	}
	for i, p := range b.fn.Params {
		// Named notation reaches a variadic function only if it leaves nothing out.
		if p.Name == "" && b.bound[i] != nil || p.Variadic {
			return true
		}
	}
	return false
}

// couldReach reports whether some call by this binding, with its optional values left out, also suits the other overload.
func (b *binding) couldReach(other *catalog.Function) bool {
	sent := func(i int, p catalog.Param) int {
		if !b.positional() {
			i = slices.IndexFunc(b.fn.Params, func(own catalog.Param) bool { return own.Name == p.Name })
		}
		if i < 0 || i >= len(b.bound) || b.bound[i] == nil || b.fn.Params[i].Type != p.Type {
			return -1
		}
		return i
	}
	taken := map[int]bool{}
	for i, p := range other.Params {
		own := sent(i, p)
		taken[own] = true
		if own < 0 && !p.HasDefault {
			return false
		}
	}
	for i, v := range b.bound {
		if v != nil && !taken[i] && (v == ownRow || !v.optional() || !b.fn.Params[i].HasDefault) {
			return false
		}
	}
	return true
}
