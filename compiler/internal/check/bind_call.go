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

// This file converts a binding to the call that is stored in an artifact, and a stored call back to a binding.

// bindAsCompiled restores the binding that an artifact was compiled with, and reports parameters that no longer accept it.
// Binding afresh would be wrong, because a new parameter could change the result while the artifact's call stays the same.
func (b *binding) bindAsCompiled(call artifact.Call) {
	for i, p := range call.Params {
		var v *passedValue
		arg := b.op.Arg(p.Arg)
		switch {
		case p.Row:
			v = ownRow
		case p.Field != "":
			v = &passedValue{arg, b.c.index.Inputs[arg.Type.Named()].Field(p.Field)}
		case arg != nil:
			v = &passedValue{arg, arg}
		}
		i = b.fn.ParamIndex(i, call.ArgumentName(i))
		exists := i >= 0
		if exists {
			b.bound[i] = v
		}
		if !exists || !b.stillAccepts(p, i) {
			b.reportError(&b.op.Call, diag.Drift, "in %s, the parameter that took %s has been removed, has changed its type or has lost its default", b.fn.Signature,
				cmp.Or(strings.TrimSuffix(p.Arg+"."+p.Field, "."), p.Name, "nothing")).Fix(recompile)
		}
	}
}

// stillAccepts reports whether the function's parameter i can still be passed in the way that was compiled.
func (b *binding) stillAccepts(was artifact.Param, i int) bool {
	now := b.param(i)
	sameType := now.Type == was.Type && now.Variadic == was.Variadic && reflect.DeepEqual(now.Attributes, was.Attributes)
	lostDefault := was.HasDefault && !now.HasDefault
	changedDefault := was.Default != "" && was.Default != b.fn.Params[i].Default()
	becameStrict := !was.NotNull && b.skipsSilently() && !b.fn.ReturnsMutationResponse()
	return sameType && !lostDefault && !changedDefault && !becameStrict
}

// param returns the artifact's description of the function's parameter i, and of the value that is bound to it.
func (b *binding) param(i int) artifact.Param {
	p, v := b.fn.Params[i], b.bound[i]
	if v == nil {
		return artifact.Param{Name: p.Name, Type: sqlType(p.Type), HasDefault: p.HasDefault}
	}
	return artifact.Param{
		Name:       p.Name,
		Type:       b.c.paramType(v.field.Type, p.Type),
		HasDefault: p.HasDefault,
		Arg:        v.arg.Name,
		Field:      v.fieldName(),
		Row:        v == ownRow,
		Variadic:   p.Variadic,
		Attributes: b.c.attributes(v.field.Type, p.Type),
	}
}

// params returns the parameters that the call passes. A call by position cannot skip a parameter that comes before a bound
// one, so it passes that parameter's default expression instead.
func (b *binding) params() (all []artifact.Param) {
	for i, p := range b.fn.Params {
		v := b.bound[i]
		followed := slices.ContainsFunc(b.bound[i+1:], func(v *passedValue) bool { return v != nil })
		gap := b.positional() && followed && (v == nil || v != ownRow && v.optional())
		if v == nil && b.skipsSilently() && p.DefaultsToNull() {
			b.c.Warn(&b.op.Call, diag.UnboundParam, "%s is STRICT and %s is always NULL, so PostgreSQL never runs the function", b.functionName(), b.paramName(i)).Fix("declare an argument for it, or remove STRICT")
			gap = true // keep the parameter, so that the runtime refuses every call
		}
		if v == nil && !gap {
			continue
		}
		param := b.param(i)
		param.NotNull = b.skipsSilently()
		if param.NotNull && p.DefaultsToNull() {
			param.HasDefault = false
		} else if gap {
			param.Default = p.Default()
		}
		b.c.checkSchemaUsage(&b.op.Call, &p.Type.Object)
		all = append(all, param)
	}
	return all
}

// skipsSilently reports whether a NULL argument would make PostgreSQL skip a mutation's STRICT function, without the
// result showing that it was skipped.
func (b *binding) skipsSilently() bool {
	return b.fn.Strict && b.op.Kind != "" && (b.fn.Returns.Builtin() == "void" || b.fn.ReturnsMutationResponse())
}

// positional reports whether the function must be called by position rather than with named parameters.
func (b *binding) positional() bool {
	if b.c.compiled != nil && b.c.compiled.calls[b.op].Positional {
		return true
	}
	for i, p := range b.fn.Params {
		// PostgreSQL matches a named call to a variadic function only if the call leaves no parameter out.
		if p.Name == "" && b.bound[i] != nil || p.Variadic {
			return true
		}
	}
	return false
}

// couldAlsoCall reports whether a call with this binding, perhaps with optional values left out, would also match another
// overload. PostgreSQL would refuse such a call as ambiguous.
func (b *binding) couldAlsoCall(other *catalog.Function) bool {
	// sent returns our parameter that would be passed to p, which is the other overload's parameter i. It returns -1 if none would.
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
