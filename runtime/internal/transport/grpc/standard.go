package grpc

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"connectrpc.com/connect"
	"connectrpc.com/grpchealth"
	"connectrpc.com/grpcreflect"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"
)

// addStandard adds the health service and the reflection service. Health needs no authentication. Reflection reveals the
// schema, so it follows the same rules as GraphQL introspection.
func (s *Server) addStandard(files *protoregistry.Files) error {
	services := []string{grpchealth.HealthV1ServiceName}
	for _, service := range s.file.Services {
		services = append(services, s.file.Package+"."+service.Name)
	}
	const maxBytes = 16 << 10 // a request to these services holds only a name
	limit := connect.WithReadMaxBytes(maxBytes)
	path, handler := grpchealth.NewHandler(checker{s.Ready, services}, limit)
	s.handlers[path+"Check"] = http.MaxBytesHandler(handler, maxBytes)
	s.handlers[path+"Watch"] = s.handlers[path+"Check"]
	if s.Declared.Policy.Requests.NoIntrospection {
		return nil
	}

	reflector := grpcreflect.NewReflector(grpcreflect.NamerFunc(func() []string { return services }),
		grpcreflect.WithDescriptorResolver(files), grpcreflect.WithExtensionResolver(&protoregistry.Types{}))
	addReflection := func(path string, next http.Handler) {
		s.handlers[path+"ServerReflectionInfo"] = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if s.authenticate(w, r, nil) {
				// The rate limit counts a stream only once, so the limit on bytes applies to the whole stream.
				http.MaxBytesHandler(next, maxBytes).ServeHTTP(w, r)
			}
		})
	}
	addReflection(grpcreflect.NewHandlerV1(reflector, limit))
	addReflection(grpcreflect.NewHandlerV1Alpha(reflector, limit))
	return describeHealth(files)
}

// A checker implements grpchealth.Checker. Every service is healthy while the server is ready.
type checker struct {
	ready    func(context.Context) bool
	services []string
}

func (c checker) Check(ctx context.Context, req *grpchealth.CheckRequest) (*grpchealth.CheckResponse, error) {
	switch {
	case req.Service != "" && !slices.Contains(c.services, req.Service):
		return nil, connect.NewError(connect.CodeNotFound, errors.New("there is no such service"))
	case !c.ready(ctx):
		return &grpchealth.CheckResponse{Status: grpchealth.StatusNotServing}, nil
	}
	return &grpchealth.CheckResponse{Status: grpchealth.StatusServing}, nil
}

// describeHealth registers the health service for reflection, so that a tool such as grpcurl can call Check. Package
// grpchealth has its own descriptors, but under other names.
func describeHealth(files *protoregistry.Files) error {
	const text = `name: "grpc/health/v1/health.proto"  package: "grpc.health.v1"  syntax: "proto3"
		message_type { name: "HealthCheckRequest"  field { name: "service"  number: 1  label: LABEL_OPTIONAL  type: TYPE_STRING } }
		message_type {
			name: "HealthCheckResponse"
			field { name: "status"  number: 1  label: LABEL_OPTIONAL  type: TYPE_ENUM  type_name: ".grpc.health.v1.HealthCheckResponse.ServingStatus" }
			enum_type { name: "ServingStatus"  value: [{ name: "UNKNOWN"  number: 0 }, { name: "SERVING"  number: 1 }, { name: "NOT_SERVING"  number: 2 }] }
		}
		service {
			name: "Health"
			method { name: "Check"  input_type: ".grpc.health.v1.HealthCheckRequest"  output_type: ".grpc.health.v1.HealthCheckResponse" }
		}`
	var file descriptorpb.FileDescriptorProto
	if err := prototext.Unmarshal([]byte(text), &file); err != nil {
		return err
	}
	desc, err := protodesc.NewFile(&file, files)
	if err != nil {
		return err
	}
	return files.RegisterFile(desc)
}
