package runtime_test

import (
	"fmt"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const itemsSQL = `
CREATE TYPE kind AS ENUM ('small', '3 weeks', 'big');
CREATE DOMAIN item_kind AS kind;
CREATE TABLE tb_item (id int PRIMARY KEY, name text, rank int, kind item_kind, serial bigint, price numeric, seen_at timestamptz, ok bool);
INSERT INTO tb_item VALUES
  (1, 'a',  9,    'big',     750727362669608961, 1234567890123456789012345678901234567890.5, '2025-01-01 10:00+00', true),
  (2, 'b',  10,   'small',   750727362669608960, 1234567890123456789012345678901234567890.4, '2025-01-01 09:00+00', false),
  (3, 'b',  NULL, '3 weeks', NULL,               2.50,                                       '2025-01-01 11:00+00', NULL),
  (4, NULL, 9,    NULL,      -1,                 NULL,                                       NULL,                  true);
CREATE VIEW v_item AS SELECT id, to_jsonb(i) AS data FROM tb_item i;

-- Sorted as text, these timestamps would be in a different order.
CREATE TABLE tv_item AS SELECT id, data::json FROM v_item WITH NO DATA;
INSERT INTO tv_item SELECT id, data - 'seen_at' || jsonb_build_object('seenAt',
  (ARRAY['2025-01-01T05:00:00-05:00', '2025-01-01T18:00:00+09:00', '2025-01-01T11:00:00Z'])[id]) FROM v_item;`

func itemsTOML(source string) string {
	return `
enums.Kind = ["small", "3 weeks", "big"]
[types.Item]
sql_source = "` + source + `"
fields = { id = "ID!", name = "String", rank = "Int", kind = "Kind", serial = "BigInt", price = "Decimal", seenAt = "DateTime", ok = "Boolean" }`
}

// eachSource runs body against plain columns, a view's data column and a table's data column, which must all behave
// alike.
func eachSource(t *testing.T, body func(t *testing.T, g *gw.Gateway)) {
	t.Parallel()
	for _, source := range []string{"tb_item", "v_item", "tv_item"} {
		t.Run(source, func(t *testing.T) { body(t, gw.NewFrom(t, []string{itemsSQL}, itemsTOML(source))) })
	}
}

func expectIDs(t *testing.T, g *gw.Gateway, want, query string, variables ...string) {
	t.Helper()
	res := g.Do(t, query, variables...)
	got := ""
	for _, id := range res.Get("data.items.#.id").Array() {
		got += id.Str
	}
	if got != want || res.Get("errors").Exists() {
		t.Errorf("%s %v\ngot %s, want the ids %q", query, variables, res.Raw, want)
	}
}

func TestFiltersCompareAsTheirType(t *testing.T) {
	eachSource(t, func(t *testing.T, g *gw.Gateway) {
		for where, want := range map[string]string{
			`{name: {_eq: "b"}}`:                                         "23",
			`{name: {_neq: "b"}}`:                                        "1",
			`{name: {_eq: "b' OR true --"}}`:                             "",
			`{name: {_in: ["a", "x\",\"b", "\\"]}}`:                      "1",
			`{name: {_in: ["NULL"]}}`:                                    "",
			`{name: {_nin: ["a"]}}`:                                      "23",
			`{name: {_isNull: true}}`:                                    "4",
			`{name: {_isNull: false}}`:                                   "123",
			`{rank: {_gt: 9}}`:                                           "2",
			`{rank: {_gte: 9, _lt: 10}}`:                                 "14",
			`{rank: {_lte: 2147483647}}`:                                 "124",
			`{id: {_in: [1, "3"]}}`:                                      "13",
			`{ok: {_eq: false}}`:                                         "2",
			`{kind: {_eq: _3_WEEKS}}`:                                    "3",
			`{kind: {_in: big}}`:                                         "1",
			`{serial: {_eq: 750727362669608961}}`:                        "1",
			`{serial: {_lt: "750727362669608961"}}`:                      "24",
			`{price: {_eq: 2.5}}`:                                        "3",
			`{price: {_gt: 1234567890123456789012345678901234567890.4}}`: "1",
			`{price: {_lt: 1234567890123456789012345678901234567890}}`:   "3",
			`{seenAt: {_eq: "2025-01-01T12:00:00+02:00"}}`:               "1",
			`{seenAt: {_lt: "2025-01-01T10:00:00Z"}}`:                    "2",
			`{name: {_eq: "b"}, rank: {_eq: 10}}`:                        "2",
			`{_or: [{rank: {_eq: 10}}, {name: {_eq: "a"}}]}`:             "12",
			`{_not: {_or: [{id: {_eq: 1}}, {id: {_eq: 2}}]}}`:            "34",
			`{name: {_in: []}}`:                                          "",
			`{name: {_nin: []}}`:                                         "1234",
			`{_or: []}`:                                                  "",
			`{_and: []}`:                                                 "1234",
			`{_not: {}}`:                                                 "",
			`{}`:                                                         "1234",
			`null`:                                                       "1234",
		} {
			expectIDs(t, g, want, `{items(where: `+where+`) {id}}`)
		}
	})
}

func TestVariablesBehaveAsLiteralsDo(t *testing.T) {
	eachSource(t, func(t *testing.T, g *gw.Gateway) {
		expectIDs(t, g, "1", `query($k: [Kind!]) {items(where: {kind: {_in: $k}}) {id}}`, `{"k": "big"}`)
		expectIDs(t, g, "2", `query($x: [ItemBoolExp!]) {items(where: {_and: $x}) {id}}`, `{"x": {"rank": {"_eq": 10.0}}}`)
		expectIDs(t, g, "3", `query($b: Boolean) {items(where: {rank: {_isNull: $b}}) {id}}`, `{"b": true}`)
		expectIDs(t, g, "1", `query($s: BigInt) {items(where: {serial: {_eq: $s}}) {id}}`, `{"s": 750727362669608961}`)
		expectIDs(t, g, "2", `query($p: Decimal) {items(where: {price: {_eq: $p}}) {id}}`, `{"p": 1234567890123456789012345678901234567890.4}`)
		expectIDs(t, g, "1234", `query($unsent: String) {items(where: {name: {_eq: $unsent}}) {id}}`)
	})
}

func TestSortingIsTypedAndTotal(t *testing.T) {
	eachSource(t, func(t *testing.T, g *gw.Gateway) {
		for args, want := range map[string]string{
			`orderBy: {rank: ASC}`:                      "1423",
			`orderBy: {rank: DESC}`:                     "3214",
			`orderBy: {rank: ASC_NULLS_FIRST}`:          "3142",
			`orderBy: {rank: ASC_NULLS_LAST}`:           "1423",
			`orderBy: {rank: DESC_NULLS_FIRST}`:         "3214",
			`orderBy: {rank: DESC_NULLS_LAST}`:          "2143",
			`orderBy: {seenAt: ASC}`:                    "2134",
			`orderBy: {kind: ASC}`:                      "2314",
			`orderBy: {id: DESC}`:                       "4321",
			`orderBy: {rank: DESC, name: DESC}`:         "3241",
			`orderBy: {name: DESC, rank: DESC}`:         "4321",
			`orderBy: [{rank: ASC}, {id: DESC}]`:        "4123",
			`orderBy: {rank: ASC}, limit: 2`:            "14",
			`orderBy: {rank: ASC}, limit: 2, offset: 1`: "42",
			`limit: 0`: "",
			`limit: null, offset: null, orderBy: null`: "1234",
		} {
			expectIDs(t, g, want, `{items(`+args+`) {id}}`)
		}
		const byVariable = `query($o: [ItemOrderBy!]) {items(orderBy: $o) {id}}`
		expectIDs(t, g, "3241", byVariable, `{"o": [{"rank": "DESC"}, {"name": "DESC"}]}`)
		expectIDs(t, g, "4321", byVariable, `{"o": [{"name": "DESC"}, {"rank": "DESC"}]}`)
	})
}

func TestValuesStayExactAndInSelectionOrder(t *testing.T) {
	eachSource(t, func(t *testing.T, g *gw.Gateway) {
		gw.Data(t, g.Do(t, `{item(id: 1) {price serial kind id} other: item(id: "3") {kind price __typename} none: item(id: 9) {id}}`), `{
			"item": {"price": "1234567890123456789012345678901234567890.5", "serial": "750727362669608961", "kind": "big", "id": "1"},
			"other": {"kind": "_3_WEEKS", "price": "2.50", "__typename": "Item"},
			"none": null}`)
		gw.Data(t, g.Do(t, `{items(limit: 1) {__typename}}`), `{"items": [{"__typename": "Item"}]}`)
	})
}

func TestBadArgumentsNameTheirPath(t *testing.T) {
	t.Parallel()
	g := gw.New(t, itemsTOML("v_item"), itemsSQL)
	for query, want := range map[string]string{
		`{items(where: {name: {_eq: null}}) {id}}`:                     "where.name._eq: cannot be null; use _isNull",
		`{items(where: {name: null}) {id}}`:                            "where.name: cannot be null",
		`{items(where: {_or: [{_not: null}]}) {id}}`:                   "where._or[0]._not: cannot be null",
		`{items(where: {id: {_in: [1, "two"]}}) {id}}`:                 "where.id._in[1]: expected a whole number",
		`{items(orderBy: {name: null}) {id}}`:                          "orderBy[0].name: null is not a direction",
		`{items(limit: -1) {id}}`:                                      "limit: cannot be negative",
		`{items(offset: -1) {id}}`:                                     "offset: cannot be negative",
		`{item(id: "one") {id}}`:                                       "id: expected a whole number",
		`{items(where: {seenAt: {_eq: "0000-01-01T00:00:00Z"}}) {id}}`: "out of range",
	} {
		gw.Error(t, g.Do(t, query), "BAD_USER_INPUT", want)
	}
	const filtered = `query($w: ItemBoolExp) {items(where: $w) {id}}`
	for variables, want := range map[string]string{
		`{"w": {"name": {"_eq": null}}}`:            "use _isNull",
		`{"w": {"name": {"_in": ["a", "\u0000"]}}}`: `$w.name._in[1]: text cannot hold \u0000`,
		`{"w": {"name": {"_eq": "\ud800"}}}`:        "$w.name._eq: the string holds half of a surrogate pair",
		`{"w": {"price": {"_eq": 1e401}}}`:          "$w.price._eq: Decimal takes an exponent of at most ±400",
		`{"w": {"\ud800": {}}}`:                     "the key holds half of a surrogate pair",
		`{"w": {"names": {}}}`:                      "did you mean name?",
		`{"w": {"rank": {"_eq": 2147483648}}}`:      "$w.rank._eq: Int takes a whole number",
		`{"w": {"seenAt": {"_eq": "yesterday"}}}`:   "$w.seenAt._eq: DateTime takes",
	} {
		gw.Error(t, g.Do(t, filtered, variables), "BAD_USER_INPUT", want)
	}
	gw.Error(t, g.Do(t, `{items(where: {name: {_eq: "\u0000"}}) {id}}`), "GRAPHQL_VALIDATION_FAILED", `where.name._eq: text cannot hold \u0000`)
}

func TestACachedPlanHoldsNoVariablesValue(t *testing.T) {
	t.Parallel()
	g := gw.New(t, itemsTOML("v_item"), itemsSQL)
	const limited = `query($n: Int = 1) {items(limit: $n) {id}}`
	expectIDs(t, g, "12", limited, `{"n": 2}`)
	expectIDs(t, g, "1", limited)

	const conditional = `query($skip: Boolean = false) {item(id: 1) {name @skip(if: $skip) id name}}`
	gw.Data(t, g.Do(t, conditional, `{"skip": true}`), `{"item": {"id": "1", "name": "a"}}`)
	gw.Data(t, g.Do(t, conditional), `{"item": {"name": "a", "id": "1"}}`)
	gw.Error(t, g.Do(t, conditional, `{"skip": null}`), "BAD_USER_INPUT", "$skip")
}

func TestPostgreSQLsLimitsOnColumnsArgumentsAndNamesDoNotApply(t *testing.T) {
	t.Parallel()
	var keys, fields, selection, want []string
	for i := range 450 {
		keys = append(keys, fmt.Sprintf("jsonb_build_object('f%d', %d)", i, i))
		fields = append(fields, fmt.Sprintf(`f%d = "Int!"`, i))
		selection = append(selection, fmt.Sprintf("f%d", i))
		want = append(want, fmt.Sprintf(`"f%d": %d`, i, i))
	}
	g := gw.New(t, `
		types.Wide = { sql_source = "v_wide", fields = { a = "Part", b = "Part", c = "Part", d = "Part", odd = { type = "Int", key = "it's \\ odd" } } }
		types.Part.fields = {`+strings.Join(fields, ", ")+`}`, `
		CREATE TABLE v_wide AS SELECT 1 AS id, jsonb_build_object('a', o, 'b', o, 'c', o, 'd', o, 'it''s \ odd', 7) AS data
		FROM (SELECT `+strings.Join(keys, " || ")+`) AS s(o)`)

	alias, part := strings.Repeat("x", 70), "{"+strings.Join(want, ",")+"}"
	gw.Data(t, g.Do(t, `{wide(id: 1) {`+alias+`1: odd `+alias+`2: odd a {...P} b {...P} c {...P} d {...P}}} fragment P on Part {`+strings.Join(selection, " ")+`}`),
		`{"wide": {"`+alias+`1": 7, "`+alias+`2": 7, "a": `+part+`, "b": `+part+`, "c": `+part+`, "d": `+part+`}}`)
}

const faultyTOML = `
[types.Post]
sql_source = "tv_post"
fields = { title = "String!", note = "String", views = "Int", author = "User", owner = "User!", tags = "[String!]", readers = "[User]!", extra = "JSON" }
[types.User.fields]
name = "String!"
bio = "String"`

func TestBadDataIsAnErrorWithItsPath(t *testing.T) {
	t.Parallel()
	g := gw.New(t, faultyTOML, `CREATE TABLE tv_post (id int, data jsonb); INSERT INTO tv_post VALUES
		(1, '{"title": "a", "views": "SECRET", "author": {"bio": "b"}, "owner": {"name": "o", "password": "SECRET"}, "tags": ["x", null],
		      "readers": [{"name": "r"}, {"name": null}, "SECRET"], "extra": {"snake_key": [1.50]}}'),
		(2, '{"title": null, "author": "SECRET", "views": 3000000000}')`)

	for _, c := range []struct{ query, data, paths string }{
		{`{post(id: 1) {note extra owner {name} owner {bio}}}`, `{"post": {"note": null, "extra": {"snake_key": [1.50]}, "owner": {"name": "o", "bio": null}}}`, ``},
		{`{post(id: 1) {title views}}`, `{"post": {"title": "a", "views": null}}`, `[["post", "views"]]`},
		{`{post(id: 2) {views}}`, `{"post": {"views": null}}`, `[["post", "views"]]`},
		{`{post(id: 1) {by: author {bio name} title}}`, `{"post": {"by": null, "title": "a"}}`, `[["post", "by", "name"]]`},
		{`{post(id: 2) {author {__typename}}}`, `{"post": {"author": null}}`, `[["post", "author"]]`},
		{`{post(id: 2) {owner {bio}}}`, `{"post": null}`, `[["post", "owner"]]`},
		{`{post(id: 1) {tags}}`, `{"post": {"tags": null}}`, `[["post", "tags", 1]]`},
		{`{post(id: 1) {readers {name}}}`, `{"post": {"readers": [{"name": "r"}, null, null]}}`, `[["post", "readers", 1, "name"], ["post", "readers", 2]]`},
		{`{a: post(id: 2) {title} b: post(id: 1) {title}}`, `{"a": null, "b": {"title": "a"}}`, `[["a", "title"]]`},
		{`{posts {title} post(id: 1) {title}}`, `null`, `[["posts", 1, "title"]]`},
	} {
		res := g.Do(t, c.query)
		gw.Equal(t, res, "data", c.data)
		gw.Equal(t, res, "errors.#.path", c.paths)
		if strings.Contains(res.Raw, "SECRET") {
			t.Errorf("%s shows what no field declares: %s", c.query, res.Raw)
		}
	}
	if !strings.Contains(g.Log(), `path="[post views]"`) {
		t.Errorf("bad data should be logged:\n%s", g.Log())
	}
}

func TestAFieldNamedDataDoesNotExposeTheDataColumn(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `types.Note = { sql_source = "tv_note", fields = { title = "String", data = "JSON" } }`,
		`CREATE TABLE tv_note AS SELECT 1 AS id, '{"title": "a", "secret": 1}'::jsonb AS data`)
	gw.Data(t, g.Do(t, `{notes {title data}}`), `{"notes": [{"title": "a", "data": null}]}`)
}

func TestColumnsServeFiltersAndFieldsThatDataLacks(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `types.Item = { sql_source = "v", fields = { id = "ID!", rank = "Int", tags = "[String]", at = "DateTime" } }`, `
		CREATE VIEW v AS SELECT n AS id, -n AS rank, ARRAY['t', NULL] AS tags, '2025-01-01'::timestamp AS at, jsonb_build_object('rank', n) AS data
		FROM generate_series(1, 2) n`)
	gw.Data(t, g.Do(t, `{items(where: {rank: {_lt: 0}}, orderBy: {rank: ASC}, limit: 1) {id rank tags at}}`),
		`{"items": [{"id": "2", "rank": 2, "tags": ["t", null], "at": "2025-01-01T00:00:00"}]}`)
}

const functionsSQL = `
CREATE TABLE log (id int);
CREATE FUNCTION fn_search(query text, lim int DEFAULT 20) RETURNS jsonb LANGUAGE sql AS $$
  SELECT jsonb_build_object('total_count', lim, 'words', string_to_array(query, ' '), 'secret', 1) $$;
CREATE FUNCTION fn_numbers(n int) RETURNS SETOF int LANGUAGE sql AS 'SELECT generate_series(1, n)';
CREATE FUNCTION fn_write() RETURNS int LANGUAGE sql AS 'INSERT INTO log VALUES (1) RETURNING id';
CREATE FUNCTION fn_refuse() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RAISE 'not today'; END $$;
CREATE FUNCTION fn_snapshot() RETURNS text LANGUAGE sql AS $$ SELECT current_setting('transaction_isolation') || ' ' || now() $$;
CREATE FUNCTION fn_mine(p_user text) RETURNS text LANGUAGE sql AS 'SELECT p_user';`

const functionsTOML = `
types.Log = { sql_source = "log", fields.id = "ID!" }
types.Found.fields = { totalCount = "Int!", words = "[String!]!" }
[queries]
search = { returns = "Found!", args = { query = "String!", limit = { type = "Int", param = "lim" } } }
numbers = { returns = "[Int!]!", args.n = "Int!" }
write = { returns = "Int" }
refuse = { returns = "Int" }
snapshot = { returns = "String" }
mine = { returns = "String", args.user = { type = "ID!", inject = "jwt:sub" } }`

func TestFunctionQueriesRunReadOnly(t *testing.T) {
	t.Parallel()
	g := gw.New(t, functionsTOML, functionsSQL)
	gw.Data(t, g.Do(t, `{search(query: "a b") {words totalCount} numbers(n: 2) none: numbers(n: 0)}`),
		`{"search": {"words": ["a", "b"], "totalCount": 20}, "numbers": [1, 2], "none": []}`)
	gw.Error(t, g.Do(t, `{write}`), "INTERNAL_ERROR", "internal error")
	gw.Data(t, g.Do(t, `{logs {id}}`), `{"logs": []}`)
	gw.Error(t, g.Do(t, `{mine}`), "UNAUTHORIZED", "jwt:sub")
	gw.Error(t, g.Do(t, `{mine(user: "x")}`), "GRAPHQL_VALIDATION_FAILED", "Unknown argument")
}

func TestRootFieldsShareASnapshotButNotAFailure(t *testing.T) {
	t.Parallel()
	g := gw.New(t, functionsTOML, functionsSQL)
	res := g.Do(t, `{a: snapshot refuse write b: snapshot}`)
	if a := res.Get("data.a").Str; !strings.HasPrefix(a, "repeatable read") || a != res.Get("data.b").Str {
		t.Errorf("the root fields did not share one transaction: %s", res.Raw)
	}
	gw.Error(t, res, "VALIDATION_ERROR", "not today")
	gw.Equal(t, res, "errors.#.path", `[["refuse"], ["write"]]`)

	g.Exec(t, `DROP FUNCTION fn_refuse`)
	res = g.Do(t, `{numbers(n: 1) refuse}`)
	gw.Equal(t, res, "data", `{"numbers": [1], "refuse": null}`)
	if strings.Contains(res.Raw, "fn_refuse") || !strings.Contains(g.Log(), "fn_refuse() does not exist") {
		t.Errorf("PostgreSQL's text should be only in the log:\n%s\n%s", res.Raw, g.Log())
	}
}

func TestAViewReplacedWhileServingIsRetried(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `types.Note = { sql_source = "v_note", fields.title = "String" }`,
		`CREATE VIEW v_note AS SELECT 1 AS id, jsonb_build_object('title', 'old') AS data`)
	gw.Data(t, g.Do(t, `{notes {title}}`), `{"notes": [{"title": "old"}]}`)
	// The result type of the prepared statement changes, which raises SQLSTATE 0A000.
	g.Exec(t, `DROP VIEW v_note; CREATE VIEW v_note AS SELECT 1 AS id, json_build_object('title', 'new') AS data`)
	gw.Data(t, g.Do(t, `{notes {title}}`), `{"notes": [{"title": "new"}]}`)
}

func TestFiltersUseIndexesAndGenericPlans(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `types.Post = { sql_source = "tv_post", fields = { createdAt = "DateTime", viewCount = { type = "Int", key = "view_count" } } }`, `
		CREATE TABLE tv_post AS SELECT id, now() + id * interval '1s' AS created_at, jsonb_build_object('view_count', id) AS data FROM generate_series(1, 20000) id;
		CREATE INDEX newest ON tv_post (created_at DESC, id);
		CREATE INDEX views ON tv_post (((data->>'view_count')::int));
		ANALYZE tv_post`)
	for _, c := range []struct{ args, statement, params, index string }{
		{`orderBy: {createdAt: DESC}, limit: 50`, `%DESC%`, `50`, "newest"},
		{`where: {viewCount: {_eq: 7}}`, `%WHERE%`, `7, 100`, "views"},
	} {
		for range 10 {
			gw.Equal(t, g.Do(t, `{posts(`+c.args+`) {viewCount}}`), "errors", ``)
		}
		// Sequential requests reuse one connection, so the query below sees their prepared statements.
		prepared := `FROM pg_prepared_statements WHERE statement LIKE 'SELECT t.data%' AND statement LIKE '` + c.statement + `'`
		var plan string
		if err := g.Pool.QueryRow(t.Context(), `EXPLAIN (FORMAT JSON) EXECUTE `+g.Value(t, `SELECT name `+prepared)+`(`+c.params+`)`).Scan(&plan); err != nil {
			t.Fatal(err)
		}
		if !strings.Contains(plan, `"Index Name": "`+c.index+`"`) || c.index == "newest" && strings.Contains(plan, "Sort") {
			t.Errorf("%s is planned as %s", c.args, plan)
		}
		if g.Value(t, `SELECT generic_plans > 0 `+prepared) != "true" {
			t.Errorf("%s is planned again on every call", c.args)
		}
	}
}

func TestMoneyIntervalAndInetSortByValueRatherThanAsText(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `types.Item = { sql_source = "item", fields = { id = "ID!", price = "String", span = "String", host = "String" } }`, `
		CREATE TABLE item (id int, price money, span interval, host inet);
		INSERT INTO item VALUES (1, 10, '10 days', '192.0.2.10'), (2, 9, '9 days', '192.0.2.9')`)
	for _, field := range []string{"price", "span", "host"} {
		expectIDs(t, g, "21", `{items(orderBy: {`+field+`: ASC}) {id}}`)
	}
}

func TestValuesInsideDataKeepTheirOwnEquality(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `types.Item = { sql_source = "v", fields = { id = "ID!", code = "String", at = "Time", fullName = "String" } }`, `
		CREATE TABLE t AS SELECT 1 AS id, 'ab'::char(4) AS code, '10:00+02'::timetz AS at;
		CREATE VIEW v AS SELECT id, to_jsonb(t) || '{"full_name": null, "fullName": "x"}' AS data FROM t`)
	for where, want := range map[string]string{`code: {_eq: "ab"}`: "1", `at: {_eq: "10:00:00-05:00"}`: "", `fullName: {_isNull: true}`: "1"} {
		expectIDs(t, g, want, `{items(where: {`+where+`}) {id}}`)
	}
}
