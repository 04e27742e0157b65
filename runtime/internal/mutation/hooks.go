package mutation

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file calls users' Go code: hooks and resolvers.

// A Hook runs before or after a root field. An error rolls the transaction back. A [*HookError] becomes the mutation's
// failure, and any other error is treated like an error from the function.
type Hook func(context.Context, *Call) error

// Call is a root field as a hook sees it. It has the fields of runtime.Mutation, which documents them.
type Call struct {
	Name     string
	Args     json.RawMessage
	Status   string
	EntityID string
	Result   json.RawMessage
}

// HookError is a failure that a hook wants the client to see.
type HookError struct {
	Code, Message string
	Extensions    map[string]any
}

func (e *HookError) Error() string { return e.Message }

// callHook calls a hook, unless it is nil. o is nil for the Before hook.
func (g *group) callHook(ctx context.Context, tx *transaction, hook Hook, f *field, o *outcome) (err error) {
	if hook == nil {
		return nil
	}
	ctx, cancel := tx.userContext(ctx)
	defer cancel()
	defer func() {
		if value := recover(); value != nil {
			g.logPanic(ctx, value)
			err = failedError{newFailure(status.Internal, "internal error")}
		}
	}()
	err = hook(ctx, newCall(f, o))
	refusal, ok := errors.AsType[*HookError](err)
	if !ok {
		return err
	}
	failure, err := refusal.failure()
	if err != nil {
		return err
	}
	g.typeRefusal(ctx, f.Operation, failure)
	return failedError{failure}
}

func newCall(f *field, o *outcome) *Call {
	call := &Call{Name: f.Operation.Name, Args: json.RawMessage(input.Marshal(f.callArgs))}
	if o == nil {
		return call
	}
	call.Status = o.status
	if o.entityID != nil {
		call.EntityID = *o.entityID
	}
	result := o.entity
	if o.rendered != nil {
		result = o.rendered.JSON
	}
	if result != "" {
		call.Result = json.RawMessage(result)
	}
	return call
}

// failure returns the hook's error as an outcome. It fails if the extensions are not JSON.
func (e *HookError) failure() (*outcome, error) {
	o := newFailure(status.ByCode(e.Code), e.Message)
	if e.Code != "" {
		o.status = "failed:" + strings.ToLower(e.Code)
	}
	if len(e.Extensions) > 0 {
		metadata, err := json.Marshal(e.Extensions)
		if err != nil {
			return nil, err
		}
		o.metadata, o.details = string(metadata), maps.Clone(e.Extensions)
		delete(o.details, "code")
	}
	return o, nil
}

// callResolver is group.call for a field that has a resolver. An error anywhere in the resolver's result makes the outcome
// a failure. finish has the statement that ends a capture, if any.
func (g *group) callResolver(ctx context.Context, tx *transaction, f *field, finish []sqlgen.Statement) (captured row, _ error) {
	// This begins the transaction even if there is no capture to start.
	if _, err := tx.query(ctx, tx.takeCaptureStart()...); err != nil {
		return nil, err
	}
	userCtx, cancel := tx.userContext(ctx)
	defer cancel()
	resolved := g.beginResolving(userCtx, tx)
	rendered := resolved.Mutation(userCtx, f.Field)
	resolved.Release(ctx)
	if rendered.Errors != nil {
		first := rendered.Errors[0]
		if postgres.IsContended(first.Cause) {
			return nil, first.Cause // so that the transaction is retried
		}
		f.outcome = newFailure(status.ByCode(first.Extensions.Code), first.Message)
		f.outcome.rendered = &render.Rendered{Errors: rendered.Errors}
		return nil, nil
	}

	f.outcome = &outcome{class: status.Success, status: status.Success.Word, httpStatus: status.Success.HTTP, rendered: &rendered}
	if finish == nil {
		return nil, nil
	}
	results, err := tx.query(ctx, finish...)
	if err != nil {
		return nil, err
	}
	return results[0][0], nil
}

// capturingKey is the key of a context value that tells a nested Handler.Execute whether a capture is under way.
type capturingKey struct{}

// userContext returns the context for one call of a hook or a resolver.
func (tx *transaction) userContext(ctx context.Context) (context.Context, context.CancelFunc) {
	if tx.conn != nil {
		limited, cancel := context.WithTimeout(ctx, tx.timeout)
		tx.conn.KeepAlive(limited)
		cancel()
	}
	ctx = context.WithValue(ctx, capturingKey{}, tx.capture.active || tx.insideCapture(ctx))
	ctx = resolvers.WithScope(ctx, resolvers.Scope{Caller: &tx.session.Caller, Tx: tx.pgxTx})
	return context.WithTimeout(ctx, tx.timeout)
}

// insideCapture reports whether a hook or a resolver is running this mutation in its own transaction, while a capture is
// under way there. Captures do not nest, and the outer one records every change.
func (tx *transaction) insideCapture(ctx context.Context) bool {
	return tx.session.Tx != nil && ctx.Value(capturingKey{}) == true
}
