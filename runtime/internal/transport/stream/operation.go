package stream

import (
	"context"
	"strings"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
)

// A subscription keeps its request in memory, so the total size of a socket's open operations is limited. The limit is
// MaxBytes plus bytesPerOperation for each of MaxOperations.
const bytesPerOperation = 32 << 10

// An operation is a query, mutation or subscription that is running on a socket.
type operation struct {
	id     string
	ctx    context.Context
	cancel context.CancelFunc
	done   chan struct{}
	bytes  int
}

// start handles a subscribe message by running its operation in a new goroutine.
func (k *socket) start(ctx context.Context, m message) *closeError {
	if k.operations == nil {
		return &closeError{closeUnauthorized, "send connection_init first"}
	}
	req, refusal := graphql.DecodePayload(m.payload)
	maxBytes := int64(k.MaxBytes) + int64(k.MaxOperations)*bytesPerOperation
	k.mu.Lock()
	switch {
	case k.operations[m.id] != nil:
		k.mu.Unlock()
		return &closeError{closeDuplicateID, "Subscriber for " + m.id + " already exists"}
	case refusal != nil:
	case len(k.operations) >= k.MaxOperations:
		refusal = &request.Refusal{Err: request.Errorf(request.CodeLimitExceeded, "a connection may have %d operations at once", k.MaxOperations)}
	case int64(k.bytes+m.bytes) > maxBytes:
		refusal = &request.Refusal{Err: request.Errorf(request.CodeLimitExceeded, "a connection may have %d bytes of operations at once", maxBytes)}
	case k.open.Err() == nil:
		op := &operation{id: strings.Clone(m.id), done: make(chan struct{}), bytes: m.bytes} // m.id would keep the whole message
		op.ctx, op.cancel = context.WithCancel(ctx)
		k.operations[op.id] = op
		k.bytes += op.bytes
		k.running.Add(1)
		go k.run(op, req)
	}
	k.mu.Unlock()
	if refusal != nil {
		k.send(errorMessage(m.id, k.Refuse(refusal)...))
	}
	return nil
}

// run runs an operation and sends its responses. Those of a subscription are sent after it has returned.
func (k *socket) run(op *operation, req request.Operation) {
	result := k.Run(op.ctx, req)
	if result.Sent != nil {
		defer result.Sent()
	}
	switch {
	case result.Subscription != nil:
		k.forward(op, result.Subscription)
	case op.ctx.Err() != nil:
		k.finish(op, nil)
	case result.Errors != nil:
		k.finish(op, errorMessage(op.id, result.Errors...))
	default:
		k.send(encodeMessage("next", op.id, result.Response))
		k.finish(op, encodeMessage("complete", op.id, nil))
	}
}

// finish removes an operation and sends its last message, if any. The id is freed before the message is sent, so that
// the client can reuse it at once. But it is freed only after writeMu is locked: otherwise a client that does not read
// could pile up any number of goroutines that wait to write.
func (k *socket) finish(op *operation, last []byte) {
	defer k.running.Done()
	defer close(op.done)
	op.cancel()
	if last != nil {
		k.writeMu.Lock()
		defer k.writeMu.Unlock()
	}
	k.mu.Lock()
	k.bytes -= op.bytes
	delete(k.operations, op.id)
	k.mu.Unlock()
	if last != nil {
		k.write(last)
	}
}
