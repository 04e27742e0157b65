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

// addStandard adds health, which is for anyone, and reflection, which is introspection by another name.
func (s *Server) addStandard(files *protoregistry.Files) error {
	services := []string{grpchealth.HealthV1ServiceName}
	for _, service := range s.file.Services {
		services = append(services, s.file.Package+"."+service.Name)
	}
	const mostBytes = 16 << 10 // their requests hold only a name
	limit := connect.WithReadMaxBytes(mostBytes)
	path, handler := grpchealth.NewHandler(checker{s.Ready, services}, limit)
	s.handlers[path+"Check"] = http.MaxBytesHandler(handler, mostBytes)
	s.handlers[path+"Watch"] = s.handlers[path+"Check"]
	if s.Declared.Policy.Requests.NoIntrospection {
		return nil
	}

	reflector := grpcreflect.NewReflector(grpcreflect.NamerFunc(func() []string { return services }),
		grpcreflect.WithDescriptorResolver(files), grpcreflect.WithExtensionResolver(&protoregistry.Types{}))
	for _, version := range []func(*grpcreflect.Reflector, ...connect.HandlerOption) (string, http.Handler){grpcreflect.NewHandlerV1, grpcreflect.NewHandlerV1Alpha} {
		path, next := version(reflector, limit)
		s.handlers[path+"ServerReflectionInfo"] = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if s.admit(w, r, nil) {
				http.MaxBytesHandler(next, mostBytes).ServeHTTP(w, r) // for the whole stream, which the rate counts once
			}
		})
	}
	return describeHealth(files)
}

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

// describeHealth lets a tool such as grpcurl call Check. Package grpchealth has its descriptors under other names.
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
