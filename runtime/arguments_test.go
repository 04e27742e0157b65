package runtime_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// Each function in echoSQL returns its arguments as the response's metadata.
const echoSQL = `
CREATE TYPE "Period" AS ENUM ('daily', '3 weeks');
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE DOMAIN short AS varchar(2);
CREATE FUNCTION echo(jsonb) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success(metadata => $1)';
CREATE FUNCTION fn_whole(payload jsonb) RETURNS mutation_response LANGUAGE sql AS 'SELECT echo(payload)';
CREATE FUNCTION fn_spread(user_full_name text, p_nick text DEFAULT 'default', p_settings jsonb DEFAULT NULL, p_period "Period" DEFAULT NULL, p_address jsonb DEFAULT NULL)
  RETURNS mutation_response LANGUAGE sql AS 'SELECT echo(jsonb_build_array(user_full_name, p_nick, p_settings, p_period, p_address))';
CREATE FUNCTION fn_ids(p_author_id int, p_post_id int) RETURNS mutation_response LANGUAGE sql AS 'SELECT echo(jsonb_build_array(p_author_id, p_post_id))';
CREATE FUNCTION fn_nameless(int, text DEFAULT 'default') RETURNS mutation_response LANGUAGE sql AS 'SELECT echo(jsonb_build_array($1, $2))';
CREATE FUNCTION fn_variadic(q text, VARIADIC tags text[] DEFAULT '{}') RETURNS mutation_response LANGUAGE sql AS 'SELECT echo(to_jsonb(q))';
CREATE FUNCTION fn_typed(
  code char(4) DEFAULT NULL, tiny short DEFAULT NULL, count positive DEFAULT NULL, small smallint DEFAULT NULL, periods "Period"[] DEFAULT NULL,
  words text[] DEFAULT NULL, big bigint DEFAULT NULL, exact numeric DEFAULT NULL, id uuid DEFAULT NULL, at timestamp DEFAULT NULL,
  day date DEFAULT NULL, clock time DEFAULT NULL, span interval DEFAULT NULL, people jsonb[] DEFAULT NULL, "order" bool DEFAULT NULL
) RETURNS mutation_response LANGUAGE sql AS $$
  SELECT echo(jsonb_strip_nulls(jsonb_build_object('code', code, 'tiny', tiny, 'count', count, 'small', small, 'periods', periods, 'words', words, 'big', big,
    'exact', exact, 'id', id, 'at', at::timestamptz AT TIME ZONE 'UTC', 'day', day, 'clock', clock, 'span', span, 'people', people, 'order', "order"))) $$;`

const echoTOML = `
enums.Period = ["DAILY", "3 weeks"]
types.Nothing.fields.id = "ID"
inputs.Address.fields = { streetName = "String", zip = { type = "String", key = "postal" }, next = "[Address!]" }
inputs.Person.fields = { fullName = "String", nick = "String", settings = "JSON", period = "Period", address = "Address" }
inputs.Numbers.fields = { big = "BigInt", exact = "Decimal", id = "ID", level = { type = "Int!", default = 3 } }
[mutations]
whole = { returns = "Nothing", args.input = "Person!" }
numbers = { sql_source = "fn_whole", returns = "Nothing", args.input = "Numbers!" }
spread = { returns = "Nothing", args.input = "Person" }
ids = { returns = "Nothing", args = { id = "Int!", authorId = "Int!" } }
nameless = { returns = "Nothing", args = { a = "Int!", b = "String" } }
variadic = { returns = "Nothing", args.q = "String!" }
injected = { sql_source = "fn_ids", returns = "Nothing", args = { postId = "Int!", authorId = { type = "ID!", inject = "jwt:sub" } } }
[mutations.typed]
returns = "Nothing"
[mutations.typed.args]
code = "String"
tiny = "String"
count = "Int"
small = "Int"
periods = "[Period]"
words = "[String]"
big = "BigInt"
exact = "Decimal"
id = "ID"
at = "DateTime"
day = "Date"
clock = "Time"
span = "String"
people = "[Person!]"
order = "Boolean"`

func TestArgumentsArriveAsTheyWereSent(t *testing.T) {
	t.Parallel()
	g := gw.New(t, echoTOML, echoSQL)
	const forty = "1234567890123456789012345678901234567890"
	for _, c := range []struct{ name, variables, call, sent, want string }{
		{"Whole", ``, `whole(input: {fullName: "A", nick: null, period: _3_WEEKS, settings: {darkMode: [{fontSize: 1.50}]}, address: {zip: "1", next: {streetName: "S"}}})`, `null`,
			`{"nick": null, "period": "3 weeks", "address": {"next": [{"street_name": "S"}], "postal": "1"}, "settings": {"darkMode": [{"fontSize": 1.50}]}, "full_name": "A"}`},
		{"Whole", `($p: Person!)`, `whole(input: $p)`, `{"p": {"settings": {"camelKey": "é\n"}, "period": "DAILY"}}`, `{"period": "daily", "settings": {"camelKey": "é\n"}}`},
		{"Whole", `($a: String, $b: String)`, `whole(input: {fullName: $a, nick: $b, settings: {a: $a, b: $b}})`, `{"b": null}`, `{"nick": null, "settings": {"b": null}}`},
		{"Numbers", ``, `numbers(input: {big: "750727362669608961", exact: ` + forty + `, id: 7})`, `null`, `{"id": "7", "big": 750727362669608961, "exact": ` + forty + `, "level": 3}`},
		{"Spread", ``, `spread(input: {fullName: "A", settings: "text", period: DAILY, address: {streetName: "S"}})`, `null`, `["A", "default", "text", "daily", {"street_name": "S"}]`},
		{"Spread", `($n: String)`, `spread(input: {nick: $n})`, `null`, `[null, "default", null, null, null]`},
		{"Spread", `($n: String)`, `spread(input: {nick: $n})`, `{"n": null}`, `[null, null, null, null, null]`},
		{"Spread", ``, `spread`, `null`, `[null, "default", null, null, null]`},
		{"Variadic", ``, `variadic(q: "q")`, `null`, `"q"`},
		{"Ids", ``, `ids(id: 1, authorId: 2)`, `null`, `[2, 1]`},
		{"Nameless", ``, `nameless(a: 1)`, `null`, `[1, "default"]`},
		{"Nameless", ``, `nameless(a: 1, b: "b")`, `null`, `[1, "b"]`},
		{"Typed", ``, `typed(code: "abcd", count: 1, order: false)`, `null`, `{"code": "abcd", "count": 1, "order": false}`},
		{"Typed", ``, `typed(periods: [_3_WEEKS, null], words: ["a\"b\\", "NULL", null, "", "{x,y}"])`, `null`, `{"words": ["a\"b\\", "NULL", null, "", "{x,y}"], "periods": ["3 weeks", null]}`},
		{"Typed", `($b: BigInt, $e: Decimal)`, `typed(big: $b, exact: $e)`, `{"b": 750727362669608961, "e": ` + forty + `.5}`, `{"big": 750727362669608961, "exact": ` + forty + `.5}`},
		{"Typed", ``, `typed(at: "2025-01-01T12:00:00+02:00", day: "2025-02-03", clock: "10:30", span: "2 days")`, `null`,
			`{"at": "2025-01-01T10:00:00", "day": "2025-02-03", "span": "2 days", "clock": "10:30:00"}`},
		{"Typed", ``, `typed(people: [{fullName: "A\""}])`, `null`, `{"people": [{"full_name": "A\""}]}`},
	} {
		gw.Data(t, g.Do(t, `mutation`+c.variables+` {m: `+c.call+` {... on `+c.name+`Success {metadata}}}`, c.sent), `{"m": {"metadata": `+c.want+`}}`)
	}
}

func TestArgumentsThatDoNotFitAreRefusedRatherThanTruncated(t *testing.T) {
	t.Parallel()
	g := gw.New(t, echoTOML, echoSQL)
	for call, fields := range map[string]string{
		`typed(tiny: "abc")`:  `[{"field": "tiny"}]`,
		`typed(count: 0)`:     `[{"field": "count"}]`,
		`typed(span: "soon")`: `[{"field": "span"}]`,
		`typed(small: 40000)`: `[{"field": "small"}]`,
		`typed(id: "x")`:      `[{"field": "id"}]`,
	} {
		gw.Data(t, g.Do(t, `mutation {`+call+` {... on MutationError {code errors {field}}}}`), `{"typed": {"code": "VALIDATION_ERROR", "errors": `+fields+`}}`)
	}
	gw.Error(t, g.Do(t, `mutation($p: Person!) {whole(input: $p) {__typename}}`, `{"p": {"settings": {"a": ["\u0000"]}}}`), "BAD_USER_INPUT", `$p.settings.a[0]: text cannot hold \u0000`)
	gw.Data(t, g.Do(t, `mutation {injected(postId: 1) {... on MutationError {code}}}`), `{"injected": {"code": "UNAUTHORIZED"}}`)
	gw.Data(t, g.Do(t, `{_empty}`), `{"_empty": null}`)
}

func TestCamelCaseKeysReachTheFunctionInCamelCase(t *testing.T) {
	t.Parallel()
	g := gw.New(t, "schema.json_keys = 'camelCase'\n"+echoTOML, echoSQL)
	gw.Data(t, g.Do(t, `mutation {whole(input: {address: {streetName: "S"}}) {... on WholeSuccess {metadata}}}`), `{"whole": {"metadata": {"address": {"streetName": "S"}}}}`)
}
