package mutation

import (
	"cmp"
	"context"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/events/audit"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file gives each root field one record in the audit log, however often its transaction is run. A field that commits is recorded
// with its commit, and any other when the operation ends.

func keepForAudit(s *schema.Schema) map[artifact.Result]string {
	if s.Policy.Audit == nil {
		return nil
	}
	return map[artifact.Result]string{
		artifact.StatusResponse: sqlgen.KeepAuditResult(s, artifact.StatusResponse),
		artifact.FlagsResponse:  sqlgen.KeepAuditResult(s, artifact.FlagsResponse),
	}
}

// startAudit starts the records of an operation, if there is an audit log.
func (op *operation) startAudit(ctx context.Context) {
	if op.Audit == nil {
		return
	}
	var calls []request.Call
	for i := range op.fields {
		if f := &op.fields[i]; f.Operation != nil {
			f.auditIndex = len(calls)
			calls = append(calls, request.Call{Mutation: f.Operation.Name, Args: input.Marshal(f.Args)})
		}
	}
	op.audit = op.Audit.Request(ctx, op.req, calls)
}

// auditWrite arranges for a field's record to be inserted with the commit.
func (g *group) auditWrite(tx *transaction, f *field) {
	if g.audit != nil && !f.isRefusedLogin() {
		g.audit.WithWrite(tx.conn, f.auditIndex, g.auditResult(f))
	}
}

// auditPipelinedWrite is auditWrite for a call that has yet to be sent.
func (g *group) auditPipelinedWrite(ctx context.Context, tx *transaction, f *field) error {
	if g.audit == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, tx.timeout)
	defer cancel()
	if err := tx.acquire(ctx); err != nil {
		return err
	}
	g.audit.WithPipelinedWrite(tx.conn, f.auditIndex, g.entityType(f))
	return nil
}

// finishAudit records each field that has no record yet. res is the operation's result.
func (op *operation) finishAudit(ctx context.Context, res *request.Result) {
	if op.audit == nil {
		return
	}
	defer op.Audit.Settle(ctx)
	reached := 0
	for i := range op.fields {
		f := &op.fields[i]
		if f.Operation == nil {
			continue
		}
		var out request.Outcome
		if reached < len(op.outcomes) {
			out = op.outcomes[reached]
		}
		reached++
		switch {
		case out.Replayed:
			op.audit.Attempt(f.auditIndex, audit.Result{Outcome: audit.Replayed})
		case f.committed && !f.isRefusedLogin():
		case out.Status != 0:
			op.audit.Attempt(f.auditIndex, op.auditResult(f))
		default: // the request was refused because of its key or its @transaction, or it has panicked
			op.audit.Attempt(f.auditIndex, audit.Failure(res.Errors[0].Extensions.Code, res.Errors[0].Message))
		}
	}
}

// isRefusedLogin reports whether the field is a login that has returned no token. That commits like any success, but anyone can
// cause it at will, so it counts against the limit on attempts.
func (f *field) isRefusedLogin() bool {
	return f.Operation.Call.Form == artifact.Token && f.outcome.class.OK() && f.outcome.entity == ""
}

func (m *Mutator) auditResult(f *field) audit.Result {
	o := f.outcome
	switch {
	case f.isRefusedLogin():
		return audit.Failure(status.Unauthorized.Code, "")
	case !o.class.OK():
		result := audit.Failure(o.class.Code, *cmp.Or(o.message, new("")))
		result.Status = o.status
		return result
	}
	result := audit.Result{Outcome: audit.Success, Status: o.status, EntityType: m.entityType(f), EntityID: m.entityID(f), ChangedFields: o.updatedKeys}
	if o.class == status.Noop {
		result.Outcome = audit.Noop
	}
	return result
}

// entityType returns the name of the object type that a mutation returns, or "" if it returns none.
func (m *Mutator) entityType(f *field) string {
	if name := f.Operation.Returns.Named(); m.Schema.Types[name] != nil {
		return name
	}
	return ""
}

// entityID returns the id of a success's entity, or "". For a login it is the subject of the token.
func (m *Mutator) entityID(f *field) string {
	o, t := f.outcome, m.Schema.Types[f.Operation.Returns.Named()]
	switch {
	case o.entityID != nil:
		return *o.entityID
	case o.rendered != nil:
		return gjson.Get(o.rendered.JSON, "id").String()
	case o.isValue && t != nil && t.Field("id") != nil:
		for _, key := range t.Field("id").Keys {
			if id := gjson.Get(o.entity, gjson.Escape(key)); id.Exists() {
				return id.String()
			}
		}
	}
	return o.subject
}
