package resolvers_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const outcome = "[data,errors.#.[path,extensions.code]]"

func TestAResolverReturnsRowsThatAreReadAsTheCaller(t *testing.T) {
	s := newShop(t)
	const query = `{ pick(ids: [3, 2, 9, "x", "01", 2]) { title author { name } } maybe(ids: [3, 1]) { id } }`
	const others = `{"title": "Solaris", "author": {"name": "Lem"}}, {"title": "Earthsea", "author": {"name": "Le Guin"}}, {"title": "Solaris", "author": {"name": "Lem"}}`
	gw.Data(t, s.as(t, query), `{"pick": [`+others+`], "maybe": [null, {"id": "1"}]}`)
	gw.Data(t, s.as(t, query, "User", "ann"), `{"pick": [{"title": "Diary", "author": {"name": "Lem"}}, `+others+`], "maybe": [{"id": "3"}, {"id": "1"}]}`)
	gw.Data(t, s.Do(t, `query($n: Int) { pick(ids: 2) { author { books(limit: $n) { id } } } }`, `{"n": 0}`), `{"pick": [{"author": {"books": []}}]}`)
	gw.Equal(t, s.as(t, `{ offer(id: 3) { book { id } } }`), outcome, `[{"offer": null}, [[["offer", "book"], "NOT_FOUND"]]]`)
	gw.Error(t, s.as(t, `{ pick(ids: [`+strings.Repeat("1 ", 21)+`]) { id } }`), "LIMIT_EXCEEDED", "more than the 20 rows")
	gw.Error(t, s.as(t, `{ pick(ids: 1) { author { books(limit: 21) { id } } } }`), "BAD_USER_INPUT", "20")
}

func TestAllTheRowsOfAFieldAreReadInOneStatement(t *testing.T) {
	s := newShop(t)
	opts := s.options()
	opts.Explain = func(*http.Request) bool { return true }
	response := s.With(t, opts).Post(t, `{"query": "{ pick(ids: [1, 2, 3]) { author { name } } }", "extensions": {"explain": true}}`)
	gw.Equal(t, response, "[data.pick.#,extensions.explain.#]", `[2, 1]`)
}

func TestRolesApplyToResolversAndToWhatTheyReturn(t *testing.T) {
	s := newShop(t)
	for query, element := range map[string]string{
		`{ report(after: "2025-01-15T10:30:00Z") { until } }`:                                   "Query.report",
		`{ books { margin } }`:                                                                  "Book.margin",
		`{ pick(ids: 1) { price } }`:                                                            "Book.price",
		`{ pick(ids: 1) { author { books(orderBy: {price: ASC}) { id } } } }`:                   "price",
		`{ books { sequel { ...F } } } fragment F on Book { offer { cost } }`:                   "Offer.cost",
		`{ hits { ... on Priced { cost } } }`:                                                   "Offer.cost",
		`{ hits { ... on Book { margin } } }`:                                                   "Book.margin",
		`mutation { add(id: 9, title: "New") { sequel { price } } }`:                            "Book.price",
		`mutation { rename(id: 1, title: "New") { ... on RenameSuccess { book { margin } } } }`: "Book.margin",
	} {
		gw.Error(t, s.as(t, query), "FORBIDDEN", element)
		if response := s.as(t, query, "Role", "shelf_admin"); response.Get("errors").Exists() {
			t.Errorf("an admin's %s gives %s", query, response.Raw)
		}
	}
	gw.Data(t, s.as(t, `{ report(after: "2025-01-15T10:30:00Z") { until } }`, "Role", "shelf_admin"), `{"report": {"until": "2025-02-15T10:30:00Z"}}`)

	const hits = `{ hits { __typename ... on Ledger { id } ... on Offer { cost @skip(if: true) book { id } } } }`
	gw.Data(t, s.as(t, hits), `{"hits": [{"__typename": "Book"}, {"__typename": "Offer", "book": {"id": "1"}}]}`)
	gw.Equal(t, s.as(t, hits, "Role", "shelf_admin"), "data.hits.1", `{"__typename": "Ledger", "id": "1"}`)
}

func TestAFieldIsResolvedInOneCallWhereverItsTypeAppears(t *testing.T) {
	s := newShop(t)
	s.Exec(t, `INSERT INTO book VALUES (4, 1, 'Lathe', NULL, 40), (5, 1, 'Tehanu', NULL, 50), (6, 1, 'Rocannon', NULL, 60)`)
	gw.Data(t, s.as(t, `{
		book(id: 2) { shout again: shout }
		cheap { shout }
		author(id: 1) { books(where: {id: {_eq: 4}}) { shout } }
		booksConnection(last: 1) { edges { node { shout } } }
		_entities(representations: [{__typename: "Book", id: 2}]) { ... on Book { shout } }
		pick(ids: [5, 1]) { shout }
	}`), `{
		"book": {"shout": "SOLARIS!", "again": "SOLARIS!"},
		"cheap": [{"shout": "EARTHSEA!"}],
		"author": {"books": [{"shout": "LATHE!"}]},
		"booksConnection": {"edges": [{"node": {"shout": "ROCANNON!"}}]},
		"_entities": [{"shout": "SOLARIS!"}],
		"pick": [{"shout": "TEHANU!"}, {"shout": "EARTHSEA!"}]
	}`)
	s.expectCalls(t, "Solaris Earthsea Lathe Rocannon Tehanu")

	gw.Data(t, s.as(t, `{ books(limit: 2) { shout loud: shout(times: 2) } }`),
		`{"books": [{"shout": "EARTHSEA!", "loud": "EARTHSEA!!"}, {"shout": "SOLARIS!", "loud": "SOLARIS!!"}]}`)
	s.expectCalls(t, "Earthsea Solaris", "Earthsea Solaris")

	gw.Data(t, s.as(t, `{ books(limit: 0) { shout } book(id: 1) { shout @skip(if: true) id } }`), `{"books": [], "book": {"id": "1"}}`)
	s.expectCalls(t)
}

func TestAFieldGetsWhatItNeedsThoughTheClientCannotSelectIt(t *testing.T) {
	s := newShop(t)
	gw.Data(t, s.as(t, `{ books { title: id byline tax cover { css } sequel { byline sequel { id } } } }`), `{"books": [
		{"title": "1", "byline": "Earthsea by Le Guin", "tax": 1, "cover": {"css": "color: blue"}, "sequel": {"byline": "Solaris by Lem", "sequel": null}},
		{"title": "2", "byline": "Solaris by Lem", "tax": 2, "cover": null, "sequel": null}]}`)
	gw.Data(t, s.as(t, `{ book(id: 1) { act(how: "SELECT current_user || ' ' || count(*) FROM book") } }`), `{"book": {"act": "shelf_reader 2"}}`)
}

func TestTheErrorsOfAFieldPropagateAsGraphQLSays(t *testing.T) {
	s := newShop(t)
	for query, want := range map[string]string{
		`{ books { act(how: "second") } }`:                                                                   `[{"books": [{"act": "fine"}, {"act": null}]}, [[["books", 1, "act"], "CONFLICT"]]]`,
		`{ books { act(how: "fail") } }`:                                                                     `[{"books": [{"act": null}, {"act": null}]}, [[["books", 0, "act"], "FAILED"], [["books", 1, "act"], "FAILED"]]]`,
		`{ maybe(ids: [1, 2]) { m: must(how: "second") } }`:                                                  `[{"maybe": [{"m": "fine"}, null]}, [[["maybe", 1, "m"], "CONFLICT"]]]`,
		`{ author(id: 2) { books { must(how: "second") } } a: book(id: 1) { id } }`:                          `[{"author": null, "a": {"id": "1"}}, [[["author", "books", 0, "must"], "CONFLICT"]]]`,
		`{ books { must(how: "second") } }`:                                                                  `[null, [[["books", 1, "must"], "CONFLICT"]]]`,
		`{ pick(ids: [9, 1]) { offer { n: note book { id } } } }`:                                            `[{"pick": [{"offer": {"n": null, "book": {"id": "1"}}}]}, [[["pick", 0, "offer", "n"], "FAILED"]]]`,
		`{ book(id: 1) { a: act(how: "panic") b: act(how: "panic") } }`:                                      `[{"book": {"a": null, "b": null}}, [[["book", "a"], "INTERNAL_ERROR"], [["book", "b"], "INTERNAL_ERROR"]]]`,
		`{ book(id: 1) { act(how: "short") } }`:                                                              `[{"book": {"act": null}}, [[["book", "act"], "INTERNAL_ERROR"]]]`,
		`{ book(id: 1) { a: act(how: "SELECT 'a secret'::int") b: act(how: "SELECT 'ok'") sequel { id } } }`: `[{"book": {"a": null, "b": "ok", "sequel": {"id": "2"}}}, [[["book", "a"], "VALIDATION_ERROR"]]]`,
	} {
		response := s.as(t, query)
		gw.Equal(t, response, outcome, want)
		gw.Lacks(t, response.Raw, "secret")
	}
	gw.Contains(t, s.Log(), "it returned 0 values for 1 rows")
	if panics := strings.Count(s.Log(), "msg=panic"); panics != 1 {
		t.Errorf("the resolver panicked %d times, want 1", panics)
	}
	gw.Error(t, s.as(t, `{ books { shout(times: 40000000) } }`), "LIMIT_EXCEEDED", "larger than")
}

func TestResolversRunInTheProgramsOwnTransaction(t *testing.T) {
	s := newShop(t)
	tx, err := s.Pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = tx.Rollback(t.Context()) }()
	execute := func(query string) gjson.Result {
		return s.Execute(t, runtime.Request{Query: query, Tx: tx, Caller: &runtime.Caller{Role: "shelf_reader"}})
	}
	gw.Equal(t, execute(`mutation { add(id: 4, title: "Lathe") { shout act(how: "SELECT current_user") } }`),
		"[data,errors]", `[{"add": {"shout": "LATHE!", "act": "shelf_reader"}}]`)
	gw.Data(t, execute(`{ pick(ids: 4) { act(how: "SELECT count(*)::text FROM book") } }`), `{"pick": [{"act": "3"}]}`)
	s.ExpectValue(t, `SELECT count(*) FROM book WHERE id = 4`, "0")
}

type keys struct{}

func (*keys) Things(args ids) []runtime.Ref { return new(root).Pick(args) }
func (*keys) Tags(args ids) []runtime.Ref   { return new(root).Pick(args) }

func TestExposedTypesAreFoundByKeysOfAnyName(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `expose.schemas = ["public"]`, `
		CREATE TABLE thing (serial int PRIMARY KEY, name text NOT NULL);
		CREATE TABLE tag (code uuid PRIMARY KEY);
		CREATE FUNCTION thing_double(t thing) RETURNS int STABLE RETURN t.serial * 2;
		INSERT INTO thing VALUES (7, 'Seven');
		INSERT INTO tag VALUES ('aaaaaaaa-0000-0000-0000-000000000000')`)
	g = g.With(t, runtime.Options{Resolvers: runtime.Resolvers{
		SDL: `extend type Query { _things(ids: [ID!]!): [Thing!]!  _tags(ids: [ID!]!): [Tag!]! }
			extend type Thing { next: Int! @needs(fields: "double") }`,
		Root:   &keys{},
		Fields: []runtime.FieldResolver{runtime.ResolveField("Thing.next", each(func(t struct{ Double int32 }) int32 { return t.Double + 1 }))},
	}})
	gw.Data(t, g.Do(t, `{
		_things(ids: [7, "seven", "7.5", "99999999999999999999", ""]) { name next }
		_tags(ids: ["AAAAAAAA-0000-0000-0000-000000000000", "a"]) { code }
		none: _tags(ids: "a") { code }
	}`), `{"_things": [{"name": "Seven", "next": 15}], "_tags": [{"code": "aaaaaaaa-0000-0000-0000-000000000000"}], "none": []}`)
}

type picker struct{}

func (*picker) Pick() *runtime.Ref { return new(runtime.Ref("1")) }

func TestWhatResolversNeedCountsOnceAgainstTheSizeOfAResponse(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `limits.max_response_bytes = 10000
		types.Doc = { sql_source = "doc", fields = { id = "ID!", body = "String!" } }`, `
		CREATE TABLE doc (id int PRIMARY KEY, body text NOT NULL);
		INSERT INTO doc SELECT n, repeat(n::text, 2000) FROM generate_series(1, 3) n`)
	g = g.With(t, runtime.Options{Resolvers: runtime.Resolvers{
		SDL:    `extend type Query { pick: Doc }  extend type Doc { size: Int! @needs(fields: "body") }`,
		Root:   &picker{},
		Fields: []runtime.FieldResolver{runtime.ResolveField("Doc.size", each(func(d struct{ Body string }) int32 { return int32(len(d.Body)) }))},
	}})
	// The response is written again once the picked row has been read, and the sizes are still unknown then.
	gw.Data(t, g.Do(t, `{ docs { size } pick { id } }`), `{"docs": [{"size": 2000}, {"size": 2000}, {"size": 2000}], "pick": {"id": "1"}}`)
	gw.Error(t, g.Do(t, `{ docs { size } again: docs { size } }`), "LIMIT_EXCEEDED", "10000 bytes")
}
