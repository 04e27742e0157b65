package check

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/family"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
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
	if c.compiled != nil {
		b.asCompiled(c.compiled.calls[op])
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
		left = append(left, i)
		switch {
		case familyOf(b.fn.Params[i].Type.Base()) == family.JSON:
			json = append(json, i)
		case b.fn.Params[i].Type.Base().Kind == "c" && !wanted(i, fields):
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
