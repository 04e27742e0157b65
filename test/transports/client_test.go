package transports_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/bufbuild/protocompile"
	"github.com/tidwall/gjson"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// A grpcClient calls a gateway with grpc-go. All that it knows about the server comes from a .proto file.
type grpcClient struct {
	*gw.Gateway
	conn *grpc.ClientConn
	file protoreflect.FileDescriptor
}

func overGRPC(t *testing.T, g *gw.Gateway) *grpcClient {
	t.Helper()
	server := httptest.NewUnstartedServer(g.Handler)
	server.Config.Protocols = &http.Protocols{}
	server.Config.Protocols.SetUnencryptedHTTP2(true)
	server.Start()
	t.Cleanup(server.Close)
	conn, err := grpc.NewClient("passthrough:///"+server.Listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithNoProxy(), grpc.WithMaxHeaderListSize(8<<10)) // This is the default of the clients for C and Java.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return &grpcClient{g, conn, compileProto(t, exportProto(t, g.Artifact))}
}

func exportProto(t *testing.T, artifact []byte) string {
	t.Helper()
	source, err := runtime.Proto(artifact)
	if err != nil {
		t.Fatal(err)
	}
	return string(source)
}

func compileProto(t *testing.T, source string) protoreflect.FileDescriptor {
	t.Helper()
	sources := &protocompile.SourceResolver{Accessor: protocompile.SourceAccessorFromMap(map[string]string{"api.proto": source})}
	files, err := (&protocompile.Compiler{Resolver: protocompile.WithStandardImports(sources)}).Compile(t.Context(), "api.proto")
	if err != nil {
		t.Fatalf("%v in:\n%s", err, source)
	}
	return files[0]
}

// A grpcReply holds the response, or the detail of a failure's status, as JSON with the field names of the .proto file.
type grpcReply struct {
	gjson.Result
	status   *status.Status
	metadata metadata.MD
}

// do calls a method such as "Query/Items" with a request in the text format.
func (c *grpcClient) do(t *testing.T, method, request string, headers ...string) grpcReply {
	t.Helper()
	return c.doWithin(t.Context(), t, method, request, headers...)
}

func (c *grpcClient) doWithin(ctx context.Context, t *testing.T, method, request string, headers ...string) grpcReply {
	t.Helper()
	service, name, _ := strings.Cut(method, "/")
	desc := c.file.Services().ByName(protoreflect.Name(service)).Methods().ByName(protoreflect.Name(name))
	in, out := dynamicpb.NewMessage(desc.Input()), dynamicpb.NewMessage(desc.Output())
	if err := prototext.Unmarshal([]byte(request), in); err != nil {
		t.Fatalf("%v in %s", err, request)
	}
	var header, trailer metadata.MD
	ended := status.Convert(c.conn.Invoke(metadata.AppendToOutgoingContext(ctx, headers...), "/"+string(c.file.Package())+"."+method, in, out,
		grpc.Header(&header), grpc.Trailer(&trailer)))
	for _, detail := range ended.Proto().GetDetails() {
		out = dynamicpb.NewMessage(c.file.Messages().ByName(detail.MessageName().Name()))
		if err := proto.Unmarshal(detail.GetValue(), out); err != nil {
			t.Fatal(err)
		}
	}
	text, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(out)
	if err != nil {
		t.Fatal(err)
	}
	return grpcReply{gjson.ParseBytes(text), ended, metadata.Join(header, trailer)}
}

// is checks that the call succeeded, and checks the JSON at a gjson path.
func (r grpcReply) is(t *testing.T, path, want string) {
	t.Helper()
	gw.Equal(t, r.Result, path, want)
	if r.status.Code() != codes.OK {
		t.Error(r.status)
	}
}

// fails checks that the call failed with the code, and that its message contains text.
func (r grpcReply) fails(t *testing.T, code codes.Code, text string) {
	t.Helper()
	if r.status.Code() != code || !strings.Contains(r.status.Message(), text) {
		t.Errorf("got %v %.500s\nwant %v with %q", r.status, r.Raw, code, text)
	}
}
