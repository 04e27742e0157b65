package transports_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	reflection "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const (
	faultsTOML = `
		settle = { sql_source = "fn_answer", returns = "Settlement", cascade = false, args = { with = "JSON!" } }
		waive = { sql_source = "fn_answer", returns = "Waiver", cascade = false, args = { with = "JSON!" } }
		charge = { returns = "Boolean", cascade = false }
		upstream = { returns = "Boolean", cascade = false, on_failure = "commit" }
		[types.Credit]
		roles = ["shop_boss"]
		fields = { success = "Boolean!" }`
	faultsSQL = `
		CREATE FUNCTION fn_charge() RETURNS mutation_response LANGUAGE sql RETURN mutation_failure('validation', '$5 is the least');
		CREATE TYPE flags AS (succeeded bool, state_changed bool, error_class text, status_detail text, http_status smallint, message text,
			entity_id text, entity_type text, entity jsonb, updated_fields text[], cascade jsonb, error_detail jsonb, metadata jsonb);
		CREATE FUNCTION fn_upstream() RETURNS flags LANGUAGE sql AS $$
			INSERT INTO ledger VALUES ('upstream') RETURNING jsonb_populate_record(NULL::flags, '{"succeeded": false, "http_status": 503}') $$;
		CREATE FUNCTION die() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$
			BEGIN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(10); RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER die AFTER INSERT ON ledger INITIALLY DEFERRED FOR EACH ROW WHEN (new.line = 'blocked') EXECUTE FUNCTION die()`
)

func TestAFailureReportsWhetherAnythingWasCommitted(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `unions.Settlement = ["Pass", "Receipt"]
		unions.Waiver = ["Pass", "Credit"]
		`+shopTOML+faultsTOML, shopSQL, faultsSQL)
	rest, rpc := overREST(t, g), overGRPC(t, g)
	expectLedger := func(t *testing.T, want string) {
		t.Helper()
		if got := g.Value(t, "SELECT count(*) FROM ledger"); got != want {
			t.Errorf("%s writes were committed, want %s", got, want)
		}
		g.Exec(t, "DELETE FROM ledger")
	}

	t.Run("a union member that is a failure, whichever fields are selected", func(t *testing.T) {
		expectFailure(t, rest.do(t, "POST /settle?fields=number", `{"with": {"success": false}}`), 422, "FAILED", "")
		rpc.do(t, "Mutation/Settle", `with: '{"success": false}' read_mask { paths: "receipt.number" }`).fails(t, codes.FailedPrecondition, "")
		expectLedger(t, "0")
	})

	t.Run("a success field that the role may not read", func(t *testing.T) {
		expectFailure(t, rest.do(t, "POST /waive", `{"with": {"success": false}}`), 403, "FORBIDDEN", "")
		expectFailure(t, rest.do(t, "POST /waive", `{"with": {"success": false}}`, as("boss")...), 422, "FAILED", "")
		expectLedger(t, "0")
	})

	t.Run("a success field that is text", func(t *testing.T) {
		text := strings.Replace(shopTOML, `success = "Boolean!"`, `success = "String!"`, 1)
		refusesToCompile(t, g, text, "Receipt.success is a String", "pay = false")
		gw.Compile(t, g.Pool, gw.Project(t, "grpc.methods.pay = false\n"+strings.Replace(text, "hidden = false", "pay = false", 1)))
	})

	t.Run("a function's message is kept whole", func(t *testing.T) {
		expectFailure(t, rest.do(t, "POST /charge", "{}"), 422, "VALIDATION_ERROR", "$5 is the least")
	})

	t.Run("a function's own 503 is not UNAVAILABLE", func(t *testing.T) {
		rpc.do(t, "Mutation/Upstream", "").fails(t, codes.Internal, "")
		expectLedger(t, "1")
	})

	t.Run("a lost reply to COMMIT", func(t *testing.T) {
		for _, reply := range []gw.Reply{rest.do(t, "POST /audit", `{"ending": "blocked"}`, as("boss")...), rest.do(t, "PUT /ledger/blocked", "{}")} {
			expectFailure(t, reply, 500, "OUTCOME_UNKNOWN", "may or may not")
			expectHeader(t, reply, "Retry-After", "")
		}
		rpc.do(t, "Mutation/Count", `line: "blocked"`).fails(t, codes.Unknown, "may or may not")
		reply := rpc.do(t, "Mutation/Audit", `ending: "blocked"`, as("boss")...)
		reply.fails(t, codes.Unknown, "may or may not")
		gw.Equal(t, reply.Result, "cascade.invalidations.0.scope", `"INVALIDATION_SCOPE_ALL"`)
	})

	t.Run("overload", func(t *testing.T) {
		cfg := g.Pool.Config()
		cfg.MaxConns = 1
		pool, err := pgxpool.NewWithConfig(t.Context(), cfg)
		if err != nil {
			t.Fatal(err)
		}
		defer pool.Close()
		held, err := pool.Acquire(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		defer held.Release()
		busy := (&gw.Gateway{Pool: pool, Result: g.Result}).With(t, runtime.Options{MaxWaiting: -1})
		rest, rpc := *rest, overGRPC(t, busy)
		rest.Gateway = busy

		for _, reply := range []gw.Reply{rest.do(t, "GET /items/1", ""), rest.do(t, "POST /attempt", `{"ending": "ok"}`), rest.do(t, "PUT /ledger/a", "{}")} {
			expectFailure(t, reply, 503, "OVERLOADED", "has done nothing")
			expectHeader(t, reply, "Retry-After", "1")
		}
		reply := rpc.do(t, "Mutation/Attempt", `ending: "ok"`)
		reply.fails(t, codes.Unavailable, "has done nothing")
		if reply.metadata.Get("retry-after") == nil {
			t.Errorf("the metadata is %v", reply.metadata)
		}
		expectLedger(t, "0")
	})

	t.Run("a plain result without a row is null, and not a failure", func(t *testing.T) {
		expect(t, rest.do(t, "PATCH /shelves/z", `{"input": {"name": "Low"}}`), 200, "", `{"status": "success", "entity": null}`)
	})

	t.Run("an escaped slash does not end a segment of the base", func(t *testing.T) {
		expectFailure(t, gw.Fetch(t, http.MethodGet, g.URL+"/rest%2Fv1/shelves/items", nil), 404, "NOT_FOUND", "no route")
		expect(t, gw.Fetch(t, http.MethodGet, g.URL+"/rest/v%31/items/1", nil), 200, "id", `"1"`)
	})

	t.Run("a message is decoded only after its caller is authenticated", func(t *testing.T) {
		truncated := &emptypb.Empty{}
		truncated.ProtoReflect().SetUnknown([]byte{2<<3 | 2, 1, 0xff}) // a read_mask that ends in the middle of a tag
		for want, headers := range map[codes.Code][]string{codes.Unauthenticated: {"authorization", "Bearer x"}, codes.InvalidArgument: nil} {
			err := rpc.conn.Invoke(metadata.AppendToOutgoingContext(t.Context(), headers...), "/fraiseql.v1.Query/Items", truncated, &emptypb.Empty{})
			if status.Code(err) != want {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	})

	t.Run("a reflection stream counts as one request, and is limited in size", func(t *testing.T) {
		stream, err := reflection.NewServerReflectionClient(rpc.conn).ServerReflectionInfo(t.Context())
		for i := 0; err == nil && i < 20; i++ {
			_ = stream.Send(&reflection.ServerReflectionRequest{Host: strings.Repeat("h", 1000), MessageRequest: listServices.MessageRequest})
			_, err = stream.Recv()
		}
		if status.Code(err) != codes.ResourceExhausted {
			t.Errorf("the stream ended with %v, want ResourceExhausted", err)
		}
	})
}
