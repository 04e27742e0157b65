package runtime_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const typename = `{"query": "{__typename}"}`

func batchOf(bodies ...string) string { return "[" + strings.Join(bodies, ",") + "]" }

func repeated(body string, n int) string { return "[" + strings.Repeat(body+",", n-1) + body + "]" }

// extended returns the body of a request that has extensions.
func extended(query, extensions string, variables ...string) string {
	return strings.TrimSuffix(gw.Body(query, variables...), "}") + `,"extensions":` + extensions + "}"
}

func expectStatus(t *testing.T, r gw.Reply, want int) {
	t.Helper()
	if r.Status != want {
		t.Errorf("got status %d, want %d: %.500s", r.Status, want, r.Raw)
	}
}

// forest serves a recursive type, with the given settings. It makes the test parallel.
func forest(t *testing.T, settings string) *gw.Gateway {
	t.Parallel()
	return gw.New(t, settings+`
		[types.Leaf.fields]
		colour = "String"
		buds = "[Leaf!]"
		[types.Tree]
		sql_source = "tree"
		fields = { id = "ID!", parent = "Int", leaves = "[Leaf!]", top = "Leaf", kids = { type = "[Tree!]!", on = { id = "parent" } } }
		[queries]
		every = { sql_source = "fn_some", returns = "[Tree!]!" }
		some = { sql_source = "fn_some", returns = "[Tree!]!", args = { limit = { type = "Int", default = 7, param = "n" } } }`,
		`CREATE TABLE tree (id int PRIMARY KEY, parent int REFERENCES tree, data jsonb);
		CREATE INDEX ON tree (parent);
		INSERT INTO tree VALUES (1, NULL, '{}');
		CREATE FUNCTION fn_some(n int DEFAULT 1) RETURNS SETOF tree STABLE LANGUAGE sql AS 'SELECT * FROM tree LIMIT n'`)
}

func TestCostCountsTheObjectsThatAResponseMayHold(t *testing.T) {
	g := forest(t, "")
	for _, c := range []struct{ query, variables, want string }{
		{`{__typename}`, `{}`, "0"},
		{`{tree(id: 1) {id top {colour}}}`, `{}`, "2"},
		{`{trees {id}}`, `{}`, "100"},
		{`{trees(limit: null) {id}}`, `{}`, "100"},
		{`{trees(limit: 0) {kids {id}}}`, `{}`, "0"},
		{`{trees(limit: 3) {kids(limit: 4) {top {colour}}}}`, `{}`, "27"},
		{`{trees(limit: 2) {leaves {colour}}}`, `{}`, "22"},
		{`{tree(id: 1) {leaves {buds {buds {colour}}}}}`, `{}`, "31"},
		{`query($n: Int = 5) {trees(limit: $n) {kids(limit: $n) {id}}}`, `{}`, "30"},
		{`query($n: Int = 5) {trees(limit: $n) {kids(limit: $n) {id}}}`, `{"n": 2}`, "6"},
		{`query($n: Int = 5) {trees(limit: $n) {id}}`, `{"n": null}`, "100"},
		{`{treesConnection(last: 5) {edges {node {id}} nodes {leaves {colour}} pageInfo {hasNextPage}}}`, `{}`, "67"},
		{`{treesConnection {nodes {id}}}`, `{}`, "101"},
		{`{treesAggregate(limit: 4) {nodes {id}}}`, `{}`, "5"},
		{`{every {id}}`, `{}`, "100"},
		{`query($n: Int) {some(limit: $n) {id}}`, `{}`, "7"},
		{`{some(limit: 5000) {id}}`, `{}`, "5000"},
		{`{trees(limit: 2) {id} ...F} fragment F on Query {trees(limit: 2) {top {colour}}}`, `{}`, "4"},
		{`{a: trees(limit: 2) {id} b: trees(limit: 2) {id}}`, `{}`, "4"},
		{`{__schema {types {fields {name}}}}`, `{}`, "1"},
	} {
		res := g.Post(t, extended(c.query, `{"cost": true}`, c.variables))
		if got := res.Get("extensions.cost").Raw; got != c.want || res.Get("errors").Exists() {
			t.Errorf("%s %s: want the cost %s, got %.300s", c.query, c.variables, c.want, res.Raw)
		}
	}
	gw.Equal(t, g.Do(t, `{trees {id}}`), "extensions", ``)
	gw.Error(t, g.Do(t, `{trees(limit: 2147483647) {id}}`), "BAD_USER_INPUT", "more than the 1000 rows")

	nested := func(n int) string {
		return `{trees {` + strings.Repeat(`kids {`, n-1) + `id` + strings.Repeat(`}`, n+1)
	}
	gw.Equal(t, g.Do(t, nested(4)), "errors", ``)
	gw.Error(t, g.Do(t, nested(5)), "LIMIT_EXCEEDED", "cost is 10101010100")
	gw.Error(t, g.Do(t, nested(15)), "LIMIT_EXCEEDED", "cost is 9007199254740992") // The cost saturates instead of overflowing.
}

func TestTheLimitsOnCostAliasesBatchAndURLAreExact(t *testing.T) {
	g := forest(t, `limits = { max_cost = 30, max_aliases = 4, max_batch = 3, max_body_bytes = 400 }`)
	const paged, twice = `query($n: Int) {trees(limit: $n) {id}}`, `...A kids(limit: 1) {...A}}} fragment A on Tree {a: id b: id id: id}`
	for _, c := range []struct{ within, beyond, message string }{
		{gw.Body(paged, `{"n": 30}`), gw.Body(paged, `{"n": 31}`), "cost is 31, and the limit is 30"},
		{gw.Body(`{tree(id: 1) {` + twice), gw.Body(`{t: tree(id: 1) {` + twice), "more than 4 aliases"},
		{repeated(typename, 3), repeated(typename, 4), "more than 3 operations"},
	} {
		if res := g.Post(t, c.within); strings.Contains(res.Raw, "errors") {
			t.Error(res.Raw)
		}
		gw.Error(t, g.Post(t, c.beyond), "LIMIT_EXCEEDED", c.message)
	}
	for size, want := range map[int]int{400: 200, 401: 414} {
		query := "query=" + url.QueryEscape("{__typename}")
		if got, _, _ := fetch(t, "GET", g.URL+"/graphql?"+query+strings.Repeat("+", size-len(query)), ""); got != want {
			t.Errorf("%d bytes: got %d", size, got)
		}
	}
}

func TestTheLimitOnResponseSizeIsExactAndCoversAWholeBatch(t *testing.T) {
	g := forest(t, `limits.max_response_bytes = 100`)
	sized := func(n int) string {
		return gw.Body(`{` + strings.Repeat("x", n-len(`{"data":{"":"Query"}`)) + `: __typename}`)
	}
	gw.Equal(t, g.Post(t, sized(100)), "errors", ``)
	gw.Error(t, g.Post(t, sized(101)), "LIMIT_EXCEEDED", "larger than 100 bytes")
	res := g.Post(t, repeated(sized(60), 2))
	gw.Equal(t, res, "0.errors", ``)
	gw.Error(t, res.Get("1"), "LIMIT_EXCEEDED", "larger than 100 bytes")
}

func TestTimeIsBoundedForAStatementAndForARequest(t *testing.T) {
	sleep := func(seconds float64) string {
		return call("flag", fmt.Sprintf("SELECT 'ok' FROM pg_sleep(%g)", seconds))
	}
	t.Run("statement", func(t *testing.T) {
		g := notes(t, `[limits]`, `statement_timeout = "2s"`)
		gw.Data(t, g.Do(t, `mutation {a: `+sleep(1.1)+` b: `+sleep(1.1)+`}`), `{"a": true, "b": true}`)
		gw.Error(t, g.Do(t, `mutation {`+sleep(2.1)+`}`), "TIMEOUT", "ran out of time")
		expectNotes(t, g, "2")
	})
	t.Run("request", func(t *testing.T) {
		g := notes(t, `[limits]`, `request_timeout = "2s"`)
		one := gw.Body(`mutation {` + sleep(1.1) + `}`)
		res := g.Post(t, repeated(one, 3))
		gw.Data(t, res.Get("0"), `{"flag": true}`)
		gw.Error(t, res.Get("1"), "TIMEOUT", "ran out of time")
		gw.Error(t, res.Get("2"), "TIMEOUT", "ran out of time")
		gw.Error(t, g.Execute(t, runtime.Request{Query: `mutation {` + sleep(2.1) + `}`}), "TIMEOUT", "ran out of time")
		expectNotes(t, g, "1")
	})
}

func TestEachCallerIsRateLimitedSeparately(t *testing.T) {
	direct := forest(t, `limits = { rate_per_minute = 1, rate_burst = 3 }`)
	g := direct.With(t, runtime.Options{TrustedProxies: 1, Caller: func(r *http.Request, c *runtime.Caller) error {
		c.ID = r.Header.Get("User")
		return nil
	}})
	const from = "X-Forwarded-For"
	expectStatus(t, g.Send(t, repeated(typename, 2), from, "192.0.2.1"), 200)
	expectStatus(t, g.Send(t, repeated(typename, 2), from, "192.0.2.1"), 429) // A refused batch uses none of the allowance.
	expectStatus(t, g.Send(t, typename, from, "192.0.2.1"), 200)
	refused := g.Send(t, typename, from, "192.0.2.99, 192.0.2.1")
	expectStatus(t, refused, 429)
	gw.Error(t, refused.Result, "RATE_LIMITED", "more than 1 operations a minute")
	if wait := refused.Header.Get("Retry-After"); len(wait) != 2 || wait > "60" {
		t.Errorf("Retry-After: %s", wait)
	}
	gw.Error(t, g.Send(t, repeated(typename, 4), from, "192.0.2.2").Result, "LIMIT_EXCEEDED", "the 3 operations")
	expectStatus(t, g.Send(t, repeated(typename, 3), from, "192.0.2.2"), 200)

	expectStatus(t, g.Send(t, repeated(typename, 3), from, "192.0.2.1", "User", "ada"), 200)
	expectStatus(t, g.Send(t, typename, from, "192.0.2.3", "User", "ada"), 429)
	gw.Error(t, g.Execute(t, runtime.Request{Query: `{__typename}`, Caller: &runtime.Caller{ID: "ada"}}), "RATE_LIMITED", "")
	gw.Equal(t, g.Execute(t, runtime.Request{Query: `{__typename}`, Caller: &runtime.Caller{ID: "bob"}}), "errors", ``)

	expectStatus(t, direct.Send(t, repeated(typename, 3), from, "192.0.2.1"), 200)
	expectStatus(t, direct.Send(t, typename, from, "192.0.2.2"), 429)
}

func TestAliasesCanBeUnlimitedAndBatchesAndPersistedQueriesSwitchedOff(t *testing.T) {
	g := notes(t, "[limits]", "max_aliases = 0", "max_batch = 0", "[requests]", "persisted_queries = false")
	var aliases strings.Builder
	for i := range 1001 {
		fmt.Fprintf(&aliases, "a%d: __typename ", i)
	}
	gw.Equal(t, g.Do(t, "{"+aliases.String()+"}"), "data.a1000", `"Query"`)
	gw.Error(t, g.Post(t, batchOf(typename)), "BAD_REQUEST", "one JSON object")
	gw.Data(t, g.Post(t, extended(`{__typename}`, hashOf("other"))), `{"__typename": "Query"}`)
	gw.Error(t, g.Post(t, `{"extensions":`+hashOf(`{__typename}`)+`}`), "PERSISTED_QUERY_NOT_SUPPORTED", "PersistedQueryNotSupported")
}
