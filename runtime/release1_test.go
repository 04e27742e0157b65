package runtime_test

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/config/jwtkey"
	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// Together, the artifacts in testdata/release1 use every member and every kind of result that the first release had.
// There are three because some settings exclude each other. They must never be compiled again.
func TestTheArtifactsOfTheFirstReleaseAreServed(t *testing.T) {
	t.Parallel()
	r := release1{pgtest.Pool(t, sql.MutationResponse(), sql.Idempotency(), release1File(t, "db.sql"))}
	gw.Capture(t, r.pool, "testdata/release1/shop.json")

	t.Run("shop", func(t *testing.T) {
		r.setenv(t, "SECRET", strings.Repeat("s", 32))
		g := r.serve(t, "shop.json")
		clerk := []string{"Authorization", "Bearer " + g.Do(t, `mutation { login(name: "ann") }`).Get("data.login").Str}
		r.reads(t, g, clerk)
		r.refusals(t, g)
		r.writes(t, g, clerk)
		r.transports(t, g, clerk)
	})
	t.Run("keys of a provider", r.provider)
	t.Run("trusted documents, Hasura's names and PostGIS", r.atlas)
}

type release1 struct{ pool *pgxpool.Pool }

func release1File(t *testing.T, name string) string {
	t.Helper()
	return gw.ReadFile(t, "testdata/release1/"+name)
}

// setenv sets a variable that no other test reads. A parallel test cannot use t.Setenv.
func (release1) setenv(t *testing.T, name, value string) {
	t.Helper()
	if err := os.Setenv("RELEASE1_"+name, value); err != nil {
		t.Fatal(err)
	}
}

// serve verifies and serves an artifact. A later release may add warnings, but no error, which would stop a server from
// starting.
func (r release1) serve(t *testing.T, name string) *gw.Gateway {
	t.Helper()
	artifact := []byte(release1File(t, name))
	diagnostics, err := compiler.Verify(t.Context(), r.pool, name, artifact)
	if err != nil {
		t.Fatal(err)
	}
	for _, d := range diagnostics {
		if d.Severity == compiler.Error {
			t.Error(d)
		}
	}
	return gw.Serve(t, &compiler.Result{Artifact: artifact}, r.pool)
}

func (release1) reads(t *testing.T, g *gw.Gateway, clerk []string) {
	for _, c := range [][2]string{
		{`{ books(orderBy: {pageCount: ASC}) { title mood tags cost cover { colour } } }`, `{"books": [
			{"title": "Kim", "mood": "SO_SO", "tags": [], "cost": "3", "cover": null},
			{"title": "Emma", "mood": "GLAD", "tags": ["old"], "cost": "4.50", "cover": {"colour": "red"}}]}`},
		{`{ books(where: {cover: {colour: {_eq: "red"}}, tags: {_contains: ["old"]}, mood: {_eq: GLAD}}) { id } }`, `{"books": [{"id": "1"}]}`},
		{`{ booksAggregate { aggregate { sum { pageCount } } } booksConnection(last: 1) { nodes { id } } }`,
			`{"booksAggregate": {"aggregate": {"sum": {"pageCount": "564"}}}, "booksConnection": {"nodes": [{"id": "2"}]}}`},
		{`{ shelf(id: "a") { books(limit: 1) { id } booksAggregate { aggregate { count } } booksConnection { totalCount } } }`,
			`{"shelf": {"books": [{"id": "1"}], "booksAggregate": {"aggregate": {"count": 2}}, "booksConnection": {"totalCount": 2}}}`},
		{`{ node(nodeId: "WyJhcGkiLCAic3RhbXBzIiwgIngiXQ==") { ... on Stamp { label } } stamp(code: "y") { label(mark: "*") } }`,
			`{"node": {"label": "#x"}, "stamp": {"label": "*y"}}`},
		{`{ dearest(first: 2) { nodes { code } } phrase(words: ["a", "b"]) cover(colour: "red") { colour } }`,
			`{"dearest": {"nodes": [{"code": "y"}, {"code": "z"}]}, "phrase": "a and b", "cover": {"colour": "RED"}}`},
		{`{ a: find(spot: {floor: 1, room: {number: 7}}) { ... on Cover { colour } } b: find(spot: {floor: 2}) { ... on Nothing { reason } } }`,
			`{"a": {"colour": "room 7"}, "b": {"reason": "closed"}}`},
		{`{ shelf: __type(name: "Shelf") { description } mood: __type(name: "Mood") { enumValues { name } } }`,
			`{"shelf": {"description": "Where books stand."}, "mood": {"enumValues": [{"name": "GLAD"}]}}`},
	} {
		gw.Data(t, g.Send(t, gw.Body(c[0]), clerk...).Result, c[1])
	}
}

func (release1) refusals(t *testing.T, g *gw.Gateway) {
	gw.Data(t, g.Do(t, `{ books { id } }`), `{"books": [{"id": "1"}]}`)
	for _, c := range [][3]string{
		{`{ books { cost } }`, "FORBIDDEN", "Book.cost"},
		{`mutation { addBook(input: {id: 9, name: "No"}) { __typename } }`, "FORBIDDEN", "Mutation.addBook"},
		{`mutation { borrow }`, "UNAUTHORIZED", "jwt:sub"},
		{`mutation { deleteShelf }`, "VALIDATION_ERROR", "would not run"},
		{`{ books(limit: 51) { id } }`, "BAD_USER_INPUT", "50 rows"},
		{`{ shelves { books { id } } }`, "LIMIT_EXCEEDED", "the limit is 2000"},
		{`{ a: phrase b: phrase c: phrase d: phrase e: phrase f: phrase }`, "LIMIT_EXCEEDED", "5 aliases"},
	} {
		gw.Error(t, g.Do(t, c[0]), c[1], c[2])
	}
	gw.Error(t, g.Post(t, `[{"query": "{phrase}"}, {"query": "{phrase}"}, {"query": "{phrase}"}]`), "LIMIT_EXCEEDED", "2 operations")
	gw.Error(t, g.Post(t, `{"extensions": {"persistedQuery": {"version": 1, "sha256Hash": "00"}}}`), "PERSISTED_QUERY_NOT_FOUND", "")
}

func (release1) writes(t *testing.T, g *gw.Gateway, clerk []string) {
	do := func(query string, headers ...string) gjson.Result {
		return g.Send(t, gw.Body(query), append(headers, clerk...)...).Result
	}
	socket := g.Connect(t, clerk...).Subscribe("1", `subscription { book(id: 3) { title } }`)
	socket.Next(`{"book": null}`)
	gw.Data(t, do(`{ book(id: 3) { title } }`), `{"book": null}`)
	for range 2 { // If the repeat were not replayed, its insert would be a conflict.
		gw.Equal(t, do(`mutation { addBook(input: {id: 3, name: "New"}) { ... on AddBookSuccess {
			book { pageCount mood } cascade { updated { id operation } } } } }`, "Idempotency-Key", "k"),
			"data.addBook", `{"book": {"pageCount": 10, "mood": "SO_SO"}, "cascade": {"updated": [{"id": "3", "operation": "CREATED"}]}}`)
	}
	socket.Next(`{"book": {"title": "New"}}`)
	gw.Data(t, do(`{ book(id: 3) { title } }`), `{"book": {"title": "New"}}`)

	gw.Equal(t, do(`mutation {
		a: updateShelf(id: "a") { ... on UpdateShelfSuccess { cascade { updated { entity { ... on Shelf { name } } } } } }
		z: updateShelf(id: "z") { ... on MutationError { code } }
		reprice(input: {pCode: "x", pWorth: 2, clientMutationId: "7"}) { clientMutationId stamp { worth } } }`), "data",
		`{"a": {"cascade": {"updated": [{"entity": {"name": "Fiction"}}]}}, "z": {"code": "NOT_FOUND"},
			"reprice": {"clientMutationId": "7", "stamp": {"worth": 2}}}`)

	gw.Error(t, do(`mutation { borrow }`), "CONFLICT", "ann")
	if who := g.Value(t, "SELECT who FROM tb_refusal"); who != "ann" {
		t.Errorf("the failure should have committed the row for ann, and left %s", who)
	}
}

func (release1) transports(t *testing.T, g *gw.Gateway, clerk []string) {
	gw.Equal(t, gw.Fetch(t, http.MethodGet, g.URL+"/rest/v1/covers/blue", nil).Result, "", `{"colour": "BLUE"}`)
	created := gw.Fetch(t, http.MethodPost, g.URL+"/rest/v1/books", strings.NewReader(`{"input": {"id": 4, "name": "Sent"}}`), clerk...)
	if created.Status != http.StatusCreated || created.Header.Get("Location") != "/rest/v1/books/4" {
		t.Errorf("%d %v %s", created.Status, created.Header, created.Raw)
	}
	gw.Equal(t, gw.Fetch(t, http.MethodDelete, g.URL+"/rest/v1/shelves/b", nil).Result, "entity", "true")
	gw.Data(t, g.Do(t, `{ shelves { id } }`), `{"shelves": [{"id": "a"}]}`)

	proto, err := runtime.Proto(g.Artifact)
	for _, line := range []string{"package shop.v1;", "rpc ListShelves(", "optional string name = 100;"} {
		if !strings.Contains(string(proto), line) {
			t.Errorf("the .proto lacks %q: %v", line, err)
		}
	}
}

// provider.json has jwks_url and no audience. It must be refused, because it would accept other applications' tokens.
func (r release1) provider(t *testing.T) {
	r.setenv(t, "JWKS_URL", "http://127.0.0.1/keys") // It is never fetched.
	artifact := []byte(release1File(t, "provider.json"))
	if _, err := runtime.New(artifact, r.pool, runtime.Options{}); err == nil || !strings.Contains(err.Error(), "add audience") {
		t.Errorf("New gives %v", err)
	}
}

func (r release1) atlas(t *testing.T) {
	pgtest.PostGIS(t)
	if _, err := r.pool.Exec(t.Context(), release1File(t, "places.sql")); err != nil {
		t.Fatal(err)
	}
	public, private, _ := ed25519.GenerateKey(nil)
	der, _ := x509.MarshalPKCS8PrivateKey(private)
	r.setenv(t, "PUBLIC_KEY", jwtkey.PEM([]any{public}))
	r.setenv(t, "PRIVATE_KEY", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})))
	g := r.serve(t, "atlas.json")

	token := g.Post(t, `{"documentId": "login"}`).Get("data.login").Str
	gw.Equal(t, g.Send(t, `{"documentId": "near"}`, "Authorization", "Bearer "+token).Result,
		"data.[origin.coordinates,harbours.#.id,harbours.0.location.coordinates]", `[[0, 0], [1], [1, 51]]`)
	gw.Equal(t, g.Post(t, `{"documentId": "touch"}`), "data.updateShelf.cascade.metadata.truncated", "true") // This artifact does not declare Shelf.
	gw.Error(t, g.Post(t, `{"documentId": "types"}`), "GRAPHQL_VALIDATION_FAILED", "introspection")
	gw.Error(t, g.Do(t, `{ __typename }`), "DOCUMENT_NOT_TRUSTED", "")
}
