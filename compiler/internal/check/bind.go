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

// A passedValue is something that is passed to one parameter. It is either a whole argument, in which case field equals
// arg, or one field of an input that is spread over the parameters.
type passedValue struct{ arg, field *artifact.Field }

// fieldName returns the name of the input's field, or "" for a whole argument.
func (v *passedValue) fieldName() string {
	if v.field == v.arg {
		return ""
	}
	return v.field.Name
}

func (v *passedValue) String() string { return strings.TrimSuffix(v.arg.Name+"."+v.fieldName(), ".") }

// ownRow stands for the row that a computed field passes as its first parameter.
var ownRow = func() *passedValue { f := new(artifact.Field); return &passedValue{f, f} }()

// optional reports whether a request can leave the value out.
func (v *passedValue) optional() bool {
	omissible := func(f *artifact.Field) bool { return !f.Type.NonNull() && f.Default == nil }
	return omissible(v.field) || v.field != v.arg && !v.arg.Type.NonNull()
}

// A binding pairs an operation's values with the parameters of one overload. It collects its own findings, which are
// reported only if that overload is chosen.
type binding struct {
	c        *checker
	op       *artifact.Operation
	fn       *catalog.Function
	bound    []*passedValue // by parameter; nil where no value is bound
	unbound  []*passedValue // the values that have no parameter yet
	findings diag.List
}

// bind pairs op's arguments with fn's parameters, by the rules in "Binding arguments" in docs/reference/declarations.md.
func (c *checker) bind(op *artifact.Operation, fn *catalog.Function) *binding {
	b := &binding{c: c, op: op, fn: fn, bound: make([]*passedValue, len(fn.Params))}
	if c.compiled != nil {
		b.bindAsCompiled(c.compiled.calls[op])
		b.reportMistakes()
		return b
	}
	if op.Of != "" {
		b.bound[0] = ownRow
	}
	for _, arg := range op.Args {
		b.unbound = append(b.unbound, &passedValue{arg, arg})
	}
	b.bindByParamOption()
	b.bindInput()
	b.bindByParamOption() // the fields of a spread input may name parameters too
	b.bindByName()
	b.bindByPosition()
	b.warnOfDoubtfulMatches()
	b.reportMistakes()
	return b
}

func (b *binding) assign(param int, v *passedValue) {
	b.bound[param] = v
	b.drop(v)
}

// drop removes v from the unbound values. It makes a new slice, because callers range over the old one.
func (b *binding) drop(v *passedValue) {
	b.unbound = slices.DeleteFunc(slices.Clone(b.unbound), func(other *passedValue) bool { return other == v })
}

func (b *binding) unboundParams() []int {
	var params []int
	for i, v := range b.bound {
		if v == nil {
			params = append(params, i)
		}
	}
	return params
}

// bindByParamOption binds the values whose declaration names a parameter, by its name or as $1, $2 and so on.
func (b *binding) bindByParamOption() {
	for _, v := range b.unbound {
		if v.field.Param == "" {
			continue
		}
		i := slices.IndexFunc(b.fn.Params, func(p catalog.Param) bool { return p.Name == v.field.Param })
		n, err := strconv.Atoi(strings.TrimPrefix(v.field.Param, "$"))
		if i < 0 && err == nil && n <= len(b.bound) {
			i = n - 1
		}
		switch {
		case i < 0:
			b.reportError(v.field, diag.UnboundArg, "%s has no parameter %s for %s", b.fn.Signature, v.field.Param, v).
				Fix("set the option param to one of the function's parameters").Suggest(v.field.Param, b.unboundParamNames())
			b.drop(v)
		case b.bound[i] != nil:
			b.reportError(v.field, diag.UnboundArg, "%s and %s both name the parameter %s", b.bound[i], v, v.field.Param).Fix("change the option param on one of them")
			b.drop(v)
		default:
			b.assign(i, v)
		}
	}
}

// bindInput handles an operation with exactly one input object. It passes the input whole to a JSON or composite parameter
// if there is one for it. Otherwise it replaces the input with its fields among the unbound values.
func (b *binding) bindInput() {
	var inputs []*passedValue
	for _, v := range b.unbound {
		if b.c.index.Inputs[v.arg.Type.Named()] != nil && !v.arg.Type.IsList() && v.arg.Inject == "" {
			inputs = append(inputs, v)
		}
	}
	if len(inputs) != 1 {
		return
	}
	v := inputs[0]
	var fields []*passedValue
	for _, f := range b.c.index.Inputs[v.arg.Type.Named()].Fields {
		fields = append(fields, &passedValue{v.arg, f})
	}
	if i, ok := b.paramForWholeInput(v, fields); ok {
		b.assign(i, v)
		return
	}
	at := slices.Index(b.unbound, v)
	b.unbound = slices.Replace(b.unbound, at, at+1, fields...)
}

// paramForWholeInput returns the parameter that should take the input v whole, and false if its fields should be spread
// instead.
func (b *binding) paramForWholeInput(v *passedValue, fields []*passedValue) (int, bool) {
	// wanted reports whether the name of parameter i matches one of the values other than the input itself.
	wanted := func(i int, by []*passedValue) bool {
		return slices.ContainsFunc(by, func(other *passedValue) bool { return other != v && b.nameScore(other, i) > 0 })
	}
	var left, json, composites []int
	for _, i := range b.unboundParams() {
		if wanted(i, b.unbound) {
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
		if b.nameScore(v, i) > 0 {
			return i, true
		}
	}
	candidates := json
	if json == nil {
		candidates = composites
	}
	if len(candidates) != 1 {
		return 0, false
	}
	// Given f(p_settings jsonb), the input {settings} is spread. The input {title, settings} is passed whole, because
	// spreading it would leave no parameter for title.
	spreads := slices.ContainsFunc(left, func(i int) bool { return wanted(i, fields) }) && (len(left) > 1 || len(fields) == 1)
	return candidates[0], !spreads
}

// exactMatch is the nameScore of a parameter that has exactly the value's name.
const exactMatch = 1000

// nameScore says how well a parameter's name matches a value's. It is 0 unless the parameter's name ends with the value's.
// Otherwise it is exactMatch, less one for each word in the prefix: email scores one less for p_email.
func (b *binding) nameScore(v *passedValue, param int) int {
	name := normalizeName(b.fn.Params[param].Name)
	best := 0
	for _, spelling := range []string{v.field.Name, v.field.Keys[0]} {
		want := normalizeName(spelling)
		if want != "" && (name == want || strings.HasSuffix(name, "_"+want)) {
			best = max(best, exactMatch-strings.Count(name[:len(name)-len(want)], "_"))
		}
	}
	return best
}

// normalizeName returns the same spelling for names such as _line_1, line1 and Line1.
func normalizeName(name string) string { return names.Snake(names.Camel(strings.TrimLeft(name, "_"))) }

// bindByName binds each value and parameter that are each other's single best match. Binding one pair can break a tie for
// another, so it repeats until nothing changes.
func (b *binding) bindByName() {
	isBestMatch := func(v *passedValue, param int) bool {
		score := b.nameScore(v, param)
		return score > 0 &&
			!slices.ContainsFunc(b.unboundParams(), func(i int) bool { return i != param && b.nameScore(v, i) >= score }) &&
			!slices.ContainsFunc(b.unbound, func(other *passedValue) bool { return other != v && b.nameScore(other, param) >= score })
	}
	for progress := true; progress; {
		progress = false
		for _, v := range b.unbound {
			params := b.unboundParams()
			i := slices.IndexFunc(params, func(i int) bool { return isBestMatch(v, i) })
			if i >= 0 {
				b.assign(params[i], v)
				progress = true
			}
		}
	}
}

// bindByPosition binds the remaining values to the remaining parameters in order, if the types of every pair agree.
func (b *binding) bindByPosition() {
	params := b.unboundParams()
	if len(b.unbound) == 0 || len(b.unbound) > len(params) {
		return
	}
	for i, v := range b.unbound {
		if !b.c.canPass(v.field.Type, b.fn.Params[params[i]].Type) {
			return
		}
	}
	// A list of inputs can only be meant for the one parameter that is left, so it needs no warning.
	first := b.unbound[0]
	if len(params) == 1 && first.field.Type.IsList() && b.c.index.Inputs[first.field.Type.Named()] != nil {
		b.assign(params[0], first)
		return
	}
	for i, v := range b.unbound {
		b.findings.Warn(b.c.Pos(v.field), diag.BoundByGuess, "%s is passed to %s of %s only because of its position", v, b.paramName(params[i]), b.functionName()).
			Fix("give the argument and the parameter the same name, or name the parameter with the option param")
		b.assign(params[i], v)
	}
}
