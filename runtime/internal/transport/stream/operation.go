package stream

import (
	"context"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
)

// A subscription keeps its request in memory, so the total size of a socket's open operations is limited. The limit is
// MaxBytes plus bytesPerOperation for each of MaxOperations.
const bytesPerOperation = 32 << 10

// An operation is a query, mutation or subscription that is running on a socket.
type operation struct {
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
		ctx, cancel := context.WithCancel(ctx)
		op := &operation{cancel, make(chan struct{}), m.bytes}
		k.operations[m.id] = op
		k.bytes += op.bytes
		k.running.Go(func() {
			defer close(op.done)
			defer cancel()
			last := k.run(ctx, m.id, req)
			k.finish(m.id, last)
		})
	}
	k.mu.Unlock()
	if refusal != nil {
		k.send(errorMessage(m.id, refusal.Err))
	}
	return nil
}

// run runs an operation and sends its responses. It returns the error or complete message that must follow, or nil.
func (k *socket) run(ctx context.Context, id string, req request.Operation) (last []byte) {
	result := k.Run(ctx, req)
	switch {
	case result.Subscription != nil:
		k.forward(ctx, id, result.Subscription)
		return nil
	case ctx.Err() != nil:
		return nil
	case result.Errors != nil:
		return errorMessage(id, result.Errors...)
	}
	k.send(encodeMessage("next", id, result.Response))
	return encodeMessage("complete", id, nil)
}

// forward sends a subscription's responses until the operation is canceled or the socket closes.
func (k *socket) forward(ctx context.Context, id string, sub request.Subscription) {
	defer sub.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stop := context.AfterFunc(k.open, cancel)
	defer stop()
	for {
		response, err := sub.Next(ctx)
		if ctx.Err() != nil || k.open.Err() != nil {
			return
		}
		if err != nil {
			k.end(errRestart)
			return
		}
		k.send(encodeMessage("next", id, response))
	}
}

// finish removes an operation and sends its last message, if any. The id is freed before the message is sent, so that
// the client can reuse it at once. But it is freed only after writeMu is locked: otherwise a client that does not read
// could pile up any number of goroutines that wait to write.
func (k *socket) finish(id string, last []byte) {
	if last != nil {
		k.writeMu.Lock()
		defer k.writeMu.Unlock()
	}
	k.mu.Lock()
	k.bytes -= k.operations[id].bytes
	delete(k.operations, id)
	k.mu.Unlock()
	if last != nil {
		k.write(last)
	}
}
