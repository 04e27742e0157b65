package runtime

import (
	"context"
	"encoding/json"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/deadline"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/subscriptions"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/payload"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/session"
)

// An operation is what a transport hands over once it knows who is calling.
type operation struct {
	request.Operation
	session session.Session
	event   observe.Event
	address netip.Addr // the client's, where the rate has a limit
	// stream is set by a transport that can serve a subscription, and says whether it has room for one. If it has,
	// subscription is set in place of any data, and is the transport's to close.
	stream       func() *request.Refusal
	subscription *subscriptions.Subscription
}

// execute is an operation from start to end, whatever brought it: find its document, plan, bind, run. It appends any
// data to w.
func (h *Handler) execute(ctx context.Context, w *render.Writer, op *operation) (res request.Result) {
	if refusal := h.documents.Resolve(&op.Operation); refusal != nil {
		return request.Refused(refusal)
	}
	plan, errs := h.planner.Plan(op.Query, op.OperationName)
	if errs != nil {
		return request.Rejected(errs...)
	}
	op.event.Type, op.event.Name = plan.Operation()
	if plan.IsMutation() && op.ReadOnly {
		return request.Refused(request.NotAllowed(http.MethodPost, "send a mutation by POST"))
	}
	if plan.IsSubscription() && op.stream == nil {
		return request.Rejected(request.Errorf(request.CodeBadRequest, "send a subscription by WebSocket, or accept text/event-stream"))
	}
	execution, err := plan.Bind(op.Variables)
	if err != nil {
		return request.Rejected(err)
	}
	if plan.IsSubscription() && len(execution.Steps) != 1 { // gqlparser counts names, and not aliases
		return request.Rejected(request.Errorf(request.CodeValidationFailed, "a subscription must select exactly one root field"))
	}
	op.event.Cost = execution.Cost
	if op.WantsCost {
		res.Cost = new(execution.Cost)
	}

	if err := access.Check(h.schema, op.session.Role, execution.Root, execution.Variables); err != nil {
		return request.Rejected(err)
	}
	if refusal := h.allow(op, plan, execution); refusal != nil {
		return request.Refused(refusal)
	}

	ctx = session.With(ctx, &op.session)
	switch {
	case plan.IsMutation():
		if op.IdempotencyKey != nil {
			op.session.IdempotencyKey = *op.IdempotencyKey
		}
		defer h.noteCommit(&op.session)
		var result payload.Result
		result, err = h.mutator.Run(ctx, w, execution,
			payload.Options{Transaction: plan.IsTransaction(), Cascade: op.WantsCascade, Document: op.Query, Operation: op.OperationName})
		res.Cascade, op.event.Mutations = result.Cascade, result.Outcomes
	case plan.IsSubscription():
		op.subscription = h.hub.Subscribe(ctx, execution, op.Query, op.OperationName, op.Variables)
	case h.cache != nil:
		h.cache.Run(ctx, w, execution, op.Query, op.OperationName, op.Variables)
	default:
		h.reader.Prepare(ctx, execution).Run(ctx, w)
	}
	if op.session.Shed {
		return request.Refused(request.Overloaded())
	}
	if err != nil {
		return request.Rejected(err)
	}
	res.Errors = w.Errors
	return res
}

// allow is the last word before an operation runs.
func (h *Handler) allow(op *operation, p *plan.Plan, ex *plan.Execution) *request.Refusal {
	if key := op.IdempotencyKey; key != nil && mutation.ParseKey(*key) == "" && p.IsMutation() && h.schema.Policy.IdempotencyTTLMS > 0 {
		return request.Malformed("the idempotency key is empty or no string; send a random one, or none")
	}
	// Or one request could try a thousand passwords under aliases.
	calls := 0
	for _, step := range ex.Steps {
		if step.Operation != nil && (p.IsMutation() || step.Operation.Call.Form == artifact.Token) {
			calls++
		}
	}
	if refusal := h.charge(op, calls-1); refusal != nil || !p.IsSubscription() {
		return refusal
	}
	return op.stream()
}

// charge counts operations against the caller's rate.
func (h *Handler) charge(op *operation, n int) *request.Refusal {
	if h.throttle == nil || n <= 0 {
		return nil
	}
	return h.throttle.Take(op.session.ID, op.address, n)
}

// answer is execute, and all that follows however that ended.
func (h *Handler) answer(ctx context.Context, w *render.Writer, op *operation) (res request.Result) {
	ctx = h.observer.Start(ctx, &op.event)
	w.Errors = nil // those of the batch's last operation
	if refusal := h.guard(ctx, func() { res = h.execute(ctx, w, op) }); refusal != nil {
		if op.session.Committed {
			refusal.Err = request.Errorf(status.OutcomeUnknown.Code, "internal error, after some of the request had taken effect")
		}
		res = request.Refused(refusal)
	}
	res.ReadAfter = op.session.Written
	if op.session.Explain && res.HasData() {
		res.Explain, _ = json.Marshal(append([]request.Explanation{}, op.session.Explained...)) // only strings
	}
	h.logBadData(ctx, res.Errors)
	return h.conclude(ctx, op, res)
}

// refuse stands in for answer when a request is turned away before any of its operations.
func (h *Handler) refuse(ctx context.Context, op *operation, refusal *request.Refusal) request.Result {
	return h.conclude(h.observer.Start(ctx, &op.event), op, request.Refused(refusal))
}

// conclude reports the errors as they are, and then shapes them for the client.
func (h *Handler) conclude(ctx context.Context, op *operation, res request.Result) request.Result {
	op.event.Role = op.session.Role
	if len(res.Errors) > 0 {
		op.event.Code = res.Errors[0].Extensions.Code
	}
	h.observer.End(ctx, &op.event)
	h.shape(ctx, res.Errors)
	return res
}

// limitTime starts the clock of a whole request.
func (h *Handler) limitTime(ctx context.Context) (context.Context, context.CancelFunc) {
	if ms := h.schema.Policy.Limits.RequestTimeoutMS; ms > 0 {
		return deadline.After(ctx, time.Duration(ms)*time.Millisecond)
	}
	return ctx, func() {}
}

// logBadData tells the operator, once a request, what only they can mend.
func (h *Handler) logBadData(ctx context.Context, errs []*request.Error) {
	if i := slices.IndexFunc(errs, func(e *request.Error) bool { return e.Extensions.Code == request.CodeInvalidData }); i >= 0 {
		h.log.WarnContext(ctx, "stored data does not fit the schema", "path", errs[i].Path, "error", errs[i].Message)
	}
}

var writers = sync.Pool{New: func() any { return new(render.Writer) }}

// recycle lets a rare huge response go, rather than hold its memory for small ones.
func recycle(w *render.Writer) {
	if cap(w.Buf) <= 1<<20 {
		w.Reset()
		writers.Put(w)
	}
}
