package functions_test

import (
	"strconv"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const shopSQL = `
CREATE TABLE tb_shop (id int PRIMARY KEY, name text NOT NULL, secret text DEFAULT 'hidden');
CREATE TABLE tb_item (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, shop_id int REFERENCES tb_shop, label text NOT NULL);
CREATE VIEW v_shop AS SELECT id, name, jsonb_build_object('id', id, 'secret', secret) AS data FROM tb_shop;
CREATE VIEW v_item AS SELECT id, shop_id, jsonb_build_object('id', id, 'label', label) AS data FROM tb_item;
CREATE TABLE trace (note text);
INSERT INTO tb_shop VALUES (1, 'Corner');

-- fn_say writes a row, and returns its argument.
CREATE FUNCTION fn_say(p_result jsonb) RETURNS jsonb LANGUAGE sql AS $$ INSERT INTO trace VALUES ('said'); SELECT p_result $$;
CREATE FUNCTION fn_read(p_result jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE RETURN p_result;
`

const shopTOML = `
[types.Shop]
sql_source = "v_shop"
fields = { id = "ID!", name = "String!", items = { type = "[Item!]!", on = { id = "shop_id" } } }
[types.Item]
sql_source = "v_item"
fields = { id = "ID!", label = "String!" }
`

func TestJSONBBecomesACustomType(t *testing.T) {
	g := serve(t, shopTOML+`
[types.Receipt.fields]
total = "Decimal!"
lineCount = "Int!"
note = "String"
shop = "Shop"
parts = "[Part!]"
[types.Part.fields]
size = "Int!"
[mutations.say]
returns = "Receipt"
args = { result = "JSON" }
[queries.read]
returns = "Receipt"
args = { result = "JSON" }`, shopSQL)
	expectNoFindings(t, g)
	g.ExpectData(t, `mutation { say(result: {total: 10.50, line_count: 2, private: 1, shop: {id: 1}}) { lineCount total note shop { id itemsAggregate { aggregate { count } } } } }`,
		`{"say": {"lineCount": 2, "total": "10.50", "note": null, "shop": {"id": "1", "itemsAggregate": {"aggregate": {"count": 0}}}}}`,
		`mutation { say(result: null) { total } }`, `{"say": null}`)
	g.ExpectValue(t, `SELECT count(*) FROM trace`, "2")

	// A bad result is rolled back, whether or not the bad field is selected.
	for request, message := range map[string]string{
		`say(result: {total: 1}) { lineCount }`:                                    `lineCount is Int!, but under the key "line_count" public.fn_say returned no value`,
		`say(result: {total: 1, line_count: null}) { total }`:                      `under the key "line_count" public.fn_say returned no value`,
		`say(result: {total: 1, line_count: "two"}) { total }`:                     `"line_count" public.fn_say returned a value that does not fit`,
		`say(result: {total: 1, line_count: 1, parts: [{size: 1}, {}]}) { total }`: `under the key "size"`,
		`say(result: {total: 1, line_count: 1, shop: {id: 1}}) { shop { name } }`:  `under the key "name"`,
		`say(result: [1]) { total }`:                                               `say is Receipt, but public.fn_say returned a value that does not fit`,
	} {
		response := g.Do(t, "mutation {"+request+"}")
		gw.Error(t, response, "INVALID_DATA", message)
		gw.Equal(t, response, "data", `{"say": null}`)
	}
	g.ExpectValue(t, `SELECT count(*) FROM trace`, "2")
	gw.Error(t, g.Do(t, `{ read(result: {total: 1}) { lineCount } }`), "INVALID_DATA", `under the key "line_count" public.fn_read returned no value`)
}

func TestAResultThatReportsFailureIsRolledBack(t *testing.T) {
	g := serve(t, `
types.Outcome.fields = { success = "Boolean!", error = "String" }
mutations.say = { returns = "Outcome", args = { result = "JSON" } }
mutations.audited = { sql_source = "fn_say", returns = "Outcome", on_failure = "commit", args = { result = "JSON" } }
types.Mute.fields = { note = "String" }
mutations.mute = { sql_source = "fn_say", returns = "Mute", args = { result = "JSON" } }
mutations.shop = { sql_source = "fn_say", returns = "Shop", args = { result = "JSON" } }`+shopTOML, shopSQL)
	g.ExpectData(t, `mutation { say(result: {success: false, error: "NO_FUNDS"}) { success error } }`, `{"say": {"success": false, "error": "NO_FUNDS"}}`)
	response := g.Do(t, `mutation @transaction { a: say(result: {success: true}) { success } b: say(result: {success: false}) { success } }`)
	gw.Equal(t, response, "data", `{"a": null, "b": {"success": false}}`)
	gw.Error(t, response, "ROLLED_BACK", "no effect")
	g.ExpectValue(t, `SELECT count(*) FROM trace`, "0")

	// A failure that the type cannot express is an error. A client cannot use @transaction to roll back a failure that
	// must commit.
	gw.Error(t, g.Do(t, `mutation { mute(result: {success: false, note: "x"}) { note } }`), "FAILED", "public.fn_say returned a result whose success is false")
	gw.Error(t, g.Do(t, `mutation { shop(result: {success: false, id: 1}) { __typename } }`), "FAILED", "success is false")
	gw.Error(t, g.Do(t, `mutation { shop(result: {error: "NO"}) { __typename } }`), "INVALID_DATA", "none of its keys")
	gw.Error(t, g.Do(t, `mutation @transaction { audited(result: {success: false}) { success } }`), "GRAPHQL_VALIDATION_FAILED", "cannot be part of a @transaction")
	g.ExpectValue(t, `SELECT count(*) FROM trace`, "0")

	g.ExpectData(t, `mutation { audited(result: {success: false}) { success } say(result: {success: true}) { success } }`, `{"audited": {"success": false}, "say": {"success": true}}`)
	g.ExpectValue(t, `SELECT count(*) FROM trace`, "2")
}

func TestAUnionsMemberIsChosenByTypenameAndThenByKeys(t *testing.T) {
	g := serve(t, shopTOML+`
[unions]
EntryResult = ["EntrySuccess", "EntryError"]
[types.EntrySuccess]
fields = { accessToken = "String!", shop = "Shop!" }
[types.EntryError]
fields = { code = "String!", message = "String" }
[mutations.entry]
sql_source = "fn_say"
returns = "EntryResult"
args = { result = "JSON" }
[queries]
entry = { sql_source = "fn_read", returns = "EntryResult", args = { result = "JSON" } }
entries = { sql_source = "fn_read", returns = "[EntryResult]", args = { result = "JSON" } }`, shopSQL)
	expectNoFindings(t, g)
	gw.Contains(t, g.SDL, "union EntryResult = EntrySuccess | EntryError")

	// Go chooses the member for a plain selection, and SQL for a selection with a relationship.
	for shop, selected := range map[string]string{"{ id }": `{"id": "1"}`, "{ items { id } }": `{"items": []}`} {
		selection := `{ __typename ... on EntrySuccess { shop ` + shop + ` } ... on EntryError { code } }`
		success, failure := `{"__typename": "EntrySuccess", "shop": `+selected+`}`, `{"__typename": "EntryError", "code": "NO"}`
		for _, c := range []struct{ result, want string }{
			{`{"access_token": "t", "shop": {"id": 1}}`, success},
			{`{"accessToken": "t", "shop": {"id": 1}, "code": "NO"}`, success},
			{`{"access_token": null, "shop": {"id": 1}, "code": "NO", "__typename": null}`, failure},
			{`{"access_token": "t", "shop": {"id": 1}, "code": "NO", "__typename": "EntryError"}`, failure},
			{`{"access_token": "t"}`, ""}, {`{"code": "NO", "__typename": "Shop"}`, ""}, {`{"code": "NO", "__typename": 1}`, ""}, {`"code"`, ""}, {`[7]`, ""},
		} {
			for _, operation := range []string{"query", "mutation"} {
				g.Exec(t, `DELETE FROM trace`)
				response := g.Do(t, operation+`($r: JSON) { entry(result: $r) `+selection+` }`, `{"r": `+c.result+`}`)
				if c.want == "" {
					gw.Error(t, response, "INVALID_DATA", "returned none of its members")
				} else {
					gw.Data(t, response, `{"entry": `+c.want+`}`)
				}
				g.ExpectValue(t, `SELECT count(*) > 0 FROM trace`, strconv.FormatBool(operation == "mutation" && c.want == success))
			}
		}
		g.ExpectData(t, `{ entries(result: [{code: "NO"}, null, {access_token: "t", shop: {id: 1}}]) `+selection+` }`, `{"entries": [`+failure+`, null, `+success+`]}`)
	}
}

func TestAValueThatCouldBeTwoMembersOfAUnionNeedsTypename(t *testing.T) {
	g := serve(t, shopTOML+`
[unions]
EntryResult = ["EntrySuccess", "EntryError"]
[types.EntrySuccess]
fields = { code = "String!", shop = "Shop" }
[types.EntryError]
fields = { code = "String!", message = "String!" }
[mutations.entry]
sql_source = "fn_say"
returns = "EntryResult"
args = { result = "JSON" }`, shopSQL)
	gw.Contains(t, g.Diagnostics, "FQ510")

	// Go chooses the member for a plain selection, and SQL for a selection with a relationship.
	for _, shop := range []string{"{ id }", "{ items { id } }"} {
		document := `mutation($r: JSON) { entry(result: $r) { __typename ... on EntrySuccess { shop ` + shop + ` } } }`
		g.Exec(t, `DELETE FROM trace`)
		gw.Error(t, g.Do(t, document, `{"r": {"code": "NO", "message": "Closed"}}`), "INVALID_DATA", "needs the __typename")
		g.ExpectValue(t, `SELECT count(*) FROM trace`, "0")
		gw.Data(t, g.Do(t, document, `{"r": {"code": "NO", "message": "Closed", "__typename": "EntryError"}}`), `{"entry": {"__typename": "EntryError"}}`)
		gw.Data(t, g.Do(t, document, `{"r": {"code": "YES"}}`), `{"entry": {"__typename": "EntrySuccess", "shop": null}}`)
	}
}

func TestColumnsBecomeFields(t *testing.T) {
	g := serve(t, shopTOML+`
[types.Move]
fields = { fromBalance = "Decimal!", status = "Kind!", tags = "[String!]!" }
[types.Total]
fields = { total = "Int!" }
[enums]
Kind = ["ON_HOLD"]
[mutations]
move = { returns = "Move", args = { rows = "Int!" } }
moves = { sql_source = "fn_move", returns = "[Move!]!", args = { rows = "Int!" } }
settle = { returns = "Move", args = { fromBalance = "Decimal!" } }
stock = { returns = "Shop", args = { label = "String!" } }
[queries]
total = { returns = "Total!" }
pair = { returns = "Total" }
everyShop = { returns = "[Shop!]!" }
likeShop = { returns = "Shop" }`, shopSQL, `
CREATE TYPE kind AS ENUM ('on hold');
CREATE FUNCTION fn_move(p_rows int) RETURNS TABLE (from_balance numeric, status kind, tags text[], private text) LANGUAGE sql AS $$
  INSERT INTO trace VALUES ('moved');
  SELECT n * 1.5, 'on hold'::kind, ARRAY['a'], 'x' FROM generate_series(1, p_rows) n $$;
CREATE FUNCTION fn_settle(INOUT from_balance numeric, OUT status kind, OUT tags text[]) LANGUAGE sql AS $$ SELECT -from_balance, 'on hold'::kind, '{}'::text[] $$;
CREATE FUNCTION fn_stock(label text) RETURNS v_shop LANGUAGE sql AS $$ INSERT INTO tb_item (shop_id, label) VALUES (1, label); TABLE v_shop $$;
CREATE FUNCTION fn_total(OUT total int) LANGUAGE sql STABLE RETURN 7;
CREATE FUNCTION fn_pair() RETURNS TABLE (total int) LANGUAGE sql STABLE AS 'VALUES (1), (2)';
CREATE FUNCTION fn_every_shop() RETURNS SETOF v_shop LANGUAGE sql STABLE AS 'TABLE v_shop';
CREATE FUNCTION fn_like_shop() RETURNS TABLE (id int, name text, data jsonb) LANGUAGE sql STABLE AS 'TABLE v_shop'`)
	expectNoFindings(t, g)
	g.ExpectData(t,
		`mutation { move(rows: 1) { fromBalance status tags } }`, `{"move": {"fromBalance": "1.5", "status": "ON_HOLD", "tags": ["a"]}}`,
		`mutation { move(rows: 0) { status } moves(rows: 2) { fromBalance } none: moves(rows: 0) { status } }`,
		`{"move": null, "moves": [{"fromBalance": "1.5"}, {"fromBalance": "3.0"}], "none": []}`,
		`mutation { settle(fromBalance: "2") { fromBalance tags } }`, `{"settle": {"fromBalance": "-2", "tags": []}}`,
		// The relationship is read in a later statement, and so shows the write.
		`mutation { stock(label: "tea") { name items { label } } }`, `{"stock": {"name": "Corner", "items": [{"label": "tea"}]}}`,
		`{ total { total } everyShop { id name items { label } } likeShop { id name } }`,
		`{"total": {"total": 7}, "everyShop": [{"id": "1", "name": "Corner", "items": [{"label": "tea"}]}], "likeShop": {"id": "1", "name": "Corner"}}`)
	g.ExpectValue(t, `SELECT count(*) FROM trace`, "4")

	gw.Error(t, g.Do(t, `mutation { move(rows: 2) { status } }`), "INVALID_DATA", "public.fn_move returned more than one row")
	g.ExpectValue(t, `SELECT count(*) FROM trace`, "4")
	gw.Error(t, g.Do(t, `{ pair { total } }`), "INVALID_DATA", "public.fn_pair returned more than one row")
}

func TestCountsAndBulkWritesAreReturnedAndExceptionsRollBack(t *testing.T) {
	g := serve(t, shopTOML+`
[types.Created]
fields = { items = "[ID!]!" }
[inputs]
ItemInput.fields = { shopId = "Int!", label = "String!" }
[mutations]
addItems = { returns = "Created", operation = "create", args = { items = "[ItemInput!]!" } }
addRaw = { sql_source = "fn_add_items", returns = "JSON", args = { items = "[ItemInput!]!" } }
clear = { returns = "Int!", args = { label = "String!" } }`, shopSQL, `
CREATE FUNCTION fn_add_items(payload jsonb) RETURNS mutation_response LANGUAGE sql AS $$
  WITH made AS (INSERT INTO tb_item (shop_id, label) SELECT shop_id, label FROM jsonb_populate_recordset(NULL::tb_item, payload) RETURNING id)
  SELECT mutation_success(entity => jsonb_build_object('items', jsonb_agg(id))) FROM made $$;
CREATE FUNCTION fn_clear(p_label text) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE gone int;
BEGIN
  DELETE FROM tb_item WHERE label LIKE p_label;
  GET DIAGNOSTICS gone = ROW_COUNT;
  IF p_label = '%' THEN RAISE 'Not all at once'; END IF;
  RETURN gone;
END $$`)
	expectNoFindings(t, g)
	g.ExpectData(t,
		`mutation { addItems(items: [{shopId: 1, label: "a"}, {shopId: 1, label: "a"}]) { ... on AddItemsSuccess { entity { items } } } }`, `{"addItems": {"entity": {"items": ["1", "2"]}}}`,
		`mutation { addRaw(items: {shopId: 1, label: "b"}) { ... on AddRawSuccess { entity } } }`, `{"addRaw": {"entity": {"items": [3]}}}`)
	response := g.Do(t, `mutation { some: clear(label: "a") all: clear(label: "%") }`)
	gw.Equal(t, response, "data", `{"some": 2, "all": null}`)
	gw.Error(t, response, "VALIDATION_ERROR", "Not all at once")
	g.ExpectValue(t, `SELECT string_agg(label, '') FROM tb_item`, "b")
}

func TestAPagedSearchRunsReadOnly(t *testing.T) {
	g := serve(t, shopTOML+`
[types.Page.fields]
items = "[Item!]!"
hasMore = "Boolean!"
[queries]
search = { returns = "Page!", args = { query = "String!", limit = { type = "Int", default = 1, param = "lim" } } }
sneak = { sql_source = "fn_say", returns = "JSON", args = { result = "JSON" } }`, shopSQL, `
INSERT INTO tb_item (label) VALUES ('green tea'), ('black tea'), ('jam');
CREATE FUNCTION fn_search(query text, lim int) RETURNS jsonb LANGUAGE sql STABLE AS $$
  WITH hit AS (SELECT data, row_number() OVER (ORDER BY id) n FROM v_item WHERE data->>'label' ~ query)
  SELECT jsonb_build_object('items', coalesce(jsonb_agg(data ORDER BY n) FILTER (WHERE n <= lim), '[]'), 'has_more', count(*) > lim) FROM hit $$`)
	g.ExpectData(t, `{ search(query: "tea") { items { label } hasMore } }`, `{"search": {"items": [{"label": "green tea"}], "hasMore": true}}`)
	gw.Error(t, g.Do(t, `{ sneak(result: 1) }`), "INTERNAL_ERROR", "")
	gw.Contains(t, g.Log(), "read-only transaction")
}

func TestAResultPastTheLimitIsRolledBack(t *testing.T) {
	g := serve(t, `
limits.max_response_bytes = 100
mutations.fill = { returns = "String", args = { n = "Int!" } }`, shopSQL, `
CREATE FUNCTION fn_fill(n int) RETURNS text LANGUAGE sql AS $$ INSERT INTO trace VALUES (n); SELECT repeat('x', n) $$`)
	for _, request := range []string{`fill(n: 99)`, `fill(n: 5000)`, `first: fill(n: 60) fill(n: 61)`} {
		response := g.Do(t, "mutation {"+request+"}")
		gw.Error(t, response, "LIMIT_EXCEEDED", "larger than 100 bytes; the mutation has no effect")
		gw.Equal(t, response, "data.fill", "null")
	}
	g.ExpectData(t, `mutation { fill(n: 98) }`, `{"fill": "`+strings.Repeat("x", 98)+`"}`)
	g.ExpectValue(t, `SELECT string_agg(note, ' ') FROM trace`, "60 98")
}

func TestDeclarationsReachEveryKindOfParameter(t *testing.T) {
	g := serve(t, `
inputs.SpotInput.fields = { zipCode = "String!", floor = "Int" }
[queries]
one = { sql_source = "fn_size(int)", returns = "String", args = { n = "Int!" } }
other = { sql_source = "public.fn_size(n bigint)", returns = "String", args = { n = "Int!" } }
gaps = { returns = "String", args = { last = { type = "[Int!]", param = "$3" }, first = { type = "String", param = "$1" } } }
spot = { returns = "String", args = { input = "SpotInput!" } }`, `
CREATE FUNCTION fn_size(n int) RETURNS text LANGUAGE sql STABLE RETURN 'small';
CREATE FUNCTION fn_size(n bigint) RETURNS text LANGUAGE sql STABLE RETURN 'large';
CREATE FUNCTION fn_gaps(text = 'a,b', int = 1 + 1, VARIADIC int[] = '{9}') RETURNS text LANGUAGE sql STABLE RETURN format('%s %s %s', $1, $2, $3);
CREATE TYPE spot AS (floor int, unused text, zip_code varchar(5));
CREATE FUNCTION fn_spot(p_at spot) RETURNS text LANGUAGE sql STABLE RETURN p_at::text`)
	expectNoFindings(t, g)
	g.ExpectData(t, `{ one(n: 1) other(n: 1) }`, `{"one": "small", "other": "large"}`,
		`{ a: gaps b: gaps(last: [1, 2]) c: gaps(first: null, last: []) }`, `{"a": "a,b 2 {9}", "b": "a,b 2 {1,2}", "c": " 2 {}"}`,
		`{ spot(input: {zipCode: "12345", floor: 3}) }`, `{"spot": "(3,,12345)"}`)
	gw.Error(t, g.Do(t, `{ spot(input: {zipCode: "123456"}) }`), "VALIDATION_ERROR", "too long")

	g.Exec(t, `ALTER TYPE spot ADD ATTRIBUTE newer int`)
	gw.Lacks(t, g.Verify(t), "FQ")
	g.ExpectData(t, `{ spot(input: {zipCode: "1"}) }`, `{"spot": "(,,1,)"}`)
	// The artifact holds the defaults that a positional call must spell out, so changing one is drift.
	g.Exec(t, `CREATE OR REPLACE FUNCTION fn_gaps(text = 'a,b', int = 3, VARIADIC int[] = '{9}') RETURNS text LANGUAGE sql STABLE RETURN ''`)
	gw.Contains(t, g.Verify(t), "FQ601", "fn_gaps")
}
