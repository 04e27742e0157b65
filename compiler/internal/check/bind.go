package check

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/catalog"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/names"
)

// A passed value is an argument, or one field of an input that is spread over the parameters.
type passed struct{ arg, field *artifact.Field }

func (v *passed) fieldName() string {
	if v.field == v.arg {
		return ""
	}
	return v.field.Name
}

func (v *passed) String() string { return strings.TrimSuffix(v.arg.Name+"."+v.fieldName(), ".") }

// ownRow is what a computed field passes first.
var ownRow = func() *passed { f := new(artifact.Field); return &passed{f, f} }()

// optional reports whether a request can leave the value out altogether.
func (v *passed) optional() bool {
	omissible := func(f *artifact.Field) bool { return !f.Type.NonNull() && f.Default == nil }
	return omissible(v.field) || v.field != v.arg && !v.arg.Type.NonNull()
}

// A binding pairs an operation's values with one overload's parameters. Its findings count only if it is chosen.
type binding struct {
	c        *checker
	op       *artifact.Operation
	fn       *catalog.Function
	bound    []*passed // by parameter
	free     []*passed
	findings diag.List
}

func (c *checker) bind(op *artifact.Operation, fn *catalog.Function) *binding {
	b := &binding{c: c, op: op, fn: fn, bound: make([]*passed, len(fn.Params))}
	if call, ok := c.compiled[op]; ok {
		b.asCompiled(call)
		b.report()
		return b
	}
	if op.Of != "" {
		b.bound[0] = ownRow
	}
	for _, arg := range op.Args {
		b.free = append(b.free, &passed{arg, arg})
	}
	b.explicit()
	b.input()
	b.explicit() // the fields of a spread input may name parameters too
	b.byName()
	b.inOrder()
	b.doubts()
	b.report()
	return b
}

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
				cmp.Or(strings.TrimSuffix(p.Arg+"."+p.Field, "."), p.Name, "nothing")).Fix(driftMend)
		}
	}
}

// holds reports whether a parameter can still be passed as it was compiled to be.
func (b *binding) holds(was artifact.Param, i int) bool {
	now := b.param(i)
	return now.Type == was.Type && (now.HasDefault || !was.HasDefault) && (was.Default == "" || was.Default == b.fn.Params[i].Default) &&
		now.Variadic == was.Variadic && (was.NotNull || !b.skippable() || b.c.catalog.Responds(b.fn)) && reflect.DeepEqual(now.Attributes, was.Attributes)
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
		if param.NotNull = b.skippable(); param.NotNull && p.DefaultsToNull() {
			param.HasDefault = false
		} else if gap {
			param.Default = p.Default
		}
		b.c.usable(&b.op.Call, &p.Type.Object)
		all = append(all, param)
	}
	return all
}

// skippable reports a mutation that PostgreSQL would skip for a NULL argument, with a result that does not say so.
func (b *binding) skippable() bool {
	return b.fn.Strict && b.op.Kind != "" && (b.fn.Returns.Builtin() == "void" || b.c.catalog.Responds(b.fn))
}

func (b *binding) take(param int, v *passed) {
	b.bound[param] = v
	b.drop(v)
}

func (b *binding) drop(v *passed) {
	b.free = slices.DeleteFunc(slices.Clone(b.free), func(other *passed) bool { return other == v })
}

func (b *binding) freeParams() []int {
	var free []int
	for i, v := range b.bound {
		if v == nil {
			free = append(free, i)
		}
	}
	return free
}

func (b *binding) explicit() {
	for _, v := range b.free {
		if v.field.Param == "" {
			continue
		}
		i := slices.IndexFunc(b.fn.Params, func(p catalog.Param) bool { return p.Name == v.field.Param })
		if n, err := strconv.Atoi(strings.TrimPrefix(v.field.Param, "$")); i < 0 && err == nil && n <= len(b.bound) {
			i = n - 1
		}
		switch {
		case i < 0:
			b.fail(v.field, diag.UnboundArg, "%s has no parameter %s for %s", b.fn.Signature, v.field.Param, v).
				Fix("name one that it has").Suggest(v.field.Param, b.freeNames())
			b.drop(v)
		case b.bound[i] != nil:
			b.fail(v.field, diag.UnboundArg, "%s and %s both name the parameter %s", b.bound[i], v, v.field.Param).Fix("change one")
			b.drop(v)
		default:
			b.take(i, v)
		}
	}
}

// input passes a lone input object whole to a JSON or composite parameter, or else spreads it.
func (b *binding) input() {
	var inputs []*passed
	for _, v := range b.free {
		if b.c.index.Inputs[v.arg.Type.Named()] != nil && !v.arg.Type.IsList() && v.arg.Inject == "" {
			inputs = append(inputs, v)
		}
	}
	if len(inputs) != 1 {
		return
	}
	v := inputs[0]
	var fields []*passed
	for _, f := range b.c.index.Inputs[v.arg.Type.Named()].Fields {
		fields = append(fields, &passed{v.arg, f})
	}
	if i, ok := b.wholeParam(v, fields); ok {
		b.take(i, v)
		return
	}
	b.free = slices.Replace(slices.Clone(b.free), slices.Index(b.free, v), slices.Index(b.free, v)+1, fields...)
}

func (b *binding) wholeParam(v *passed, fields []*passed) (int, bool) {
	wanted := func(i int, by []*passed) bool {
		return slices.ContainsFunc(by, func(other *passed) bool { return other != v && b.affinity(other, i) > 0 })
	}
	var left, json, composites []int
	for _, i := range b.freeParams() {
		if wanted(i, b.free) {
			continue
		}
		switch left = append(left, i); {
		case familyOf(b.c.catalog.Base(b.fn.Params[i].Type)) == jsonValue:
			json = append(json, i)
		case b.c.catalog.Base(b.fn.Params[i].Type).Kind == "c" && !wanted(i, fields):
			composites = append(composites, i)
		default:
			continue
		}
		if b.affinity(v, i) > 0 {
			return i, true
		}
	}
	takers := json
	if json == nil {
		takers = composites
	}
	if len(takers) != 1 {
		return 0, false
	}
	// {settings: JSON} is spread over (p_settings jsonb), but {title, settings} has nowhere to go except whole.
	spreads := slices.ContainsFunc(left, func(i int) bool { return wanted(i, fields) }) && (len(left) > 1 || len(fields) == 1)
	return takers[0], !spreads
}

const exact = 1000

// affinity is 0 unless the parameter's name is the value's, perhaps after a prefix. A shorter prefix scores higher.
func (b *binding) affinity(v *passed, param int) int {
	name := plain(b.fn.Params[param].Name)
	best := 0
	for _, spelling := range []string{v.field.Name, v.field.Keys[0]} {
		if want := plain(spelling); want != "" && (name == want || strings.HasSuffix(name, "_"+want)) {
			best = max(best, exact-strings.Count(name[:len(name)-len(want)], "_"))
		}
	}
	return best
}

// plain gives _line_1, line1 and Line1 one spelling.
func plain(name string) string { return names.Snake(names.Camel(strings.TrimLeft(name, "_"))) }

// byName binds each value and parameter that are the other's one best match, until none are left.
func (b *binding) byName() {
	unrivalled := func(v *passed, param int) bool {
		score := b.affinity(v, param)
		return score > 0 &&
			!slices.ContainsFunc(b.freeParams(), func(i int) bool { return i != param && b.affinity(v, i) >= score }) &&
			!slices.ContainsFunc(b.free, func(other *passed) bool { return other != v && b.affinity(other, param) >= score })
	}
	for before := -1; before != len(b.free); {
		before = len(b.free)
		for _, v := range b.free {
			params := b.freeParams()
			if i := slices.IndexFunc(params, func(i int) bool { return unrivalled(v, i) }); i >= 0 {
				b.take(params[i], v)
			}
		}
	}
}

// inOrder binds what is left in declared order, if every pair's types agree.
func (b *binding) inOrder() {
	params := b.freeParams()
	if len(b.free) == 0 || len(b.free) > len(params) {
		return
	}
	for i, v := range b.free {
		if !b.c.binds(v.field.Type, b.fn.Params[params[i]].Type) {
			return
		}
	}
	// A list of inputs and the last parameter can only be meant for each other.
	if v := b.free[0]; len(params) == 1 && v.field.Type.IsList() && b.c.index.Inputs[v.field.Type.Named()] != nil {
		b.take(params[0], v)
	}
	for i, v := range b.free {
		b.findings.Warn(b.c.Pos(v.field), diag.BoundByGuess, "%s is passed to %s of %s by its position alone", v, b.paramName(params[i]), b.short()).
			Fix("give both one name, or name the parameter with param")
		b.take(params[i], v)
	}
}

func (b *binding) positional() bool {
	if b.c.compiled[b.op].Positional {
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
		if taken[own] = true; own < 0 && !p.HasDefault {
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
