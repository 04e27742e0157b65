// Package plan turns a document into the steps that answer it. Planning is pure, and a plan holds no variable's value,
// so one plan serves every request that sends the same document.
package plan

import (
	"slices"
	"strings"

	"github.com/maypok86/otter/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/bounded"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// Planner makes and keeps plans. It is safe for concurrent use.
type Planner struct {
	schema *schema.Schema
	cache  bounded.Cache[key, *Plan]
}

type key struct{ document, operation string }

// NewPlanner returns a planner whose plans take about cacheBytes at most.
func NewPlanner(s *schema.Schema, cacheBytes int) *Planner {
	return &Planner{s, otter.Must(&otter.Options[key, *Plan]{
		MaximumWeight: uint64(cacheBytes),
		Weigher:       weigh,
	})}
}

// Plan is one validated operation.
type Plan struct {
	schema    *schema.Schema
	operation *ast.OperationDefinition
	survey    survey
	estimate  estimates
	fixed     *outline // nil when @skip or @include depends on a variable
}

// outline is an operation's root fields and the SQL that they always need.
type outline struct {
	root  *selection.Set
	steps []Step
}

// Step is what one root field does. With none of Select, Operation and Node, the field is answered from the schema.
type Step struct {
	Field     *selection.Field
	Select    *sqlgen.Select
	Operation *artifact.Operation
	Success   *selection.Set // what is selected of a mutation's success, if it has a payload
	Node      bool
	Args      input.Object
}

// Execution is a plan joined with one request's variables.
type Execution struct {
	Root      *selection.Set
	Steps     []Step // one for each field of Root
	Variables input.Object
	Cost      int
}

// Plan returns the plan for an operation of a document.
func (pl *Planner) Plan(document, operation string) (*Plan, []*request.Error) {
	if p, ok := pl.cache.GetIfPresent(key{document, operation}); ok {
		return p, nil
	}
	// Both may be parts of a request's body, which the cache must not keep alive.
	k := key{strings.Clone(document), strings.Clone(operation)}
	op, found, errs := read(pl.schema, k.document, k.operation)
	if errs != nil {
		return nil, errs
	}
	p := &Plan{schema: pl.schema, operation: op, survey: found, estimate: estimate(pl.schema, op)}
	if len(found.conditions) == 0 {
		p.fixed = p.outline(nil)
	}
	pl.cache.Set(k, p)
	return p, nil
}

// IsMutation reports whether the operation writes.
func (p *Plan) IsMutation() bool { return p.operation.Operation == ast.Mutation }

// IsSubscription reports whether the operation goes on answering.
func (p *Plan) IsSubscription() bool { return p.operation.Operation == ast.Subscription }

// Operation returns the operation's type, such as "query", and its name, if it has one.
func (p *Plan) Operation() (kind, name string) {
	return string(p.operation.Operation), p.operation.Name
}

// IsTransaction reports whether its mutations are all or nothing.
func (p *Plan) IsTransaction() bool { return p.operation.Directives.ForName("transaction") != nil }

func (p *Plan) outline(vars input.Object) *outline {
	o := &outline{root: selection.Collect(p.schema, p.operation, vars)}
	for _, f := range o.root.Fields {
		step := Step{Field: f}
		if p.IsMutation() {
			step.Operation = p.schema.Mutations[f.Name]
			if step.Operation != nil && step.Operation.HasPayload() {
				step.Success = f.On(step.Operation.SuccessType())
			}
		} else if root := p.schema.Queries[f.Name]; root.Source != nil {
			step.Select = sqlgen.NewSelect(p.schema, root.Source, f.Sub)
		} else {
			step.Operation, step.Node = root.Function, root.Node
		}
		o.steps = append(o.steps, step)
	}
	return o
}

// Bind coerces a request's variables, a JSON object or empty, and then every root field's arguments, so that a bad
// value is refused before anything has run.
func (p *Plan) Bind(variables string) (*Execution, *request.Error) {
	types := p.schema.GraphQL.Types
	vars, bad := input.Variables(types, p.operation.VariableDefinitions, variables)
	if bad != nil {
		return nil, discreet(p.schema, request.Errorf(request.CodeBadInput, "%v", bad))
	}
	if err := p.survey.admit(vars, p.schema.Policy.Limits); err != nil {
		return nil, err
	}
	cost := p.estimate.cost(vars, unknown)
	if most := maxCost(&p.schema.Policy); most > 0 && cost > most {
		return nil, request.Errorf(request.CodeLimitExceeded, "the operation's cost is %d, and the most is %d; give its lists lower limits", cost, most)
	}
	o := p.fixed
	if o == nil {
		o = p.outline(vars)
	}
	ex := &Execution{Root: o.root, Steps: slices.Clone(o.steps), Variables: vars, Cost: cost}
	coercer := input.Coercer{Types: types, Variables: vars}
	for i, step := range ex.Steps {
		if f := step.Field; f.Def != nil {
			ex.Steps[i].Args, bad = coercer.Arguments(f.Def.Arguments, f.Node.Arguments)
			if bad != nil {
				return nil, discreet(p.schema, request.Errorf(request.CodeBadInput, "%v", bad)).At(f.Node.Position)
			}
		}
	}
	return ex, nil
}
