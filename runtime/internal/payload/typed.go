package payload

import (
	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/runtime/internal/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutate"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/project"
)

// write writes a payload. Once the limit is passed it leaves out all that can be large, but the client must still learn
// what happened.
func (r *response) write(w *project.Writer, step plan.Step, o *mutate.Outcome, whole *cascade.Cascade) (result project.Result) {
	f := step.Field
	if !step.Operation.HasPayload() {
		return plain(w, step, o)
	}
	if r.tooLarge == nil {
		r.tooLarge = w.Within(r.limit, func() { result = r.payload(w, step, o, whole) })
	}
	if r.tooLarge == nil {
		return result
	}
	w.Fail(f, r.tooLarge)
	bare := verdict(o)
	return r.payload(w, step, bare, bare.Cascade)
}

// verdict returns an outcome less all that can be large.
func verdict(o *mutate.Outcome) *mutate.Outcome {
	bare := *o
	bare.Message, bare.Metadata, bare.Entity, bare.Errors = nil, "", "", nil
	if o.Cascade != nil {
		bare.Cascade = changes.Anything()
	}
	return &bare
}

func (r *response) payload(w *project.Writer, step plan.Step, o *mutate.Outcome, whole *cascade.Cascade) project.Result {
	f := step.Field
	write := func(v any) project.Result { return w.Computed(f, f.Def.Type, v) }
	succeed := func(cascade any) project.Result {
		return write(project.Member{Typename: step.Success.Type, Value: echoing(step, success(o, cascade))})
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
	r.dropUnselectable(o, step.Success)
	return succeed(typedForm(o))
}
