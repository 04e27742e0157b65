package runtime

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/secret"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// execute takes one operation through every stage. Each transport calls it after it has decoded the operation and
// authenticated the caller. The data is appended to w, and everything else is in the result.
func (h *Handler) execute(ctx context.Context, w *render.Writer, req *request.Request) (res request.Result) {
	var event observe.Event
	ctx = h.observer.Start(ctx, &event)
	sent, admitted := req.Operation, false
	defer func() {
		if value := recover(); value != nil {
			res = request.Refused(h.logPanic(ctx, value))
		}
		if !admitted {
			h.auditRefusal(ctx, req, sent, res.Errors[0])
		}
		h.report(ctx, req, &event, &res)
	}()

	if refusal := chargeOperation(w, req); refusal != nil {
		return request.Refused(refusal)
	}
	p, execution, failure := h.plan(req, &event)
	if failure != nil {
		return *failure
	}
	ctx = secret.With(ctx, access.Secrets(h.schema, execution.Steps, req.Caller.Claims))
	if err := access.Check(h.schema, req.Caller.Role, execution.Root, execution.Variables); err != nil {
		return request.Rejected(err)
	}
	if refusal := h.checkLimits(req, p, execution); refusal != nil {
		return request.Refused(refusal)
	}

	admitted = true
	switch {
	case p.IsMutation():
		return h.mutator.Run(ctx, w, req, execution, p.IsTransaction())
	case p.IsSubscription():
		return h.subscribe(req, execution)
	case h.cache != nil:
		return chargeResult(w, h.cache.Run(ctx, w, req, execution))
	default:
		return chargeResult(w, h.reader.Prepare(req, execution).Run(ctx, w))
	}
}

// plan finds the request's document, plans its operation and binds the variables. It records the operation's type, name
// and cost in event.
func (h *Handler) plan(req *request.Request, event *observe.Event) (_ *plan.Plan, _ *plan.Execution, failure *request.Result) {
	if refusal := h.documents.Resolve(&req.Operation); refusal != nil {
		return nil, nil, new(request.Refused(refusal))
	}
	p, errs := h.planner.Plan(req.Query, req.OperationName)
	if errs != nil {
		return nil, nil, new(request.Rejected(errs...))
	}
	event.Type, event.Name = p.Operation()
	if p.IsMutation() && req.ReadOnly {
		return nil, nil, new(request.Refused(request.NotAllowed(http.MethodPost, "send a mutation by POST")))
	}
	if p.IsSubscription() && req.Stream == request.NoStream {
		err := request.Errorf(request.CodeBadRequest, "send a subscription by WebSocket, or accept text/event-stream")
		return nil, nil, new(request.Rejected(err))
	}

	execution, err := p.Bind(req.Variables)
	if err != nil {
		return nil, nil, new(request.Rejected(err))
	}
	// gqlparser checks this too, but it misses one field that is selected under two aliases.
	if p.IsSubscription() && len(execution.Steps) != 1 {
		err := request.Errorf(request.CodeValidationFailed, "a subscription must select exactly one root field")
		return nil, nil, new(request.Rejected(err))
	}
	event.Cost = execution.Cost
	return p, execution, nil
}

// checkLimits makes the checks that depend on what kind of operation the request turned out to be: its idempotency key,
// and the caller's rate.
func (h *Handler) checkLimits(req *request.Request, p *plan.Plan, execution *plan.Execution) *request.Refusal {
	usesKey := req.IdempotencyKey != nil && p.IsMutation() && h.schema.Policy.IdempotencyTTLMS > 0
	if usesKey && mutation.ParseKey(*req.IdempotencyKey) == "" {
		return request.Malformed("the idempotency key is empty or not a string; send a random one, or none")
	}

	// Each mutation and each login counts against the rate. Otherwise one request could try a thousand passwords under
	// aliases. The first one was counted when the caller was authenticated.
	calls := 0
	for _, step := range execution.Steps {
		if step.Operation != nil && (p.IsMutation() || step.Operation.Call.Form == artifact.Token) {
			calls++
		}
	}
	return h.checkRate(req, calls-1)
}

// checkRate counts n operations against the caller's rate limit, if there is one.
func (h *Handler) checkRate(req *request.Request, n int) *request.Refusal {
	if h.throttle == nil || n <= 0 {
		return nil
	}
	return h.throttle.Take(req.Caller.ID, req.Address, n)
}

// refuse reports a request that was refused before it reached execute, and returns its result.
func (h *Handler) refuse(ctx context.Context, req *request.Request, refusal *request.Refusal) request.Result {
	var event observe.Event
	res := request.Refused(refusal)
	h.auditRefusal(ctx, req, req.Operation, refusal.Err)
	h.report(h.observer.Start(ctx, &event), req, &event, &res)
	return res
}

// report runs after every operation, however it ended. It tells the cache of a commit, and records the operation in the
// log, the metrics and the trace. Only then does it let the embedding program change the result's errors.
func (h *Handler) report(ctx context.Context, req *request.Request, event *observe.Event, res *request.Result) {
	if res.Committed && h.cache != nil {
		h.feed.Committed() // so that the cache does not serve results from before this server's own mutation
	}
	if req.WantsCost && res.HasData() {
		res.Cost = new(event.Cost)
	}
	if len(res.Errors) > 0 {
		res.Code = res.Errors[0].Extensions.Code
	}
	h.logInvalidData(ctx, res.Errors)
	event.Transport, event.Role, event.Code = req.Transport, req.Caller.Role, res.Code
	event.Mutations = res.Mutations
	if res.Refusal != nil {
		event.Shortage = res.Refusal.Shortage
	}
	h.observer.End(ctx, event)
	h.formatErrors(ctx, res.Errors)
}

// logInvalidData logs the first error, if any, that says stored data does not match the schema. Only the operator can fix
// that.
func (h *Handler) logInvalidData(ctx context.Context, errs []*request.Error) {
	i := slices.IndexFunc(errs, func(e *request.Error) bool { return e.Extensions.Code == request.CodeInvalidData })
	if i >= 0 {
		h.log.WarnContext(ctx, "stored data does not fit the schema", "path", errs[i].Path, "error", errs[i].Message)
	}
}

// withTimeout applies the time limit on a whole request, if there is one.
func (h *Handler) withTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	if ms := h.schema.Policy.Limits.RequestTimeoutMS; ms > 0 {
		return context.WithTimeout(ctx, time.Duration(ms)*time.Millisecond)
	}
	return ctx, func() {}
}
