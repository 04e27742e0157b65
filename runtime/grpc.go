package runtime

import (
	"bytes"
	"errors"
	"net/http"

	"github.com/fraiseql-go/fraiseql/internal/api/protoapi"
	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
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

// executeGRPC is executeCall with a response that owns its body.
func (h *Handler) executeGRPC(r *http.Request, target *surface.Call, decode translate.Decode) *translate.Response {
	w := getWriter()
	defer putWriter(w)
	res := h.executeCall(r, w, observe.GRPC, target, decode)
	if res != nil {
		res.Body = bytes.Clone(res.Body)
	}
	return res
}

func (h *Handler) serveGRPC(rw http.ResponseWriter, r *http.Request) {
	ctx, span := h.observer.Receive(rw, r)
	known := h.grpc.Serve(rw, r.WithContext(ctx))
	if !known {
		observe.Routed(span, "HTTP", "/") // keeps a path that the client made up out of the span's name
	}
	observe.Sent(span, http.StatusOK)
}
