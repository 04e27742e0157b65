package runtime

import (
	"context"
	"errors"
	"net/http"

	"github.com/fraiseql-go/fraiseql/internal/api/protoapi"
	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/grpc"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// Proto returns the .proto file of an artifact that has gRPC enabled. It needs no database, and works even if the artifact
// has introspection turned off.
func Proto(compiled []byte) ([]byte, error) {
	s, err := schema.Load(compiled)
	if err != nil {
		return nil, err
	}
	if s.Policy.GRPC == nil {
		return nil, errors.New("the project has no gRPC services; set enabled = true under [grpc]")
	}
	file, problems := protoapi.Build(surface.New(s.Declared, s.GraphQL))
	if problems != nil {
		return nil, errors.New(problems[0].Message)
	}
	return file.Print(), nil
}

func (h *Handler) newGRPC() (*grpc.Server, error) {
	return grpc.New(grpc.Options{Translator: h.translator, Execute: h.executeGRPC, Ready: h.ready, Gzip: !h.opts.DisableGzip})
}

// writerKey is the context key of a gRPC call's writer, which is kept until the response has been sent.
type writerKey struct{}

// executeGRPC is executeCall, and makes room for the response to be turned into a message.
func (h *Handler) executeGRPC(r *http.Request, target *surface.Call, decode translate.Decode) *translate.Response {
	w := r.Context().Value(writerKey{}).(*render.Writer)
	res := h.executeCall(r, w, observe.GRPC, target, decode)
	if res == nil {
		return nil
	}
	size := cap(w.Buf) + grpc.EncodingSize(res.Body)
	if !res.Failed() && !target.IsMutation() && !w.Memory.Need(size) {
		h.observer.Refused(request.NoMemory)
		w.Buf = nil
		return translate.Refused(request.Overloaded(request.NoMemory))
	}
	w.Memory.Settle(size)
	return res
}

func (h *Handler) serveGRPC(rw http.ResponseWriter, r *http.Request) {
	ctx, span := h.observer.Receive(rw, r)
	w := h.getWriter(h.shareOfAddress(r))
	defer putWriter(w)
	r = r.WithContext(context.WithValue(ctx, writerKey{}, w))
	r.Body = w.Memory.Reader(r.Body, func() error {
		h.observer.Refused(request.NoMemory)
		return h.grpc.Unavailable(request.Overloaded(request.NoMemory))
	})
	known := h.grpc.Serve(rw, r)
	if !known {
		observe.Routed(span, "HTTP", "/") // keeps a path that the client made up out of the span's name
	}
	observe.Sent(span, http.StatusOK)
}
