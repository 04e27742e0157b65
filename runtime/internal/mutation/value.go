package mutation

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// This file is for the functions that return a plain value. Such a mutation has no payload in which to say that it was
// committed though its result is unfit, so all that could go wrong with the result is tried before COMMIT.

func newPromises(s *schema.Schema, whole map[string]*selection.Set) map[*artifact.Operation]*selection.Field {
	promised := map[*artifact.Operation]*selection.Field{}
	for _, op := range s.Mutations {
		if !op.Responds() && !op.Exposed && !s.Resolved(op) {
			promised[op] = selection.Promised(s, op, whole)
		}
	}
	return promised
}

func (p *Pipeline) value(op *artifact.Operation, rows []row) (*Outcome, error) {
	o := &Outcome{Class: status.Success, Returned: true}
	if len(rows) > 1 {
		return nil, request.Errorf(request.CodeInvalidData, "%s is %s, but %s returned more than one row", op.Name, op.Returns, op.Call.Function)
	}
	if len(rows) == 1 {
		o.Entity, o.oversized = rows[0].json(0), rows[0][0] != nil && *rows[0][0] == ""
	}
	if op.Call.Form == artifact.Token && o.Entity != "" {
		token, err := p.Sign(o.Entity)
		if err != nil {
			return nil, fmt.Errorf("signing what %s returned: %w", op.Call.Function, err)
		}
		o.Entity = input.Marshal(token)
	}
	if f := p.promised[op]; f != nil {
		w := render.Writer{Function: op.Call.Function}
		if o.oversized {
			return nil, render.Overflow(p.schema.Policy.Limits.MaxResponseBytes)
		}
		w.Value(f, f.Def.Type, o.Entity)
		if w.Errors != nil {
			return nil, w.Errors[0]
		}
		if failure, err := p.judge(op, f.Sub, o); failure != nil || err != nil {
			return failure, err
		}
	}
	o.Status, o.HTTP = o.Class.Word, o.Class.HTTP
	if o.Class.OK() && op.Kind == artifact.Create {
		o.HTTP = 201
	}
	return o, nil
}

// judge finds a result that tells of a failure: a member of a union that is called an Error, or an object whose success is
// false. It marks the outcome as failed or, if the type has no way to show that, returns a failure in its place.
func (p *Pipeline) judge(op *artifact.Operation, set *selection.Set, o *Outcome) (*Outcome, error) {
	if set == nil || !strings.HasPrefix(o.Entity, "{") {
		return nil, nil
	}
	inUnion := set.Members != nil
	if inUnion {
		set = set.Member(o.Entity)
	}
	t, given := p.schema.Types[set.Type], members(o.Entity)
	shows := status.SuccessField(t) != nil
	switch unsuccessful := gjson.Get(o.Entity, status.SuccessKey).Type == gjson.False; {
	case inUnion && status.IsErrorMember(t.Name), unsuccessful && shows && t.Source == nil: // an entity may record another's failure
		o.Class = status.Failed
	case unsuccessful && !shows:
		return Failure(status.Failed, op.Call.Function+" returned that it had no success"), nil
	case t.Source != nil && !slices.ContainsFunc(t.Fields, func(f *artifact.Field) bool { return has(given, f.Keys) }):
		return nil, request.Errorf(request.CodeInvalidData, "%s is %s, but %s returned none of its keys", op.Name, t.Name, op.Call.Function)
	}
	return nil, nil
}

// finish readies an outcome for its caller, while it can still be rolled back.
func (p *Pipeline) finish(ctx context.Context, tx *transaction, call Call, o *Outcome) error {
	if !o.Class.OK() && !o.Returned {
		return nil
	}
	if err := p.reshape(ctx, tx, call, o); err != nil || call.Try == nil {
		return err
	}
	if o.oversized {
		return render.Overflow(p.schema.Policy.Limits.MaxResponseBytes)
	}
	return call.Try(o)
}

// finishKeptFailure is finish for a failure that is to be committed. A client chooses the selection, so one that cannot be
// answered must not undo the record of the failure.
func (p *Pipeline) finishKeptFailure(ctx context.Context, tx *transaction, call Call, o *Outcome) error {
	if err := tx.exec(ctx, "SAVEPOINT fraiseql_failure"); err != nil {
		return err
	}
	err := p.finish(ctx, tx, call, o)
	if err == nil || postgres.IsContended(err) || postgres.IsStalePlan(err) {
		return err
	}
	p.log.InfoContext(ctx, "the selection of a committed failure could not be answered", "mutation", call.Operation.Name, "error", err)
	*o = *Failure(status.Failed, call.Operation.Name+" returned a failure, and the selection on it could not be answered")
	return tx.exec(ctx, "ROLLBACK TO fraiseql_failure")
}
