package runtime_test

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// fetch makes a request with a JSON body, unless the headers set another type. headers are pairs of name and value.
func fetch(t *testing.T, method, url, body string, headers ...string) (int, http.Header, gjson.Result) {
	t.Helper()
	// MultiReader hides the body's length, so that a limit cannot rely on Content-Length.
	res := gw.Fetch(t, method, url, io.MultiReader(strings.NewReader(body)), headers...)
	return res.Status, res.Header, res.Result
}

func TestAMutationByGETIsRefused(t *testing.T) {
	g := notes(t)
	document := url.QueryEscape(`query Q {notes {id}} mutation M {` + call("flag", "SELECT 'ok'") + `}`)
	code, header, _ := fetch(t, http.MethodGet, g.URL+"/graphql?operationName=M&query="+document, "")
	if code != http.StatusMethodNotAllowed || header.Get("Allow") != "POST" {
		t.Errorf("got %d, Allow: %s", code, header.Get("Allow"))
	}
	_, _, res := fetch(t, http.MethodGet, g.URL+"/graphql?operationName=Q&query="+document, "")
	gw.Data(t, res, `{"notes": []}`)
}

func TestAMalformedRequestGetsAnErrorThatSaysWhy(t *testing.T) {
	g := notes(t)
	const good = `{"query": "{__typename}"}`
	for _, c := range []struct {
		method, body string
		headers      []string
		status       int
		message      string
	}{
		{"PUT", good, nil, 405, "GET or POST"},
		{"POST", good, []string{"Content-Type", "text/plain"}, 415, "must be application/json"},
		{"POST", good, []string{"Content-Type", "application/json; charset=latin1"}, 415, "UTF-8"},
		{"POST", good, []string{"Content-Encoding", "gzip"}, 415, "compressed"},
		{"POST", good, []string{"Accept", "text/html, application/json;q=0"}, 406, "accept application/"},
		{"POST", `{"query": `, nil, 400, "the body is not JSON: unexpected end"},
		{"POST", good, []string{"Content-Type", "application/x-www-form-urlencoded"}, 415, "must be application/json"},
		{"POST", good, []string{"Content-Type", "multipart/form-data; boundary=application/json"}, 415, "must be application/json"},
		{"POST", good, []string{"Content-Type", "text/plain; application/json"}, 415, "must be application/json"},
		{"POST", good, []string{"Content-Type", ""}, 415, "must be application/json"},
		{"POST", `"{__typename}"`, nil, 400, "one JSON object"},
		{"POST", `[]`, nil, 400, "the batch is empty"},
		{"POST", `[` + good + `, [` + good + `]]`, nil, 400, "item 1 of the batch: it must be one JSON object"},
		{"POST", `{"id": "7"}`, nil, 400, "query is required"},
		{"POST", `{"query": "{__typename}", "extensions": {"readAfter": 7}}`, nil, 400, "readAfter must be a string"},
		{"POST", "{\"query\": \"caf\xe9\"}", nil, 400, "not UTF-8"},
		{"POST", `{"query": "{note(id: \"\ud800\") {id}}"}`, nil, 400, "half of a surrogate pair"},
		{"POST", strings.Repeat("[", 100_000), nil, 400, "max depth"},
		{"POST", `{"query": "query A {__typename} query B {__typename}"}`, nil, 200, "choose one with operationName"},
		{"POST", `{"query": "{__typename}", "operationName": "A"}`, nil, 200, `no operation named "A"`},
		{"POST", `{"query": ""}`, nil, 200, "no operation"},
	} {
		status, _, res := fetch(t, c.method, g.URL+"/graphql", c.body, c.headers...)
		gw.Error(t, res, "BAD_REQUEST", c.message)
		if status != c.status {
			t.Errorf("%.40s %v: got %d, want %d", c.body, c.headers, status, c.status)
		}
	}
	_, _, res := fetch(t, "POST", g.URL+"/graphql", "\xef\xbb\xbf"+good+"\r\n", "Content-Type", "Application/JSON; Charset=UTF-8")
	gw.Data(t, res, `{"__typename": "Query"}`)
}

func TestEachLimitAllowsItsValueAndRefusesOneMore(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `
		limits = { max_body_bytes = 50000, max_depth = 3, max_selections = 10, max_rows = 5 }
		types.Tree = { sql_source = "tree", fields = { id = "ID!", name = "String", kid = "Tree" } }`,
		`CREATE TABLE tree AS SELECT id, '{}'::jsonb AS data FROM generate_series(1, 9) id`)
	padded := func(n int) string { return fmt.Sprintf("%-*s", n, `{"query": "{__typename}"}`) }
	filter := func(open, end string, n int) string {
		return gw.Body(`query($w: TreeBoolExp) {trees(where: $w) {id}}`, `{"w": `+strings.Repeat(open, n)+"{}"+strings.Repeat(end, n)+`}`)
	}
	parts := func(n int) string { return gw.Body(`{trees(where: {_or: [` + strings.Repeat("{}", n) + `]}) {id}}`) }
	reused := func(n int) string {
		return gw.Body(`query($s: String!) {trees(where: {name: {_in: [`+strings.Repeat("$s ", n)+`]}}) {id}}`, `{"s": "`+strings.Repeat("x", 39_998)+`"}`)
	}
	for _, c := range []struct{ within, beyond, code, message string }{
		{padded(50000), padded(50001), "LIMIT_EXCEEDED", "larger than 50000 bytes"},
		{gw.Body(`{trees {...K}} fragment K on Tree {kid {name}}`), gw.Body(`{trees {...K}} fragment K on Tree {kid {kid {name}}}`), "LIMIT_EXCEEDED", "more than 3 fields deep"},
		{gw.Body(`{a: trees {...K} b: trees {...K}} fragment K on Tree {id name kid: id}`), gw.Body(`{a: trees {...K} b: trees {...K id}} fragment K on Tree {id name kid: id}`), "LIMIT_EXCEEDED", "more than 10 selections"},
		{gw.Body(`{trees(limit: 5) {id}}`), gw.Body(`{trees(limit: 6) {id}}`), "BAD_USER_INPUT", "6 is more than the 5 rows"},
		{filter(`{"_not":`, `}`, 62), filter(`{"_not":`, `}`, 63), "BAD_USER_INPUT", "more than 64 levels"},
		{parts(999), parts(1000), "BAD_USER_INPUT", "more than 1000 parts"},
		{reused(10), reused(11), "LIMIT_EXCEEDED", "once for each use"},
		{gw.Body(`{trees(where: {id: {_in: [` + strings.Repeat("1 ", 19_900) + `]}}) {id}}`), gw.Body(`{trees(where: {id: {_in: [` + strings.Repeat("1 ", 20_000) + `]}}) {id}}`), "LIMIT_EXCEEDED", "20000 tokens"},
	} {
		_, _, res := fetch(t, "POST", g.URL+"/graphql", c.within)
		gw.Equal(t, res, "errors", ``)
		_, _, res = fetch(t, "POST", g.URL+"/graphql", c.beyond)
		gw.Error(t, res, c.code, c.message)
	}
	gw.Equal(t, g.Do(t, `{trees {id}}`), "data.trees.#", "5")
	gw.Equal(t, g.Do(t, `{__schema {queryType {fields {type {ofType {ofType {kind}}}}}}}`), "errors", ``)
}

func TestFragmentBombsAndCyclesAreRefused(t *testing.T) {
	g := notes(t)
	var bomb strings.Builder
	for i := range 15 {
		fmt.Fprintf(&bomb, "fragment F%d on Query {...F%d ...F%[2]d} ", i, i+1)
	}
	bomb.WriteString("fragment F15 on Query {__typename} ")
	gw.Error(t, g.Do(t, bomb.String()+`{...F0}`), "LIMIT_EXCEEDED", "too costly")
	gw.Error(t, g.Do(t, bomb.String()+`{__typename}`), "LIMIT_EXCEEDED", "too costly")
	gw.Error(t, g.Do(t, `{...A} fragment A on Query {...B} fragment B on Query {...A}`), "GRAPHQL_VALIDATION_FAILED", "within itself")
}

func TestSyntaxErrorsNameTheirCause(t *testing.T) {
	g := notes(t)
	for document, want := range map[string]string{
		"{notes\u00a0{id}}":     "U+00A0",
		`{note(id: "1) {id}}`:   "Unterminated string",
		`{note(id: '1') {id}}`:  "single quote",
		`{note(id: "\x") {id}}`: "escape sequence",
	} {
		gw.Error(t, g.Do(t, document), "GRAPHQL_PARSE_FAILED", want)
	}
}

func TestADocumentThatIsCostlyToValidateIsRefusedBeforeValidation(t *testing.T) {
	g := notes(t)
	nested := func(n int) string { return `{` + strings.Repeat(`...{__typename `, n) + strings.Repeat(`}`, n+1) }
	merged := func(n int) string { return `{` + strings.Repeat(`notes {id} `, n) + `}` }
	named := func(n int) string { return `{` + strings.Repeat(`x`, n) + `: __typename}` }
	for _, c := range [][3]string{
		{nested(50), nested(600), "too costly"},
		{merged(200), merged(999), "too costly"},
		{named(256), named(257), "longer than 256 bytes"},
	} {
		gw.Equal(t, g.Do(t, c[0]), "errors", ``)
		gw.Error(t, g.Do(t, c[1]), "LIMIT_EXCEEDED", c[2])
	}
	var operations strings.Builder
	for i := range 100 {
		fmt.Fprintf(&operations, "query q%d {...F} ", i)
	}
	gw.Error(t, g.Do(t, operations.String()+`fragment F on Query {notes(where: {id: {_in: [`+strings.Repeat("1 ", 12_000)+`]}}) {id}}`), "LIMIT_EXCEEDED", "too costly")
	gw.Equal(t, g.Do(t, `{`+strings.Repeat(`nope `, 50)+`}`), "errors.#", "20")
}

func TestAnOversizedResponseStillReportsWhatWasCommitted(t *testing.T) {
	g := notes(t, `[limits]`, `max_response_bytes = 1000`)
	const selection = ` {... on DoSuccess {status note {fullTitle} cascade {invalidations {scope}}}}`
	mutation := func(n int) string {
		return fmt.Sprintf(`do(title: %q, sql: "SELECT * FROM mutation_success('', $1, cascade => '{}')")`, strings.Repeat("x", n)) + selection
	}
	res := g.Do(t, `mutation {a: `+mutation(1)+` b: `+mutation(1000)+` c: `+call("flag", "SELECT 'ok'")+`}`)
	gw.Equal(t, res, "data", `{"a": {"status": "success", "note": {"fullTitle": "x"}, "cascade": {"invalidations": []}},
		"b": {"status": "success", "note": null, "cascade": {"invalidations": [{"scope": "ALL"}]}}, "c": true}`)
	gw.Error(t, res, "LIMIT_EXCEEDED", "larger than 1000 bytes")
	gw.Equal(t, res, "errors.#.path", `[["b"]]`)

	gw.Equal(t, g.Do(t, `{notes {id}}`), "data.notes.#", "3")
	for _, query := range []string{`{notes {fullTitle}}`, `{note(id: 2) {fullTitle}}`, `{__schema {types {name description}}}`} {
		res = g.Do(t, query)
		gw.Equal(t, res, "data", `null`)
		gw.Error(t, res, "LIMIT_EXCEEDED", "larger than 1000 bytes")
	}
}
