package payload

import (
	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
)

// write writes a payload. Once the limit is passed it leaves out all that can be large, but the client must still learn
// what happened.
func (r *response) write(w *render.Writer, step plan.Step, o *mutation.Outcome, whole *cascade.Cascade) (result render.Result) {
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
func verdict(o *mutation.Outcome) *mutation.Outcome {
	bare := *o
	bare.Message, bare.Metadata, bare.Entity, bare.Errors = nil, "", "", nil
	if o.Cascade != nil {
		bare.Cascade = changes.Anything()
	}
	return &bare
}

func (r *response) payload(w *render.Writer, step plan.Step, o *mutation.Outcome, whole *cascade.Cascade) render.Result {
	f := step.Field
	write := func(v any) render.Result { return w.Computed(f, f.Def.Type, v) }
	succeed := func(cascade any) render.Result {
		return write(render.Member{Typename: step.Success.Type, Value: echoing(step, success(o, cascade))})
	}
	switch {
	case !o.Class.OK():
		return write(render.Member{Typename: "MutationError", Value: echoing(step, mutationError(o))})
	case o.Cascade == nil:
		return succeed(nil)
	case r.Schema.Policy.Cascade.JSONShape:
		return succeed(render.Stored(marshal(whole)))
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
