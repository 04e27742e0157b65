package runtime_test

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/internal/gatewaytest"
	"github.com/fraiseql-go/fraiseql/internal/pgtest"
	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
)

// format1 returns a stored artifact, which every later release must go on serving, and its database.
func format1(t testing.TB) ([]byte, *pgxpool.Pool) {
	t.Helper()
	artifact, err := os.ReadFile("testdata/format1/schema.compiled.json")
	if err != nil {
		t.Fatal(err)
	}
	script, err := os.ReadFile("testdata/format1/db.sql")
	if err != nil {
		t.Fatal(err)
	}
	// Twice, which the script promises is safe.
	return artifact, pgtest.Pool(t, sql.MutationResponse(), string(script), sql.MutationResponse())
}

func TestAnArtifactOfFormat1IsServed(t *testing.T) {
	t.Parallel()
	artifact, pool := format1(t)
	if diagnostics, err := compiler.Verify(t.Context(), pool, "", artifact); err != nil || diagnostics != nil {
		t.Errorf("%v, %v", diagnostics, err)
	}
	g := gw.Serve(t, &compiler.Result{Artifact: artifact}, pool)
	gw.Data(t, g.Do(t, `mutation {add(input: {fullTitle: "Hi"}) {... on AddSuccess {note {mood tags} cascade {invalidations {queryName}}}}}`),
		`{"add": {"note": {"mood": "SO_SO", "tags": []}, "cascade": {"invalidations": [{"queryName": "notes"}]}}}`)
	gw.Data(t, g.Do(t, `{total notes(where: {mood: {_eq: SO_SO}}, orderBy: {fullTitle: ASC}) {id first {letter}}}`),
		`{"total": "1", "notes": [{"id": "1", "first": {"letter": "H"}}]}`)
	gw.Error(t, g.Do(t, `{notes(limit: 51) {id}}`), "BAD_USER_INPUT", "50 rows")
}

func TestADamagedOrNewerArtifactIsRefused(t *testing.T) {
	t.Parallel()
	artifact, pool := format1(t)
	text := string(artifact)
	for _, c := range [][2]string{
		{text[:len(text)/2], "the artifact is damaged: unexpected end of JSON"},
		{"", "the artifact is damaged"},
		{strings.Replace(text, `"max_rows": 50`, `"max_rows": 5000`, 1), "does not match its hash"},
		{`{"format_version": 2, "hash": 7}`, "format version 2 and this fraiseql reads up to 1; upgrade"},
		{`{"name": "a package.json"}`, "not a compiled schema"},
	} {
		if _, err := runtime.New([]byte(c[0]), pool, runtime.Options{}); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("got %v, want %q", err, c[1])
		}
	}

	var minified bytes.Buffer
	if err := json.Compact(&minified, artifact); err != nil {
		t.Fatal(err)
	}
	for _, resaved := range []string{minified.String(), "\xef\xbb\xbf" + strings.ReplaceAll(text, "\n", "\r\n")} {
		if _, err := runtime.New([]byte(resaved), pool, runtime.Options{}); err != nil {
			t.Errorf("saving again damaged it: %v", err)
		}
	}
}

// FuzzAnyRequestGetsAGraphQLResponse runs through every parser of a request, and the database.
func FuzzAnyRequestGetsAGraphQLResponse(f *testing.F) {
	f.Add(`query($w: NoteBoolExp, $s: Boolean! = false) {notes(where: $w, orderBy: [{mood: DESC}]) {id ...F @skip(if: $s)}} fragment F on Note {first {letter}}`,
		`{"w": {"_or": [{"id": {"_in": [1]}}, {"_not": {"fullTitle": {"_gt": "a"}}}]}}`)
	f.Add(`mutation($i: NoteInput!) @transaction {add(input: $i) {__typename ... on AddSuccess {entity {tags} cascade {updated {entity {__typename}}}}}}`, `{"i": {"fullTitle": "x"}}`)
	f.Add(`query($j: JSON) {total(extra: {a: [$j, 1.5, B]}) __type(name: "Note") {fields(includeDeprecated: true) {type {ofType {name}}}}}`, `{"j": [{}]}`)
	artifact, pool := format1(f)
	handler, err := runtime.New(artifact, pool, runtime.Options{Logger: slog.New(slog.NewTextHandler(io.Discard, nil))})
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, query, variables string) {
		req := httptest.NewRequest(http.MethodPost, "/graphql", strings.NewReader(gw.Body(query, variables)))
		req.Header.Set("Content-Type", "application/json")
		rec := httptest.NewRecorder()
		handler.ServeHTTP(rec, req)
		res := gjson.ParseBytes(rec.Body.Bytes())
		if !json.Valid(rec.Body.Bytes()) || !res.Get("data").IsObject() && !res.Get("errors.0.message").Exists() ||
			res.Get(`errors.#(extensions.code=="INTERNAL_ERROR")`).Exists() {
			t.Errorf("%d %s", rec.Code, rec.Body)
		}
	})
}
