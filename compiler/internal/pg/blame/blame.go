// Package blame works out which of a mutation's arguments are at fault when a constraint refuses what its function writes.
//
// [Analyzer.Mutation] follows the arguments through the function's body, and through the functions and triggers that it runs.
// It runs nothing. In place of each real value it has a description of where that value comes from: from one field of the
// input, from a table, from neither, or from somewhere unknown (value.go). At each write it notes which fields reach the
// columns of each constraint (constraint.go).
//
// An error names the constraint but not the statement. So a field is blamed only if it feeds the constraint in every
// statement that can violate it. If a mutation can run code that cannot be read, such as a dynamic write, no field is blamed.
package blame

import (
	"cmp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// An Analyzer analyses the mutations of one schema. It is not safe for concurrent use.
type Analyzer struct {
	catalog       *catalog.Catalog
	inputs        map[string]*artifact.Type
	captureSchema string // has the triggers of change capture, which write only tables of their own
	rules         map[*catalog.Relation][]rule

	// The rest is about the mutation that is being analysed.
	blames      map[artifact.Violation]artifact.Blame
	conversions map[artifact.Conversion]bool
	running     map[*catalog.Function]int // how many calls of each function are under way
	calls       int
	lost        bool // it can run code whose writes are not known
}

// New returns an Analyzer.
func New(cat *catalog.Catalog, s *artifact.Schema) *Analyzer {
	return &Analyzer{catalog: cat, inputs: s.Index().Inputs, captureSchema: s.Policy.Cascade.CaptureSchema, rules: map[*catalog.Relation][]rule{}}
}

// Mutation returns the violations for which some of a mutation's fields are at fault, in a fixed order. op.Call must be bound to fn.
func (a *Analyzer) Mutation(op *artifact.Operation, fn *catalog.Function) (blames []artifact.Blame) {
	a.follow(op, fn)
	for _, b := range a.blames {
		if b.Fields != nil && !a.lost {
			blames = append(blames, b)
		}
	}
	slices.SortFunc(blames, func(a, b artifact.Blame) int {
		return cmp.Or(cmp.Compare(a.Constraint, b.Constraint), cmp.Compare(a.Code, b.Code))
	})
	return blames
}

// Outdated returns a constraint for which op.Blames names a field that Mutation would no longer name, and that field's path.
// It returns empty strings if there is none among the constraints that the mutation can still violate.
func (a *Analyzer) Outdated(op *artifact.Operation, fn *catalog.Function) (constraint, path string) {
	a.follow(op, fn)
	for _, was := range op.Blames {
		now, canArise := a.blames[was.Violation]
		for _, f := range was.Fields {
			stillFeeds := slices.ContainsFunc(now.Fields, func(g artifact.BlamedField) bool { return g.Path == f.Path })
			if a.lost || canArise && !stillFeeds {
				return was.Constraint, f.Path
			}
		}
	}
	return "", ""
}

// follow analyses one mutation.
func (a *Analyzer) follow(op *artifact.Operation, fn *catalog.Function) {
	a.blames, a.running, a.calls, a.lost = map[artifact.Violation]artifact.Blame{}, map[*catalog.Function]int{}, 0, false
	a.conversions = map[artifact.Conversion]bool{}
	args := make([]value, len(fn.Params))
	for i, p := range fn.Params {
		args[i] = value{kind: fixed, sqlType: p.Type}
	}
	for position, passed := range op.Call.Params {
		if i := fn.ParamIndex(position, op.Call.ArgumentName(position)); i >= 0 && passed.Arg != "" {
			args[i] = a.argument(op, passed, fn.Params[i])
		}
	}
	a.run(fn, args, a.catalog.SearchPath)
}

// argument returns the value that the runtime passes for a parameter.
func (a *Analyzer) argument(op *artifact.Operation, passed artifact.Param, p catalog.Param) value {
	arg := op.Arg(passed.Arg)
	v := value{kind: given, field: &field{path: arg.Name, typ: arg.Type, optional: !arg.Type.NonNull(), attributes: passed.Attributes}}
	if passed.Field != "" {
		v.field = v.field.child(a.inputs[arg.Type.Named()].Field(passed.Field), passed.Attributes)
	}
	switch {
	case arg.Inject != "":
		v = value{kind: fixed}
	case v.field.optional && p.HasDefault && !p.DefaultsToNull():
		v = v.with(defaulted)
	}
	if passed.Attributes != nil || passed.Type.Base == "timestamp" {
		return a.convert(v, p.Type)
	}
	// A domain checks this value while PostgreSQL reads the call. The error then has the number of the parameter, unless it is null.
	if slices.ContainsFunc(p.Type.Constraints(), func(k *catalog.Constraint) bool { return k.Kind == catalog.NotNullConstraint }) {
		a.checkDomainConstraint(p.Type, catalog.NotNullConstraint, v)
	}
	v.sqlType = p.Type
	return v
}
