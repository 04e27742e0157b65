package functions_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// A trip is one value's round trip. sent is its JSON, which is also its GraphQL literal. held is its text in
// PostgreSQL. back is the JSON that is returned, if that differs from sent.
type trip struct{ sent, held, back string }

var trips = []struct {
	sql, graphql string
	values       []trip
	refused      []string
}{
	{"smallint", "Int", []trip{{"-32768", "-32768", ""}, {"32767", "32767", ""}}, []string{"32768", "-32769"}},
	{"integer", "Int", []trip{{"-2147483648", "-2147483648", ""}, {"2147483647", "2147483647", ""}}, []string{"2147483648"}},
	{"bigint", "BigInt", []trip{{`"-9223372036854775808"`, "-9223372036854775808", ""}, {"9223372036854775807", "9223372036854775807", `"9223372036854775807"`}}, []string{"9223372036854775808"}},
	{"numeric", "Decimal", []trip{{`"1234567890123456789012345678901234567890.010"`, "1234567890123456789012345678901234567890.010", ""}, {"-0.1", "-0.1", `"-0.1"`}}, []string{`"one"`}},
	{"real", "Float", []trip{{"1.5", "1.5", ""}, {`"NaN"`, "NaN", ""}, {`"-Infinity"`, "-Infinity", ""}}, []string{"1e39"}},
	{"double precision", "Float", []trip{{"0.30000000000000004", "0.30000000000000004", ""}, {`"NaN"`, "NaN", ""}, {`"Infinity"`, "Infinity", ""}, {`"-Infinity"`, "-Infinity", ""}}, []string{`"1.5"`, "1e999"}},
	{"text", "String", []trip{{`""`, "", ""}, {`"NULL"`, "NULL", ""}, {`"é😀 '\"\\ {a,b}\n$1"`, "é😀 '\"\\ {a,b}\n$1", ""}}, []string{`"\u0000"`}},
	{"char(4)", "String", []trip{{`"abcd"`, "abcd", ""}}, nil},
	{"code", "String", []trip{{`"ab"`, "ab", `"ab  "`}}, []string{`"abcde"`}},
	{"boolean", "Boolean", []trip{{"true", "true", ""}, {"false", "false", ""}}, []string{`"true"`}},
	{"uuid", "UUID", []trip{{`"550E8400-E29B-41D4-A716-446655440000"`, "550e8400-e29b-41d4-a716-446655440000", `"550e8400-e29b-41d4-a716-446655440000"`}}, []string{`"550e"`}},
	{"date", "Date", []trip{{`"2024-02-29"`, "2024-02-29", ""}, {`"0001-01-01"`, "0001-01-01", ""}}, []string{`"2025-02-29"`}},
	{"time", "Time", []trip{{`"23:59:59.999999"`, "23:59:59.999999", ""}}, []string{`"25:00"`}},
	{"timetz", "Time", []trip{{`"10:30:00+05:30"`, "10:30:00+05:30", ""}}, nil},
	// The session's time zone is Berlin, where the first of these times does not exist.
	{"timestamp", "DateTime", []trip{{`"2025-03-30T02:30:00.123456"`, "2025-03-30 02:30:00.123456", ""}, {`"2025-01-15T10:30:00Z"`, "2025-01-15 11:30:00", `"2025-01-15T11:30:00"`}}, []string{`"2025-01-15"`}},
	{"timestamptz", "DateTime", []trip{{`"2025-01-15T10:30:00.5+01:00"`, "2025-01-15 10:30:00.5+01", `"2025-01-15T09:30:00.5+00:00"`}, {`"2025-01-15T10:30:00Z"`, "2025-01-15 11:30:00+01", `"2025-01-15T10:30:00+00:00"`}}, []string{`"2025-01-15T10:30:00"`}},
	{"interval", "String", []trip{{`"1 year 2 mons -3 days +04:05:06.7"`, "1 year 2 mons -3 days +04:05:06.7", ""}, {`"P1DT2H"`, "1 day 02:00:00", `"1 day 02:00:00"`}}, []string{`"soon"`}},
	{"bytea", "String", []trip{{`"\\x00ff5c"`, `\x00ff5c`, ""}, {`"\\x"`, `\x`, ""}}, []string{`"\\xf"`}},
	{"inet", "String", []trip{{`"192.0.2.1/24"`, "192.0.2.1/24", ""}, {`"2001:db8::1"`, "2001:db8::1/128", ""}}, []string{`"300.0.0.1"`}},
	{"json", "JSON", []trip{{`{"b": 750727362669608961}`, `{"b":750727362669608961}`, ""}, {`"text"`, `"text"`, ""}, {"false", "false", ""}}, nil},
	{"jsonb", "JSON", []trip{{`{"b": [1.10, null, {}]}`, `{"b": [1.10, null, {}]}`, ""}, {"true", "true", ""}, {"[]", "[]", ""}}, nil},
	{`"Wait"`, "Wait", []trip{{`"_3_WEEKS"`, "3 weeks", ""}, {`"IT_S_NOW"`, "it's, now", ""}}, []string{`"NEVER"`}},
	{"positive", "Int", []trip{{"1", "1", ""}}, []string{"0"}},
	{"int4range", "String", []trip{{`"[1,5]"`, "[1,6)", `"[1,6)"`}, {`"empty"`, "empty", ""}, {`"(,)"`, "(,)", ""}}, []string{`"[5,1]"`}},
	{"tstzrange", "String", []trip{{`"[\"2025-01-15 10:30:00+01\",)"`, `["2025-01-15 10:30:00+01",)`, `"[\"2025-01-15 09:30:00+00\",)"`}}, nil},
	{"int4multirange", "String", []trip{{`"{[1,2),[5,7)}"`, "{[1,2),[5,7)}", ""}}, nil},
}

var literalKey = regexp.MustCompile(`"(\w+)": `)

func TestEachTypesValuesSurviveARoundTrip(t *testing.T) {
	sql := `DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET TimeZone = ''Europe/Berlin''', current_database()); END $$;
		CREATE TYPE "Wait" AS ENUM ('3 weeks', 'it''s, now');
		CREATE DOMAIN positive AS int CHECK (VALUE > 0);
		CREATE DOMAIN code AS char(4);`
	declared := ""
	for i, c := range trips {
		sql += fmt.Sprintf(`
			CREATE TYPE box%[1]d AS (v %[2]s, vs %[2]s[]);
			CREATE FUNCTION echo%[1]d(v %[2]s) RETURNS %[2]s LANGUAGE sql IMMUTABLE RETURN v;
			CREATE FUNCTION held%[1]d(v %[2]s) RETURNS text LANGUAGE sql STABLE RETURN v::text;
			CREATE FUNCTION many%[1]d(v %[2]s[]) RETURNS %[2]s[] LANGUAGE sql IMMUTABLE RETURN v;
			CREATE FUNCTION boxed%[1]d(v box%[1]d) RETURNS box%[1]d LANGUAGE sql IMMUTABLE RETURN v;
			CREATE FUNCTION write%[1]d(v %[2]s) RETURNS %[2]s LANGUAGE sql RETURN v;
			CREATE FUNCTION fn_declared%[1]d(p_v %[2]s) RETURNS %[2]s LANGUAGE sql RETURN p_v;`, i, c.sql)
		declared += fmt.Sprintf("mutations.declared%d = { returns = %q, args = { v = %[2]q } }\n", i, c.graphql)
	}
	g := serve(t, public+declared, sql)
	expectNoFindings(t, g)

	for i, c := range trips {
		t.Run(c.sql, func(t *testing.T) {
			// send makes the request twice: with the value as a literal, and as a variable. In selection, # stands for
			// the type's index.
			send := func(operation, selection, value string, check func(gjson.Result)) {
				t.Helper()
				selection = strings.ReplaceAll(selection, "#", strconv.Itoa(i))
				literal := literalKey.ReplaceAllString(value, "$1: ")
				if c.graphql == "Wait" {
					literal = strings.Trim(value, `"`)
				}
				check(g.Do(t, operation+strings.ReplaceAll(selection, "$v", literal)))
				check(g.Do(t, operation+"($v: "+c.graphql+"!)"+selection, `{"v": `+value+`}`))
			}
			for _, v := range c.values {
				back := cmp.Or(v.back, v.sent)
				held, _ := json.Marshal(v.held)
				gives := func(want string) func(gjson.Result) {
					return func(response gjson.Result) { t.Helper(); gw.Data(t, response, want) }
				}
				send("query", `{ a: echo#(v: $v) b: held#(v: $v) c: many#(v: [$v, null, $v]) }`, v.sent, gives(fmt.Sprintf(`{"a": %s, "b": %s, "c": [%[1]s, null, %[1]s]}`, back, held)))
				send("mutation", `{ a: write#(v: $v) b: declared#(v: $v) }`, v.sent, gives(fmt.Sprintf(`{"a": %s, "b": %[1]s}`, back)))
				if c.sql != "timestamp" || v.back == "" {
					send("query", `{ a: boxed#(v: {v: $v, vs: [null, $v]}) { v vs } }`, v.sent, gives(fmt.Sprintf(`{"a": {"v": %s, "vs": [null, %[1]s]}}`, back)))
				}
			}
			g.ExpectData(t, fmt.Sprintf(`mutation { a: declared%d(v: null) }`, i), `{"a": null}`)
			for _, value := range c.refused {
				for operation, selection := range map[string]string{"query": `{ a: echo#(v: $v) }`, "mutation": `{ a: write#(v: $v) }`} {
					send(operation, selection, value, func(response gjson.Result) {
						if code := response.Get("errors.0.extensions.code").Str; !slices.Contains([]string{"GRAPHQL_VALIDATION_FAILED", "BAD_USER_INPUT", "VALIDATION_ERROR"}, code) {
							t.Errorf("%s in a %s gives %s", value, operation, response.Raw)
						}
					})
				}
			}
		})
	}
}
