package stream

import (
	"context"
	"errors"
	"io"
	"sync/atomic"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A forwarder sends a subscription's responses on a socket. Most subscriptions are idle most of the time, so it has a goroutine only
// while there is something to do.
type forwarder struct {
	socket   *socket
	op       *operation
	sub      request.Subscription
	wakes    atomic.Int64 // the calls of wake that no goroutine has dealt with yet
	stopOpen func() bool
}

// forward sends a subscription's responses until it ends, the operation is canceled or the socket closes. It returns at once.
func (k *socket) forward(op *operation, sub request.Subscription) {
	f := &forwarder{socket: k, op: op, sub: sub}
	f.wakes.Store(1) // holds back the goroutine until f is complete
	f.stopOpen = context.AfterFunc(k.open, f.wake)
	context.AfterFunc(op.ctx, f.wake)
	sub.Notify(f.wake)
	go f.drain()
}

func (f *forwarder) wake() {
	if f.wakes.Add(1) == 1 {
		go f.drain()
	}
}

// drain sends what is waiting. If the operation is over, it leaves wakes above zero, so that it never runs again.
func (f *forwarder) drain() {
	for {
		wakes := f.wakes.Load()
		last, over := f.sendWaiting()
		if over {
			f.stopOpen()
			f.sub.Close()
			f.socket.finish(f.op, last)
			return
		}
		if f.wakes.Add(-wakes) == 0 {
			return
		}
	}
}

// sendWaiting reports whether the operation is over, and returns the message that must then follow, if any.
func (f *forwarder) sendWaiting() (last []byte, over bool) {
	k := f.socket
	for f.op.ctx.Err() == nil && k.open.Err() == nil {
		response, err := f.sub.Next()
		switch {
		case errors.Is(err, io.EOF):
			return encodeMessage("complete", f.op.id, nil), true
		case err != nil:
			k.end(errRestart)
		case response == nil:
			return nil, false
		default:
			k.send(encodeMessage("next", f.op.id, response))
		}
	}
	return nil, true
}
