package transports_test

import (
	"cmp"
	"context"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// expect checks a reply's status, and the JSON at a gjson path.
func expect(t *testing.T, reply gw.Reply, status int, path, want string) {
	t.Helper()
	gw.Equal(t, reply.Result, path, want)
	if reply.Status != status {
		t.Errorf("got the status %d, want %d: %s", reply.Status, status, reply.Raw)
	}
}

func expectFailure(t *testing.T, reply gw.Reply, status int, code, text string) {
	t.Helper()
	if reply.Status != status || reply.Get("httpStatus").Int() != int64(status) || reply.Get("code").Str != code || !strings.Contains(reply.Get("message").Str, text) {
		t.Errorf("got %d %.500s\nwant %d %s with %q", reply.Status, reply.Raw, status, code, text)
	}
}

func expectHeader(t *testing.T, reply gw.Reply, name, want string) {
	t.Helper()
	if got := reply.Header.Get(name); got != want {
		t.Errorf("%s is %q, want %q", name, got, want)
	}
}

func TestQueriesAreServedOverREST(t *testing.T) {
	t.Parallel()
	c := overREST(t, shop(t, "limits.max_body_bytes = 4000"))

	for request, want := range map[string]string{
		"/items/1": `{"id": "1", "shelfId": "a/1", "name": "Anvil", "note": null, "price": "1234567890123456789012345678901234567890.10",
			"serial": "750727362669608961", "weight": "NaN", "state": "NEW", "tags": ["iron", null], "extra": {"n": 9007199254740993}, "part": {"name": "horn"}}`,
		"/shelves":                                 `[{"id": "a/1", "name": "Top"}]`,
		"/shelves/a%2F1?fields=items.name,*":       `{"id": "a/1", "name": "Top", "items": [{"name": "Anvil"}, {"name": "Bell"}]}`,
		"/items/2?fields=shelf&fields=name":        `{"name": "Bell", "shelf": {"id": "a/1", "name": "Top"}}`,
		"/items/1?fields=part,part.parts":          `{"part": {"name": "horn", "parts": [{"name": "tip"}]}}`,
		"/items?fields=id&limit=1&offset=1":        `[{"id": "2"}]`,
		"/items?fields=id&where[name][_like]=%25b": `[{"id": "3"}]`,

		"/items?fields=id&where[id][_in]=1&where[id][_in][]=3":                         `[{"id": "1"}, {"id": "3"}]`,
		"/items?fields=id&where[serial][_eq]=750727362669608961":                       `[{"id": "1"}]`,
		"/items?fields=id&where[serial][_eq]=750727362669608960":                       `[]`,
		"/items?fields=id&where[shelf][name][_eq]=Top&where[note][_isNull]=false":      `[{"id": "2"}]`,
		"/items?fields=id&where[_or][0][state][_eq]=SOLD_OUT&where[_or][1][id][_eq]=3": `[{"id": "2"}, {"id": "3"}]`,
		`/items?fields=id&where={"id": {"_in": []}}`:                                   `[]`,
		`/items?fields=id&where[extra][_contains]={"n": 9007199254740993}`:             `[{"id": "1"}]`,
		"/items?fields=id&where[name][_eq]='%20OR%20true%20--%22}":                     `[]`,
		"/items?fields=id&orderBy[price]=ASC&orderBy[name]=DESC":                       `[{"id": "3"}, {"id": "2"}, {"id": "1"}]`,
		"/items?fields=id&orderBy[name]=ASC&orderBy[price]=ASC":                        `[{"id": "1"}, {"id": "2"}, {"id": "3"}]`,
		`/items?fields=id&distinctOn=price&orderBy=[{"price": "DESC"}]`:                `[{"id": "1"}, {"id": "2"}]`,

		"/itemsAggregate?where[price][_eq]=5":                                       `{"aggregate": {"count": 2}}`,
		"/itemsAggregate?fields=aggregate.sum.serial":                               `{"aggregate": {"sum": {"serial": "750727362669608966"}}}`,
		"/greet?fields=ho":                                                          `{"name": "hoho f {}"}`,
		"/greet?fields=12&times=1&loud=true&also=[a&also=true":                      `{"name": "12 t {[a,true}"}`,
		"/greet?fields=ho&fields_=parts":                                            `{"parts": []}`,
		"/echo?input[text]=null&input[grid][0]=1&input[grid][0]=2&input[free]=null": `{"free": null, "grid": [[1, 2]], "text": "null", "count": 3}`,
	} {
		t.Run(request, func(t *testing.T) { expect(t, c.do(t, "GET "+request, ""), 200, "", want) })
	}

	t.Run("by cursor", func(t *testing.T) {
		first := c.do(t, "GET /itemsConnection?first=2", "")
		expect(t, first, 200, "[@keys,nodes.#.id,pageInfo.hasNextPage]", `[["nodes", "pageInfo"], ["1", "2"], true]`)
		expect(t, c.do(t, "GET /itemsConnection?fields=nodes.id,totalCount&after="+strings.ReplaceAll(first.Get("pageInfo.endCursor").Str, "+", "%2B"), ""),
			200, "", `{"nodes": [{"id": "3"}], "totalCount": 3}`)
	})

	t.Run("what is open to the role", func(t *testing.T) {
		for range 2 { // The second round uses the cached documents.
			expect(t, c.do(t, "GET /items/1", "", as("boss")...), 200, "cost", "7777")
			expect(t, c.do(t, "GET /items/1", "", as("clerk")...), 200, "cost", "")
		}
		expect(t, c.do(t, "GET /shelves?fields=items", ""), 200, "0.items.0.[name,cost]", `["Anvil"]`)
		expectFailure(t, c.do(t, "GET /items/1", "", "Authorization", "Bearer x"), 401, "UNAUTHORIZED", "")
	})

	for request, want := range map[string]struct {
		status     int
		code, text string
	}{
		"GET /items/9":                                           {404, "NOT_FOUND", "no such Item"},
		"GET /things":                                            {404, "NOT_FOUND", `no route "/things"`},
		"GET /items/":                                            {404, "NOT_FOUND", "no route"},
		"GET ":                                                   {404, "NOT_FOUND", "no route"},
		"POST /hidden":                                           {404, "NOT_FOUND", "no route"},
		"GET /attempt?ending=ok":                                 {405, "BAD_REQUEST", "takes POST"},
		"PUT /items/1":                                           {405, "BAD_REQUEST", "takes DELETE, GET, PATCH"},
		"GET /items?fields=cost":                                 {403, "FORBIDDEN", "Item.cost"},
		"GET /items?where[cost][_gt]=1":                          {403, "FORBIDDEN", "cost"},
		"GET /items?orderBy[cost]=ASC":                           {403, "FORBIDDEN", "cost"},
		"GET /items?fields=nane":                                 {400, "BAD_USER_INPUT", `no field "nane"; did you mean name?`},
		"GET /items?fields=id}items{cost":                        {400, "BAD_USER_INPUT", "no field"},
		"GET /items?fields=id.x":                                 {400, "BAD_USER_INPUT", `ID has no field "x"`},
		"GET /items?fields=*.id":                                 {400, "BAD_USER_INPUT", `no field "*"`},
		"GET /items?fields=id,":                                  {400, "BAD_REQUEST", "names with commas"},
		"GET /itemsAggregate?fields=groupBy":                     {400, "BAD_USER_INPUT", "needs arguments"},
		"GET /items?limt=1":                                      {400, "BAD_REQUEST", "did you mean limit?"},
		"GET /items?name=Bell":                                   {400, "BAD_REQUEST", "it belongs inside where"},
		"GET /items?limit=1&limit=2":                             {400, "BAD_REQUEST", "given twice"},
		"GET /items?limit=ten":                                   {400, "BAD_USER_INPUT", "limit: Int takes"},
		"GET /items?limit=1001":                                  {400, "BAD_USER_INPUT", "1000"},
		"GET /items?where[name]=Bell":                            {400, "BAD_REQUEST", "give it as JSON, or its parts in brackets"},
		"GET /items?where[name][eq]=Bell":                        {400, "BAD_REQUEST", "did you mean _eq?"},
		"GET /items?where[name=Bell":                             {400, "BAD_REQUEST", "must have the form"},
		"GET /items?where[name][_like]=%b%":                      {400, "BAD_REQUEST", "write % as %25"},
		"GET /items?where[name][_eq]=%ff":                        {400, "BAD_REQUEST", "not UTF-8"},
		"GET /shelves/%ff":                                       {400, "BAD_REQUEST", "not UTF-8"},
		"GET /shelves/%00":                                       {400, "BAD_USER_INPUT", `\u0000`},
		"GET /items?where[_or][5][id][_eq]=1":                    {400, "BAD_REQUEST", "skips an item"},
		"GET /items?where={}&where[id][_eq]=1":                   {400, "BAD_REQUEST", "both whole and in parts"},
		`GET /items?where={"id":{"_eq":null}}`:                   {400, "BAD_USER_INPUT", "_isNull"},
		"GET /items/1?id=2":                                      {400, "BAD_REQUEST", "in the path"},
		"GET /greet":                                             {400, "BAD_USER_INPUT", "fields: a value of type String! is required"},
		"GET /echo?input[text]=" + strings.Repeat("x", 4000):     {414, "LIMIT_EXCEEDED", "4000 bytes"},
		"GET /echo?input" + strings.Repeat("[inner]", 70) + "=1": {400, "BAD_REQUEST", "levels deep"},
		"GET /items?fields=" + strings.Repeat("shelf.items.", 8) + "id": {400, "LIMIT_EXCEEDED", "fields deep"},
	} {
		t.Run(request[:min(60, len(request))], func(t *testing.T) { expectFailure(t, c.do(t, request, ""), want.status, want.code, want.text) })
	}

	t.Run("data that does not fit is no success", func(t *testing.T) {
		c.Exec(t, `UPDATE item SET part = '{}' WHERE id = 3`)
		expectFailure(t, c.do(t, "GET /items", ""), 500, "INVALID_DATA", "name")
	})
}

func TestMutationsAreServedOverREST(t *testing.T) {
	t.Parallel()
	c := overREST(t, shop(t, "cache.enabled = true"))

	t.Run("a create", func(t *testing.T) {
		reply := c.do(t, "POST /items?fields=price,serial", `{"input": {"name": "Drum", "price": 0.1000000000000000000001, "serial": 9007199254740993}}`)
		expect(t, reply, 201, "{status,message,changed,entityId,entity}", `{"status": "success", "message": "Created", "changed": true, "entityId": "4",
			"entity": {"id": "4", "price": "0.1000000000000000000001", "serial": "9007199254740993"}}`)
		expect(t, reply, 201, "cascade.[updated.0.entity.name,updated.0.entity.cost,invalidations.0.query_name]", `["Drum", "items"]`)
		expectHeader(t, reply, "Location", "/rest/v1/items/4")

		reply = c.do(t, "POST /items", `{"input": {"name": "Anvil"}}`)
		expect(t, reply, 200, "changed", "false")
		expectHeader(t, reply, "Location", "")

		reply = c.do(t, "POST /shelves?fields=name", `{"id": "b/2 ?"}`)
		expect(t, reply, 201, "", `{"status": "success", "entity": {"id": "b/2 ?", "name": "New"}}`)
		expect(t, gw.Fetch(t, http.MethodGet, c.URL+reply.Header.Get("Location"), nil), 200, "id", `"b/2 ?"`)
	})

	t.Run("an update distinguishes absent from null", func(t *testing.T) {
		expect(t, c.do(t, "PATCH /items/2", `{"change": {"name": "Gong"}}`), 200, "[entity.note,updatedFields]", `["loud", ["name"]]`)
		expect(t, c.do(t, "PATCH /items/2", `{"id": "2", "change": {"note": null}}`), 200, "[entity.note,updatedFields]", `[null, ["note"]]`)
	})

	t.Run("a key inside an input", func(t *testing.T) {
		for range 2 {
			expect(t, c.do(t, "GET /shelves/a%2F1", ""), 200, "name", `"Top"`)
		}
		defer func() { expect(t, c.do(t, "GET /shelves/a%2F1", ""), 200, "name", `"Low"`) }() // The cached result must be gone.
		expect(t, c.do(t, "PATCH /shelves/a%2F1", `{"input": {"name": "Low"}}`), 200, "entity", `{"id": "a/1", "name": "Low"}`)
		expectFailure(t, c.do(t, "PATCH /shelves/a%2F1", `{"input": {"id": "b", "name": "High"}}`), 400, "BAD_REQUEST", "in the path")
		expectFailure(t, c.do(t, "PATCH /shelves/a%2F1", `{"input": null}`), 400, "BAD_REQUEST", "is not an object")
	})

	t.Run("a delete", func(t *testing.T) {
		expectFailure(t, c.do(t, "DELETE /items/3", `{"reason": "lost"}`), 400, "BAD_REQUEST", "no body")
		expect(t, c.do(t, "DELETE /items/3?reason=lost", ""), 200, "[entity,cascade.deleted.0.id]", `[true, "3"]`)
		expect(t, c.do(t, "DELETE /items/3", ""), 404, "", `{"status": "failed:not_found", "message": "No such item", "code": "NOT_FOUND", "httpStatus": 404,
			"errors": [{"field": "itemId", "code": "gone", "message": "Look again"}]}`)
	})

	t.Run("plain results", func(t *testing.T) {
		expect(t, c.do(t, "PUT /ledger/four", "{}"), 200, "", `{"status": "success", "entity": 4}`)
		expect(t, c.do(t, "POST /enter", `{"with": {"door": 1, "message": 2}}`), 200, "entity", `{"__typename": "Pass", "door": 1, "message": 2}`)
		expect(t, c.do(t, "POST /enter", `{"with": {"message": "Shut"}}`), 422, "entity", `{"__typename": "EntryError", "message": "Shut"}`)
		expect(t, c.do(t, "POST /pay?fields=number", `{"with": {"success": false, "number": 1}}`), 422, "entity", `{"success": false, "number": 1}`)
	})

	t.Run("what was committed is a success, whatever its entity", func(t *testing.T) {
		reply := c.do(t, "POST /attempt", `{"ending": "unfit"}`)
		expect(t, reply, 200, "[entity,warnings.#,metadata]", `[null, 1, {"n": 9007199254740993}]`)
	})

	t.Run("an idempotency key", func(t *testing.T) {
		key := append(as("clerk"), "Idempotency-Key", "k1")
		first, again := c.do(t, "POST /items", `{"input": {"name": "Once"}}`, key...), c.do(t, "POST /items", `{"input": {"name": "Once"}}`, key...)
		const allButHints = "[status,message,entityId,entity,cascade.updated,cascade.metadata]" // a replay has one more hint
		expect(t, again, 201, allButHints, first.Get(allButHints).Raw)
		expectHeader(t, again, "Location", cmp.Or(first.Header.Get("Location"), "one"))
		expectFailure(t, c.do(t, "POST /items", `{"input": {"name": "Twice"}}`, key...), 422, "IDEMPOTENCY_KEY_REUSED", "")
	})

	t.Run("a replay has the status of the first response", func(t *testing.T) {
		for i, call := range []struct {
			route, body string
			status      int
		}{
			{"POST /items", `{"input": {"name": "Anvil"}}`, 200}, // a noop
			{"POST /attempt", `{"ending": "not_found"}`, 404},
			{"POST /enter", `{"with": {"door": 1, "message": 2}}`, 200},
			{"POST /enter", `{"with": {"message": "Shut"}}`, 422},
			{"POST /pay", `{"with": {"success": true}}`, 200},
			{"POST /pay?fields=number", `{"with": {"success": false, "number": 1}}`, 422},
		} {
			key := append(as("clerk"), "Idempotency-Key", "replay"+strconv.Itoa(i))
			first := c.do(t, call.route, call.body, key...)
			if first.Status != call.status {
				t.Errorf("%s %s: got %d %s, want %d", call.route, call.body, first.Status, first.Raw, call.status)
			}
			expect(t, c.do(t, call.route, call.body, key...), call.status, "", first.Raw)
		}
	})

	t.Run("bad requests write nothing", func(t *testing.T) {
		before := c.Value(t, "SELECT count(*) FROM ledger")
		for body, text := range map[string]string{
			`{"ending": "ok"`: "not JSON", `[]`: "one JSON object", `{"ending": "ok", "extra": 1}`: `no argument "extra"`, `{"ending": "ok", "ending": "noop"}`: "given twice",
		} {
			expectFailure(t, c.do(t, "POST /attempt", body), 400, "BAD_REQUEST", text)
		}
		expectFailure(t, c.do(t, "POST /attempt?ending=ok", ""), 400, "BAD_REQUEST", "in the body")
		expectFailure(t, c.do(t, "POST /attempt", `{"ending": "ok"}`, "Content-Type", "text/plain"), 415, "BAD_REQUEST", "application/json")
		expectFailure(t, c.do(t, "POST /attempt", `{"ending": "`+strings.Repeat("x", 1<<20)+`"}`), 413, "LIMIT_EXCEEDED", "")
		expectFailure(t, c.do(t, "POST /items", `{"name": "Flat"}`), 400, "BAD_REQUEST", "it belongs inside input")
		if after := c.Value(t, "SELECT count(*) FROM ledger"); after != before {
			t.Errorf("the ledger went from %s lines to %s", before, after)
		}
	})
}

func TestAnExposedSchemaIsServedOverREST(t *testing.T) {
	t.Parallel()
	t.Run("in Relay's form", func(t *testing.T) {
		t.Parallel()
		c := overREST(t, exposed(t, "graphql", "relay"))
		expect(t, c.do(t, "GET /seats/east wing/7?fields=label,message.id", ""), 200, "", `{"message": {"id": "750727362669608961"}, "label": "east wing7"}`)
		expect(t, c.do(t, "GET /totals", ""), 200, "", `[{"seats": "1"}]`)
		expect(t, c.do(t, "GET /inHall?wanted=east wing", ""), 200, "nodes", `[{"hall": "east wing", "seatNumber": 7, "messageId": "750727362669608961"}]`)
		expectFailure(t, c.do(t, "GET /seats?fields=near", ""), 400, "BAD_USER_INPUT", "needs arguments")

		created := c.do(t, "POST /seats", `{"hall": "west wing"}`)
		expect(t, created, 201, "entity.seatNumber", "1")
		expectHeader(t, created, "Location", "/rest/v1/seats/west%20wing/1")
		expect(t, c.do(t, "DELETE /seats/west wing/1", ""), 200, "status", `"success"`)
		expect(t, c.do(t, "GET /seatsAggregate", ""), 200, "aggregate.count", "1")
		expect(t, c.do(t, "POST /sweep", "{}"), 200, "", `{"status": "success", "entity": true}`)
		expect(t, c.do(t, "POST /odd", `{"upto": 3}`), 200, "entity", `[1, null, 3]`)
	})
	t.Run("under Hasura's names", func(t *testing.T) {
		t.Parallel()
		c := overREST(t, exposed(t, "hasura", "plain"))
		expect(t, c.do(t, "GET /message/750727362669608961", ""), 200, "",
			`{"id": 750727362669608961, "sent_at": "infinity", "score": 0.10, "mood": "on edge", "meta": {"a": 1}, "rank": 4, "address_1": "x", "address1": "y"}`)
		expect(t, c.do(t, `GET /message?fields=rank&order_by[id]=desc&where[meta][_contains]={"a":1}&where[mood][_eq]=on edge&where[rank][_gt]=3`, ""), 200, "", `[{"rank": 4}]`)
		expect(t, c.do(t, "GET /message_aggregate", ""), 200, "", `{"aggregate": {"count": 1}}`)
		expect(t, c.do(t, "GET /message_aggregate?fields=aggregate.sum", ""), 200, "aggregate.sum", `{"id": 750727362669608961, "score": 0.10, "rank": 4}`)
		expect(t, c.do(t, "POST /sweep", "{}"), 200, "entity", "true")
	})
}

func TestRESTFollowsTheHandlersOptions(t *testing.T) {
	t.Parallel()
	g := shop(t, "requests.introspection = false\nlimits.rate_per_minute = 8")
	get := func(g *gw.Gateway, path string, headers ...string) gw.Reply {
		return gw.Fetch(t, http.MethodGet, g.URL+path, nil, headers...)
	}

	t.Run("without introspection nothing reveals the schema", func(t *testing.T) {
		expectFailure(t, get(g, "/rest/v1/openapi.json"), 404, "NOT_FOUND", "no route")
		for _, query := range []string{"fields=nane", "limt=1", "name=x", "where[nane][_eq]=x", "where=%7B%22nane%22:%7B%7D%7D"} {
			if reply := get(g, "/rest/v1/items?"+query); reply.Status != 400 || strings.Contains(reply.Raw, "mean") || strings.Contains(reply.Raw, "inside") {
				t.Errorf("%s: %d %s", query, reply.Status, reply.Raw)
			}
		}
	})

	t.Run("the rate is shared with GraphQL", func(t *testing.T) {
		g := g.With(t, runtime.Options{})
		for g.Send(t, gw.Body("{ __typename }")).Status == 200 {
			continue
		}
		reply := get(g, "/rest/v1/items")
		expectFailure(t, reply, 429, "RATE_LIMITED", "")
		if reply.Header.Get("Retry-After") == "" {
			t.Error("there is no Retry-After")
		}
	})

	t.Run("a page may use every method", func(t *testing.T) {
		g, origin := g.With(t, runtime.Options{CORSOrigins: []string{"https://app.example.com"}}), []string{"Origin", "https://app.example.com"}
		for _, method := range []string{"PATCH", "DELETE", "PUT"} {
			expectHeader(t, gw.Fetch(t, http.MethodOptions, g.URL+"/rest/v1/items/1", nil,
				append(origin, "Access-Control-Request-Method", method, "Access-Control-Request-Headers", "idempotency-key")...), "Access-Control-Allow-Methods", method)
		}
		if exposed := get(g, "/rest/v1/items", origin...).Header.Get("Access-Control-Expose-Headers"); !strings.Contains(exposed, "Location") {
			t.Errorf("a page may read only %s", exposed)
		}
	})

	t.Run("at another path, and mounted", func(t *testing.T) {
		g := g.With(t, runtime.Options{Routes: runtime.Routes{REST: "/", GraphQL: "-"}})
		expect(t, get(g, "/health"), 200, "status", `"ok"`)
		mounted := httptest.NewServer(http.StripPrefix("/shop/", g.Handler))
		defer mounted.Close()
		expectHeader(t, gw.Fetch(t, http.MethodPost, mounted.URL+"/shop/shelves", strings.NewReader(`{"id": "m"}`)), "Location", "/shop/shelves/m")
		if reply := get(g.With(t, runtime.Options{Routes: runtime.Routes{REST: "-"}}), "/rest/v1/items"); reply.Status != 404 {
			t.Errorf("switched off, it gives %d", reply.Status)
		}
	})

	t.Run("callbacks and spans", func(t *testing.T) {
		spans := tracetest.NewSpanRecorder()
		g := g.With(t, runtime.Options{
			TracerProvider: trace.NewTracerProvider(trace.WithSpanProcessor(spans)),
			Caller:         func(r *http.Request, c *runtime.Caller) error { c.Role = r.Header["Role"][0]; return nil },
			FormatError:    func(_ context.Context, e *runtime.Error) { e.Code, e.Extensions["was"] = "OURS", e.Code },
		})
		expect(t, get(g, "/rest/v1/items/1?fields=cost", "Role", "shop_boss"), 200, "cost", "7777")
		expect(t, get(g, "/rest/v1/items/1?fields=cost", "Role", "shop_clerk"), 403, "[code,metadata]", `["OURS", {"was": "FORBIDDEN"}]`)
		expectFailure(t, get(g, "/rest/v1/items/1"), 500, "OURS", "internal error") // Caller panics without the header.
		if name := spans.Started()[0].Name(); name != "GET /rest/v1/items/{id}" {
			t.Errorf("the span is called %q", name)
		}
	})
}

func TestRoutesThatCannotBeServedDoNotCompile(t *testing.T) {
	t.Parallel()
	g := shop(t, "")
	const written = `count = "put /ledger/{line}"`
	route := func(text string) string { return strings.Replace(shopTOML, written, text, 1) }
	const second = `renameItem = { sql_source = "fn_update_item", operation = "update", returns = "Item", args = { id = "ID!", change = "ItemChange!" } }`

	refusesToCompile(t, g, shopTOML+second, "FQ202", "PATCH /items/{id} is needed by both renameItem and updateItem", "[rest.routes]")
	refusesToCompile(t, g, route(`count = "DELETE /items/{line}"`), "fraiseql.toml:13:", "both count and deleteItem")
	refusesToCompile(t, g, route(`greet = "GET /openapi.json"`), "the OpenAPI document")
	refusesToCompile(t, g, route(`count = "GET /count"`), "count is not a query")
	refusesToCompile(t, g, route(`cuont = false`), "count")
	refusesToCompile(t, g, route(`count = "POST /count/{lines}"`), "cannot have {lines}")
	refusesToCompile(t, g, route(`pay = "POST /pay/{with}"`), "cannot have {with}")
	refusesToCompile(t, g, route(`count = "POST /{line}"`), "write a method and a path")
	refusesToCompile(t, g, "requests.trusted_documents = \""+trustedFolder(t)+"\"\n"+strings.Replace(shopTOML, "grpc.enabled = true", "", 1), "[rest] takes any filter")

	fixed := gw.Compile(t, g.Pool, gw.Project(t, route(`renameItem = "POST /items/{id}/name", itemsAggregate = "GET /items/totals"`)+second))
	c := overREST(t, gw.Serve(t, fixed, g.Pool))
	expect(t, c.do(t, "POST /items/2/name", `{"change": {"name": "Gong"}}`), 200, "entity.name", `"Gong"`)
	expect(t, c.do(t, "GET /items/totals", ""), 200, "aggregate.count", "3")
}
