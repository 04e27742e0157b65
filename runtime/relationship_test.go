package runtime_test

import (
	"encoding/base64"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// In librarySQL, books join authors on columns for which no field is declared, and reviews join books on a key of their
// JSON.
const librarySQL = `
CREATE TABLE tb_author (pk int PRIMARY KEY, id text UNIQUE NOT NULL, name text NOT NULL, extra jsonb);
CREATE TABLE tb_book (id int PRIMARY KEY, fk_author int REFERENCES tb_author, title text NOT NULL, pages int, editor text);
CREATE INDEX ON tb_book (fk_author);
CREATE TABLE tv_review (id int PRIMARY KEY, data jsonb NOT NULL);
CREATE VIEW v_author AS SELECT pk, id, jsonb_build_object('id', id, 'name', name, 'extra', extra) AS data FROM tb_author;
CREATE VIEW v_book AS SELECT id, fk_author, jsonb_build_object('id', id, 'title', title, 'pages', pages,
  'editor', (SELECT data FROM v_author WHERE id = editor)) AS data FROM tb_book b;
INSERT INTO tb_author VALUES (1, 'a', 'A', '{"home": {"city": "Oslo"}, "a.b": [1, {"x": 2}]}'), (2, 'b', 'B', NULL), (3, 'c', 'C', NULL);
INSERT INTO tb_book VALUES (1, 1, 'One', 100, 'b'), (2, 1, 'Two', 300, NULL), (3, 2, 'Three', 200, 'a'), (4, NULL, 'Four', NULL, NULL);
INSERT INTO tv_review VALUES (1, '{"id": 1, "book_id": 1, "stars": 5}'), (2, '{"id": 2, "book_id": 1, "stars": 2}'), (3, '{"id": 3, "book_id": 3, "stars": 4, "quote": {"by": "c"}}');
CREATE FUNCTION fn_longest() RETURNS SETOF jsonb STABLE LANGUAGE sql AS $$ SELECT data FROM v_book WHERE id = 2 $$;` + runSQL

const libraryTOML = `
mutations.run = { returns = "Book", cascade = "auto", ` + runArgs + ` }
queries.longest = { returns = "[Book!]!" }

[types.Author]
sql_source = "v_author"
fields = { id = "ID!", name = "String!", extra = "JSON", books = { type = "[Book!]!", on = { pk = "fk_author" } } }

[types.Book]
sql_source = "v_book"
[types.Book.fields]
id = "ID!"
title = "String!"
pages = "Int"
editor = "Author"
author = { type = "Author", on = { fk_author = "pk" } }
reviews = { type = "[Review!]!", on = { id = "bookId" } }

[types.Review]
sql_source = "tv_review"
fields = { id = "ID!", bookId = "ID!", stars = "Int!", quote = "Quote", book = { type = "Book!", on = { bookId = "id" } } }

[types.Quote]
fields = { by = "ID!", author = { type = "Author", on = { by = "id" } } }
`

func library(t *testing.T) *gw.Gateway {
	t.Parallel()
	return gw.NewFrom(t, []string{librarySQL}, libraryTOML)
}

func TestRelationshipsNestWithTheirOwnArguments(t *testing.T) {
	g := library(t)
	gw.Data(t, g.Do(t, `query($least: Int) {authors(limit: 2) {__typename name
		long: books(where: {pages: {_gte: $least}}, orderBy: {pages: DESC}, limit: 1) {title}
		books(offset: 0) {title author {name} reviews(orderBy: {stars: ASC}) {stars book {id}} reviewsAggregate {aggregate {count avg {stars}}}}
		booksConnection(first: 1) {totalCount nodes {id} pageInfo {hasNextPage}}}}`, `{"least": 250}`), `{"authors": [
		{"__typename": "Author", "name": "A", "long": [{"title": "Two"}], "books": [
			{"title": "One", "author": {"name": "A"}, "reviews": [{"stars": 2, "book": {"id": "1"}}, {"stars": 5, "book": {"id": "1"}}], "reviewsAggregate": {"aggregate": {"count": 2, "avg": {"stars": 3.5000000000000000}}}},
			{"title": "Two", "author": {"name": "A"}, "reviews": [], "reviewsAggregate": {"aggregate": {"count": 0, "avg": {"stars": null}}}}],
		 "booksConnection": {"totalCount": 2, "nodes": [{"id": "1"}], "pageInfo": {"hasNextPage": true}}},
		{"__typename": "Author", "name": "B", "long": [], "books": [
			{"title": "Three", "author": {"name": "B"}, "reviews": [{"stars": 4, "book": {"id": "3"}}], "reviewsAggregate": {"aggregate": {"count": 1, "avg": {"stars": 4.0000000000000000}}}}],
		 "booksConnection": {"totalCount": 1, "nodes": [{"id": "3"}], "pageInfo": {"hasNextPage": false}}}]}`)
	gw.Data(t, g.Do(t, `{book(id: 4) {author {name}}}`), `{"book": {"author": null}}`)
	gw.Error(t, g.Do(t, `{authors {some: books(limit: 1001) {id}}}`), "BAD_USER_INPUT", "some.limit: 1001 is more than the 1000 rows")
}

func TestRelationshipsWorkFromNestedAndReturnedJSON(t *testing.T) {
	g := library(t)
	gw.Data(t, g.Do(t, `{books(limit: 2) {editor {name books {title}}} longest {title author {name}}}`),
		`{"books": [{"editor": {"name": "B", "books": [{"title": "Three"}]}}, {"editor": null}], "longest": [{"title": "Two", "author": {"name": "A"}}]}`)
	gw.Data(t, g.Do(t, `{reviews(where: {quote: {author: {}}}) {quote {author {name}}}}`), `{"reviews": [{"quote": {"author": {"name": "C"}}}]}`)
	gw.Data(t, g.Do(t, `{books(where: {editor: {books: {title: {_eq: "Two"}}}}) {id}}`), `{"books": [{"id": "3"}]}`)
}

func TestRelationshipsFilterAndSort(t *testing.T) {
	g := library(t)
	for query, want := range map[string]string{
		`books(where: {author: {name: {_eq: "A"}}})`:                                                    `["1", "2"]`,
		`books(where: {_not: {author: {}}})`:                                                            `["4"]`,
		`authors(where: {books: {reviews: {stars: {_lt: 3}}}})`:                                         `["a"]`,
		`authors(where: {booksAggregate: {count: {predicate: {_eq: 0}}}})`:                              `["c"]`,
		`authors(where: {booksAggregate: {count: {filter: {pages: {_gt: 150}}, predicate: {_eq: 1}}}})`: `["a", "b"]`,
		`authors(where: {_not: {booksAggregate: {sum: {pages: {_gt: 300}}}}})`:                          `["b", "c"]`,
		`books(orderBy: [{author: {name: DESC_NULLS_LAST}}, {pages: DESC}])`:                            `["3", "2", "1", "4"]`,
		`books(orderBy: {editor: {name: ASC}})`:                                                         `["3", "1", "2", "4"]`,
		`authors(orderBy: {booksAggregate: {count: ASC}})`:                                              `["c", "b", "a"]`,
		`reviews(orderBy: {book: {author: {booksAggregate: {max: {pages: ASC}}}}, stars: ASC})`:         `["3", "2", "1"]`,
	} {
		gw.Equal(t, g.Do(t, `{x: `+query+` {id}}`), "data.x.#.id", want)
	}
}

func TestAMissingRowOfARequiredRelationshipIsAnError(t *testing.T) {
	g := library(t)
	g.Exec(t, `DELETE FROM tb_book WHERE id = 3`)
	res := g.Do(t, `{review(id: 3) {stars book {title}}}`)
	gw.Error(t, res, "INVALID_DATA", "book is Book!")
	gw.Equal(t, res, "[data,errors.0.path]", `[{"review": null}, ["review", "book"]]`)
}

func TestAnyDepthIsOneStatementInOneRoundTrip(t *testing.T) {
	var roundTrips, reads atomic.Int32
	g := interceptWrites(t, library(t), func(conn net.Conn, sent []byte) (int, error) {
		roundTrips.Add(1)
		reads.Add(int32(strings.Count(string(sent), "capped(v)")))
		return conn.Write(sent)
	})
	query := `{authors {id ` + strings.Repeat(`books(limit: 1) {author {`, 7) + `name` + strings.Repeat(`}}`, 7) + `}}`
	ask := func() {
		gw.Equal(t, g.Do(t, query), "data.authors.0"+strings.Repeat(".books.0.author", 7)+".name", `"A"`)
	}
	ask()
	statements := reads.Load() // The SQL is sent only once, when the statement is prepared.
	if trips := minIncrease(&roundTrips, ask); trips != 1 || statements != 1 {
		t.Errorf("%d round trips, %d statements", trips, statements)
	}
}

func TestAPayloadHasRelationshipsAsTheWriteLeftThem(t *testing.T) {
	g := library(t)
	const insert = `run(sql: "INSERT INTO tb_book VALUES (5, 3, 'Five')", id: "5")`
	// A bad argument is detected only after the function has run, so the call must be rolled back.
	for args, problem := range map[string]string{`limit: -1`: "cannot be negative", `where: {title: {_regex: "("}}`: "a pattern is not valid"} {
		res := g.Do(t, `mutation {`+insert+` {... on RunSuccess {book {author {books(`+args+`) {id}}}} ... on MutationError {code message}}}`)
		if !strings.Contains(res.Get("data.run.message").Str, problem) || g.Value(t, `SELECT count(*) FROM tb_book`) != "4" {
			t.Error(res.Raw)
		}
	}
	gw.Data(t, g.Do(t, `mutation($n: Int) {`+insert+` {... on RunSuccess {
		book {title author {booksAggregate {aggregate {count}}}} entity {title}
		cascade {updated {entity {... on Book {author {books(limit: $n) {title}}}}}}}}}`, `{"n": 1}`), `{"run": {
		"book": {"title": "Five", "author": {"booksAggregate": {"aggregate": {"count": 1}}}}, "entity": {"title": "Five"},
		"cascade": {"updated": [{"entity": {"author": {"books": [{"title": "Five"}]}}}]}}}`)

	res := g.Do(t, `mutation {run(sql: "DELETE FROM tb_book WHERE id = 5", cascade: "cascade_updated('Book', 9, '{\"id\": \"x\"}')") {... on RunSuccess {
		cascade {updated {entity {... on Book {reviews {id}}}} deleted {entity {... on Book {title}}} metadata {truncated}}}}}`)
	gw.Equal(t, res, "[errors,data.run.cascade.updated,data.run.cascade.metadata.truncated]", `[[], true]`)
	if got := g.Value(t, `SELECT count(*) FROM tb_book`); got != "4" {
		t.Errorf("a bad cascade left %s books", got)
	}
}

func TestAnEntityIsReadByAKeyOfAnyName(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `
		expose.schemas = ["api"]
		mutations.run = { returns = "Country", cascade = true, `+runArgs+` }`, `CREATE SCHEMA api; CREATE TABLE api.country (code text PRIMARY KEY)`, runSQL)
	// Caches identify entities by id. An entry for an entity without an id could not update them, so the cascade is
	// truncated.
	gw.Data(t, g.Do(t, `mutation {run(sql: "INSERT INTO api.country VALUES ('no')", id: "no", cascade: "cascade_created('Country', 'no', NULL)") {
		... on RunSuccess {country {code} cascade {metadata {truncated}}}}}`), `{"run": {"country": {"code": "no"}, "cascade": {"metadata": {"truncated": true}}}}`)
}

func TestAutomaticHintsReachEveryKindOfRead(t *testing.T) {
	g := library(t)
	for _, step := range []struct{ sql, has, lacks string }{
		{`INSERT INTO tv_review VALUES (4, '{"id": 4, "book_id": 2, "stars": 1}')`,
			`+Review:4 !reviews !reviewsAggregate !reviewsConnection !review{id:4} !node !Book.reviews !Book.reviewsAggregate !Book.reviewsConnection
			 !books[reviews,reviewsAggregate] !authors[reviews,reviewsAggregate] !Author.books[reviews,reviewsAggregate]`, `!book !books !authors !Author.books`},
		{`UPDATE tv_review SET data = data || '{"stars": 3}' WHERE id = 4`,
			`~Review:4 !reviews[stars] !reviewsConnection[stars] !reviewsAggregate !Book.reviews[stars] !Book.reviewsAggregate !books[stars]`, `!reviews !Book.reviews !books !node`},
		{`UPDATE tv_review SET data = data || '{"book_id": 3}' WHERE id = 4`, `~Review:4 !Book.reviews !Review.book`, `!reviews !books`},
		{`UPDATE tb_book SET fk_author = 3 WHERE id = 1`, `~Book:1 !Author.books !Author.booksAggregate !Book.author`, `!books !authors !Book.reviews`},
		{`UPDATE tv_review SET data = data || '{"quote": {"by": "a"}}' WHERE id = 3`, `~Review:3 !Quote.author`, `!reviews !Review.book`},
		{`TRUNCATE tv_review`, `!reviews !review !books !book !booksConnection !authors !author !authorsAggregate !longest !node`, ``},
	} {
		got := " " + wholeOutline(g.DoWithCascade(t, `mutation {`+call("run", step.sql)+` {__typename}}`).Get("extensions.cascade")) + " "
		for words, want := range map[string]bool{step.has: true, step.lacks: false} {
			for word := range strings.FieldsSeq(words) {
				if strings.Contains(got, " "+word+" ") != want {
					t.Errorf("%s: the presence of %s should be %v\n%s", step.sql, word, want, got)
				}
			}
		}
	}
}

func TestOneHintCoversAllTheListsOfALargeSchema(t *testing.T) {
	script := `CREATE SCHEMA api; CREATE TABLE api.hub (id int PRIMARY KEY, label text); INSERT INTO api.hub VALUES (1);`
	for _, letter := range "abcdefghijkl" {
		script += `CREATE TABLE api.spoke_` + string(letter) + ` (id int PRIMARY KEY, hub_id int REFERENCES api.hub);`
	}
	t.Parallel()
	g := gw.New(t, `expose.schemas = ["api"]`+"\n"+onlyRun, script, runSQL)
	res := g.DoWithCascade(t, `mutation {`+call("run", `UPDATE api.hub SET label = 'a'`)+`}`)
	if got := wholeOutline(res.Get("extensions.cascade")); got != sorted(`~Hub:1 !hubsAggregate !hubs[label] !hubsConnection[label] ![label]`) {
		t.Error(got)
	}
}

func TestAPathSelectsPartOfAJSONValue(t *testing.T) {
	g := library(t)
	gw.Data(t, g.Do(t, `query($p: String) {author(id: "a") {a: extra(path: "$.home.city") b: extra(path: "home") c: extra(path: "['a.b'][1].x")
		d: extra(path: "$[\"a.b\"][-2]") e: extra(path: "nowhere") f: extra(path: $p) g: extra(path: "$")} book(id: 3) {editor {extra(path: "home.city")}}}`),
		`{"author": {"a": "Oslo", "b": {"city": "Oslo"}, "c": 2, "d": 1, "e": null, "f": {"a.b": [1, {"x": 2}], "home": {"city": "Oslo"}},
		"g": {"a.b": [1, {"x": 2}], "home": {"city": "Oslo"}}}, "book": {"editor": {"extra": "Oslo"}}}`)
	for _, path := range []string{"", "$..city", "lines[*]", "a[", "$city"} {
		gw.Error(t, g.Do(t, `{author(id: "a") {extra(path: "`+path+`")}}`), "BAD_USER_INPUT", "extra.path: ")
	}
}

func TestANodeIDFindsItsObject(t *testing.T) {
	g := library(t)
	ids := g.Do(t, `{author(id: "b") {nodeId} book(id: 1) {nodeId editor {nodeId}}}`).Get("data")
	gw.Equal(t, ids, "book.editor.nodeId", ids.Get("author.nodeId").Raw)
	const query = `query($id: ID!) {node(nodeId: $id) {__typename ... on Book {title author {name}} ... on Author {name}}}`
	gw.Data(t, g.Do(t, query, `{"id": `+ids.Get("book.nodeId").Raw+`}`), `{"node": {"__typename": "Book", "title": "One", "author": {"name": "A"}}}`)
	gw.Data(t, g.Do(t, query, `{"id": `+ids.Get("author.nodeId").Raw+`}`), `{"node": {"__typename": "Author", "name": "B"}}`)

	encoded := func(json string) string { return `{"id": "` + base64.StdEncoding.EncodeToString([]byte(json)) + `"}` }
	gw.Data(t, g.Do(t, query, encoded(`["Book", 99]`)), `{"node": null}`)
	gw.Error(t, g.Do(t, query, encoded(`["Book", "x"]`)), "BAD_USER_INPUT", "nodeId: expected a whole number")
	for _, id := range []string{`{"id": "1"}`, encoded(`["Nothing", 1]`), encoded(`["Book"]`), encoded(`["Book", null]`), encoded(`["Book", [1]]`)} {
		gw.Error(t, g.Do(t, query, id), "BAD_USER_INPUT", "is not the nodeId of any type")
	}
}

func TestAggregatesAndGroupsAreComputed(t *testing.T) {
	g := library(t)
	gw.Data(t, g.Do(t, `{booksAggregate(limit: 1, orderBy: {pages: DESC_NULLS_LAST}) {
		aggregate {count some: count(columns: pages) sum {pages} min {title id} varPop {__typename}} nodes {title}}
		reviewsAggregate(where: {stars: {_gt: 0}}) {groupBy(columns: bookId, having: {_or: [{count: {_gt: 1}}, {max: {stars: {_eq: 4}}}]}, orderBy: {sum: {stars: ASC}}) {
			key {bookId stars} aggregate {count}}}
		unused: booksAggregate(where: {title: {_eq: "x"}}) {__typename}}`), `{
		"booksAggregate": {"aggregate": {"count": 4, "some": 3, "sum": {"pages": "600"}, "min": {"title": "Four", "id": "1"}, "varPop": {"__typename": "BookAvgFields"}}, "nodes": [{"title": "Two"}]},
		"reviewsAggregate": {"groupBy": [{"key": {"bookId": "3", "stars": null}, "aggregate": {"count": 1}}, {"key": {"bookId": "1", "stars": null}, "aggregate": {"count": 2}}]},
		"unused": {"__typename": "BookAggregate"}}`)
}

func TestGroupsSortByTheirKey(t *testing.T) {
	g := library(t)
	gw.Equal(t, g.Do(t, `{reviewsAggregate {groupBy(columns: bookId, orderBy: {key: {bookId: DESC}}) {key {bookId}}}}`), "data.reviewsAggregate.groupBy.#.key.bookId", `["3", "1"]`)
	gw.Error(t, g.Do(t, `{reviewsAggregate {groupBy(columns: bookId, orderBy: {key: {stars: DESC}}) {key {bookId}}}}`), "BAD_USER_INPUT", "key.stars: is not among the columns")
}

func TestAStoredValueThatCannotBeComparedIsInvalidData(t *testing.T) {
	g := library(t)
	g.Exec(t, `UPDATE tv_review SET data = data || '{"stars": "SECRET"}'`)
	for _, query := range []string{`reviews(where: {stars: {_gt: 1}}) {id}`, `reviews(orderBy: {stars: ASC}) {id}`, `reviewsAggregate {aggregate {sum {stars}}}`} {
		res := g.Do(t, `{`+query+`}`)
		gw.Error(t, res, "INVALID_DATA", "a stored value cannot be cast")
		if strings.Contains(res.Raw, "SECRET") {
			t.Error(res.Raw)
		}
	}
}

func TestHasuraNamingAcceptsNaNAndANullSortDirection(t *testing.T) {
	t.Parallel()
	g := gw.New(t, "expose.schemas = [\"api\"]\nschema.naming = \"hasura\"", `CREATE SCHEMA api;
		CREATE TABLE api.reading (id int PRIMARY KEY, n numeric, day date); INSERT INTO api.reading VALUES (1, 'NaN'), (2, 1)`)
	gw.Data(t, g.Do(t, `{reading(where: {n: {_eq: "NaN"}}, order_by: {n: null}) {id}}`), `{"reading": [{"id": 1}]}`)
	gw.Error(t, g.Do(t, `{reading(where: {day: {_eq: "someday"}}) {id}}`), "BAD_USER_INPUT", `"someday" is malformed`)
}

func TestAnIDOverANumericColumnMustBeANumber(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `types.Reading = { sql_source = "v_reading", fields = { id = "ID!" } }`,
		`CREATE VIEW v_reading AS SELECT 1::numeric AS id, jsonb_build_object('id', 1) AS data`)
	gw.Data(t, g.Do(t, `{reading(id: "1") {id}}`), `{"reading": {"id": "1"}}`)
	for _, id := range []string{"nan", "1,5", "one"} {
		gw.Error(t, g.Do(t, `{reading(id: "`+id+`") {id}}`), "BAD_USER_INPUT", `found "`+id+`"`)
	}
}

// Clients store cursors and node ids, so these values must keep working.
func TestAStoredCursorAndNodeIDStillWork(t *testing.T) {
	gw.Data(t, library(t).Do(t, `{booksConnection(after: "WyIwM2Y1NDEzZiIsIDEwMCwgMV0=", orderBy: {pages: ASC}, first: 1) {nodes {id}} node(nodeId: "WyJCb29rIiwgMV0=") {... on Book {title}}}`),
		`{"booksConnection": {"nodes": [{"id": "3"}]}, "node": {"title": "One"}}`)
}

func TestABadCursorIsAClearError(t *testing.T) {
	g := library(t)
	cursor := g.Do(t, `{booksConnection(first: 1, orderBy: {pages: ASC}) {pageInfo {endCursor}}}`).Get("data.booksConnection.pageInfo.endCursor").Str
	gw.Equal(t, g.Do(t, `{booksConnection(after: "`+cursor+`", orderBy: {pages: ASC}) {edges {node {id}}}}`), "data.booksConnection.edges.#.node.id", `["3", "2", "4"]`)
	plain, _ := base64.StdEncoding.DecodeString(cursor)
	forged := base64.StdEncoding.EncodeToString([]byte(strings.Replace(string(plain), "100", `"many"`, 1)))
	for field, problem := range map[string]string{
		`booksConnection(after: "` + cursor + `", orderBy: {pages: DESC})`: "after: the cursor is from another ordering",
		`booksConnection(before: "` + cursor + `")`:                        "before: the cursor is from another ordering",
		`reviewsConnection(after: "` + cursor + `")`:                       "another ordering or type",
		`booksConnection(after: "` + forged + `", orderBy: {pages: ASC})`:  "the cursor is damaged",
		`booksConnection(after: "nonsense")`:                               "after: this is not a cursor",
		`booksConnection(after: 7)`:                                        "after: this is not a cursor",
		`booksConnection(first: 1, last: 1)`:                               "last: cannot be given together with first",
		`booksConnection(first: 1001)`:                                     "first: 1001 is more than",
	} {
		gw.Error(t, g.Do(t, `{`+field+` {nodes {id}}}`), "BAD_USER_INPUT", problem)
	}
}
