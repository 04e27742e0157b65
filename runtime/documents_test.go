package runtime_test

import (
	"crypto/sha256"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// hashOf returns the extensions that identify a persisted query by its hash.
func hashOf(text string) string {
	return fmt.Sprintf(`{"persistedQuery": {"version": 1, "sha256Hash": "%x"}}`, sha256.Sum256([]byte(text)))
}

func TestAPersistedQueryIsStoredOnlyUnderItsOwnHash(t *testing.T) {
	g := notes(t)
	const query, write = `{notes {id}}`, `mutation {flag(sql: "SELECT 'ok'")}`
	byHash := `{"extensions":` + hashOf(query) + `}`
	gw.Error(t, g.Post(t, extended(write, hashOf(query))), "BAD_REQUEST", "not the hash of the query")
	missed := g.Send(t, byHash, "Accept", "application/graphql-response+json")
	gw.Error(t, missed.Result, "PERSISTED_QUERY_NOT_FOUND", "PersistedQueryNotFound")
	expectStatus(t, missed, 200)
	if missed.Header.Get("Cache-Control") != "no-store" {
		t.Error("the response to an unknown hash lacks Cache-Control: no-store")
	}
	gw.Data(t, g.Post(t, extended(query, hashOf(query))), `{"notes": []}`)
	gw.Data(t, g.Post(t, byHash), `{"notes": []}`)

	gw.Data(t, g.Post(t, extended(write, hashOf(write))), `{"flag": true}`)
	if status, _, _ := fetch(t, "GET", g.URL+"/graphql?extensions="+url.QueryEscape(hashOf(write)), ""); status != 405 {
		t.Errorf("a persisted mutation by GET: %d", status)
	}
	expectNotes(t, g, "1")
}

// projectTrusting writes the notes project with trusted_documents set to at, writes the files beside it, and returns
// the project's path.
func projectTrusting(t *testing.T, at string, files map[string]string) string {
	t.Helper()
	project := gw.Project(t, notesTOML+fmt.Sprintf("\n[requests]\ntrusted_documents = %q", at))
	for name, text := range files {
		file := filepath.Join(filepath.Dir(project), name)
		if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return project
}

func TestOnlyTrustedDocumentsAreAccepted(t *testing.T) {
	open := notes(t)
	open.Exec(t, `INSERT INTO tb_note (full_title) VALUES ('a b')`)
	const list, data = "query List {\n  notes(where: {fullTitle: {_eq: \"a b\"}}) { id }\n}\n", `{"notes": [{"id": "1"}]}`
	for at, files := range map[string]map[string]string{
		"ops":         {"ops/notes/list.graphql": "\xef\xbb\xbf" + strings.ReplaceAll(list, "\n", "\r\n"), "ops/README.md": "not GraphQL"},
		"flat.json":   {"flat.json": fmt.Sprintf("\xef\xbb\xbf"+`{"notes/list": %q}`, list)},
		"apollo.json": {"apollo.json": fmt.Sprintf(`{"format": "apollo-persisted-query-manifest", "version": 1, "operations": [{"id": "notes/list", "name": "List", "type": "query", "body": %q}]}`, list)},
	} {
		project := projectTrusting(t, at, files)
		g := gw.Serve(t, gw.Compile(t, open.Pool, project), open.Pool)
		if strings.Contains(string(g.Artifact), filepath.Dir(project)) {
			t.Error("the artifact holds a path")
		}
		for _, body := range []string{
			`{"documentId": "notes/list"}`, `{"doc_id": "notes/list"}`, `{"id": "notes/list", "query": null}`,
			fmt.Sprintf(`{"documentId": "sha256:%x"}`, sha256.Sum256([]byte(list))), `{"extensions":` + hashOf(list) + `}`,
			gw.Body(list), gw.Body(`query List{notes(where:{fullTitle:{_eq:"a b"},}){id}} # laid out otherwise`),
		} {
			gw.Data(t, g.Post(t, body), data)
		}
		_, _, res := fetch(t, "GET", g.URL+"/graphql?documentId=notes/list", "")
		gw.Data(t, res, data)
		gw.Data(t, g.Execute(t, runtime.Request{DocumentID: "notes/list"}), data)

		const other = `{notes {code}}`
		for _, body := range []string{
			gw.Body(other), gw.Body(""), gw.Body(`{__schema {types {name}}}`), `{"documentId": "other"}`, extended(other, hashOf(other)),
			extended(other, hashOf(list)), `{"documentId": "notes/list", "query": "{notes {code}}"}`,
			gw.Body(strings.Replace(list, "a b", "a  b", 1)), gw.Body(list + other),
			fmt.Sprintf(`{"query": %q, "operationName": "Mine"}`, list+"query Mine "+other),
		} {
			refused := g.Send(t, body)
			expectStatus(t, refused, 403)
			gw.Error(t, refused.Result, "DOCUMENT_NOT_TRUSTED", "trusted documents")
		}
		gw.Error(t, g.Post(t, `{"extensions":`+hashOf(other)+`}`), "PERSISTED_QUERY_NOT_FOUND", "")
		gw.Error(t, g.Post(t, batchOf(gw.Body(list), gw.Body(other))).Get("1"), "DOCUMENT_NOT_TRUSTED", "")
		gw.Error(t, g.Execute(t, runtime.Request{Query: other}), "DOCUMENT_NOT_TRUSTED", "")
	}

	g := gw.Serve(t, gw.Compile(t, open.Pool, projectTrusting(t, "ops", map[string]string{
		"ops/two.gql":       "# é\nquery A { notes { ...Outer } }\nquery B { __typename }",
		"ops/parts.graphql": "# 漢字\nfragment Outer on Note { ...Inner } fragment Inner on Note { id } fragment Spare on Note { code }",
	})), open.Pool)
	gw.Data(t, g.Post(t, `{"documentId": "two", "operationName": "A"}`), data)
	gw.Data(t, g.Do(t, `fragment Inner on Note {id} query A {notes {...Outer}} fragment Outer on Note {...Inner}`), data)
	gw.Error(t, g.Do(t, `fragment Inner on Note {code} query A {notes {...Outer}} fragment Outer on Note {...Inner}`), "DOCUMENT_NOT_TRUSTED", "")
}

func TestBadTrustedDocumentsDoNotCompile(t *testing.T) {
	g := notes(t)
	for _, c := range []struct {
		at    string
		files map[string]string
		want  string
	}{
		{"", nil, "the path is empty"},
		{"missing", nil, "missing"},
		{"ops", map[string]string{"ops/a.graphql": "fragment F on Note {id}"}, "holds no operation"},
		{"m.json", map[string]string{"m.json": "{}"}, "holds no operation"},
		{"m.json", map[string]string{"m.json": "[1]"}, "is not a manifest"},
		{"ops", map[string]string{"ops/a.graphql": "{__typename}", "ops/a.gql": "{__typename}"}, `two documents have the id "a"`},
		{"ops", map[string]string{"ops/a.gql": "{notes {...F}}", "ops/b.gql": "fragment F on Note {id}", "ops/c.gql": "fragment F on Note {code}"}, "several files define"},
		{"ops", map[string]string{"ops/a.graphql": "{\n  notes { nope }\n}"}, `a.graphql:2:11: error FQ211: the trusted document "a" is not valid: Cannot query field "nope"`},
		{"ops", map[string]string{"ops/a.graphql": "{ notes {"}, `FQ211: the trusted document "a" is not valid: Expected Name`},
		{"m.json", map[string]string{"m.json": `{"x": "{notes(limit: true) {id}}"}`}, `m.json:1:1: error FQ211: the trusted document "x" is not valid: limit`},
		{"m.json", map[string]string{"m.json": `{"x": ""}`}, "it has no operation"},
	} {
		result, err := compiler.Compile(t.Context(), g.Pool, projectTrusting(t, c.at, c.files))
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(result.Diagnostics); result.Artifact != nil || !strings.Contains(got, c.want) {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestWithoutIntrospectionNoNameIsSuggested(t *testing.T) {
	open := notes(t)
	g := serveAnother(t, open, notesTOML+"\n[requests]\nintrospection = false")
	for _, query := range []string{`{__schema {types {name}}}`, `{...F} fragment F on Query {x: __type(name: "Note") {name}}`} {
		gw.Equal(t, open.Do(t, query), "errors", ``)
		gw.Error(t, g.Do(t, query), "GRAPHQL_VALIDATION_FAILED", "introspection is switched off")
	}
	gw.Data(t, g.Do(t, `{__typename}`), `{"__typename": "Query"}`)
	for hidden, body := range map[string]string{
		"fullTitle":   gw.Body(`{notes {fullTitl}}`),
		"orderBy":     gw.Body(`{notes(orderB: {id: ASC}) {id}}`),
		"NoteBoolExp": gw.Body(`{...F} fragment F on NoteBoolExq {__typename}`),
		"DoSuccess":   gw.Body(`mutation {do(sql: "") {updatedFields}}`),
		"DESC":        gw.Body(`{notes(orderBy: {id: DESK}) {id}}`),
		"publishedAt": gw.Body(`query($w: NoteBoolExp) {notes(where: $w) {id}}`, `{"w": {"publishedA": {}}}`),
	} {
		if res := open.Post(t, body); !strings.Contains(res.Raw, hidden) {
			t.Errorf("%s is not suggested with introspection on: %s", hidden, res.Raw)
		}
		if res := g.Post(t, body); strings.Contains(res.Raw, hidden) || !res.Get("errors").Exists() {
			t.Errorf("%s is revealed: %s", hidden, res.Raw)
		}
	}

	text, err := runtime.Introspect(g.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	gw.Equal(t, gjson.ParseBytes(text), `data.__schema.types.#(name=="Note").fields.0.type`,
		`{"kind": "NON_NULL", "name": null, "ofType": {"kind": "SCALAR", "name": "ID", "ofType": null}}`)
	if g.Handler.SDL() != g.SDL {
		t.Error("the handler's SDL is not the compiler's")
	}
}
