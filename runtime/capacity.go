package runtime

import (
	"net/http"
	"sync"

	"github.com/fraiseql-go/fraiseql/runtime/internal/auth/throttle"
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// This file charges each request for its memory, under Options.MaxInFlightBytes. The account belongs to the request's writer, which a
// transport keeps until the response has been sent.

// These are estimates of what a request needs besides its body and its response.
const (
	requestBytes   = 16 << 10 // its stack, its headers, and a body of up to smallBodyBytes
	smallBodyBytes = 4 << 10
	errorBytes     = 512 // one entry of a response's errors
)

var writers = sync.Pool{New: func() any { return &render.Writer{Memory: new(capacity.Account)} }}

// getWriter returns an empty writer whose memory is charged to a caller. putWriter takes it back.
func (h *Handler) getWriter(share capacity.Caller) *render.Writer {
	w := writers.Get().(*render.Writer)
	w.Memory.Open(h.inFlight, share)
	return w
}

// putWriter frees a writer's memory. It keeps the writer for reuse unless that has grown large, because one huge response must
// not pin its buffer.
func putWriter(w *render.Writer) {
	w.Memory.Close()
	if cap(w.Buf) <= 1<<20 {
		w.Reset()
		writers.Put(w)
	}
}

// shareOfAddress returns the share that a request uses while nothing but its address is known.
func (h *Handler) shareOfAddress(r *http.Request) capacity.Caller {
	return capacity.At(throttle.LikelyAddress(r, h.opts.TrustedProxies))
}

// admit refuses an HTTP request if the server has no room for it.
func admit(w *render.Writer, r *http.Request) *request.Refusal {
	if capacity.IsSurplus(r.Context()) {
		return request.Overloaded(request.TooManyConnections)
	}
	size := requestBytes
	if r.ProtoMajor > 1 { // one connection can then have hundreds of requests, whose headers a Listener does not see
		for name, values := range r.Header {
			for _, value := range values {
				size += len(name) + len(value)
			}
		}
	}
	if !w.Memory.Charge(size) {
		return request.Overloaded(request.NoMemory)
	}
	return nil
}

// chargeBody returns a request whose body is charged to w as it arrives. Reading it fails with capacity.ErrMemory if there is no room.
func chargeBody(w *render.Writer, r *http.Request) *http.Request {
	if 0 <= r.ContentLength && r.ContentLength <= smallBodyBytes {
		return r
	}
	charged := *r
	charged.Body = w.Memory.Reader(r.Body, nil)
	return &charged
}

// chargeOperation moves a request's account to its caller, who is now known, and charges it for an operation.
func chargeOperation(w *render.Writer, req *request.Request) *request.Refusal {
	w.Memory.SetCaller(req.Caller.Share)
	if !w.Memory.Charge(req.DecodedSize()) {
		return request.Overloaded(request.NoMemory)
	}
	return nil
}

// chargeResult returns the result of an operation that had no effect, or a refusal if there is no room for all of its response.
func chargeResult(w *render.Writer, res request.Result) request.Result {
	if res.Refusal == nil && !w.Reserve(errorBytes*len(res.Errors)+len(res.Explain)) {
		return request.Refused(request.Overloaded(request.NoMemory))
	}
	return res
}

// settle makes w's account hold what the finished response needs while its client reads it: the buffer, and one copy of the body
// for its compressed or encoded form.
func settle(w *render.Writer, body []byte) { w.Memory.Settle(cap(w.Buf) + len(body)) }
