package transports_test

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const validatedTOML = `
	rest.enabled = true
	grpc.enabled = true
	subscriptions.enabled = true
	types.Order = { sql_source = "tb_order", fields = { id = "ID!" } }
	mutations.place = { returns = "Order", args = { input = "OrderInput!" } }
	mutations.tip = { returns = "Int", args = { amount = { type = "Decimal!", validate = "gt=0,max=0.3" } } }
	queries.find = { returns = "Int", args = { text = { type = "String!", validate = "min=2", description = "A part of a name." } } }

	[inputs.OrderInput.fields]
	email = { type = "String!", validate = "email,max=254" }
	size = { type = "String", validate = "oneof=S M" }
	code = { type = "String!", default = "", validate = "omitempty,len=4" }
	tags = { type = "[String!]", validate = "unique,dive,gt=1,startswith=a.,endswith=z" }
	lines = { type = "[Line!]", validate = "required,min=1" }

	[inputs.Line.fields]
	quantity = { type = "Int!", default = 1, validate = "min=1" }
	parts = "[Line!]"`

const validatedSQL = `
	CREATE TABLE tb_order (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY);
	CREATE FUNCTION fn_place(p_input jsonb) RETURNS mutation_response LANGUAGE sql AS
		$$ INSERT INTO tb_order DEFAULT VALUES RETURNING mutation_success('Placed', id) $$;
	CREATE FUNCTION fn_tip(p_amount numeric) RETURNS int LANGUAGE sql AS $$ INSERT INTO tb_order DEFAULT VALUES RETURNING 1 $$;
	CREATE FUNCTION fn_find(p_text text) RETURNS int LANGUAGE sql STABLE RETURN length(p_text);`

// The steps share a database, and run in order.
func TestDeclaredValidation(t *testing.T) {
	t.Parallel()
	var hookCalls atomic.Int32
	g := gw.NewFrom(t, []string{sql.Idempotency()}, validatedTOML, validatedSQL).With(t, runtime.Options{
		BeforeMutation: func(context.Context, *runtime.Mutation) error { hookCalls.Add(1); return nil },
	})
	rest, grpc := overREST(t, g), overGRPC(t, g)
	if drift := g.Verify(t); drift != nil {
		t.Error(drift)
	}
	const (
		orders  = "SELECT count(*) FROM tb_order"
		failure = `{ ... on MutationError { code errors { field code message } } }`
		invalid = `{"email": "classified", "lines": [{}, {"parts": [{"quantity": 0}]}]}`
		errors  = `[{"field": "input.email", "code": "email", "message": "must be an email address"},
			{"field": "input.lines.1.parts.0.quantity", "code": "min", "message": "must be at least 1"}]`
		tooShort = `[{"field": "text", "code": "min", "message": "must have at least 2 characters"}]`
	)

	t.Run("every transport gives the same errors, with no connection free", func(t *testing.T) {
		for range g.Pool.Config().MaxConns {
			conn, err := g.Pool.Acquire(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Release()
		}
		const literal = `mutation { place(input: {email: "classified", lines: [{}, {parts: {quantity: 0}}]}) ` + failure + ` }`
		const want = `{"place": {"code": "VALIDATION_ERROR", "errors": ` + errors + `}}`
		gw.Data(t, g.Do(t, literal), want)
		gw.Data(t, g.Do(t, `mutation($in: OrderInput!) { place(input: $in) `+failure+` }`, `{"in": `+invalid+`}`), want)
		gw.Data(t, g.Execute(t, runtime.Request{Query: literal}), want)
		gw.Data(t, g.Connect(t).Subscribe("1", literal).Read().Get("payload"), want)

		reply := rest.do(t, "POST /place", `{"input": `+invalid+`}`)
		expect(t, reply, http.StatusUnprocessableEntity, "errors", errors)
		gw.Lacks(t, reply.Raw+g.Log(), "classified")
		call := grpc.do(t, "Mutation/Place", `input {email: "classified" lines {items {} items {parts {items {quantity: 0}}}}}`)
		call.fails(t, codes.InvalidArgument, "input.email must be an email address (and 1 more error)")
		gw.Equal(t, call.Result, "errors", errors)

		gw.Equal(t, g.Do(t, `mutation { tip(amount: "0.30000000000000000001") }`), "errors.0.extensions", `{"code": "VALIDATION_ERROR",
			"status": "failed:validation", "httpStatus": 422, "errors": [{"field": "amount", "code": "max", "message": "must be at most 0.3"}]}`)
		gw.Equal(t, g.Do(t, `{ find(text: "a") }`), "errors.0.extensions.errors", tooShort)
		expect(t, rest.do(t, "GET /find?text=a", ""), http.StatusUnprocessableEntity, "errors", tooShort)
		gw.Equal(t, grpc.do(t, "Query/Find", `text: "a"`).Result, "errors", tooShort)
		if hookCalls.Load() != 0 {
			t.Error("a hook ran for invalid input")
		}
	})

	t.Run("a query's other fields are answered, and a subscription is checked", func(t *testing.T) {
		gw.Equal(t, g.Do(t, `{ a: find(text: "a") b: find(text: "ab") }`), "[data,errors.#.path]", `[{"a": null, "b": 2}, [["a"]]]`)
		gw.Equal(t, g.Connect(t).Subscribe("1", `subscription { find(text: "a") }`).Read(), "payload.errors.0.extensions.errors", tooShort)
	})

	t.Run("gRPC keeps the first errors of many", func(t *testing.T) {
		call := grpc.do(t, "Mutation/Place", `input {email: "a@example.com" lines {`+strings.Repeat(`items {quantity: 0} `, 150)+`}}`)
		call.fails(t, codes.InvalidArgument, "at least 99 more errors")
		gw.Equal(t, call.Result, "[truncated,errors.20.field]", `[true, "input.lines.20.quantity"]`)
	})

	t.Run("a transaction runs nothing, and separate mutations go on", func(t *testing.T) {
		const fields = `{ a: tip(amount: 0.3) b: tip(amount: 0) c: tip(amount: 1) }`
		gw.Equal(t, g.Do(t, `mutation @transaction `+fields), "errors.#.extensions.code", `["ROLLED_BACK", "VALIDATION_ERROR", "VALIDATION_ERROR"]`)
		g.ExpectValue(t, orders, "0")
		gw.Equal(t, g.Do(t, `mutation `+fields), "data", `{"a": 1, "b": null, "c": null}`)
		g.ExpectValue(t, orders, "1")
	})

	t.Run("a repeat that took effect is not refused by a tightened rule", func(t *testing.T) {
		body := gw.Body(`mutation { tip(amount: 0.3) }`)
		gw.Data(t, g.Send(t, body, "Idempotency-Key", "first").Result, `{"tip": 1}`)
		stricter := gw.Serve(t, gw.Compile(t, g.Pool, gw.Project(t, strings.Replace(validatedTOML, "max=0.3", "max=0.2", 1))), g.Pool)
		gw.Data(t, stricter.Send(t, body, "Idempotency-Key", "first").Result, `{"tip": 1}`)

		// Nor does a repeat that was refused take effect on a server with the looser rule.
		gw.Error(t, stricter.Send(t, body, "Idempotency-Key", "second").Result, "VALIDATION_ERROR", "at most 0.2")
		gw.Error(t, g.Send(t, body, "Idempotency-Key", "second").Result, "VALIDATION_ERROR", "at most 0.2")
		g.ExpectValue(t, orders, "2")
	})

	t.Run("the schema and OpenAPI show the rules", func(t *testing.T) {
		gw.Contains(t, g.SDL, `"It must be an email address. It must have at most 254 characters."`, "A part of a name.\n\n    It must have at least 2 characters.",
			"It must have exactly 4 characters, unless it is empty.", "Each item must have more than 1 character.")
		doc := gw.Fetch(t, http.MethodGet, g.URL+"/rest/v1/openapi.json", nil).Result
		gw.Equal(t, doc, "components.schemas.OrderInput.[required,properties.email.format,properties.email.maxLength]", `[["email", "lines"], "email", 254]`)
		gw.Contains(t, doc.Get("paths./place.post.responses.422").Raw, "broke its rules", "fraiseql.Failure")
		gw.Equal(t, doc, "paths./find.get.parameters.0.schema", `{"minLength": 2, "type": "string"}`)

		// The document and the server must agree on each request.
		for fields, valid := range map[string]bool{
			`"lines": [{}], "size": null, "code": "", "tags": ["a.z"]`: true,
			`"lines": []`:                           false,
			`"lines": null`:                         false,
			`"size": "S"`:                           false,
			`"lines": [{"quantity": 0}]`:            false,
			`"lines": [{}], "size": "L"`:            false,
			`"lines": [{}], "tags": ["a.z", "a.z"]`: false,
			`"lines": [{}], "tags": ["abz"]`:        false,
			`"lines": [{}], "tags": ["a.b"]`:        false,
		} {
			body := `{"input": {"email": "a@example.com", ` + fields + `}}`
			reply, err := rest.do(t, "POST /place", body), rest.validate(t, "#/paths/~1place/post/requestBody", body)
			if (reply.Status == http.StatusOK) != valid || (err == nil) != valid {
				t.Errorf("%s: the server says %s, and the document %v", fields, reply.Raw, err)
			}
		}
	})
}
