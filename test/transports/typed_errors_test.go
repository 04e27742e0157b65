package transports_test

import (
	"context"
	_ "embed"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc/codes"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

var (
	//go:embed testdata/errors.toml
	errorsTOML string
	//go:embed testdata/errors.sql
	errorsSQL string
)

const (
	outOfStock = "conflict:out_of_stock"
	stock      = `{"sku": "A", "available": 2, "reason": "sold out", "elsewhere": [{"store_name": "North", "counts": [1]}]}`
	anyFailure = `{ __typename ... on MutationFailure { code } ... on OutOfStock { available } }`
	typedStock = `{"__typename": "OutOfStock", "code": "CONFLICT", "available": 2}`
	untyped    = `{"__typename": "MutationError", "code": "CONFLICT"}`
)

func stockroom(t *testing.T) *gw.Gateway {
	t.Helper()
	return gw.NewFrom(t, []string{errorsSQL, sql.Idempotency()}, errorsTOML)
}

// order returns a root field that fails with the status and the fields.
func order(status, fields string) string {
	return fmt.Sprintf("order(status: %q, fields: %q)", status, fields)
}

func expectOrder(t *testing.T, g *gw.Gateway, status, fields, selection, want string) {
	t.Helper()
	gw.Data(t, g.Do(t, "mutation {"+order(status, fields)+selection+"}"), `{"order":`+want+`}`)
}

func TestATypedErrorIsAMemberOfTheUnion(t *testing.T) {
	t.Parallel()
	plain := stockroom(t)
	for _, g := range []*gw.Gateway{plain, plain.With(t, runtime.Options{PipelineCommits: true})} {
		expectOrder(t, g, outOfStock, stock,
			`{ ... on OutOfStock { status message code httpStatus errors { field } sku n: available reason elsewhere { storeName counts } } }`,
			`{"status": "failed:conflict:out_of_stock", "message": "no", "code": "CONFLICT", "httpStatus": 409, "errors": [],
			  "sku": "A", "n": 2, "reason": "SOLD_OUT", "elsewhere": [{"storeName": "North", "counts": [1]}]}`)
		expectOrder(t, g, "Duplicate: OUT_OF_STOCK", stock, anyFailure, typedStock)
		expectOrder(t, g, "conflict:out_of_stock:now", stock, anyFailure, untyped)
		expectOrder(t, g, "conflict", stock, anyFailure, untyped)
		expectOrder(t, g, "closed", "null", anyFailure, `{"__typename": "Closed", "code": "FORBIDDEN"}`)
		expectOrder(t, g, "card_declined", `{"entity": true, "errors": [{"field": "card"}]}`,
			`{ ... on CardDeclined { code sku entity errors { field } } }`, `{"code": "FAILED", "sku": null, "entity": true, "errors": [{"field": "card"}]}`)
		expectOrder(t, g, "success", stock, anyFailure, `{"__typename": "MutationError", "code": "FAILED"}`)
		g.ExpectValue(t, "SELECT count(*) FROM tb_order", "0")
	}
	gw.Data(t, plain.Execute(t, runtime.Request{Query: "mutation {" + order(outOfStock, stock) + anyFailure + "}"}), `{"order":`+typedStock+`}`)
}

func TestAClientThatDoesNotKnowATypedErrorStillSeesTheFailure(t *testing.T) {
	t.Parallel()
	g := stockroom(t)
	for selection, want := range map[string]string{
		`{ __typename ... on MutationError { code } }`:                                   untyped,
		`{ __typename ... on MutationError { code } ... on Closed { code } }`:            untyped,
		`{ ... on MutationError { code } ... on OutOfStock { available } }`:              `{"available": 2}`,
		`{ ... on MutationError { code } ... on OutOfStock @skip(if: true) { sku } }`:    `{"code": "CONFLICT"}`,
		`{ __typename ... on MutationResponse { message } }`:                             `{"__typename": "OutOfStock", "message": "no"}`,
		`{ ... on MutationResponse { __typename ... on MutationError { httpStatus } } }`: `{"__typename": "MutationError", "httpStatus": 409}`,
	} {
		expectOrder(t, g, outOfStock, stock, selection, want)
	}
	g.ExpectData(t,
		"mutation {"+order(outOfStock, stock)+"{ ...E } } fragment E on MutationError { code }", `{"order": {"code": "CONFLICT"}}`,
		"mutation {"+order(outOfStock, stock)+"{ ...E ...S } } fragment E on MutationError { code } fragment S on OutOfStock { sku }", `{"order": {"sku": "A"}}`)
}

func TestATypedErrorWithBadFieldsIsStillThatFailure(t *testing.T) {
	t.Parallel()
	g := stockroom(t)
	for _, fields := range []string{`null`, `[1]`, `"A"`, `{"available": 2}`, `{"sku": "A", "available": "few"}`,
		`{"sku": "A", "available": 2, "reason": "hidden"}`, `{"sku": "A", "available": 2, "elsewhere": [{"counts": []}]}`} {
		expectOrder(t, g, outOfStock, fields, anyFailure, untyped)
	}
	g.ExpectValue(t, "SELECT count(*) FROM tb_order", "0")
	gw.Contains(t, g.Log(), "level=ERROR", "type=OutOfStock", "sku is String!", `path="[elsewhere 0 storeName]"`)
	gw.Lacks(t, g.Log(), "hidden")

	small := gw.Serve(t, gw.Compile(t, g.Pool, gw.Project(t, "limits.max_response_bytes = 2000\n"+errorsTOML)), g.Pool)
	response := small.Do(t, "mutation {"+order(outOfStock, `{"available": 2, "sku": "`+strings.Repeat("A", 3000)+`"}`)+
		`{ __typename ... on MutationFailure { code } ... on OutOfStock { sku } } }`)
	gw.Equal(t, response, "data.order", untyped)
	gw.Error(t, response, "LIMIT_EXCEEDED", "larger")
}

func TestTypedErrorsFollowTheRulesOfTransactionsAndRetries(t *testing.T) {
	t.Parallel()
	g := stockroom(t).With(t, runtime.Options{Metrics: prometheus.NewRegistry()})
	g.ExpectData(t, "mutation @transaction { a:"+order("ok", "")+anyFailure+" b:"+order(outOfStock, stock)+anyFailure+"}",
		`{"a": {"__typename": "MutationError", "code": "ROLLED_BACK"}, "b":`+typedStock+`}`)
	g.ExpectValue(t, "SELECT count(*) FROM tb_order", "0")

	committed := gw.Body(fmt.Sprintf("mutation { attempt(status: %q, fields: %q) %s }", outOfStock, stock, anyFailure))
	rolledBack := gw.Body("mutation {" + order(outOfStock, stock) + anyFailure + "}")
	for range 2 {
		gw.Data(t, g.Send(t, committed, "Idempotency-Key", "k1").Result, `{"attempt":`+typedStock+`}`)
		gw.Data(t, g.Send(t, rolledBack, "Idempotency-Key", "k2").Result, `{"order":`+typedStock+`}`)
	}
	g.ExpectValue(t, "SELECT count(*) FROM tb_order", "1")
	gw.Contains(t, gw.Fetch(t, http.MethodGet, g.URL+"/metrics", nil).Raw,
		`fraiseql_mutations_total{code="CONFLICT",mutation="attempt"} 1`, `fraiseql_mutations_total{code="REPLAYED",mutation="attempt"} 1`)

	// This mutation does not list the error.
	g.ExpectData(t, `mutation { attempt(status: "closed") { __typename } }`, `{"attempt": {"__typename": "MutationError"}}`)
}

func TestExceptionsAndHooksCanBeTypedErrors(t *testing.T) {
	t.Parallel()
	g := stockroom(t)
	const all = `{ __typename ... on MutationFailure { status message metadata } ... on OutOfStock { available } }`
	expectOrder(t, g, "STOCK", `{"sku": "A", "available": 2}`, all,
		`{"__typename": "OutOfStock", "status": "failed:conflict:out_of_stock", "message": "raised", "metadata": {"sku": "A", "available": 2}, "available": 2}`)
	expectOrder(t, g, "STOCK", `{"sku": "A", "available": 2, "cost": 7, "errors": ["cost"], "elsewhere": [ {"store_name": "N", "counts": [1], "rent": 9} ]}`,
		`{ ... on OutOfStock { metadata errors { message } elsewhere { storeName } } }`,
		`{"metadata": {"sku": "A", "available": 2, "elsewhere": [{"store_name": "N", "counts": [1]}]}, "errors": [], "elsewhere": [{"storeName": "N"}]}`)
	// A detail that makes no typed error is not sent, and neither is one that PostgreSQL wrote.
	for _, detail := range []string{`{"secret": 1}`, "secret"} {
		expectOrder(t, g, "STOCK", detail, all, `{"__typename": "MutationError", "status": "failed:conflict:out_of_stock", "message": "raised", "metadata": null}`)
	}
	expectOrder(t, g, "PLAIN", stock, all, `{"__typename": "MutationError", "status": "failed:conflict:unlisted", "message": "raised", "metadata": null}`)
	expectOrder(t, g, "twice", "", all, `{"__typename": "Closed", "status": "failed:forbidden:closed", "message": "the database refused the request", "metadata": null}`)

	hooked := g.With(t, runtime.Options{AfterMutation: func(context.Context, *runtime.Mutation) error {
		return &runtime.Error{Message: "reserved", Extensions: map[string]any{"status": outOfStock, "sku": "A", "available": 2}}
	}})
	expectOrder(t, hooked, "ok", "", anyFailure, typedStock)
	g.ExpectValue(t, "SELECT count(*) FROM tb_order", "0")
}

func TestTypedErrorsAreServedOverRESTAndGRPC(t *testing.T) {
	t.Parallel()
	g := stockroom(t)
	rest, client := overREST(t, g), overGRPC(t, g)
	post := func(status, fields string, headers ...string) gw.Reply {
		return rest.do(t, "POST /orders", fmt.Sprintf(`{"status": %q, "fields": %q}`, status, fields), headers...)
	}
	call := func(status, fields string) grpcReply {
		return client.do(t, "Mutation/Order", fmt.Sprintf("status: %q fields: %q", status, fields))
	}
	const declined = `{"sku": 7, "entity": true, "error": {"a": 1}, "warnings": "w"}`

	for range 2 {
		reply := post(outOfStock, stock, "Idempotency-Key", "k")
		expectFailure(t, reply, http.StatusConflict, "CONFLICT", "no")
		gw.Equal(t, reply.Result, "error",
			`{"__typename": "OutOfStock", "sku": "A", "available": 2, "reason": "SOLD_OUT", "elsewhere": [{"storeName": "North", "counts": [1]}]}`)
	}
	expect(t, post("card_declined", declined), http.StatusUnprocessableEntity, "error", `{"__typename": "CardDeclined",`+declined[1:])
	expect(t, post("closed", "null"), http.StatusForbidden, "error", `{"__typename": "Closed"}`)
	expect(t, post(outOfStock, "{}"), http.StatusConflict, "[code,error]", `["CONFLICT"]`)
	expect(t, post("ok", ""), http.StatusOK, "[status,error]", `["success"]`)

	reply := call(outOfStock, stock)
	reply.fails(t, codes.AlreadyExists, "no")
	gw.Equal(t, reply.Result, "error",
		`{"out_of_stock": {"sku": "A", "available": 2, "reason": "REASON_SOLD_OUT", "elsewhere": [{"store_name": "North", "counts": [1]}]}}`)
	gw.Equal(t, call("card_declined", declined).Result, "error.card_declined.[sku,entity,warnings]", `[7, true, "w"]`)
	gw.Equal(t, call("closed", "null").Result, "error", `{"closed": {}}`)

	large := call(outOfStock, `{"available": 2, "sku": `+strconv.Quote(strings.Repeat("A", 9000))+`}`)
	large.fails(t, codes.AlreadyExists, "no")
	gw.Equal(t, large.Result, "[status,truncated,error]", `["failed:conflict:out_of_stock", true]`)

	// A client that was compiled before the other errors were declared reads this one alike.
	before, _, _ := strings.Cut(errorsTOML, "# Its fields")
	older := gw.Compile(t, g.Pool, gw.Project(t, before+`[mutations.order]
		returns = "JSON"
		args = { status = "String!", fields = "String" }
		errors = ["OutOfStock"]`))
	client.file = compileProto(t, exportProto(t, older.Artifact))
	gw.Equal(t, call(outOfStock, stock).Result, "error", reply.Get("error").Raw)
	gw.Equal(t, call("closed", "null").Result, "[code,error]", `["FORBIDDEN", {}]`)
}
