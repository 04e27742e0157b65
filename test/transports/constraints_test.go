package transports_test

import (
	"net/http"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestAConstraintNamesItsFieldOnEveryTransport(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `
		rest.enabled = true
		grpc.enabled = true
		subscriptions.enabled = true
		types.Member = { sql_source = "tb_member", fields = { id = "ID!" } }
		inputs.MemberInput.fields = { homeEmail = "String!" }
		mutations.join = { returns = "Member", args = { input = "MemberInput!" } }`, `
		CREATE TABLE tb_member (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, email text UNIQUE);
		INSERT INTO tb_member (email) VALUES ('classified');
		CREATE FUNCTION fn_join(p_input jsonb) RETURNS mutation_response LANGUAGE sql AS
			$$ INSERT INTO tb_member (email) VALUES (p_input ->> 'home_email') RETURNING mutation_success('Joined', id) $$`)
	const (
		document = `mutation { join(input: {homeEmail: "classified"}) { ... on MutationError { errors { field code message } } } }`
		errors   = `[{"field": "input.homeEmail", "code": "unique", "message": "is already in use"}]`
	)
	gw.Equal(t, g.Do(t, document), "data.join.errors", errors)
	gw.Equal(t, g.Execute(t, runtime.Request{Query: document}), "data.join.errors", errors)
	gw.Equal(t, g.Connect(t).Subscribe("1", document).Read(), "payload.data.join.errors", errors)

	reply := overREST(t, g).do(t, "POST /join", `{"input": {"homeEmail": "classified"}}`)
	expect(t, reply, http.StatusConflict, "errors", errors)
	call := overGRPC(t, g).do(t, "Mutation/Join", `input {home_email: "classified"}`)
	call.fails(t, codes.AlreadyExists, "already in use")
	gw.Equal(t, call.Result, "errors", errors)
	gw.Lacks(t, reply.Raw+call.Raw+g.Log(), "classified")
}
