package runtime_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const payrollRoles = `
DO $$ BEGIN
  CREATE ROLE payroll_clerk; CREATE ROLE payroll_boss;
EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL; END $$;
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO payroll_clerk, payroll_boss;
`

const payrollAuth = `
[auth]
roles = ["payroll_clerk", "payroll_boss"]
`

// byHeader serves a project whose callers give their role and claims in headers. It also returns a function that sends
// a request as such a caller.
func byHeader(t *testing.T, toml string, sql ...string) (*gw.Gateway, func(role, claims, query string, variables ...string) gjson.Result) {
	t.Helper()
	t.Parallel()
	g := gw.New(t, toml+payrollAuth, append([]string{payrollRoles}, sql...)...).With(t, runtime.Options{Caller: func(r *http.Request, c *runtime.Caller) error {
		c.Role = "payroll_" + r.Header.Get("Role")
		return json.Unmarshal([]byte(r.Header.Get("Claims")), &c.Claims)
	}})
	return g, func(role, claims, query string, variables ...string) gjson.Result {
		t.Helper()
		return g.Send(t, gw.CascadeBody(query, variables...), "Role", role, "Claims", claims).Result
	}
}

const payrollSQL = `
CREATE TABLE dept (id int PRIMARY KEY, name text);
CREATE TABLE person (id int PRIMARY KEY, dept_id int, name text, salary int, bank jsonb);
CREATE TABLE review (id int PRIMARY KEY, person_id int, verdict text);
INSERT INTO dept VALUES (1, 'Ops');
INSERT INTO person VALUES (1, 1, 'Ann', 7777, '{"city": "Oslo", "iban": "XX7777"}');
INSERT INTO review VALUES (7777, 1, 'fine');
CREATE FUNCTION fn_touch(p_change jsonb DEFAULT NULL) RETURNS mutation_response LANGUAGE sql AS $$
  UPDATE person SET name = name || '!', salary = salary + 10000;
  INSERT INTO review SELECT max(id) + 10000, 1, 'new' FROM review;
  SELECT mutation_success(NULL, 1) $$;
CREATE FUNCTION fn_by_hand() RETURNS mutation_response LANGUAGE sql RETURN mutation_success(NULL, 1, cascade =>
  cascade_merge(cascade_updated('Person', 1, NULL), cascade_deleted('Review', 7777), cascade_invalidate('review', arguments => '{"id": 7777}')));
CREATE FUNCTION fn_total() RETURNS bigint LANGUAGE sql STABLE AS 'SELECT sum(salary) FROM person';
CREATE FUNCTION fn_any() RETURNS jsonb LANGUAGE sql STABLE AS 'SELECT to_jsonb(r) FROM review r ORDER BY id LIMIT 1';`

const payrollTOML = `
cascade.enabled = "auto"
unions.Either = ["Review", "Dept"]
[types.Dept]
sql_source = "dept"
fields = { id = "ID!", name = "String", people = { type = "[Person!]!", on = { id = "deptId" } } }
[types.Person]
sql_source = "person"
[types.Person.fields]
id = "ID!"
deptId = "ID"
name = "String"
salary = { type = "Int!", roles = ["payroll_boss"] }
bank = "Bank"
reviews = { type = "[Review!]!", on = { id = "personId" } }
peers = { type = "[Person!]!", on = { deptId = "deptId" }, roles = ["payroll_boss"] }
[types.Bank]
fields = { city = "String", iban = { type = "String", roles = ["payroll_boss"] } }
[types.Review]
sql_source = "review"
roles = ["payroll_boss"]
fields = { id = "ID!", personId = "ID", verdict = "String!" }
[inputs.Change]
fields = { name = "String", salary = { type = "Int", roles = ["payroll_boss"] } }
[queries]
total = { returns = "BigInt", roles = ["payroll_boss"] }
any = { returns = "Either" }
[mutations]
touch = { returns = "Person", args = { change = "Change" } }
byHand = { returns = "Person", cascade = true }
promote = { sql_source = "fn_touch", returns = "Boolean", roles = ["payroll_boss"] }
`

func TestRestrictedElementsAreRefusedByEveryPath(t *testing.T) {
	g, ask := byHeader(t, payrollTOML, payrollSQL)
	requests := []string{
		`{ people { salary } }`,
		`{ people { name: salary } }`,
		`{ people { ...F } } fragment F on Person { ... { salary } }`,
		`{ people { bank { iban } } }`,
		`{ people { peers { id } } }`,
		`{ people { peersAggregate { aggregate { count } } } }`,
		`{ people { peersConnection { totalCount } } }`,
		`{ people(where: {_not: {_or: [{salary: {_gt: 1}}]}}) { id } }`,
		`query($w: PersonBoolExp = {salary: {_gt: 1}}) { people(where: $w) { id } }`,
		`{ people(where: {bank: {iban: {_like: "X%"}}}) { id } }`,
		`{ people(where: {peers: {}}) { id } }`,
		`{ people(orderBy: {salary: ASC}) { id } }`,
		`{ people(orderBy: {bank: {iban: ASC}}) { id } }`,
		`{ people(distinctOn: [salary]) { id } }`,
		`{ peopleConnection(filter: {salary: {_gt: 1}}) { totalCount } }`,
		`{ peopleAggregate { aggregate { sum { salary } } } }`,
		`{ peopleAggregate { aggregate { max { salary } } } }`,
		`{ peopleAggregate { aggregate { count(columns: [salary], distinct: true) } } }`,
		`{ peopleAggregate { groupBy(columns: [salary]) { aggregate { count } } } }`,
		`{ peopleAggregate { groupBy(columns: [name]) { key { salary } } } }`,
		`{ peopleAggregate { groupBy(columns: [name], having: {avg: {salary: {_gt: 1}}}) { aggregate { count } } } }`,
		`{ peopleAggregate { groupBy(columns: [name], orderBy: {min: {salary: ASC}}) { aggregate { count } } } }`,
		`{ depts { people(where: {salary: {_gt: 1}}) { id } } }`,
		`{ depts(where: {people: {salary: {_gt: 1}}}) { id } }`,
		`{ depts(where: {peopleAggregate: {sum: {salary: {_gt: 1}}}}) { id } }`,
		`{ depts(where: {peopleAggregate: {count: {arguments: [salary], predicate: {_gt: 0}}}}) { id } }`,
		`{ depts(orderBy: {peopleAggregate: {max: {salary: ASC}}}) { id } }`,
		`{ node(nodeId: "WyJQZXJzb24iLCAxXQ==") { ... on Person { salary } } }`,
		`{ node(nodeId: "WyJSZXZpZXciLCA3Nzc3XQ==") { __typename } }`,
		`{ reviews { __typename } }`,
		`{ review(id: 1) { id } }`,
		`{ reviewsAggregate { aggregate { count } } }`,
		`{ people { reviews { __typename } } }`,
		`{ people { reviewsConnection { totalCount } } }`,
		`{ people(where: {reviews: {}}) { id } }`,
		`{ people(where: {reviewsAggregate: {count: {predicate: {_gt: 0}}}}) { id } }`,
		`{ people(orderBy: {reviewsAggregate: {count: ASC}}) { id } }`,
		`{ any { ... on Review { verdict } } }`,
		`{ total }`,
		`mutation { touch { __typename } promote }`,
		`mutation { touch(change: {salary: 1}) { __typename } }`,
		`mutation { touch { ... on TouchSuccess { entity { salary } } } }`,
		`mutation { touch { ... on TouchSuccess { cascade { updated { entity { ... on Person { salary } } } } } } }`,
	}
	for _, request := range requests {
		response := ask("clerk", "{}", request)
		gw.Error(t, response, "FORBIDDEN", "your role may not use")
		if response.Get("data.*").Type != gjson.Null {
			t.Errorf("%s gives %s", request, response.Raw)
		}
	}
	if name := g.Value(t, `SELECT name FROM person`); name != "Ann" {
		t.Errorf("a refused mutation ran: the name is %s", name)
	}
	gw.Error(t, ask("clerk", "{}", `query($w: PersonBoolExp) { people(where: $w) { id } }`, `{"w": {"_and": [{"salary": {"_gt": 1}}]}}`), "FORBIDDEN", "PersonBoolExp.salary")
	gw.Data(t, ask("clerk", "{}", `query($boss: Boolean = false) { people { name bank { city } salary @include(if: $boss) } }`), `{"people": [{"name": "Ann", "bank": {"city": "Oslo"}}]}`)
	for _, request := range requests {
		gw.Equal(t, ask("boss", "{}", request), "errors", "")
	}
}

// Everything that is generated from a field bears the field's name, so this also covers what later releases generate.
func TestEverythingGeneratedFromARestrictedElementIsRestricted(t *testing.T) {
	g, _ := byHeader(t, payrollTOML, payrollSQL)
	compiled, err := artifact.Decode(g.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	for name, def := range gqlparser.MustLoadSchema(&ast.Source{Input: g.SDL}).Types {
		members := []string{""}
		for _, f := range def.Fields {
			members = append(members, "."+f.Name)
		}
		for _, v := range def.EnumValues {
			members = append(members, "."+v.Name)
		}
		for _, member := range members {
			closed := member == ".salary" || member == ".iban" || strings.HasPrefix(member, ".peers") || member == "" && strings.HasPrefix(name, "Review")
			if closed && compiled.Allows("payroll_clerk", name+member) {
				t.Errorf("%s%s is not restricted", name, member)
			}
		}
	}
}

func TestACascadeLeavesOutWhatIsRestricted(t *testing.T) {
	_, ask := byHeader(t, payrollTOML, payrollSQL)
	for field, success := range map[string]string{"touch": "TouchSuccess", "byHand": "ByHandSuccess"} {
		request := fmt.Sprintf(`mutation { %s { ... on %s { cascade { updated { typename id entity { ... on Review { verdict } } } deleted { id } metadata { affectedCount } } } } }`, field, success)
		response := ask("clerk", "{}", request)
		gw.Equal(t, response, "data."+field+".cascade", `{"updated": [{"typename": "Person", "id": "1", "entity": {}}], "deleted": [], "metadata": {"affectedCount": 1}}`)
		gw.Equal(t, response, "extensions.cascade.updated.0.entity.@keys", `["__typename", "id", "deptId", "name", "bank"]`)
		if got := response.Get("extensions.cascade.[updated,deleted,invalidations]").Raw; strings.Contains(got, "7777") {
			t.Errorf("%s reveals restricted data: %s", field, got)
		}
		if got := ask("boss", "{}", request).Get("extensions.cascade").Raw; !strings.Contains(got, `"salary"`) || !strings.Contains(got, `"Review"`) {
			t.Errorf("%s should show the boss salaries and reviews: %s", field, got)
		}
	}
}

func TestInjectedArgumentsComeOnlyFromClaims(t *testing.T) {
	g, ask := byHeader(t, `
[queries.who]
returns = "String"
args = { user = { type = "ID!", inject = "jwt:sub" }, org = { type = "Int", inject = "jwt:https://example.com/app.org" } }
[mutations.mark]
returns = "Boolean"
args = { user = { type = "ID!", inject = "jwt:sub" }, note = "String" }`, `
CREATE TABLE mark (by_whom int);
CREATE FUNCTION fn_who(p_user int, p_org int) RETURNS text LANGUAGE sql STABLE RETURN p_user || '@' || p_org;
CREATE FUNCTION fn_mark(p_user int, p_note text) RETURNS void LANGUAGE sql AS 'INSERT INTO mark VALUES (p_user)'`)
	gw.Data(t, ask("clerk", `{"sub": "5", "https://example.com/app": {"org": "9"}}`, `{ who }`), `{"who": "5@9"}`)
	gw.Error(t, ask("clerk", `{"sub": "5"}`, `{ who }`), "UNAUTHORIZED", "lacks the claim jwt:https://example.com/app.org")
	gw.Error(t, ask("clerk", `{"sub": "five", "https://example.com/app": {"org": 9}}`, `{ who }`), "UNAUTHORIZED", "jwt:sub is not of the type")
	gw.Error(t, ask("clerk", `{"sub": "5"}`, `mutation { mark(user: 6) }`), "GRAPHQL_VALIDATION_FAILED", "user")
	for _, claims := range []string{`{}`, `{"sub": null}`, `{"sub": "five"}`, `{"sub": ["5"]}`} {
		gw.Error(t, ask("clerk", claims, `mutation { mark }`), "UNAUTHORIZED", "jwt:sub")
	}
	gw.Data(t, ask("clerk", `{"sub": 5}`, `mutation { mark }`), `{"mark": true}`)
	if got := g.Value(t, `SELECT array_agg(by_whom) FROM mark`); got != "{5}" {
		t.Error(got)
	}
}

func TestACascadeFromADefinerHoldsOnlyWhatItsCallerCanRead(t *testing.T) {
	g, ask := byHeader(t, `
cascade.enabled = true
types.Note = { sql_source = "note", fields = { id = "ID!", body = "String" } }
types.Tag = { sql_source = "tag", fields = { id = "ID!" } }
mutations.spill = { returns = "Note", operation = "delete", bypass_rls = true }
mutations.automatic = { sql_source = "fn_spill", returns = "Note", operation = "delete", cascade = "auto", bypass_rls = true }`, `
CREATE TABLE note (id int PRIMARY KEY, tenant text, body text);
CREATE TABLE tag (id int PRIMARY KEY);
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON note USING (tenant = current_setting('jwt.claims.tenant', true));
CREATE FUNCTION fn_spill() RETURNS mutation_response LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp AS $$
  UPDATE note SET body = body || '!';
  DELETE FROM note WHERE id IN (3, 7778);
  SELECT mutation_success(NULL, 3, cascade => cascade_merge(
    cascade_updated('Note', 1, '{"id": 1, "body": "with a secret"}'), cascade_updated('Note', 7777, '{"id": 7777, "body": "secret"}'),
    cascade_updated('Note', 'secret'::text, '{}'),
    cascade_deleted('Note', 3, '{"id": 3, "body": "with a secret"}'), cascade_deleted('Note', 7778), cascade_deleted('Tag', 4, '{"id": 4}'))) $$`)
	for field, deleted := range map[string]string{"spill": `["3", "4"]`, "automatic": `["4", "3"]`} {
		g.Exec(t, `DELETE FROM note; INSERT INTO note VALUES (1, 'a', 'mine'), (3, 'a', 'mine'), (7777, 'b', 'secret'), (7778, 'b', 'secret')`)
		c := ask("clerk", `{"tenant": "a"}`, `mutation { `+field+` { __typename } }`).Get("extensions.cascade")
		gw.Equal(t, c, "[updated.#.entity.body,deleted.#.id,metadata.affectedCount,metadata.truncated]", `[["mine!"], `+deleted+`, 3, false]`)
		// A row that is no longer visible may still be cached, so the cascade must invalidate notes.
		// deletedAt is left out, because its fraction of a second may contain 777.
		got := c.Get("[updated,deleted.#.[id,entity],invalidations]").Raw
		if strings.Contains(got, "777") || strings.Contains(got, "secret") || !strings.Contains(got, `"notes"`) {
			t.Errorf("%s reveals a hidden row, or lacks the hint for notes: %s", field, got)
		}
	}

	g.Exec(t, `ALTER TABLE tag ENABLE ROW LEVEL SECURITY`)
	if found, err := compiler.Verify(t.Context(), g.Pool, "artifact", g.Artifact); !strings.Contains(fmt.Sprint(found), "FQ601: callers may now see different rows") {
		t.Error(found, err)
	}
}

func TestAFunctionThatReturnsTheTokenTypeLogsIn(t *testing.T) {
	t.Setenv("LOGIN_TEST_SECRET", strings.Repeat("s", 32))
	g := gw.New(t, `
expose = { schemas = ["public"], mutations = "relay" }
mutations.signIn = { returns = "String", args = { id = "Int!" } }`+payrollAuth+`
jwt_secret = "${LOGIN_TEST_SECRET}"
anonymous_role = "payroll_clerk"
token_type = "pass"`, payrollRoles, `
CREATE TYPE pass AS (role text, sub bigint, note text);
CREATE FUNCTION fn_sign_in(id int) RETURNS pass LANGUAGE sql RETURN (SELECT ('payroll_boss', 750727362669608960 + id, NULL)::pass WHERE id > 0);
CREATE FUNCTION renew() RETURNS pass LANGUAGE sql STABLE RETURN fn_sign_in(2);
CREATE FUNCTION relay() RETURNS pass LANGUAGE sql RETURN fn_sign_in(3);
CREATE FUNCTION bare(OUT a pass, OUT b int) LANGUAGE sql AS 'SELECT fn_sign_in(1), 1';
CREATE FUNCTION whoami() RETURNS text LANGUAGE sql STABLE RETURN current_user || ' ' || current_setting('jwt.claims.sub')`)
	for request, want := range map[string]string{`mutation { token: signIn(id: 1) }`: "1", `{ token: renew }`: "2", `mutation { relay(input: {}) { token: jwtToken } }`: "3"} {
		token := g.Do(t, request).Get("@dig:token|0").Str
		gw.Data(t, g.Send(t, gw.Body(`{ whoami }`), "Authorization", "Bearer "+token).Result, `{"whoami": "payroll_boss 75072736266960896`+want+`"}`)
	}
	gw.Data(t, g.Do(t, `mutation { signIn(id: 0) }`), `{"signIn": null}`)
	if found := fmt.Sprint(g.Diagnostics); !strings.Contains(found, "is not exposed: bare returns the token type pass in a set, an array, a column") {
		t.Error(found)
	}
}
