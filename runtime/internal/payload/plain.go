package payload

import (
	"cmp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// plain writes the outcome of a mutation that has no MutationError to answer with: its value, or a GraphQL error.
func plain(w *render.Writer, step plan.Step, o *mutation.Outcome) render.Result {
	f, op := step.Field, step.Operation
	var v any
	switch {
	case o.Rendered != nil:
		v = *o.Rendered
	case !o.Class.OK() && !o.Returned:
		v = failure(o)
	case op.Responds():
		v = true
	case op.Relay:
		v = echoing(step, func(f *selection.Field) any { return render.Stored(o.Shaped(f.Sub, o.Entity)) })
	default:
		v = render.Stored(o.Shaped(f.Sub, o.Entity))
	}
	return w.Computed(f, f.Def.Type, v)
}

func failure(o *mutation.Outcome) *request.Error {
	err := request.Errorf(o.Class.Code, "%s", *cmp.Or(o.Message, &o.Status))
	err.Extensions.Status, err.Extensions.HTTPStatus = o.Status, o.HTTP
	err.Cause, err.Extensions.More = o.Cause, o.Details
	if o.Errors != nil {
		err.Extensions.Errors = o.Errors
	}
	return err
}

// try writes a plain result aside. It must fit in what the operation's other fields have left.
func (r *response) try(i int, o *mutation.Outcome) error {
	step, room := r.ex.Steps[i], r.room(i)
	w := render.Writer{Function: step.Operation.Call.Function}
	tooLarge := w.Within(r.limit, func() { plain(&w, step, o) })
	switch {
	case tooLarge != nil || len(w.Buf) > room:
		return render.Overflow(r.limit)
	case w.Errors != nil:
		return w.Errors[0]
	}
	r.fields[i].size = len(w.Buf)
	return nil
}

// room is what the fields before this one are known to have left of the limit.
func (r *response) room(i int) int {
	room := r.limit
	for _, earlier := range r.fields[:i] {
		room -= earlier.size
	}
	return room
}

func selectsResult(step plan.Step) bool {
	return !step.Operation.Relay || slices.ContainsFunc(step.Field.Sub.Fields, func(f *selection.Field) bool {
		return f.Def != nil && f.Name != artifact.ClientMutationID
	})
}

func relayInput(step plan.Step) input.Object {
	v, _ := step.Args.Get(artifact.RelayInput)
	return v.(input.Object)
}

// echoing adds clientMutationId to a payload. MutationError has that field for every mutation, or for none.
func echoing(step plan.Step, payload render.Resolver) render.Resolver {
	return func(f *selection.Field) (v any) {
		switch {
		case f.Name != artifact.ClientMutationID || f.Leaf == nil:
			return payload(f)
		case step.Operation.Relay:
			v, _ = relayInput(step).Get(f.Name)
		}
		return v
	}
}
