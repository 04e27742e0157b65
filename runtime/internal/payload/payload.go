// Package payload answers a mutation operation: it runs each root field through the pipeline and writes its outcome as
// GraphQL.
package payload

import (
	"context"
	"log/slog"
	"runtime/debug"
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Mutator runs mutation operations. It is safe for concurrent use.
type Mutator struct {
	Schema    *schema.Schema
	Readable  *selection.Readable
	Pipeline  *mutation.Pipeline
	Resolvers *resolvers.Set // may be nil
	Log       *slog.Logger
}

// Run writes the data of a mutation. With a refusal, it has written nothing.
func (m *Mutator) Run(ctx context.Context, w *render.Writer, req *request.Request, ex *plan.Execution, atomic bool) (res request.Result) {
	r := &response{Mutator: m, req: req, session: postgres.NewSession(req), ex: ex, limit: m.Schema.Policy.Limits.MaxResponseBytes, fields: make([]field, len(ex.Steps))}
	defer func() {
		if value := recover(); value != nil {
			m.Log.ErrorContext(ctx, "panic", "error", value, "stack", string(debug.Stack()))
			res = request.Refused(request.Refuse(status.Internal.HTTP, status.Internal.Code, "internal error"))
			if r.session.Committed {
				res = request.Refused(request.Refuse(status.Internal.HTTP, status.OutcomeUnknown.Code, "internal error, after some of the request had taken effect"))
			}
		}
		res.Mutations, res.Committed, res.ReadAfter = r.outcomes, r.session.Committed, r.session.Written
	}()
	var indexes []int // of the fields that are mutations
	for i, step := range ex.Steps {
		if step.Operation == nil {
			continue
		}
		// A client could otherwise try a password, and roll back the record of the attempt.
		if atomic && step.Operation.CommitOnFailure {
			return request.Rejected(request.Errorf(request.CodeValidationFailed, "%s commits its failures, and so cannot be part of a @transaction; send it without that directive",
				step.Operation.Name).At(step.Field.Node.Position))
		}
		indexes = append(indexes, i)
	}
	size := 1
	if atomic {
		size = max(1, len(indexes))
	}
	for unit := range slices.Chunk(indexes, size) {
		if refusal := r.run(ctx, unit); refusal != nil {
			return request.Rejected(refusal)
		}
	}

	var merged *cascade.Cascade
	w.Data(ex.Root, func(i int, _ *selection.Field) render.Result {
		result, whole := r.field(ctx, w, i)
		if merged == nil {
			merged = whole
		} else if whole != nil {
			merged.Merge(whole)
		}
		return result
	})
	res = r.session.Result(w.Errors)
	if req.WantsCascade && merged != nil && res.HasData() {
		res.Cascade = marshal(merged)
	}
	return res
}

// A response is one operation's root fields, which share the limit on its size.
type response struct {
	*Mutator
	ex       *plan.Execution
	req      *request.Request
	session  *postgres.Session
	fields   []field
	limit    int
	tooLarge *request.Error
	outcomes []request.Outcome
}

// A field has its outcome or, under an idempotency key, the answer that was kept.
type field struct {
	outcome *mutation.Outcome
	kept    *answer
	size    int // of its value, once that has been written aside
}

// run runs the fields of one transaction.
func (r *response) run(ctx context.Context, indexes []int) *request.Error {
	u := mutation.Unit{Session: r.session, Calls: make([]mutation.Call, len(indexes)), Once: r.once(ctx, indexes)}
	for n, i := range indexes {
		u.Calls[n] = r.call(i)
	}
	outcomes := r.Pipeline.Run(ctx, u)
	for n, o := range outcomes {
		r.fields[indexes[n]].outcome = o
	}
	for n, call := range u.Calls {
		switch {
		case u.Once != nil && u.Once.Refusal != nil:
			r.outcomes = append(r.outcomes, request.Outcome{Name: call.Operation.Name, Code: u.Once.Refusal.Extensions.Code})
		case outcomes == nil:
			r.outcomes = append(r.outcomes, request.Outcome{Name: call.Operation.Name, Replayed: true})
		default:
			r.outcomes = append(r.outcomes, request.Outcome{Name: call.Operation.Name, Code: outcomes[n].Class.Code})
		}
	}
	if u.Once == nil {
		return nil
	}
	return r.recall(u.Once, indexes)
}

func (r *response) call(i int) mutation.Call {
	step := r.ex.Steps[i]
	call := mutation.Call{Operation: step.Operation, Args: step.Args}
	if r.Schema.Resolved(step.Operation) {
		call.Resolve = func(ctx context.Context) render.Rendered { return r.Resolvers.Mutate(ctx, step.Field, r.ex.Variables) }
	} else {
		call.Wanted = wanted(step, r.ex.Variables)
	}
	if step.Operation.Relay {
		call.Args = relayInput(step)
	}
	if !step.Operation.Responds() && selectsResult(step) {
		call.Try = func(o *mutation.Outcome) error { return r.try(i, o) }
	}
	return call
}

// field writes a root field, and returns its cascade in the JSON form, if it has one and that is wanted.
func (r *response) field(ctx context.Context, w *render.Writer, i int) (render.Result, *cascade.Cascade) {
	step, o := r.ex.Steps[i], r.fields[i].outcome
	if kept := r.fields[i].kept; kept != nil {
		return kept.write(w, step.Field)
	}
	var whole *cascade.Cascade
	if r.req.WantsCascade || r.Schema.Policy.Cascade.JSONShape {
		whole = r.jsonForm(r.req.Caller.Role, step.Operation, o)
	}
	result := r.write(w, step, o, whole)
	r.logProblems(ctx, step.Operation, o.Cascade, whole)
	return result, whole
}

// wanted returns what a root field selects of its entities.
func wanted(step plan.Step, vars input.Object) mutation.Wanted {
	w := mutation.Wanted{Variables: vars}
	success := step.Field.Sub
	switch op := step.Operation; {
	case op.HasPayload():
		success = step.Success
	case success == nil:
		return w
	case !op.Relay:
		w.Entity = []*selection.Set{success}
		w.Selects = func(_ *cascade.Entry, field string) bool { return selects(success, field) }
		return w
	}
	w.Selects = func(e *cascade.Entry, field string) bool {
		if e == nil {
			return slices.ContainsFunc(success.Fields, func(f *selection.Field) bool {
				return f.Sub != nil && f.Sub.Type == step.Operation.Returns.Named() && selects(f.Sub, field)
			})
		}
		for set := range selectedOf(e, success) {
			if selects(set, field) {
				return true
			}
		}
		return false
	}
	for _, f := range success.Fields {
		switch {
		case f.Sub == nil:
		case f.Name == "cascade" && step.Operation.HasPayload():
			w.Entry = func(e *cascade.Entry) (computed []*selection.Set) {
				for set := range selectedOf(e, success) {
					if set.Positional { // as few are, so that this seldom allocates
						computed = append(computed, set)
					}
				}
				return computed
			}
		case f.Sub.Positional:
			w.Entity = append(w.Entity, f.Sub)
		}
	}
	return w
}

func selects(set *selection.Set, field string) bool {
	return slices.ContainsFunc(set.Fields, func(f *selection.Field) bool { return f.Name == field })
}

// logProblems says why entries were left out of either form of a cascade.
func (m *Mutator) logProblems(ctx context.Context, op *artifact.Operation, forms ...*cascade.Cascade) {
	var problems []string
	for _, c := range forms {
		if c != nil {
			problems = append(problems, c.Problems...)
		}
	}
	slices.Sort(problems)
	if problems != nil {
		m.Log.WarnContext(ctx, "cascade truncated", "mutation", op.Name, "problems", slices.Compact(problems))
	}
}
