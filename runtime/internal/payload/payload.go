// Package payload answers a mutation operation: it runs each root field through the pipeline and writes its outcome as
// GraphQL.
package payload

import (
	"context"
	"log/slog"
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/gqlerr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutate"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/project"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/selection"
)

// Mutator runs mutation operations. It is safe for concurrent use.
type Mutator struct {
	Schema   *schema.Schema
	Whole    map[string]*selection.Set // selection.Whole of Schema
	Pipeline *mutate.Pipeline
	Log      *slog.Logger
}

// Options are what the operation and its request ask for.
type Options struct {
	Transaction bool // all or nothing
	Cascade     bool // extensions.cascade
}

// Run writes the data of a mutation. If asked, it returns the JSON form of all that was committed, or nil for nothing.
func (m *Mutator) Run(ctx context.Context, w *project.Writer, ex *plan.Execution, opts Options) (extension []byte) {
	var calls []mutate.Call
	sizes := make([]int, len(ex.Steps)) // of the plain results
	for i, step := range ex.Steps {
		if step.Operation == nil {
			continue
		}
		call := mutate.Call{Operation: step.Operation, Args: step.Args, Wanted: wanted(step, ex.Variables)}
		if step.Operation.Relay {
			call.Args = relayInput(step)
		}
		if !step.Operation.Responds() && selectsResult(step) {
			call.Try = func(o *mutate.Outcome) error { return m.try(step, o, sizes, i) }
		}
		calls = append(calls, call)
	}
	var outcomes []*mutate.Outcome
	if opts.Transaction && len(calls) > 0 {
		outcomes = m.Pipeline.RunAll(ctx, calls)
	} else {
		for _, call := range calls {
			outcomes = append(outcomes, m.Pipeline.Run(ctx, call))
		}
	}

	var merged *cascade.Cascade
	out := &response{Mutator: m, w: w}
	w.Data(ex.Root, func(i int, _ *selection.Field) project.Result {
		op, o := ex.Steps[i].Operation, outcomes[0]
		outcomes = outcomes[1:]
		var whole *cascade.Cascade
		if opts.Cascade || m.Schema.Policy.Cascade.JSONShape {
			whole = m.jsonForm(op, o)
		}
		result := out.write(ex.Steps[i], o, whole)
		m.logProblems(ctx, op, o.Cascade, whole)
		if merged == nil {
			merged = whole
		} else if whole != nil {
			merged.Merge(whole)
		}
		return result
	})
	if !opts.Cascade || merged == nil {
		return nil
	}
	return marshal(merged)
}

// wanted returns what a root field selects of its entities.
func wanted(step plan.Step, vars input.Object) mutate.Wanted {
	w := mutate.Wanted{Variables: vars}
	success := step.Field.Sub
	switch op := step.Operation; {
	case op.HasPayload():
		success = step.Field.On(op.SuccessType())
	case success == nil:
		return w
	case !op.Relay:
		w.Entity = []*selection.Set{success}
		return w
	}
	for _, f := range success.Fields {
		switch {
		case f.Sub == nil:
		case f.Name == "cascade" && step.Operation.HasPayload():
			w.Entry = func(e *cascade.Entry) []*selection.Set { return selectedOf(e, success) }
		case f.Sub.Positional:
			w.Entity = append(w.Entity, f.Sub)
		}
	}
	return w
}

// A response is one operation's payloads, which share the limit on its size.
type response struct {
	*Mutator
	w        *project.Writer
	tooLarge *gqlerr.Error
}

// write writes a payload. Once the limit is passed it leaves out all that can be large, but the client must still learn
// what happened.
func (r *response) write(step plan.Step, o *mutate.Outcome, whole *cascade.Cascade) (result project.Result) {
	f := step.Field
	if !step.Operation.HasPayload() {
		return plain(r.w, step, o)
	}
	if r.tooLarge == nil {
		r.tooLarge = r.w.Within(r.Schema.Policy.Limits.MaxResponseBytes, func() { result = r.payload(step, o, whole) })
	}
	if r.tooLarge == nil {
		return result
	}
	r.w.Fail(f, r.tooLarge)
	bare := verdict(o)
	return r.payload(step, bare, bare.Cascade)
}

// verdict returns an outcome less all that can be large.
func verdict(o *mutate.Outcome) *mutate.Outcome {
	bare := *o
	bare.Message, bare.Metadata, bare.Entity, bare.Errors = nil, "", "", nil
	if o.Cascade != nil {
		bare.Cascade = anything()
	}
	return &bare
}

// logProblems says why entries were left out of either form of a cascade.
func (m *Mutator) logProblems(ctx context.Context, op *artifact.Operation, forms ...*cascade.Cascade) {
	var problems []string
	for _, c := range forms {
		if c != nil {
			problems = append(problems, c.Problems...)
		}
	}
	if slices.Sort(problems); problems != nil {
		m.Log.WarnContext(ctx, "cascade truncated", "mutation", op.Name, "problems", slices.Compact(problems))
	}
}

func (r *response) payload(step plan.Step, o *mutate.Outcome, whole *cascade.Cascade) project.Result {
	w, f, successType := r.w, step.Field, step.Operation.SuccessType()
	write := func(v any) project.Result { return w.Computed(f, f.Def.Type, v) }
	succeed := func(cascade any) project.Result {
		return write(project.Member{Typename: successType, Value: echoing(step, success(o, cascade))})
	}
	switch {
	case !o.Class.OK():
		return write(project.Member{Typename: "MutationError", Value: echoing(step, mutationError(o))})
	case o.Cascade == nil:
		return succeed(nil)
	case r.Schema.Policy.Cascade.JSONShape:
		return succeed(project.Stored(marshal(whole)))
	}
	start := w.Mark()
	if result := succeed(typedForm(o)); len(w.ErrorsSince(start)) == 0 {
		return result
	}
	// Most clients treat any error as a failed mutation, and a bad cascade must not fail a good write.
	w.Rewind(start)
	r.dropUnselectable(o, f.On(successType))
	return succeed(typedForm(o))
}
