package queries_test

import (
	"cmp"
	"encoding/json"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"
)

// This file holds the sample values of the random tests, and says how they compare.

// There are few samples, so that rows tie. Some are equal but spelled differently, and some differ only beyond a
// float's precision.
var samples = map[string][]string{
	"ID":      {"1", "2", "9", "10", "11", "25", "3000000000"},
	"Int":     {"-3", "0", "1", "2", "9", "10"},
	"BigInt":  {"-9223372036854775808", "9", "10", "750727362669608961", "750727362669608962", "9223372036854775807"},
	"Decimal": {"-0.5", "0", "9", "9.00", "10", "1234567890123456789012345678901234567890.1", "1234567890123456789012345678901234567890.2", "0.000000000000000000000000000001"},
	"Float":   {"-2.5", "0", "0.1", "0.3", "0.30000000000000004", "9", "10", "1e-7"},
	"Boolean": {"false", "true"},
	"Mood":    moods,
	"String": {"", "a", "A", "ab", "a b", "a_b", "a%b", `a\b`, "a\nb", "9", "10", "null", "NULL", "é", "É", "e\u0301", "日本語", "\uffee", "🍓",
		`it's "$1"`, "{a,b}"},
	"DateTime": {"2025-01-01T00:00:00Z", "2025-01-01T05:30:00+05:30", "2024-12-31T23:00:00-08:00", "2025-01-01T01:00:00+14:00",
		"2025-01-01T00:00:00.000001Z", "1969-07-20T20:17:40Z"},
	"Date": {"1999-12-31", "2024-02-29", "2024-03-01", "2025-01-01"},
	"Time": {"00:00:00", "09:30:00", "09:30:00.5", "23:59:59"},
	"UUID": {"00000000-0000-0000-0000-000000000000", "0fffffff-0000-4000-8000-00000000000a", "7fffffff-0000-4000-8000-000000000001",
		"80000000-0000-4000-8000-000000000001", "a0000000-0000-4000-8000-000000000001", "a0000000-0000-4000-8000-00000000000f",
		"ffffffff-ffff-ffff-ffff-ffffffffffff"},
	"JSON": {`{}`, `[]`, `1`, `1.0`, `"a"`, `"null"`, `false`, `["a"]`, `["a", "b", 1]`, `[["a"]]`, `[null]`, `[{"a": 1}]`, `{"a": 1}`, `{"a": null}`,
		`{"b": "é", "a": 1}`, `{"a": {"b": [1, 2]}}`, `{"a": {"b": [2]}}`, `{"a": {"b": 2}}`, `{"snake_key": 750727362669608961}`, `{"snake_key": 750727362669608962}`},
}

var jsonKeys = []string{"a", "b", "null", "snake_key", "snakeKey", "é", ""}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func number(text string) *big.Rat {
	n, ok := new(big.Rat).SetString(text)
	if !ok {
		panic("not a number: " + text)
	}
	return n
}

// compare orders two values of a kind. Text is ordered by its bytes, as in the test databases.
func compare(kind, a, b string) int {
	switch kind {
	case "ID", "Int", "BigInt", "Decimal", "Float":
		return number(a).Cmp(number(b))
	case "DateTime":
		return must(time.Parse(time.RFC3339, a)).Compare(must(time.Parse(time.RFC3339, b)))
	case "Mood":
		return cmp.Compare(slices.Index(moods, a), slices.Index(moods, b))
	case "JSON":
		return strings.Compare(quoted(decode(a)), quoted(decode(b)))
	}
	return strings.Compare(a, b)
}

func quoted(v any) string { return string(must(json.Marshal(v))) }

// decode parses JSON. It rewrites 1.0 as 1, so that equal numbers among the samples compare as equal.
func decode(text string) any {
	var v any
	d := json.NewDecoder(strings.NewReader(strings.ReplaceAll(text, "1.0", "1")))
	d.UseNumber()
	return *must(&v, d.Decode(&v))
}

// contains implements jsonb's @> operator. Only the outermost array can contain a bare scalar.
func contains(whole, piece any, outermost bool) bool {
	switch piece := piece.(type) {
	case map[string]any:
		object, ok := whole.(map[string]any)
		for key, v := range piece {
			held, has := object[key]
			ok = ok && has && contains(held, v, false)
		}
		return ok
	case []any:
		list, ok := whole.([]any)
		return ok && every(piece, func(v any) bool {
			return slices.ContainsFunc(list, func(held any) bool { return contains(held, v, false) })
		})
	}
	if list, ok := whole.([]any); ok && outermost {
		return slices.Contains(list, piece)
	}
	return whole == piece
}

// hasKey implements jsonb's ? operator, which also matches a string in an array or a bare string.
func hasKey(v any, key string) bool {
	if object, ok := v.(map[string]any); ok {
		_, has := object[key]
		return has
	}
	return contains(v, key, true)
}

func every[T any](list []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(list, func(v T) bool { return !holds(v) })
}

// patterns pairs each SQL pattern with a Go regular expression that has the same meaning.
var patterns = map[string][][2]string{
	"like": {{``, `^$`}, {`%`, ``}, {`_`, `^.$`}, {`a%`, `^a`}, {`%b`, `b$`}, {`a_b`, `^a.b$`}, {`a\_b`, `^a_b$`}, {`%\%%`, `%`}, {`%\\%`, `\\`},
		{`É`, `^É$`}, {`_本_`, `^.本.$`}, {`null`, `^null$`}, {`%'%`, `'`}, {`a.b`, `^a\.b$`}},
	"similar": {{`a`, `^a$`}, {`(a|é)%`, `^[aé]`}, {`[0-9]+`, `^\d+$`}, {`a_b`, `^a.b$`}, {`a.b`, `^a\.b$`}, {`_{2,3}`, `^.{2,3}$`}, {`%\%%`, `%`}},
	"regex":   {{``, ``}, {`a`, `a`}, {`^.$`, `^.$`}, {`^a.b$`, `^a.b$`}, {`^\d+$`, `^\d+$`}, {`É|🍓`, `É|🍓`}, {`\$1`, `\$1`}, {`^nul+$`, `^nul+$`}},
}

func matcher(expression string, anyCase bool) func(string) bool {
	if anyCase {
		expression = "(?i)" + expression
	}
	return regexp.MustCompile("(?s)" + expression).MatchString
}
