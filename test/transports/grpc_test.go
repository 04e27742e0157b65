package transports_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5/pgxpool"
	"google.golang.org/grpc/codes"
	health "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	reflection "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/testing/protocmp"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestQueriesAreServedOverGRPC(t *testing.T) {
	t.Parallel()
	c := overGRPC(t, shop(t, "limits.max_body_bytes = 4000"))
	const ids = `read_mask { paths: "id" } `

	t.Run("values are exact", func(t *testing.T) {
		c.do(t, "Query/Item", `id: "1"`).is(t, "result", `{"id": "1", "shelf_id": "a/1", "name": "Anvil", "price": "1234567890123456789012345678901234567890.10",
			"serial": "750727362669608961", "weight": "NaN", "state": "STATE_NEW", "tags": ["iron", ""], "extra": "{\"n\": 9007199254740993}",
			"part": {"name": "horn"}, "nulls": ["tags.1"]}`)
		c.do(t, "Query/Items", `read_mask { paths: "tags" } offset: 1`).is(t, "result", `[{}, {"nulls": ["tags"]}]`)
	})

	t.Run("absent, null, zero and empty differ", func(t *testing.T) {
		for request, want := range map[string]string{
			``:                          `null`,
			`input {}`:                  `{"count": 3}`,
			`input { nulls: ["text"] }`: `{"text": null, "count": 3}`,
			`input { text: "" count: 0 flag: false ratio: 0 words {} }`:           `{"flag": false, "text": "", "count": 0, "ratio": 0, "words": []}`,
			`input { words { items: ["a", ""] nulls: "items.1" } }`:               `{"count": 3, "words": ["a", null]}`,
			`input { grid { items { items: [1, 2] } items {} } }`:                 `{"grid": [[1, 2], []], "count": 3}`,
			`input { big: 9007199254740993 exact: "0.10" state: STATE_SOLD_OUT }`: `{"big": 9007199254740993, "count": 3, "exact": 0.10, "state": "sold out"}`,
			`input { inner { free: '{"fooBar": 1e2}' } }`:                         `{"count": 3, "inner": {"free": {"fooBar": 100}, "count": 3}}`,
		} {
			reply := c.do(t, "Query/Echo", request)
			if got := reply.Get("result").Str; reply.status.Err() != nil || got != want && (got != "" || want != "null") {
				t.Errorf("%s gives %s %v, want %s", request, got, reply.status, want)
			}
		}
		c.do(t, "Query/Items", ids+`where { id { _in {} } }`).is(t, "", `{}`)
		c.do(t, "Query/Items", ids+`where { id {} }`).is(t, "result.#", `3`)
	})

	t.Run("filters, sorts, pages and selections", func(t *testing.T) {
		c.do(t, "Query/Items", ids+`where { _or { items { state { _eq: STATE_SOLD_OUT } } items { note { _is_null: true } } } }`).is(t, "result.#.id", `["1", "2"]`)
		c.do(t, "Query/Items", ids+`order_by { items { price: ORDER_BY_ASC } items { name: ORDER_BY_DESC } } limit: 2`).is(t, "result.#.id", `["3", "2"]`)
		c.do(t, "Query/Shelves", `read_mask { paths: ["*", "items.shelf_id"] }`).is(t, "result", `[{"id": "a/1", "name": "Top", "items": [{"shelf_id": "a/1"}, {"shelf_id": "a/1"}]}]`)
		c.do(t, "Query/ItemsAggregate", ``).is(t, "result", `{"aggregate": {"count": 3}}`)
		cursor := c.do(t, "Query/ItemsConnection", `first: 2`).Get("result.page_info.end_cursor").Raw
		c.do(t, "Query/ItemsConnection", `after: `+cursor).is(t, "result.nodes.#.id", `["3"]`)
		c.do(t, "Query/Item", `id: "1"`, as("boss")...).is(t, "result.cost", "7777")
	})

	t.Run("refusals", func(t *testing.T) {
		c.do(t, "Query/Item", `id: "9"`).fails(t, codes.NotFound, "no such Item")
		c.do(t, "Query/Item", ``).fails(t, codes.InvalidArgument, "id: a value of type ID! is required")
		c.do(t, "Query/Item", `id: "1"`, "authorization", "Bearer x").fails(t, codes.Unauthenticated, "")
		c.do(t, "Query/Items", `where { cost { _gt: 1 } }`).fails(t, codes.PermissionDenied, "cost")
		c.do(t, "Query/Items", `read_mask { paths: "shelfId" }`).fails(t, codes.InvalidArgument, "did you mean shelf_id?")
		c.do(t, "Query/Items", `read_mask { paths: "id.x" }`).fails(t, codes.InvalidArgument, "continues past")
		c.do(t, "Query/Items", `read_mask { paths: "" }`).fails(t, codes.InvalidArgument, `no field ""`)
		c.do(t, "Query/Items", `read_mask { paths: "`+strings.Repeat("shelf.items.", 20)+`id" }`).fails(t, codes.ResourceExhausted, "fields deep")
		c.do(t, "Query/Items", ``, "fraiseql-read-after", "nowhere").fails(t, codes.InvalidArgument, "position")
		for request, text := range map[string]string{
			`text: "a" nulls: "text"`:       "input.text: it is set, and also named in nulls",
			`nulls: "txet"`:                 `input.nulls: "txet" is not a field or item that can be null`,
			`nulls: "count"`:                "expected Int!, found null",
			`words { nulls: "items.0" }`:    `"items.0" is not a field`,
			`state: STATE_UNSPECIFIED`:      "0 is not a value of State",
			`free: '1, "text": "smuggled"'`: "not JSON",
			`ratio: nan`:                    "finite",
			`exact: "1,5"`:                  "Decimal takes",
			`text: "\000"`:                  `\u0000`,
			strings.Repeat("inner {", 70) + strings.Repeat("}", 70): "",
		} {
			c.do(t, "Query/Echo", "input {"+request+"}").fails(t, codes.InvalidArgument, text)
		}
		c.do(t, "Query/Echo", `input { text: "`+strings.Repeat("x", 5000)+`" }`).fails(t, codes.ResourceExhausted, "")
		if err := c.conn.Invoke(t.Context(), "/fraiseql.v1.Query/Things", &emptypb.Empty{}, &emptypb.Empty{}); status.Code(err) != codes.Unimplemented {
			t.Errorf("a method that is not there gives %v", err)
		}
	})

	t.Run("a number that its field cannot hold", func(t *testing.T) {
		c.Exec(t, `ALTER TABLE item ALTER serial TYPE numeric; UPDATE item SET serial = 1e19 WHERE id = 3`)
		c.do(t, "Query/Items", ``).fails(t, codes.Internal, "result[2].serial: the stored value does not fit")
	})
}

func TestMutationsAreServedOverGRPC(t *testing.T) {
	t.Parallel()
	c := overGRPC(t, shop(t, ""))

	t.Run("the response mirrors mutation_response", func(t *testing.T) {
		reply := c.do(t, "Mutation/UpdateItem", `id: "2" change { name: "Gong" } read_mask { paths: ["name", "shelf.name"] }`)
		reply.is(t, "{status,message,entity_id,entity_type,entity,updated_fields,changed}", `{"status": "success", "message": "Updated", "entity_id": "2",
			"entity_type": "Item", "entity": {"name": "Gong", "shelf": {"name": "Top"}}, "updated_fields": ["name"], "changed": true}`)
		reply.is(t, "cascade.updated.0.[typename,id,operation,entity.item.state]", `["Item", "2", "CASCADE_OPERATION_UPDATED", "STATE_SOLD_OUT"]`)
		c.do(t, "Mutation/Attempt", `ending: "ok"`).is(t, "metadata", `"{\"n\": 9007199254740993}"`)
	})

	t.Run("plain results", func(t *testing.T) {
		c.do(t, "Mutation/Enter", `with: '{"door": 1, "message": 2}' read_mask { paths: "pass.message" }`).
			is(t, "", `{"status": "success", "entity_type": "Pass", "entity": {"pass": {"message": 2}}}`)
		before := c.Value(t, "SELECT count(*) FROM ledger")
		for method, with := range map[string]string{"Enter": `{"message":"Shut"}`, "Pay": `{"success":false}`} {
			reply := c.do(t, "Mutation/"+method, `with: '`+with+`'`)
			reply.fails(t, codes.FailedPrecondition, "returned a failure")
			if !strings.Contains(reply.Get("entity").Str, strings.Trim(with, "{}")) {
				t.Errorf("the detail is %s", reply.Raw)
			}
		}
		if after := c.Value(t, "SELECT count(*) FROM ledger"); after != before {
			t.Errorf("the ledger went from %s lines to %s", before, after)
		}
	})

	t.Run("what was committed is a success, whatever its entity", func(t *testing.T) {
		for _, ending := range []string{"unfit", "huge"} {
			c.do(t, "Mutation/Attempt", `ending: "`+ending+`"`).is(t, "[entity_id,entity,warnings.#]", `["2", 1]`)
		}
	})

	t.Run("a large failure still arrives", func(t *testing.T) {
		reply := c.do(t, "Mutation/Attempt", `ending: "wordy"`)
		reply.fails(t, codes.AlreadyExists, "As told")
		gw.Equal(t, reply.Result, "", `{"status": "conflict", "message": "As told", "code": "CONFLICT", "http_status": 409, "truncated": true}`)
	})

	t.Run("an idempotency key", func(t *testing.T) {
		const allButHints = "[status,message,entity_id,entity,cascade.updated,cascade.metadata]" // a replay has one more hint
		first := c.do(t, "Mutation/CreateItem", `input { name: "Once" }`, "idempotency-key", "k1")
		c.do(t, "Mutation/CreateItem", `input { name: "Once" }`, "idempotency-key", "k1").is(t, allButHints, first.Get(allButHints).Raw)
		c.do(t, "Mutation/CreateItem", `input { name: "Twice" }`, "idempotency-key", "k1").fails(t, codes.InvalidArgument, "used for another request")
	})

	t.Run("the client's deadline is the request's", func(t *testing.T) {
		var deadline time.Time
		c := overGRPC(t, c.With(t, runtime.Options{BeforeMutation: func(ctx context.Context, _ *runtime.Mutation) error {
			deadline, _ = ctx.Deadline()
			return nil
		}}))
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute) // less than request_timeout
		defer cancel()
		c.doWithin(ctx, t, "Mutation/Count", `line: "a"`).is(t, "entity", "1")
		if deadline.IsZero() || time.Until(deadline) > time.Minute {
			t.Errorf("the deadline is %v", deadline)
		}
	})

	t.Run("a call that is cancelled is rolled back", func(t *testing.T) {
		await := func(sleepers string) {
			for c.Value(t, "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'") != sleepers {
				time.Sleep(10 * time.Millisecond)
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		go func() { await("1"); cancel() }()
		c.doWithin(ctx, t, "Mutation/Attempt", `ending: "sleep"`).fails(t, codes.Canceled, "")
		await("0")
		if c.Value(t, "SELECT count(*) FROM ledger WHERE line = 'sleep'") != "0" {
			t.Error("the cancelled call was committed")
		}
	})

	t.Run("a write gives its position", func(t *testing.T) {
		g := c.With(t, runtime.Options{Replicas: []*pgxpool.Pool{c.Pool}})
		position := overGRPC(t, g).do(t, "Mutation/Count", `line: "a"`).metadata.Get("fraiseql-read-after")
		if len(position) != 1 || gw.Fetch(t, http.MethodPut, g.URL+"/rest/v1/ledger/a", nil).Header.Get("Fraiseql-Read-After") == "" {
			t.Errorf("gRPC gives %q, and REST must give one too", position)
		}
	})
}

func TestAnExposedSchemaIsServedOverGRPC(t *testing.T) {
	t.Parallel()
	t.Run("in Relay's form", func(t *testing.T) {
		t.Parallel()
		c := overGRPC(t, exposed(t, "graphql", "relay"))
		c.do(t, "Mutation/CreateSeat", `hall: "west"`).is(t, "entity", `{"hall": "west", "seat_number": 1}`)
		c.do(t, "Query/Seat", `hall: "west" seat_number: 1 read_mask { paths: "label" }`).is(t, "result", `{"label": "west1"}`)
		c.do(t, "Mutation/Odd", `upto: 3`).is(t, "[entity,nulls]", `[[1, 0, 3], ["entity.1"]]`)
		c.do(t, "Mutation/Sweep", ``).is(t, "entity", "true")
		expectReflected(t, c)
	})
	t.Run("under Hasura's names", func(t *testing.T) {
		t.Parallel()
		c := overGRPC(t, exposed(t, "hasura", "plain"))
		c.do(t, "Query/Message", `where { id { _eq: 750727362669608961 } score { _lt: "0.11" } meta { _contains: '{"a": 1}' } } order_by { items { rank: ORDER_BY_DESC } }`).
			is(t, "result", `[{"id": "750727362669608961", "sent_at": "infinity", "score": "0.10", "mood": "on edge", "meta": "{\"a\": 1}", "rank": 4,
				"address_1": "x", "address1_2": "y"}]`)
		expectReflected(t, c)
	})
}

func askReflection(t *testing.T, c *grpcClient, req *reflection.ServerReflectionRequest, headers ...string) (*reflection.ServerReflectionResponse, error) {
	t.Helper()
	ctx, cancel := context.WithCancel(metadata.AppendToOutgoingContext(t.Context(), headers...))
	defer cancel()
	stream, err := reflection.NewServerReflectionClient(c.conn).ServerReflectionInfo(ctx)
	if err != nil {
		t.Fatal(err)
	}
	_ = stream.Send(req) // If this fails, Recv returns the reason.
	return stream.Recv()
}

var listServices = &reflection.ServerReflectionRequest{MessageRequest: &reflection.ServerReflectionRequest_ListServices{}}

// expectReflected checks that reflection describes each service, and that the project's services match its .proto file.
func expectReflected(t *testing.T, c *grpcClient) {
	t.Helper()
	res, err := askReflection(t, c, listServices)
	services := res.GetListServicesResponse().GetService()
	if len(services) != 3 {
		t.Fatal(res, err)
	}
	var got descriptorpb.FileDescriptorProto
	for _, service := range services {
		res, err := askReflection(t, c, &reflection.ServerReflectionRequest{
			MessageRequest: &reflection.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: service.GetName()}})
		files := res.GetFileDescriptorResponse().GetFileDescriptorProto()
		if files == nil || proto.Unmarshal(files[0], &got) != nil {
			t.Fatal(res, err)
		}
	}
	want := protodesc.ToFileDescriptorProto(c.file)
	want.Name = got.Name
	if !proto.Equal(want, &got) {
		t.Errorf("(-exported +reflected)\n%s", cmp.Diff(want, &got, protocmp.Transform()))
	}
}

func TestReflectionAndHealthFollowTheProjectsRules(t *testing.T) {
	t.Parallel()
	c := overGRPC(t, shop(t, ""))
	expectReflected(t, c)
	if _, err := askReflection(t, c, listServices, "authorization", "Bearer x"); status.Code(err) != codes.Unauthenticated {
		t.Errorf("reflection with a bad token gives %v", err)
	}
	if _, err := health.NewHealthClient(c.conn).Check(t.Context(), &health.HealthCheckRequest{Service: "other"}); status.Code(err) != codes.NotFound {
		t.Errorf("the health of another service is %v", err)
	}

	strict := strings.Replace("requests.introspection = false\nlimits.rate_per_minute = 1\n"+shopTOML, `anonymous_role = "shop_guest"`, "", 1)
	pool := pgtest.Open(t, c.Pool.Config().ConnString())
	c = overGRPC(t, gw.Serve(t, gw.Compile(t, pool, gw.Project(t, strict)), pool))
	if _, err := askReflection(t, c, listServices, as("boss")...); status.Code(err) != codes.Unimplemented {
		t.Errorf("reflection without introspection gives %v", err)
	}
	c.do(t, "Query/Items", ``).fails(t, codes.Unauthenticated, "required")
	limited := c.do(t, "Query/Items", ``, as("boss")...)
	limited.fails(t, codes.ResourceExhausted, "")
	if limited.metadata.Get("retry-after") == nil {
		t.Errorf("the metadata is %v", limited.metadata)
	}
	for _, want := range []health.HealthCheckResponse_ServingStatus{health.HealthCheckResponse_SERVING, health.HealthCheckResponse_NOT_SERVING} {
		if res, err := health.NewHealthClient(c.conn).Check(t.Context(), &health.HealthCheckRequest{Service: "fraiseql.v1.Query"}); res.GetStatus() != want {
			t.Errorf("the health is %v %v, want %v", res, err, want)
		}
		pool.Close()
	}
}
