// Package grpc is the wire format of gRPC, with its health and reflection services.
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
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// Options are what a server needs of its handler.
type Options struct {
	*translate.Translator
	// Call admits the caller, and then runs what decode gives. It returns nil if that is neither a call nor a refusal.
	Call func(*http.Request, translate.Decode) *translate.Answer
	// Ready reports whether the database answers.
	Ready func(context.Context) bool
	Gzip  bool
}

// Server is safe for concurrent use.
type Server struct {
	Options
	file     *protoapi.File
	handlers map[string]http.Handler // by path
	errors   *connect.ErrorWriter
}

// New fails only for an artifact that the compiler did not write.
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

// Takes reports whether a request is one of gRPC.
func Takes(r *http.Request) bool {
	contentType := r.Header.Get("Content-Type")
	return r.Method == http.MethodPost && (contentType == "application/grpc" || contentType == "application/grpc+proto")
}

type requestKey struct{}

// Serve answers a request that it Takes, and reports whether its path is that of a method.
func (s *Server) Serve(w http.ResponseWriter, r *http.Request) (known bool) {
	next := s.handlers["/"+strings.TrimPrefix(r.URL.Path, "/")]
	if next == nil {
		s.admit(w, r, request.Refuse(http.StatusNotImplemented, request.CodeBadRequest, "there is no method "+input.Quote(r.URL.Path)))
		return false
	}
	next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), requestKey{}, r)))
	return true
}

// admit answers a request whose caller is refused, or that has a refusal of its own, and otherwise returns true.
func (s *Server) admit(w http.ResponseWriter, r *http.Request, own *request.Refusal) bool {
	answer := s.Call(r, func() (*translate.Request, *request.Refusal) { return nil, own })
	if answer != nil {
		_ = s.errors.Write(w, r, s.fail(answer)) // the client has gone, and there is no one to tell
	}
	return answer == nil
}

func (s *Server) unary(path string, method *protoapi.Method) http.Handler {
	const prefix = 5 // the bytes before each message
	limit, gzipFrom := s.Declared.Policy.Limits.MaxBodyBytes, math.MaxInt
	if s.Gzip {
		gzipFrom = graphql.GzipFrom
	}
	// Empty keeps the message as bytes. Taken apart it is many times their size, which must wait until its caller is admitted.
	return http.MaxBytesHandler(connect.NewUnaryHandler(path,
		func(ctx context.Context, req *connect.Request[emptypb.Empty]) (*connect.Response[dynamicpb.Message], error) {
			return s.answer(ctx, method, req.Msg.ProtoReflect().GetUnknown())
		},
		connect.WithReadMaxBytes(limit), connect.WithCompressMinBytes(gzipFrom),
	), int64(limit+prefix)) // or connect would read a message that is too large to its end
}

// answer runs a method. ctx has the client's deadline.
func (s *Server) answer(ctx context.Context, method *protoapi.Method, wire []byte) (*connect.Response[dynamicpb.Message], error) {
	a := s.Call(ctx.Value(requestKey{}).(*http.Request).WithContext(ctx), func() (*translate.Request, *request.Refusal) {
		req, bad := decode(s.API, method, wire)
		if bad != nil {
			return nil, request.Refuse(http.StatusBadRequest, request.CodeBadInput, strings.TrimPrefix(bad.Error(), ": "))
		}
		return req, nil
	})
	if call, ok := connect.CallInfoForHandlerContext(ctx); ok && a.ReadAfter != "" {
		call.ResponseHeader().Set(graphql.ReadAfterHeader, a.ReadAfter)
	}
	if a.Failed() {
		return nil, s.fail(a)
	}
	res, bad := encode(method, a.Body)
	if bad != nil {
		unfit := request.Refused(request.Refuse(http.StatusInternalServerError, request.CodeInvalidData, bad.Error()))
		return nil, s.fail(s.Answer(nil, nil, unfit, request.CodeInvalidData))
	}
	return connect.NewResponse(res), nil
}
