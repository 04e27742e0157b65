package expose_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const writers = `
	CREATE TABLE writer (id int PRIMARY KEY, first text NOT NULL, last text, facts jsonb);
	CREATE TABLE essay (id int PRIMARY KEY, writer_id int REFERENCES writer, words int NOT NULL);
	INSERT INTO writer VALUES (1, 'B', 'x', '{"langs": ["go", "sql"], "born": 1970}'), (2, 'A', 'y', '{"langs": [], "born": 1990}'), (3, 'C', NULL, 'null');
	INSERT INTO essay VALUES (1, 1, 100), (2, 2, 900), (3, 2, 50);
	CREATE FUNCTION writer_name(w writer, gap text DEFAULT ' ') RETURNS text LANGUAGE sql IMMUTABLE RETURN w.first || gap || w.last;
	CREATE FUNCTION writer_total(w writer) RETURNS int LANGUAGE sql STABLE AS 'SELECT sum(words) FROM essay WHERE writer_id = w.id';
	CREATE FUNCTION writer_long(w writer) RETURNS SETOF essay LANGUAGE sql STABLE AS 'SELECT * FROM essay WHERE writer_id = w.id AND words > 60';
	CREATE FUNCTION writer_shortest(w writer) RETURNS essay LANGUAGE sql STABLE AS 'SELECT * FROM essay WHERE writer_id = w.id ORDER BY words LIMIT 1';
	CREATE FUNCTION writer_greeting(w writer, word text) RETURNS text LANGUAGE sql IMMUTABLE RETURN word || w.first;
	CREATE FUNCTION essay_pages(e essay) RETURNS int LANGUAGE sql IMMUTABLE RETURN e.words / 100;
	CREATE FUNCTION newest() RETURNS SETOF writer LANGUAGE sql STABLE AS 'SELECT * FROM writer ORDER BY id DESC'`

func TestFiltersAndSortsUseComputedFields(t *testing.T) {
	t.Parallel()
	g := serve(t, public+hasura, writers)
	for args, want := range map[string]string{
		`where: {name: {_ilike: "a %"}}`:                          "[2]",
		`where: {name: {_is_null: true}}`:                         "[3]",
		`where: {_not: {total: {_gt: 100}}}`:                      "[1]",
		`order_by: {name: asc}`:                                   "[2,1,3]",
		`order_by: {total: desc_nulls_last}, limit: 2, offset: 1`: "[1,3]",
		`where: {long: {words: {_lt: 500}}}`:                      "[1]",
		`where: {long: {pages: {_eq: 9}}}`:                        "[2]",
		`where: {_not: {shortest: {}}}`:                           "[3]",
		`where: {long_aggregate: {count: {predicate: {_eq: 0}}}}`: "[3]",
		`where: {essays: {pages: {_eq: 0}}}`:                      "[2]",
		`order_by: {long_aggregate: {max: {words: desc}}}`:        "[3,2,1]",
		`order_by: {shortest: {pages: asc}}`:                      "[2,1,3]",
	} {
		expectIDs(t, g, "writer", args, want)
	}
	expectIDs(t, g, "essay", `order_by: [{writer: {name: asc}}, {pages: asc}]`, "[3,2,1]")
	g.ExpectData(t,
		`{ writer(where: {total: {_gt: 0}}, order_by: {name: asc}, limit: 1) { name } }`, `{"writer": [{"name": "A y"}]}`,
		`{ writer_aggregate(where: {total: {_gt: 100}}) { aggregate { count } } }`, `{"writer_aggregate": {"aggregate": {"count": 1}}}`,
		`{ newest(filter: {total: {_gt: 0}}) { edges { node { id } } } }`, `{"newest": {"edges": [{"node": {"id": 2}}, {"node": {"id": 1}}]}}`)
	gw.Error(t, g.Do(t, `{ writer(where: {greeting: {_eq: ""}}) { id } }`), "GRAPHQL_VALIDATION_FAILED", "greeting")

	after := ""
	for _, want := range []string{"2", "1", "3"} {
		edge := g.Do(t, `{ c: writer_connection(first: 1, order_by: {name: asc}`+after+`) { edges { cursor node { id } } } }`).Get("data.c.edges.0")
		gw.Equal(t, edge, "node.id", want)
		after = ", after: " + edge.Get("cursor").Raw
	}
}

func TestAListThatFiltersByAComputedFieldIsRefreshed(t *testing.T) {
	t.Parallel()
	g := serve(t, public+"expose.mutations = 'plain'\ncascade.enabled = 'auto'\ncache.enabled = true", writers,
		`CREATE FUNCTION lengthen() RETURNS mutation_response LANGUAGE sql AS $$ UPDATE essay SET words = 1000 WHERE id = 1 RETURNING mutation_success('Done') $$`)
	const prolific = `where: {total: {_gte: 1000}}`
	expectIDs(t, g, "writers", prolific, "[]")
	response := g.DoWithCascade(t, `mutation { lengthen { __typename } }`)
	hints := response.Get(`extensions.cascade.invalidations.#(query_name=="writers").fields`).Raw
	gw.Contains(t, hints, `"total"`, `"longAggregate"`)
	expectIDs(t, g, "writers", prolific, "[1]")
}

func TestJSONIsFilteredByAPath(t *testing.T) {
	t.Parallel()
	g := serve(t, public+hasura, writers)
	for filter, want := range map[string]string{
		`{facts: {_jsonb_path_exists: "$.langs[*] ? (@ == \"go\")"}}`: "[1]",
		`{facts: {_jsonb_path_exists: "$"}}`:                          "[1,2]",
		`{_not: {facts: {_jsonb_path_exists: "$.langs[0]"}}}`:         "[2]",
		`{facts: {_jsonb_path_match: "$.born > 1980"}}`:               "[2]",
		`{facts: {_jsonb_path_match: "$.born"}}`:                      "[]",
	} {
		expectIDs(t, g, "writer", "where: "+filter, want)
	}
	for _, path := range []string{"$.", "", "'; --", `$ ? (@ like_regex \"(\")`, `$ ? (@ like_regex \"a\" flag \"x\")`,
		`$ ? (\"2020-01-01\".datetime() < \"2020-01-01 01:00:00+01\".datetime())`} {
		gw.Equal(t, g.Do(t, `{ writer(where: {facts: {_jsonb_path_exists: "`+path+`"}}) { id } }`), "errors.0.extensions.code", `"BAD_USER_INPUT"`)
	}
	gw.Lacks(t, g.Do(t, `{ writer(where: {facts: {_jsonb_path_exists: "$ ? (@.born == $x)"}}) { id } }`).Raw, "INTERNAL")
}

func TestAnUnusedVariableIsAcceptedOnlyUnderHasurasNames(t *testing.T) {
	t.Parallel()
	eachNaming(t, func(t *testing.T, naming string) {
		response := serve(t, public+naming, writers).Do(t, `query($unused: Int) { __typename }`, `{"unused": 1}`)
		if naming == hasura {
			gw.Data(t, response, `{"__typename": "Query"}`)
		} else {
			gw.Error(t, response, "GRAPHQL_VALIDATION_FAILED", "never used")
		}
	})
}

func TestAVolatileFunctionOfARowIsReported(t *testing.T) {
	t.Parallel()
	g := serve(t, public+"expose.mutations = 'plain'", writers, `
		CREATE FUNCTION initial(w writer) RETURNS text LANGUAGE sql RETURN left(w.first, 1);
		CREATE FUNCTION enrol(w writer) RETURNS int LANGUAGE sql AS 'INSERT INTO writer SELECT w.* RETURNING id'`)
	gw.Contains(t, g.Diagnostics, "warning FQ512: public.initial(w writer) takes a row of Writer but is VOLATILE",
		"ALTER FUNCTION public.initial(w writer) STABLE")
	gw.Lacks(t, g.Diagnostics, "enrol")
}

func TestAFunctionThatTakesHasurasSessionIsNotExposed(t *testing.T) {
	t.Parallel()
	g := serve(t, public+hasura, writers, `
		CREATE FUNCTION me(hasura_session json) RETURNS text STABLE LANGUAGE sql RETURN hasura_session::text;
		CREATE FUNCTION writer_is_me(w writer, who jsonb) RETURNS bool STABLE LANGUAGE sql AS $$ SELECT w.id::text = who->>'X-Hasura-User-Id' $$;
		CREATE FUNCTION echo(value json) RETURNS json STABLE LANGUAGE sql RETURN value`)
	gw.Contains(t, g.Diagnostics, "its parameter hasura_session looks like Hasura's session", "its parameter who looks like")
	gw.Contains(t, g.SDL, "echo(")
	gw.Lacks(t, g.SDL, "hasura_session", "is_me")
}

func TestAFunctionThatStartsToBypassPoliciesIsRefusedWithoutAFeed(t *testing.T) {
	t.Parallel()
	g := serve(t, public+"auth.roles = ['computing']", writers, `
		DO $$ BEGIN CREATE ROLE computing; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
		GRANT SELECT ON writer, essay TO computing;
		ALTER TABLE essay ENABLE ROW LEVEL SECURITY;
		CREATE POLICY short ON essay USING (words < 500);
		CREATE FUNCTION longest() RETURNS int LANGUAGE sql STABLE AS 'SELECT max(words) FROM essay'`)
	ask := func(query string) string {
		return g.Execute(t, runtime.Request{Query: query, Caller: &runtime.Caller{Role: "computing"}}).Get("[data,errors.#]").Raw
	}
	gw.Contains(t, ask(`{ longest }`), `{"longest":100}`)
	g.Exec(t, "ALTER FUNCTION longest SECURITY DEFINER; ALTER FUNCTION writer_total SECURITY DEFINER")
	for query, refused := range map[string]string{
		`{ longest }`:           `[{"longest":null},1]`,
		`{ writers { total } }`: `[null,1]`,
		`{ writers(where: {total: {_gt: 900}}) { id } }`: `[null,1]`,
	} {
		gw.Eventually(t, func() string { return ask(query) }, refused)
	}
}
