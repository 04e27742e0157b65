package runtime_test

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const notebookSQL = `
CREATE TYPE mood AS ENUM ('happy', 'so so');
CREATE TABLE tb_note (id int GENERATED ALWAYS AS IDENTITY, full_title text, mood mood, tags text[]);
CREATE VIEW v_note AS
SELECT id, mood, jsonb_build_object('full_title', full_title, 'tags', tags, 'first', jsonb_build_object('letter', left(full_title, 1))) AS data
FROM tb_note;
CREATE FUNCTION fn_add(p_full_title text, p_mood mood, p_tags text[] DEFAULT '{}') RETURNS mutation_response LANGUAGE sql AS $$
  WITH n AS (INSERT INTO tb_note (full_title, mood, tags) VALUES (p_full_title, p_mood, p_tags) RETURNING id)
  SELECT 'filed', NULL, id::text, NULL, NULL::jsonb, NULL::text[], cascade_invalidate('notes'), NULL::jsonb FROM n
$$;
CREATE FUNCTION fn_total(extra jsonb DEFAULT NULL) RETURNS bigint LANGUAGE sql STABLE AS 'SELECT count(*) FROM tb_note';`

const notebookTOML = `
limits.max_rows = 50
mutation_status.filed = "success"
enums.Mood = ["HAPPY", "SO_SO"]
types.Note = { sql_source = "v_note", fields = { id = "ID!", fullTitle = "String!", mood = "Mood", tags = "[String!]", first = "First" } }
types.First.fields.letter = { type = "String", description = "One letter.", deprecated = true }
inputs.NoteInput.fields = { fullTitle = "String!", mood = { type = "Mood!", default = "SO_SO" }, tags = "[String!]" }
mutations.add = { returns = "Note", operation = "create", cascade = true, args.input = "NoteInput!" }
queries.total = { returns = "BigInt!", args.extra = "JSON" }`

// notebook compiles a small project, and returns its artifact and its database.
func notebook(t testing.TB) ([]byte, *pgxpool.Pool) {
	t.Helper()
	// The script is applied twice, to check its promise that this is safe.
	pool := pgtest.Pool(t, sql.MutationResponse(), notebookSQL, sql.MutationResponse())
	return gw.Compile(t, pool, gw.Project(t, notebookTOML)).Artifact, pool
}

func TestADamagedOrNewerArtifactIsRefused(t *testing.T) {
	t.Parallel()
	artifact, pool := notebook(t)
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
			t.Errorf("an artifact that was only reformatted is refused: %v", err)
		}
	}
}

// FuzzAnyRequestGetsAGraphQLResponse exercises every parser that a request passes through, and the database.
func FuzzAnyRequestGetsAGraphQLResponse(f *testing.F) {
	f.Add(`query($w: NoteBoolExp, $s: Boolean! = false) {notes(where: $w, orderBy: [{mood: DESC}]) {id ...F @skip(if: $s)}} fragment F on Note {first {letter}}`,
		`{"w": {"_or": [{"id": {"_in": [1]}}, {"_not": {"fullTitle": {"_gt": "a"}}}]}}`)
	f.Add(`mutation($i: NoteInput!) @transaction {add(input: $i) {__typename ... on AddSuccess {entity {tags} cascade {updated {entity {__typename}}}}}}`, `{"i": {"fullTitle": "x"}}`)
	f.Add(`query($j: JSON) {total(extra: {a: [$j, 1.5, B]}) __type(name: "Note") {fields(includeDeprecated: true) {type {ofType {name}}}}}`, `{"j": [{}]}`)
	artifact, pool := notebook(f)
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
