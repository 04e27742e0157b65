package transports_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"google.golang.org/grpc/codes"

	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const lookupSQL = `
CREATE ROLE lookup_admin; CREATE ROLE lookup_member;
CREATE TABLE tb_user (id int PRIMARY KEY, tenant_id int NOT NULL, org_id int NOT NULL, email text NOT NULL, plan text NOT NULL, salary int);
INSERT INTO tb_user VALUES (1, 1, 10, 'ann@a', 'free', 3), (2, 1, 10, 'bo_b@a', 'pro', 2), (3, 1, 11, 'boxb@a', 'pro', NULL), (4, 2, 10, 'ann@a', 'pro', 1);
CREATE VIEW v_user AS
	SELECT id, tenant_id, jsonb_build_object('id', id, 'org_id', org_id, 'email', email, 'plan', plan, 'salary', salary) AS data FROM tb_user;
GRANT SELECT ON v_user TO lookup_admin, lookup_member;
CREATE FUNCTION fn_move(id int, tenant_id int) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE r mutation_response;
BEGIN
	UPDATE tb_user u SET tenant_id = fn_move.tenant_id WHERE u.id = fn_move.id;
	r.status := 'updated';
	RETURN r;
END $$;
GRANT SELECT, UPDATE ON tb_user TO lookup_admin, lookup_member;`

const lookupTOML = `
auth = { jwt_secret = "${JWT_SECRET}", roles = ["lookup_admin", "lookup_member"] }
rest.enabled = true
grpc.enabled = true
subscriptions.enabled = true
cache.enabled = true
limits.max_rows = 3

[types.User]
sql_source = "v_user"
fields = { id = "ID!", orgId = "Int!", email = "String!", plan = "String!", salary = { type = "Int", roles = ["lookup_admin"] } }

[lookups.users]
returns = "[User!]!"
args = { orgId = "Int", ids = { type = "[ID!]", matches = "id" }, tenantId = { type = "ID!", inject = "jwt:tenant" } }

[lookups.user]
returns = "User"
args = { email = { type = "String", validate = "omitempty,max=10" }, plan = "String" }

[lookups.payers]
returns = "[User!]!"
roles = ["lookup_admin"]
list_args = []
args = { plan = { type = "String!", default = "pro" }, limit = { type = "Int", default = 2 } }

[lookups.search]
returns = "[User!]!"
where_input = true

[mutations.move]
returns = "User"
cascade = "auto"
args = { id = "Int!", tenantId = "Int!" }
`

func inTenant(role string, tenant any) []string {
	claims := jwt.MapClaims{"role": "lookup_" + role, "sub": role, "tenant": tenant, "exp": time.Now().Add(time.Hour).Unix()}
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(secret))
	if err != nil {
		panic(err)
	}
	return []string{"Authorization", "Bearer " + token}
}

func TestLookups(t *testing.T) {
	t.Parallel()
	g := gw.New(t, lookupTOML, sql.MutationResponse(), lookupSQL)
	member, admin, other := inTenant("member", 1), inTenant("admin", 1), inTenant("member", 2)

	t.Run("arguments filter the rows", func(t *testing.T) {
		for _, c := range []struct {
			caller      []string
			query, want string
		}{
			{member, `users`, `[1,2,3]`},
			{other, `users`, `[4]`},
			{member, `users(orgId: 10)`, `[1,2]`},
			{member, `users(ids: [2, 3, 4])`, `[2,3]`},
			{member, `users(orgId: 10, orderBy: {id: DESC}, limit: 1, offset: 1)`, `[1]`},
			{other, `users(where: {_or: [{id: {_eq: 1}}, {plan: {_eq: "pro"}}]})`, `[4]`},
			{admin, `payers`, `[2,3]`},
			{admin, `payers(plan: "free")`, `[1]`},
			{member, `search(where: {email: {contains: "o_"}})`, `[2]`},
			{member, `search(where: {_not: {email: {istartswith: "BO"}}, orgId: {gte: 10, in: [10]}})`, `[1,4]`},
			{admin, `search(where: {salary: {is_not_null: false}})`, `[3]`},
			{member, `search(orderBy: [{field: "org_id", direction: DESC}, {field: "plan"}], limit: 3)`, `[3,1,2]`},
		} {
			reply := g.Send(t, gw.Body(`{ rows: `+c.query+` { id } }`), c.caller...)
			if got := strings.ReplaceAll(reply.Get("data.rows.#.id").Raw, `"`, ""); got != c.want {
				t.Errorf("%s: got %s, want %s", c.query, reply.Raw, c.want)
			}
		}
		gw.Data(t, g.Send(t, gw.Body(`{ user(email: "boxb@a") { id } none: user(email: "x") { id } }`), member...).Result, `{"user":{"id":"3"},"none":null}`)
	})

	t.Run("refusals", func(t *testing.T) {
		for _, c := range []struct {
			caller            []string
			query, code, text string
		}{
			{member, `user(email: "ann@a")`, "INVALID_DATA", "several rows match"},
			{member, `user`, "BAD_USER_INPUT", "needs at least one argument"},
			{member, `user(email: "much too long")`, "VALIDATION_ERROR", "email"},
			{member, `users(orgId: null)`, "BAD_USER_INPUT", "orgId: cannot be null"},
			{member, `users(tenantId: 2)`, "GRAPHQL_VALIDATION_FAILED", "tenantId"},
			{inTenant("member", nil), `users`, "UNAUTHORIZED", "lacks the claim jwt:tenant"},
			{inTenant("member", "one"), `users`, "UNAUTHORIZED", "not of the type"},
			{member, `payers`, "FORBIDDEN", "Query.payers"},
			{member, `search(where: {salary: {gt: 1}})`, "FORBIDDEN", "salary"},
			{member, `search(orderBy: {field: "salary"})`, "BAD_USER_INPUT", "cannot be sorted by"},
			{member, `search`, "LIMIT_EXCEEDED", "3"},
			{member, `usersConnection`, "GRAPHQL_VALIDATION_FAILED", "usersConnection"},
			{member, `node(nodeId: "x")`, "GRAPHQL_VALIDATION_FAILED", "node"},
		} {
			gw.Error(t, g.Send(t, gw.Body(`{ `+c.query+` { id } }`), c.caller...).Result, c.code, c.text)
		}
	})

	t.Run("REST and gRPC", func(t *testing.T) {
		get := func(path string) gw.Reply { return gw.Fetch(t, http.MethodGet, g.URL+"/rest/v1"+path, nil, other...) }
		gw.Equal(t, get("/users?orgId=10").Result, "#.id", `["4"]`)
		gw.Equal(t, get("/search?where[plan][eq]=pro&orderBy[field]=id&orderBy[direction]=DESC").Result, "#.id", `["4","3","2"]`)
		if reply := get("/user?email=x"); reply.Status != http.StatusNotFound {
			t.Errorf("a missing row gave %d", reply.Status)
		}
		c := overGRPC(t, g)
		c.do(t, "Query/Users", `org_id: 10`, other...).is(t, "result.#.id", `["4"]`)
		c.do(t, "Query/User", `email: "x"`, other...).fails(t, codes.NotFound, "no such User")
	})

	t.Run("a row that moves reaches subscribers, the cache and the cascade", func(t *testing.T) {
		first, second := g.Connect(t, member...), g.Connect(t, other...)
		first.Subscribe("1", `subscription { users(orgId: 11) { id } }`).Next(`{"users":[{"id":"3"}]}`)
		second.Subscribe("1", `subscription { users(orgId: 11) { id } }`).Next(`{"users":[]}`)
		moved := g.Send(t, gw.CascadeBody(`mutation { move(id: 3, tenantId: 2) { __typename } }`), admin...)
		if !strings.Contains(moved.Raw, `"users"`) {
			t.Fatalf("the cascade has no hint for users: %s\n%s", moved.Raw, g.Log())
		}
		first.Until(`{"users":[]}`)
		second.Until(`{"users":[{"id":"3"}]}`)
		gw.Eventually(t, func() string { return g.Send(t, gw.Body(`{ rows: users { id } }`), other...).Get("data.rows.#.id").Raw }, `["3","4"]`)
	})
}
