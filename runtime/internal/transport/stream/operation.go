package stream

import (
	"context"
	"sync"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
)

// usualBytes is allowed for each operation that is open, beside one of the largest, since a subscription keeps its request.
const usualBytes = 32 << 10

// An operation is one that a socket has open.
type operation struct {
	cancel context.CancelFunc
	done   chan struct{}
	bytes  int
}

func (k *socket) start(ctx context.Context, m message) *ending {
	if k.operations == nil {
		return &ending{notAdmitted, "send connection_init first"}
	}
	req, refusal := graphql.DecodePayload(m.payload)
	most := int64(k.MaxBytes) + int64(k.MaxOperations)*usualBytes
	k.mu.Lock()
	switch {
	case k.operations[m.id] != nil:
		k.mu.Unlock()
		return &ending{idTaken, "Subscriber for " + m.id + " already exists"}
	case refusal != nil:
	case len(k.operations) >= k.MaxOperations:
		refusal = &request.Refusal{Err: request.Errorf(request.CodeLimitExceeded, "a connection may have %d operations at once", k.MaxOperations)}
	case int64(k.held+m.bytes) > most:
		refusal = &request.Refusal{Err: request.Errorf(request.CodeLimitExceeded, "a connection may have %d bytes of operations at once", most)}
	case k.open.Err() == nil:
		ctx, cancel := context.WithCancel(ctx)
		op := &operation{cancel, make(chan struct{}), m.bytes}
		k.operations[m.id], k.held = op, k.held+op.bytes
		k.running.Go(func() {
			defer close(op.done)
			defer cancel()
			k.finish(m.id, k.run(ctx, m.id, req))
		})
	}
	k.mu.Unlock()
	if refusal != nil {
		k.send(failure(m.id, refusal.Err))
	}
	return nil
}

// run returns an operation's last message, if it is to have one.
func (k *socket) run(ctx context.Context, id string, req request.Operation) (last []byte) {
	answer := k.Run(ctx, req)
	switch {
	case answer.Subscription != nil:
		k.follow(ctx, id, answer.Subscription)
		return nil
	case ctx.Err() != nil:
		return nil
	case answer.Errors != nil:
		return failure(id, answer.Errors...)
	}
	k.send(frame("next", id, answer.Response))
	return frame("complete", id, nil)
}

var buffers = sync.Pool{New: func() any { return new([]byte) }}

func (k *socket) follow(ctx context.Context, id string, sub request.Subscription) {
	defer sub.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(k.open, cancel)()
	for {
		response, err := sub.Next(ctx)
		if ctx.Err() != nil || k.open.Err() != nil {
			return
		}
		if err != nil {
			k.end(errRestart)
			return
		}
		buf := buffers.Get().(*[]byte)
		*buf = appendFrame((*buf)[:0], "next", id, response)
		k.send(*buf)
		if cap(*buf) <= 1<<16 {
			buffers.Put(buf)
		}
	}
}

// finish frees an id before its client can know of that, but only once it is its turn to write. Or a client that does not
// read could have any number of operations waiting.
func (k *socket) finish(id string, last []byte) {
	if last != nil {
		k.writing.Lock()
		defer k.writing.Unlock()
	}
	k.mu.Lock()
	k.held -= k.operations[id].bytes
	delete(k.operations, id)
	k.mu.Unlock()
	if last != nil {
		k.write(last)
	}
}
