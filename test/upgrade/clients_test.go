package upgrade_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/bufbuild/protocompile"
	"github.com/golang-jwt/jwt/v5"
	"github.com/tidwall/gjson"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// A grpcSchema is all that a client which was generated for the release knows.
type grpcSchema struct{ protoreflect.FileDescriptor }

func compileProto(t *testing.T, source string) grpcSchema {
	t.Helper()
	accessor := protocompile.SourceAccessorFromMap(map[string]string{"api.proto": source})
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(&protocompile.SourceResolver{Accessor: accessor})}
	files, err := compiler.Compile(t.Context(), "api.proto")
	if err != nil {
		t.Fatal(err)
	}
	return grpcSchema{files[0]}
}

// call returns a method's response as JSON, or the text of its error.
func (g grpcSchema) call(t *testing.T, s *server, service, method protoreflect.Name, request string, headers []string) string {
	t.Helper()
	conn, err := grpc.NewClient("passthrough:///"+strings.TrimPrefix(s.URL, "http://"), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	desc := g.Services().ByName(service).Methods().ByName(method)
	in, out := dynamicpb.NewMessage(desc.Input()), dynamicpb.NewMessage(desc.Output())
	if err := prototext.Unmarshal([]byte(request), in); err != nil {
		t.Fatal(err)
	}
	if err := conn.Invoke(metadata.AppendToOutgoingContext(t.Context(), headers...), fmt.Sprintf("/%s/%s", desc.Parent().FullName(), method), in, out); err != nil {
		return err.Error()
	}
	return gjson.Get(protojson.Format(out), "@ugly").Raw
}

// A keyedRequest adds a task whose title is its idempotency key.
type keyedRequest struct {
	key    string
	send   func(t *testing.T, s *server, key string) string
	first  *server
	answer string
}

// The release knows a caller without a subject by the whole token, so this one is never renewed.
var subjectless = token(jwt.MapClaims{"tenant": 2})

// checkKeys sends a keyed request to each server in each way. It repeats those, and those of earlier steps, on every server.
// It does not compare the hints of cascades, to which a new server may add.
func (d *deployment) checkKeys(t *testing.T) {
	transports := map[string]func(t *testing.T, s *server, key string) string{
		"GraphQL": func(t *testing.T, s *server, key string) string {
			return s.Send(t, gw.CascadeBody(addTask, `{"title": "`+key+`"}`), bearer(2, "Idempotency-Key", key)...).Get("[data,errors,extensions.cascade.updated]").Raw
		},
		"REST": func(t *testing.T, s *server, key string) string {
			body := strings.NewReader(`{"projectId": "2", "title": "` + key + `"}`)
			reply := gw.Fetch(t, http.MethodPost, s.URL+"/rest/v1/tasks", body, bearer(2, "Idempotency-Key", key)...)
			return reply.Get("[message,entity,cascade.updated]").Raw
		},
		// For these two, the versions hash the key differently.
		"quoted": func(t *testing.T, s *server, key string) string {
			return s.Send(t, gw.Body(addTask, `{"title": "`+key+`"}`), bearer(2, "Idempotency-Key", `"`+key+`"`)...).Get("[data,errors]").Raw
		},
		"subjectless": func(t *testing.T, s *server, key string) string {
			return s.Send(t, gw.Body(addTask, `{"title": "`+key+`"}`), "Authorization", subjectless, "Idempotency-Key", key).Get("[data,errors]").Raw
		},
		"gRPC": func(t *testing.T, s *server, key string) string {
			answer := d.grpc.call(t, s, "Mutation", "AddTask", `project_id: "2" title: "`+key+`"`, bearer(2, "Idempotency-Key", key))
			if !gjson.Valid(answer) {
				return answer
			}
			return gjson.Get(answer, "[entity,cascade.updated]").Raw
		},
	}
	for _, s := range d.servers[:min(2, len(d.servers))] { // one of each version
		for name, send := range transports {
			key := fmt.Sprintf("%s-%d", name, len(d.answered))
			answer := send(t, s, key)
			gw.Contains(t, answer, `"title":"`+key+`"`)
			d.answered = append(d.answered, keyedRequest{key, send, s, answer})
		}
	}
	for _, r := range d.answered {
		for _, s := range d.servers {
			got := r.send(t, s, r.key)
			// The release cannot read the answers of later servers, which are encrypted. It must refuse, and not run the request again.
			isRefused := s.released && !r.first.released && strings.Contains(got, d.refusal)
			if got != r.answer && !isRefused {
				t.Fatalf("%s answered %s with\n%s\nbut %s repeats it with\n%s", r.first.name, r.key, r.answer, s.name, got)
			}
		}
		d.db.ExpectValue(t, "SELECT count(*) FROM tb_task WHERE title = '"+r.key+"'", "1")
	}
}

// checkCursors takes cursors and node ids from each server to every other, and compares their answers over REST and gRPC.
func (d *deployment) checkCursors(t *testing.T) {
	const page = `query($after: Cursor) { tasksConnection(first: 2, after: $after, filter: {id: {_lte: 6}}, orderBy: {%s: ASC}) {
		nodes { id nodeId } pageInfo { endCursor } } }`
	secondPages := map[string]string{
		"id": `["3", "4"]`, "title": `["3", "4"]`, "due": `["4", "3"]`, "day": `["1", "4"]`, "cost": `["4", "3"]`, "weight": `["3", "4"]`,
	}
	for _, from := range d.servers {
		for field, want := range secondPages {
			query := fmt.Sprintf(page, field)
			first := from.Send(t, gw.Body(query), bearer(1)...).Get("data.tasksConnection")
			node := gw.Body(`{ node(nodeId: ` + first.Get("nodes.0.nodeId").Raw + `) { id } }`)
			for _, to := range d.servers {
				second := to.Send(t, gw.Body(query, first.Get(`{"after":pageInfo.endCursor}`).Raw), bearer(1)...)
				if got := second.Get("data.tasksConnection.nodes.#.id").Raw; got != strings.ReplaceAll(want, " ", "") {
					t.Errorf("a cursor by %s from %s gives on %s: %s", field, from.name, to.name, second.Raw)
				}
				gw.Equal(t, to.Send(t, node, bearer(1)...).Result, "data.node.id", first.Get("nodes.0.id").Raw)
				gw.Data(t, to.Send(t, node, bearer(2)...).Result, `{"node": null}`)
			}
		}
		const task = `["Tâche 2", "2026-03-03", "8.50", 0.2]`
		gw.Equal(t, gw.Fetch(t, http.MethodGet, from.URL+"/rest/v1/tasks/2", nil, bearer(1)...).Result, "[title,day,cost,weight]", task)
		gw.Equal(t, gjson.Parse(d.grpc.call(t, from, "Query", "Task", `id: "2"`, bearer(1))), "result.[title,day,cost,weight]", task)
	}
}
