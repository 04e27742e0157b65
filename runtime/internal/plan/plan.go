// Package plan turns a GraphQL document into the steps that answer it.
//
// [Planner.Plan] parses the document, checks it against the limits, validates it, and caches the result. [Plan.Bind] then
// coerces one request's variables, checks the operation's cost, and returns an [Execution].
//
// Planning uses no database connection, and a Plan contains no variable's value, so one Plan serves every request that
// sends the same document.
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

// A Planner makes plans and caches them. It is safe for concurrent use.
type Planner struct {
	schema *schema.Schema
	cache  bounded.Cache[key, *Plan]
}

type key struct{ document, operation string }

// NewPlanner returns a Planner whose cached plans use at most about cacheBytes of memory.
func NewPlanner(s *schema.Schema, cacheBytes int) *Planner {
	return &Planner{s, otter.Must(&otter.Options[key, *Plan]{
		MaximumWeight: uint64(cacheBytes),
		Weigher:       weigh,
	})}
}

// A Plan is one validated operation. It is safe for concurrent use.
type Plan struct {
	schema      *schema.Schema
	operation   *ast.OperationDefinition
	measurement measurement
	estimate    estimates
	static      *rootSteps // nil if @skip or @include depends on a variable; Bind then collects the fields
}

// rootSteps are an operation's root fields and their steps, without arguments.
type rootSteps struct {
	root  *selection.Set
	steps []Step
}

// A Step says how to answer one root field. A lookup has both Select and Operation. Otherwise at most one of those and
// Node is set. If none is, the field is an introspection field or a query that a Go resolver answers.
type Step struct {
	Field     *selection.Field
	Select    *sqlgen.Select      // reads a type's source
	Operation *artifact.Operation // calls a query's or a mutation's function
	Success   *selection.Set      // the selection on a mutation's success type, if the mutation has a payload
	Node      bool                // looks up a node id
	Args      input.Object
}

// An Execution is a Plan together with one request's variables.
type Execution struct {
	Root      *selection.Set
	Steps     []Step // one for each field of Root
	Variables input.Object
	Cost      int
}

// Plan returns the plan for the named operation of a document. operation may be empty if the document has only one.
func (pl *Planner) Plan(document, operation string) (*Plan, []*request.Error) {
	if p, ok := pl.cache.GetIfPresent(key{document, operation}); ok {
		return p, nil
	}
	// Copy both strings. They may point into a request's body, which the cache must not keep alive.
	k := key{strings.Clone(document), strings.Clone(operation)}
	op, measured, errs := loadOperation(pl.schema, k.document, k.operation)
	if errs != nil {
		return nil, errs
	}
	p := &Plan{schema: pl.schema, operation: op, measurement: measured, estimate: estimate(pl.schema, op)}
	if len(measured.conditions) == 0 {
		p.static = p.collect(nil)
	}
	pl.cache.Set(k, p)
	return p, nil
}

// IsMutation reports whether the operation is a mutation.
func (p *Plan) IsMutation() bool { return p.operation.Operation == ast.Mutation }

// IsSubscription reports whether the operation is a subscription.
func (p *Plan) IsSubscription() bool { return p.operation.Operation == ast.Subscription }

// Operation returns the operation's type, such as "query", and its name, if it has one.
func (p *Plan) Operation() (kind, name string) {
	return string(p.operation.Operation), p.operation.Name
}

// IsTransaction reports whether the operation has @transaction, which runs all its mutations in one transaction.
func (p *Plan) IsTransaction() bool { return p.operation.Directives.ForName("transaction") != nil }

func (p *Plan) collect(vars input.Object) *rootSteps {
	collected := &rootSteps{root: selection.Collect(p.schema, p.operation, vars)}
	for _, f := range collected.root.Fields {
		step := Step{Field: f}
		root := p.schema.Queries[f.Name]
		switch {
		case p.IsMutation():
			step.Operation = p.schema.Mutations[f.Name]
			if step.Operation != nil && step.Operation.HasPayload() {
				step.Success = f.On(step.Operation.SuccessType())
			}
		case root.Source != nil:
			step.Select, step.Operation = sqlgen.NewSelect(p.schema, root.Source, f.Sub), root.Lookup
		default:
			step.Operation, step.Node = root.Function, root.Node
		}
		collected.steps = append(collected.steps, step)
	}
	return collected
}

// Bind coerces a request's variables and then the arguments of every root field, so that an invalid value is refused
// before anything runs. It also refuses an operation that costs too much. variables is a JSON object, or empty.
func (p *Plan) Bind(variables string) (*Execution, *request.Error) {
	types := p.schema.GraphQL.Types
	vars, inputErr := input.Variables(types, p.operation.VariableDefinitions, variables)
	if inputErr != nil {
		return nil, hideSuggestion(p.schema, request.Errorf(request.CodeBadInput, "%v", inputErr))
	}
	if err := p.measurement.checkVariables(vars, p.schema.Policy.Limits); err != nil {
		return nil, err
	}
	cost := p.estimate.cost(vars, unknownLength)
	limit := maxCost(&p.schema.Policy)
	if limit > 0 && cost > limit {
		return nil, request.Errorf(request.CodeLimitExceeded, "the operation's cost is %d, and the limit is %d; give its lists lower limits", cost, limit)
	}
	collected := p.static
	if collected == nil {
		collected = p.collect(vars)
	}
	ex := &Execution{Root: collected.root, Steps: slices.Clone(collected.steps), Variables: vars, Cost: cost}
	coercer := input.Coercer{Types: types, Variables: vars}
	for i, step := range ex.Steps {
		if f := step.Field; f.Def != nil {
			ex.Steps[i].Args, inputErr = coercer.Arguments(f.Def.Arguments, f.Node.Arguments)
			if inputErr != nil {
				return nil, hideSuggestion(p.schema, request.Errorf(request.CodeBadInput, "%v", inputErr)).At(f.Node.Position)
			}
		}
	}
	return ex, nil
}
