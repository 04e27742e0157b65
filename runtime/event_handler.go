package runtime

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/api/gotype"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/events"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// EventHandler is Go code that takes the events with one name. Make it with [OnEvent], and list it in [Delivery].Handlers.
type EventHandler struct {
	name    string
	payload reflect.Type
	handle  func(context.Context, *Event, json.RawMessage) error
}

// OnEvent returns a handler for the event with a name. encoding/json decodes the event's selection into the payload, and [New]
// fails if P has a field that the selection would not fill.
//
// handle is called at least once for each event, and for one event of an entity at a time, in order. If it returns an error or
// panics, it is called again later, unless the error is from [Permanent]. It must return soon after its context ends.
func OnEvent[P any](name string, handle func(ctx context.Context, event *Event, payload P) error) EventHandler {
	return EventHandler{name, reflect.TypeFor[P](), func(ctx context.Context, event *Event, raw json.RawMessage) error {
		var payload P
		if err := json.Unmarshal(raw, &payload); err != nil {
			return Permanent(fmt.Errorf("decoding the payload: %w", err))
		}
		return handle(ctx, event, payload)
	}}
}

// Permanent marks an error from an event's handler as one that further attempts would not change. The event has then failed for
// good: it is kept, and the later events of its entity go ahead. Permanent(nil) is nil.
func Permanent(err error) error {
	if err == nil {
		return nil
	}
	return events.PermanentError{Err: err}
}

// Event is one attempt to deliver an event to a Go handler.
type Event struct {
	ID        string // a UUID, which is the same in every attempt
	Name      string
	Key       string // the entity, as in "Order:7"
	Operation string // CREATED, UPDATED or DELETED; empty for an event of mutations
	Timestamp time.Time
	Attempt   int // counts from 1

	handler *Handler
	steps   chan struct{} // has an element for each step that is running, of any event
}

// stepTTL is how long a step is remembered. That is far longer than an event's attempts take, so that an operator can retry it.
const stepTTL = 30 * 24 * time.Hour

// Step runs an operation as [Handler.Execute] does, as req.Caller, and so that a mutation takes effect once for this event and this
// name. In a later attempt it returns the first response. Each attempt must therefore give a step the same request.
//
// The error is an [*Error] if the response has one, or if a mutation failed, even with its failure in the data. The Code of that
// tells a saga what to undo. A failure that would be the same in the next attempt is also [Permanent].
//
// The steps of all events together use at most a quarter of the pool's connections, and others wait.
func (e *Event) Step(ctx context.Context, name string, req Request) (Response, error) {
	if e.handler == nil {
		return Response{}, errors.New("runtime: only an Event that a Handler has delivered can run a step")
	}
	select {
	case e.steps <- struct{}{}:
		defer func() { <-e.steps }()
	case <-ctx.Done():
		return Response{}, fmt.Errorf("the step %s: %w", name, ctx.Err())
	}
	req.IdempotencyKey = fmt.Sprintf("%s:%x", e.ID, name)
	internal := req.internal()
	internal.StepTTL = stepTTL
	response, outcomes := e.handler.executeDirect(ctx, req, internal)
	err := stepError(response, outcomes)
	if err != nil {
		err = fmt.Errorf("the step %s: %w", name, err)
	}
	return response, err
}

// stepError returns the first failure of a step, or nil. It is permanent if it has been stored under the step's key.
func stepError(response Response, outcomes []request.Outcome) error {
	// An outcome has no status if the request was rejected because of its key. The response then says why.
	i := slices.IndexFunc(outcomes, func(o request.Outcome) bool { return o.Code != "" && o.Code != status.RolledBack.Code && o.Status != 0 })
	switch {
	case i >= 0:
		failed := outcomes[i]
		err := &Error{Code: failed.Code, Message: failed.Name + " failed with " + failed.Code, Extensions: map[string]any{"httpStatus": failed.Status}}
		if failed.Status >= 500 || slices.Contains([]int{http.StatusUnauthorized, http.StatusForbidden, http.StatusTooManyRequests}, failed.Status) {
			return err
		}
		return Permanent(err)
	case len(response.Errors) > 0:
		return response.Errors[0]
	}
	return nil
}

// bindEventHandlers checks handlers against the artifact, and returns them by the names of their events.
func (h *Handler) bindEventHandlers(handlers []EventHandler) (map[string]events.Destination, error) {
	bound := map[string]events.Destination{}
	declared := h.schema.Declared.Events
	steps := make(chan struct{}, max(1, h.pool.Stat().MaxConns()/4))
	for _, handler := range handlers {
		i := slices.IndexFunc(declared, func(e *artifact.Event) bool { return e.Name == handler.name })
		switch {
		case i < 0:
			return nil, fmt.Errorf("there is a handler for the event %q, which the artifact does not declare", handler.name)
		case declared[i].Webhook != "":
			return nil, fmt.Errorf("the event %s has both a webhook and a handler; declare a second event for the handler", handler.name)
		case bound[handler.name] != nil:
			return nil, fmt.Errorf("the event %s has two handlers; declare an event for each", handler.name)
		}
		if err := gotype.CheckPayload(h.schema.Index, declared[i], handler.payload); err != nil {
			return nil, fmt.Errorf("the handler of the event %s: %w", handler.name, err)
		}
		bound[handler.name] = func(ctx context.Context, m *events.Message) error {
			event := &Event{ID: m.ID, Name: m.Type, Key: m.Key, Operation: m.Operation, Timestamp: m.Timestamp, Attempt: m.Attempt, handler: h, steps: steps}
			return handler.handle(ctx, event, m.Payload)
		}
	}
	return bound, nil
}
