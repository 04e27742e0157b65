// The race detector changes what is allocated.
//go:build !race

package runtime_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	goruntime "runtime"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/encoding/protowire"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const mebibyte = 1 << 20

// filled repeats item until it nearly reaches the default limit on the size of a body.
func filled(item string) string { return strings.Repeat(item, (mebibyte-20_000)/len(item)) }

func numbered(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func nested(n int, open, inner, end string) string {
	return strings.Repeat(open, n) + inner + strings.Repeat(end, n)
}

// This test is not parallel, because it measures the allocations of the whole process.
func TestARequestAllocatesInProportionToTheLimitOnItsSize(t *testing.T) {
	g := gw.New(t, "rest.enabled = true\ngrpc.enabled = true\n"+libraryTOML, librarySQL)
	const (
		byIDs    = `query($v: [Int!]) {books(where: {pages: {_in: $v}}) {id}}`
		byJSON   = `query($v: JSON) {authors(where: {extra: {_eq: $v}}) {id}}`
		byFilter = `query($v: BookBoolExp) {books(where: $v) {id}}`
		byOrder  = `query($v: [BookOrderBy!]) {books(orderBy: $v) {id}}`
	)
	with := func(query, value string) string { return gw.Body(query, `{"v":`+value+`}`) }
	for _, c := range []struct {
		name, path, body string
		refusal          string // part of the error, if the request must be refused
		mebibytes        uint64
	}{
		{"a long list", "", with(`query($v: [Int!]) {books(where: {_not: {}, pages: {_in: $v}}) {id}}`, `[`+filled(`1,`)+`1]`), "", 48},
		{"a long list under many totals", "", with(`query($v: [Int!]) {booksAggregate(where: {pages: {_in: $v}}) {`+numbered(12, `a%d: aggregate {count} `)+`}}`, `[`+filled(`1000000,`)+`1]`), "repeats more than", 24},
		{"a long list that is not wanted", "", gw.Body(byIDs, `{"other":[`+filled(`1,`)+`1]}`), "", 8},
		{"many variables that are not wanted", "", gw.Body(byIDs, `{`+numbered(90_000, `"%d":1,`)+`"v":[]}`), "", 8},
		{"a long list in JSON", "", with(byJSON, `[`+filled(`1,`)+`1]`), "", 24},
		{"many lists in JSON", "", with(byJSON, `[`+filled(`[],`)+`1]`), "", 24},
		{"many large numbers in JSON", "", with(byJSON, `[`+filled(`1e400,`)+`1]`), "", 32},
		{"many filters", "", with(byFilter, `{"_or":[`+filled(`{},`)+`{}]}`), "1000 parts", 24},
		{"many sort keys", "", with(byOrder, `[`+filled(`{"id":"ASC"},`)+`{}]`), "", 24},
		{"many deep sort keys", "", with(byOrder, `[`+filled(`{"author":{"id":"ASC"}},`)+`{}]`), "", 40},
		{"deep variables", "", with(byJSON, nested(9000, `[`, ``, `]`)), "64 levels", 1},
		{"deeper variables", "", with(byJSON, nested(500_000, `[`, ``, `]`)), "max depth", 8},
		{"deep extensions", "", extended(`{__typename}`, nested(9000, `{"persistedQuery":`, `1`, `}`)), "", 2},
		{"deeper extensions", "", extended(`{__typename}`, filled(`{"a":`)), "max depth", 8},
		{"a long batch", "", `[` + filled(typename+`,`) + `{}]`, "10 operations", 8},
		{"a deep REST body", "/rest/v1/run", `{"sql":` + nested(9000, `[`, ``, `]`) + `}`, "64 levels", 1},
		{"a deeper REST body", "/rest/v1/run", `{"sql":` + filled(`[`), "max depth", 8},
		{"a long REST body", "/rest/v1/run", `{"sql":[` + filled(`1,`) + `1]}`, "a list", 8},

		{"thousands of aliases", "", gw.Body(`{` + numbered(4000, `a%d:books `) + `}`), "1000 aliases", 8},
		{"more aliases", "", gw.Body(`{` + numbered(50_000, `a%d:books{id} `) + `}`), "20000 tokens", 12},
		{"as many aliases as may be", "", gw.Body(`{` + numbered(1000, `a%d:books{id} `) + `}`), "", 16},
		{"a fragment bomb", "", gw.Body(`{...F} fragment F on Query {books {...B}} fragment B on Book {` + numbered(900, `a%d: editor {...A} `) + `} fragment A on Author {` + numbered(900, `a%d: id `) + `}`), "aliases", 8},
		{"a deep selection", "", gw.Body(nested(900, `{a`, ``, `}`)), "16 fields deep", 8},
		{"a deep literal", "", gw.Body(`{authors(where: {extra: {_eq: ` + nested(900, `[`, ``, `]`) + `}}) {id}}`), "64 levels", 8},
		{"a deeper literal", "", gw.Body(`{book(id: ` + filled(`[`)), "nesting depth", 12},
		{"a deep type", "", gw.Body(`query($v: ` + nested(900, `[`, `Int`, `]`) + `) {` + numbered(20, `a%d: book(id: $v) {id} `) + `}`), "Variable", 24},
		{"many variables", "", gw.Body(`query(` + numbered(4000, `$v%d: Int `) + `) {__typename}`), "never used", 8},
		{"many directives", "", gw.Body(`{__typename ` + strings.Repeat(`@a`, 9000) + `}`), "Unknown directive", 8},
		{"many arguments", "", gw.Body(`{books(` + numbered(6000, `a%d:1 `) + `) {id}}`), "Unknown argument", 8},
		{"many comments", "", gw.Body(strings.Repeat("#\n", 300_000) + `{__typename}`), "", 12},
		{"many lines in a string", "", gw.Body(`{book(id: """` + strings.Repeat("\n", 500_000) + `1""") {id}}`), "", 24},
		{"many escapes", "", gw.Body(`{authors(where: {name: {_eq: "` + strings.Repeat(`\n`, 300_000) + `"}}) {id}}`), "", 24},
		{"many numbers", "", gw.Body(`{book(id: [` + filled(`1 `) + `]) {id}}`), "20000 tokens", 16},
		{"many strings", "", gw.Body(`{book(id: [` + strings.Repeat(`"""""" `, 70_000) + `]) {id}}`), "20000 tokens", 16},
		{"a long enum value", "", with(byOrder, `{"id":"`+filled(`A`)+`"}`), "enum", 8},
	} {
		var res string
		expectAllocation(t, c.name, c.mebibytes, func() { res = post(g.Handler, cmp.Or(c.path, "/graphql"), c.body).Body.String() })
		if !strings.Contains(res, c.refusal) || c.refusal == "" && gjson.Get(res, "errors").Exists() {
			t.Errorf("%s: want %q, got %.300s", c.name, c.refusal, res)
		}
	}

	w := newGRPCCaller(t, g)
	deep, not := "", w.field("BookBoolExp", "_not", "")
	for range 2000 {
		deep = string(protowire.AppendString([]byte(not[:len(not)-1]), deep))
	}
	for _, c := range [][3]string{
		{"a deep message", deep, "levels"},
		{"many messages", w.field("BookBoolExp", "_or", filled(w.field("BookBoolExpList", "items", ""))), "65536 values"},
		{"as many messages as may be", w.field("BookBoolExp", "_or", strings.Repeat(w.field("BookBoolExpList", "items", not), 32_000)), "parts"},
		{"many numbers", w.field("BookBoolExp", "pages", w.field("IntComparisonExp", "_in", w.field("Int32List", "items", filled("\x01")))), "65536 values"},
	} {
		request, message := w.field("BooksRequest", "where", c[1]), ""
		expectAllocation(t, c[0], 40, func() { _, message = w.books(request) })
		if !strings.Contains(message, c[2]) {
			t.Errorf("%s: want %q, got %.300s", c[0], c[2], message)
		}
	}

	trusting := gw.Serve(t, gw.Compile(t, g.Pool, trustedProject(t)), g.Pool)
	for _, document := range []string{filled(`{}`), `{` + filled(`a `) + `}`, filled(`(`)} {
		body, res := gw.Body(document), ""
		expectAllocation(t, "what is not trusted", 16, func() { res = post(trusting.Handler, "/graphql", body).Body.String() })
		if !strings.Contains(res, "only its trusted") {
			t.Errorf("got %.300s", res)
		}
	}
}

func trustedProject(t *testing.T) string {
	file := gw.Project(t, `requests.trusted_documents = "."
		types.Book = { sql_source = "v_book", fields = { id = "ID!" } }`)
	if err := os.WriteFile(filepath.Join(filepath.Dir(file), "trusted.graphql"), []byte(`query Books {books {id}}`), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

func expectAllocation(t *testing.T, what string, mebibytes uint64, f func()) {
	t.Helper()
	var before, after goruntime.MemStats
	goruntime.ReadMemStats(&before)
	f()
	goruntime.ReadMemStats(&after)
	if got := after.TotalAlloc - before.TotalAlloc; got > mebibytes*mebibyte {
		t.Errorf("%s: %d MiB were allocated, and the limit is %d", what, got/mebibyte, mebibytes)
	}
}
