// Package grpc serves queries and mutations as unary gRPC methods, with the standard health and reflection services. It
// converts between protobuf messages and the JSON of package translate.
//
// Create a [Server] with [New], and pass it each request for which [IsRequest] is true.
package grpc

import (
	"context"
	"errors"
	"math"
	"net/http"
	"strings"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/types/dynamicpb"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/fraiseql-go/fraiseql/internal/api/protoapi"
	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// Options are what a Server needs from the runtime.
type Options struct {
	*translate.Translator
	// Execute authenticates the caller, and then executes the call that the Decode function returns. It returns nil if that
	// function returns neither a call nor a refusal. Its second argument is the query or mutation that the path names, or nil.
	Execute func(*http.Request, *surface.Call, translate.Decode) *translate.Response
	// Ready reports whether the server should get requests, as the route for readiness does.
	Ready func(context.Context) bool
	Gzip  bool
}

// Server serves the methods of one schema. It is safe for concurrent use.
type Server struct {
	Options
	file     *protoapi.File
	handlers map[string]http.Handler // by path
	errors   *connect.ErrorWriter
}

// New returns a server. It fails only for an artifact that the compiler did not write.
func New(opts Options) (*Server, error) {
	file, problems := protoapi.Build(opts.API)
	if problems != nil {
		return nil, errors.New(problems[0].Message)
	}
	files, err := file.Describe()
	if err != nil {
		return nil, err
	}
	s := &Server{Options: opts, file: file, handlers: map[string]http.Handler{}, errors: connect.NewErrorWriter()}
	for _, service := range file.Services {
		for _, method := range service.Methods {
			path := file.Procedure(service, method)
			s.handlers[path] = s.unary(path, method)
		}
	}
	return s, s.addStandard(files)
}

// IsRequest reports whether an HTTP request is a gRPC call.
func IsRequest(r *http.Request) bool {
	contentType := r.Header.Get("Content-Type")
	return r.Method == http.MethodPost && (contentType == "application/grpc" || contentType == "application/grpc+proto")
}

// requestKey is the context key that carries the HTTP request past connect, which does not pass it to its handlers.
type requestKey struct{}

// Serve serves a gRPC call, and reports whether its path names a method.
func (s *Server) Serve(w http.ResponseWriter, r *http.Request) (known bool) {
	next := s.handlers["/"+strings.TrimPrefix(r.URL.Path, "/")]
	if next == nil {
		s.authenticate(w, r, request.Refuse(http.StatusNotImplemented, request.CodeBadRequest, "there is no method "+input.Quote(r.URL.Path)))
		return false
	}
	next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), requestKey{}, r)))
	return true
}

// authenticate authenticates a request that executes nothing, and reports whether it may go on. If the caller is refused,
// or else if refusal is not nil, authenticate sends that error.
func (s *Server) authenticate(w http.ResponseWriter, r *http.Request, refusal *request.Refusal) bool {
	res := s.Execute(r, nil, func() (*translate.Request, *request.Refusal) { return nil, refusal })
	if res != nil {
		_ = s.errors.Write(w, r, s.statusError(res)) // this fails only if the client has gone
	}
	return res == nil
}

// unary returns the handler for a method.
func (s *Server) unary(path string, method *protoapi.Method) http.Handler {
	const prefix = 5 // the length of the header before each message
	limit, gzipFrom := s.Declared.Policy.Limits.MaxBodyBytes, math.MaxInt
	if s.Gzip {
		gzipFrom = graphql.GzipFrom
	}
	// A decoded message is many times larger than its bytes, so decoding must wait until the caller is authenticated. Reading
	// it as Empty keeps all its bytes as unknown fields.
	handler := connect.NewUnaryHandler(path,
		func(ctx context.Context, req *connect.Request[emptypb.Empty]) (*connect.Response[dynamicpb.Message], error) {
			return s.call(ctx, method, req.Msg.ProtoReflect().GetUnknown())
		},
		connect.WithReadMaxBytes(limit), connect.WithCompressMinBytes(gzipFrom),
	)
	// Without this limit, connect would read a message that is too large to its end.
	return http.MaxBytesHandler(handler, int64(limit+prefix))
}

// call decodes a request message, executes the method, and encodes its response. ctx has the client's deadline.
func (s *Server) call(ctx context.Context, method *protoapi.Method, wire []byte) (*connect.Response[dynamicpb.Message], error) {
	r := ctx.Value(requestKey{}).(*http.Request).WithContext(ctx)
	res := s.Execute(r, method.Call, func() (*translate.Request, *request.Refusal) {
		req, bad := decode(s.API, method, wire)
		if bad != nil {
			return nil, request.Refuse(http.StatusBadRequest, request.CodeBadInput, strings.TrimPrefix(bad.Error(), ": "))
		}
		return req, nil
	})
	if call, ok := connect.CallInfoForHandlerContext(ctx); ok && res.ReadAfter != "" {
		call.ResponseHeader().Set(graphql.ReadAfterHeader, res.ReadAfter)
	}
	if res.Failed() {
		return nil, s.statusError(res)
	}
	msg, bad := encode(method, res.Body)
	if bad != nil {
		refusal := request.Refuse(http.StatusInternalServerError, request.CodeInvalidData, bad.Error())
		return nil, s.statusError(translate.Refused(refusal))
	}
	return connect.NewResponse(msg), nil
}
