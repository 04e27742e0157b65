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

// Proto returns the .proto file of an artifact that has gRPC enabled. It needs no database, and is not bound by the
// artifact's switch for introspection.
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
	return grpc.New(grpc.Options{Translator: h.translator, Ready: h.ready, Gzip: !h.opts.DisableGzip,
		Call: func(r *http.Request, decode translate.Decode) *translate.Answer {
			w := getWriter()
			defer putWriter(w)
			answer := h.executeCall(r, w, observe.GRPC, decode)
			if answer != nil {
				answer.Body = bytes.Clone(answer.Body)
			}
			return answer
		}})
}

func (h *Handler) serveGRPC(rw http.ResponseWriter, r *http.Request) {
	ctx, span := h.observer.Receive(rw, r)
	if !h.grpc.Serve(rw, r.WithContext(ctx)) {
		observe.Routed(span, "HTTP", "/")
	}
	observe.Sent(span, http.StatusOK)
}
