package mutation

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// writeData writes the operation's data once every group has run, and returns the operation's result.
func (op *operation) writeData(ctx context.Context, w *render.Writer, root *selection.Set) request.Result {
	r := response{operation: op, w: w, limit: op.Schema.Policy.Limits.MaxResponseBytes}
	var merged *cascade.Cascade
	w.Data(root, func(i int, _ *selection.Field) render.Result {
		result, c := r.writeField(ctx, &op.fields[i])
		if merged == nil {
			merged = c
		} else if c != nil {
			merged.Merge(c)
		}
		return result
	})
	res := op.session.Result(w.Errors)
	if op.req.WantsCascade && merged != nil && res.HasData() {
		// Later writes may have changed the entities of a stored cascade, and a cache must not go back to the old values.
		isReplay := slices.ContainsFunc(op.outcomes, func(o request.Outcome) bool { return o.Replayed })
		if isReplay && len(merged.Updated)+len(merged.Deleted) > 0 {
			merged.Invalidations = append(merged.Invalidations, cascade.Invalidation{Strategy: cascade.Invalidate, Scope: cascade.All})
		}
		res.Cascade = marshalCascade(merged)
	}
	return res
}

// A response writes root fields that share a limit on their size.
type response struct {
	*operation
	w        *render.Writer
	limit    int
	tooLarge *request.Error // set once a payload has passed the limit
}

// writeField writes a root field. It also returns the field's cascade in its JSON form, if there is one and it is needed.
func (r *response) writeField(ctx context.Context, f *field) (render.Result, *cascade.Cascade) {
	if f.stored != nil {
		return f.stored.write(r.w, f.Field)
	}
	f.hideSecrets(ctx)
	var jsonForm *cascade.Cascade
	if r.req.WantsCascade || r.Schema.Policy.Cascade.JSONShape {
		jsonForm = r.cascadeInJSONForm(f)
	}
	var result render.Result
	if f.Operation.HasPayload() {
		result = r.writePayloadWithinLimit(f, jsonForm)
	} else {
		result = writeValue(r.w, f)
	}
	r.logDroppedEntries(ctx, f, jsonForm)
	return result, jsonForm
}

// writeValue writes a field that has no payload type: its value, or a GraphQL error for a failure.
func writeValue(w *render.Writer, f *field) render.Result {
	o := f.outcome
	w.Resolve = o.resolve
	var value any
	switch {
	case o.rendered != nil:
		value = *o.rendered
	case !o.class.OK() && !o.isValue:
		value = o.graphQLError()
	case f.Operation.Responds():
		value = true // the mutation is declared to return Boolean
	case f.Operation.Relay:
		value = f.withClientMutationID(func(sub *selection.Field) any { return render.Stored(o.selected(sub.Sub, o.entity)) })
	default:
		value = render.Stored(o.selected(f.Field.Sub, o.entity))
	}
	return w.Computed(f.Field, f.Field.Def.Type, value)
}

// graphQLError returns a failure as an entry of the response's errors.
func (o *outcome) graphQLError() *request.Error {
	err := &request.Error{
		Message:    *cmp.Or(o.message, &o.status),
		Extensions: request.Extensions{Code: o.class.Code, Status: o.status, HTTPStatus: o.httpStatus, More: o.details},
		Cause:      o.cause,
	}
	if o.fieldErrors != nil {
		err.Extensions.Errors = o.fieldErrors
	}
	return err
}

// writePayloadWithinLimit writes a field's payload. The client must learn whether the mutation took effect even if the
// response is too large. So once the limit has been passed, payloads are written without any part that can be large.
func (r *response) writePayloadWithinLimit(f *field, jsonForm *cascade.Cascade) (result render.Result) {
	if r.tooLarge == nil {
		r.tooLarge = r.w.Within(r.limit, func() { result = r.writePayload(f, f.outcome, jsonForm) })
	}
	if r.tooLarge == nil {
		return result
	}
	r.w.Fail(f.Field, r.tooLarge)
	small := *f.outcome
	small.message, small.metadata, small.entity, small.fieldErrors = nil, "", "", nil
	small.typed = nil // its fields were in the metadata
	if small.cascade != nil {
		small.cascade = changes.Anything()
	}
	return r.writePayload(f, &small, small.cascade)
}

// writePayload writes an outcome as the field's success type, or as one of its errors.
func (r *response) writePayload(f *field, o *outcome, jsonForm *cascade.Cascade) render.Result {
	r.w.Resolve = o.resolve
	write := func(typename string, payload render.Resolver) render.Result {
		return r.w.Computed(f.Field, f.Field.Def.Type, render.Member{Typename: typename, Value: f.withClientMutationID(payload)})
	}
	switch {
	case !o.class.OK():
		return write(f.resolveFailure(o))
	case o.cascade == nil:
		return write(f.Success.Type, resolveSuccess(o, nil))
	case r.Schema.Policy.Cascade.JSONShape:
		return write(f.Success.Type, resolveSuccess(o, render.Stored(marshalCascade(jsonForm))))
	}

	start := r.w.Mark()
	result := write(f.Success.Type, resolveSuccess(o, resolveCascade(o)))
	if len(r.w.ErrorsSince(start)) == 0 {
		return result
	}
	// Most clients treat any error as a failed mutation, and a bad cascade must not make a good write look failed.
	r.w.Rewind(start)
	r.dropUnselectable(f, o)
	return write(f.Success.Type, resolveSuccess(o, resolveCascade(o)))
}

// dropUnselectable drops the cascade entries whose entity cannot provide what the client selects.
func (m *Mutator) dropUnselectable(f *field, o *outcome) {
	o.cascade.Filter(func(e *cascade.Entry) error {
		for set := range f.entrySelections(e) {
			entity, err := m.renderEntity(o, e, set)
			if err != nil {
				return err
			}
			if entity == nil {
				e.Entity = nil
			}
		}
		return nil
	})
}

// cascadeInJSONForm returns a copy of a field's cascade, or nil if it has none. Each entity in the copy has exactly the
// declared fields that the caller's role may read, under their GraphQL names.
func (op *operation) cascadeInJSONForm(f *field) *cascade.Cascade {
	o := f.outcome
	if o.class == status.OutcomeUnknown && f.Operation.Cascade {
		return changes.Anything()
	}
	if o.cascade == nil {
		return nil
	}
	c := *o.cascade
	c.Updated, c.Deleted = slices.Clone(c.Updated), slices.Clone(c.Deleted)
	c.Invalidations, c.Problems = slices.Clone(c.Invalidations), slices.Clone(c.Problems)

	readable := op.Readable.By(op.req.Caller.Role)
	visited := map[*selection.Set]bool{}
	c.Filter(func(e *cascade.Entry) (err error) {
		// A client could mistake an object with __typename inside a JSON field for an entity, so such fields are listed.
		if bytes.Contains(e.Entity, []byte(`"__typename"`)) {
			c.JSONFields = selection.JSONFields(op.Schema, c.JSONFields, readable[e.Typename], visited)
		}
		e.Entity, err = op.renderEntity(o, e, readable[e.Typename])
		return err
	})
	return &c
}

// renderEntity applies a selection to an entry's entity. A deleted entry is useful without its entity, so there an invalid
// entity gives nil rather than an error.
func (m *Mutator) renderEntity(o *outcome, e *cascade.Entry, set *selection.Set) ([]byte, error) {
	if e.Entity == nil {
		return nil, nil
	}
	w := render.Writer{Resolve: o.resolve}
	tooLarge := w.Within(m.Schema.Policy.Limits.MaxResponseBytes, func() {
		w.StoredObject(set, o.selected(set, string(e.Entity)))
	})
	switch {
	case tooLarge != nil:
		return nil, tooLarge
	case w.Errors == nil:
		return w.Buf, nil
	case e.Operation == cascade.Deleted:
		return nil, nil
	}
	return nil, fmt.Errorf("at %v: %w", w.Errors[0].Path, w.Errors[0])
}

// logDroppedEntries logs why entries were dropped from a field's cascade, or from its JSON form.
func (m *Mutator) logDroppedEntries(ctx context.Context, f *field, jsonForm *cascade.Cascade) {
	var problems []string
	for _, c := range []*cascade.Cascade{f.outcome.cascade, jsonForm} {
		if c != nil {
			problems = append(problems, c.Problems...)
		}
	}
	if problems != nil {
		slices.Sort(problems)
		m.Log.WarnContext(ctx, "cascade truncated", "mutation", f.Operation.Name, "problems", slices.Compact(problems))
	}
}

func marshalCascade(c *cascade.Cascade) []byte {
	text, _ := json.Marshal(c) // strings, numbers, parsed times and validated JSON cannot fail
	return text
}
