package functions_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const clubSQL = `
CREATE TABLE teams (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE players (id serial PRIMARY KEY, team_id int REFERENCES teams, name text NOT NULL, goals int NOT NULL DEFAULT 0, t text);
INSERT INTO teams VALUES (1, 'Rovers'), (2, 'United');
INSERT INTO players (team_id, name, goals) VALUES (1, 'Ann', 3), (1, 'Bo', 9), (1, 'Cy', 3), (2, 'Di', 5);
`

func TestVolatilityDecidesBetweenQueryAndMutation(t *testing.T) {
	g := serve(t, public, clubSQL, `
CREATE FUNCTION "timesTwo"(n int) RETURNS int LANGUAGE sql IMMUTABLE RETURN n * 2;
COMMENT ON FUNCTION "timesTwo" IS 'Doubles a number.';
CREATE FUNCTION player_names(team_ids int[]) RETURNS text[] LANGUAGE sql STABLE RETURN ARRAY(SELECT name FROM players WHERE team_id = ANY (team_ids) ORDER BY 1);
CREATE FUNCTION tallies() RETURNS SETOF int LANGUAGE sql STABLE AS 'SELECT goals FROM players ORDER BY id';
CREATE FUNCTION player_named(name text) RETURNS players LANGUAGE sql STABLE AS 'SELECT * FROM players WHERE name = $1';
CREATE FUNCTION blank() RETURNS players LANGUAGE sql STABLE AS 'SELECT NULL::int, NULL::int, NULL, NULL::int, NULL';
CREATE VIEW scorers AS SELECT name, goals FROM players;
CREATE FUNCTION best() RETURNS scorers LANGUAGE sql STABLE AS 'TABLE scorers ORDER BY goals DESC';
CREATE FUNCTION spread(OUT fewest int, OUT int) LANGUAGE sql STABLE AS 'SELECT min(goals), max(goals) FROM players';
CREATE FUNCTION sign_up(name text) RETURNS int LANGUAGE sql AS 'INSERT INTO players (name) VALUES (name) RETURNING id'`)
	expectNoFindings(t, g)
	gw.Contains(t, g.SDL, "\"Doubles a number.\"\n  timesTwo(n: Int!): Int\n", "playerNames(teamIds: [Int]!): [String]\n", "spread: SpreadRecord\n",
		"type Mutation {\n  signUp(name: String!): Int\n}")
	gw.Lacks(t, g.SDL, "mutationSuccess", "cascadeMerge")
	g.ExpectData(t, `{ timesTwo(n: 4) playerNames(teamIds: [2]) tallies best { name } spread { fewest column2 } }`,
		`{"timesTwo": 8, "playerNames": ["Di"], "tallies": [3, 9, 3, 5], "best": {"name": "Bo"}, "spread": {"fewest": 3, "column2": 9}}`,
		`{ playerNamed(name: "Ann") { id nodeId team { name } } nobody: playerNamed(name: "") { id } blank { __typename name } also: blank { team { id } } }`,
		`{"playerNamed": {"id": 1, "nodeId": "WyJwdWJsaWMiLCAicGxheWVycyIsIDFd", "team": {"name": "Rovers"}}, "nobody": null, "blank": null, "also": null}`,
		`mutation { signUp(name: "Ed") }`, `{"signUp": 5}`)
}

// pageThrough reads a connection two rows at a time, and returns the names on each page.
func pageThrough(t *testing.T, g *gw.Gateway, field, args string, backward bool) (pages string) {
	t.Helper()
	size, bound, more, cursor := "first", "after", "hasNextPage", "endCursor"
	if backward {
		size, bound, more, cursor = "last", "before", "hasPreviousPage", "startCursor"
	}
	request := fmt.Sprintf(`query($c: Cursor) { page: %s(%s: 2, %s: $c, %s) { edges { node { name } } pageInfo { more: %s cursor: %s } } }`, field, size, bound, args, more, cursor)
	for at := "null"; len(pages) < 200; {
		response := g.Do(t, request, `{"c": `+at+`}`)
		page := response.Get("data.page")
		pages += page.Get("edges.#.node.name").Raw + response.Get("errors").Raw
		if !page.Get("pageInfo.more").Bool() {
			break
		}
		at = page.Get("pageInfo.cursor").Raw
	}
	return strings.ReplaceAll(pages, `"`, "")
}

func TestASetOfRowsIsAConnection(t *testing.T) {
	g := serve(t, public, clubSQL, `
UPDATE players SET t = 'moved to the end of the heap' WHERE name = 'Ann';
CREATE FUNCTION scoring(at_least int = 0) RETURNS SETOF players LANGUAGE sql STABLE AS 'SELECT * FROM players WHERE goals >= at_least';
CREATE FUNCTION ranked() RETURNS SETOF players LANGUAGE plpgsql STABLE AS $$
BEGIN RETURN NEXT NULL; RETURN QUERY SELECT * FROM players ORDER BY goals DESC, id; END $$;
CREATE VIEW scorers AS SELECT name, goals FROM players;
CREATE FUNCTION thrice() RETURNS SETOF scorers LANGUAGE sql STABLE AS $$ SELECT s.* FROM scorers s, generate_series(1, 3) WHERE goals > 3 ORDER BY name $$`)
	expectNoFindings(t, g)
	gw.Contains(t, g.SDL, "scoring(atLeast: Int = 0, first: Int, last: Int, before: Cursor, after: Cursor, filter: PlayerBoolExp, orderBy: [PlayerOrderBy!]): PlayerConnection\n")
	for _, c := range []struct{ field, args, forward, backward string }{
		{"scoring", "", "[Ann,Bo][Cy,Di]", "[Cy,Di][Ann,Bo]"},
		{"scoring", "atLeast: 4", "[Bo,Di]", "[Bo,Di]"},
		{"scoring", `orderBy: {goals: ASC}, filter: {team: {name: {_eq: "Rovers"}}}`, "[Ann,Cy][Bo]", "[Cy,Bo][Ann]"},
		{"ranked", "", "[Bo,Di][Ann,Cy]", "[Ann,Cy][Bo,Di]"},
		{"ranked", "orderBy: {name: DESC}", "[Di,Cy][Bo,Ann]", "[Bo,Ann][Di,Cy]"},
		{"thrice", "", "[Bo,Bo][Bo,Di][Di,Di]", "[Di,Di][Bo,Di][Bo,Bo]"},
		{"thrice", "orderBy: {goals: ASC}", "[Di,Di][Di,Bo][Bo,Bo]", "[Bo,Bo][Di,Bo][Di,Di]"},
	} {
		if forward, backward := pageThrough(t, g, c.field, c.args, false), pageThrough(t, g, c.field, c.args, true); forward != c.forward || backward != c.backward {
			t.Errorf("%s(%s) gives %s and %s, want %s and %s", c.field, c.args, forward, backward, c.forward, c.backward)
		}
	}
	g.ExpectData(t, `{ ranked(first: 1) { totalCount nodes { team { name } } } }`, `{"ranked": {"totalCount": 4, "nodes": [{"team": {"name": "Rovers"}}]}}`)
	gw.Error(t, g.Do(t, `{ scoring(first: 1001) { totalCount } }`), "BAD_USER_INPUT", "more than the 1000 rows")
}

func TestAConnectionRunsAnOpaqueFunctionOnce(t *testing.T) {
	g := serve(t, public, clubSQL, `
CREATE FUNCTION counted() RETURNS SETOF players LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF current_setting('test.called', true) = 'yes' THEN RAISE 'called again'; END IF;
  PERFORM set_config('test.called', 'yes', true);
  RETURN QUERY TABLE players;
END $$`)
	cursor := g.Do(t, `{ counted(first: 1, orderBy: {goals: ASC}) { pageInfo { endCursor } } }`).Get("data.counted.pageInfo.endCursor").Raw
	g.ExpectData(t, `{ counted(first: 1, orderBy: {goals: ASC}, after: `+cursor+`) { totalCount nodes { name } pageInfo { hasNextPage hasPreviousPage } } }`,
		`{"counted": {"totalCount": 4, "nodes": [{"name": "Cy"}], "pageInfo": {"hasNextPage": true, "hasPreviousPage": true}}}`)
}

func TestParameterDefaultsAreShownIfTheyAreConstantsAndAlwaysApplied(t *testing.T) {
	g := serve(t, public, `
CREATE TYPE mood AS ENUM ('so so');
CREATE FUNCTION simple(needed int, a int = -1, b text = 'x, ''y''', c bool = true, d numeric = 1.50, e bigint = 7, f mood = 'so so',
  g int[] = ARRAY[1, 2], h text[] = '{"a,b",NULL}', i jsonb = '{"k": [1]}', j date = '2025-01-15', k float8 = 0.5, l varchar(3) = 'abc')
RETURNS text LANGUAGE sql IMMUTABLE RETURN concat_ws('|', a, b, c, d, e, f, g, h, i, j, k, l);
CREATE FUNCTION unshown(a int = NULL, b text = concat('x', ',', 'y'), c date = 'now'::text::date, d jsonb = '{"a b": 1}', e float8 = 'NaN', f jsonb = 'null')
RETURNS text LANGUAGE sql STABLE RETURN concat_ws('|', coalesce(a, 0), b, c = current_date, d, e, f)`)
	expectNoFindings(t, g)
	gw.Contains(t, g.SDL, `simple(needed: Int!, a: Int = -1, b: String = "x, 'y'", c: Boolean = true, d: Decimal = "1.50", e: BigInt = "7", f: Mood = SO_SO, `+
		`g: [Int] = [1, 2], h: [String] = ["a,b", null], i: JSON = {k: [1]}, j: Date = "2025-01-15", k: Float = 0.5, l: String = "abc"): String`,
		"unshown(a: Int, b: String, c: Date, d: JSON, e: Float, f: JSON): String")
	g.ExpectData(t, `{ simple(needed: 0) }`, `{"simple": "-1|x, 'y'|t|1.50|7|so so|{1,2}|{\"a,b\",NULL}|{\"k\": [1]}|2025-01-15|0.5|abc"}`,
		`query($unsent: String) { unshown(b: $unsent) nulled: unshown(a: 2, b: null, d: null) }`, `{"unshown": "0|x,y|t|{\"a b\": 1}|NaN|null", "nulled": "2|t|NaN|null"}`)
}

func TestWithoutStrictFunctionsOnlyASTRICTFunctionRequiresItsArguments(t *testing.T) {
	g := serve(t, public+"expose.strict_functions = false", `
CREATE FUNCTION lax(a int, b int = 1) RETURNS int LANGUAGE sql IMMUTABLE RETURN coalesce(a, 10) + b;
CREATE FUNCTION firm(a int, b int = 1) RETURNS int LANGUAGE sql IMMUTABLE STRICT RETURN a + b`)
	gw.Contains(t, g.SDL, "lax(a: Int, b: Int = 1)", "firm(a: Int!, b: Int = 1)")
	g.ExpectData(t, `{ lax firm(a: 1) nulled: firm(a: 1, b: null) }`, `{"lax": 11, "firm": 2, "nulled": null}`)
}

const responses = `
CREATE FUNCTION create_player(name text) RETURNS mutation_response LANGUAGE sql AS $$
  WITH made AS (INSERT INTO players (name, team_id) VALUES (name, 2) RETURNING id)
  SELECT CASE name WHEN '' THEN mutation_failure('validation', 'No name') ELSE mutation_success('Signed', id) END FROM made $$;
CREATE FUNCTION cheer_team() RETURNS mutation_response LANGUAGE sql RETURN mutation_success(NULL, 1, '{"volume": 11}');`

func TestAnExposedMutationResponseGetsThePayload(t *testing.T) {
	g := serve(t, public+`cascade.enabled = "auto"`, clubSQL, responses)
	const selection = `{ ... on CreatePlayerSuccess { player { name } cascade { updated { typename operation } } } ... on MutationError { code message } }`
	g.ExpectData(t,
		`mutation { createPlayer(name: "Ed") `+selection+` }`, `{"createPlayer": {"player": {"name": "Ed"}, "cascade": {"updated": [{"typename": "Player", "operation": "CREATED"}]}}}`,
		`mutation { createPlayer(name: "") `+selection+` }`, `{"createPlayer": {"code": "VALIDATION_ERROR", "message": "No name"}}`,
		`mutation { cheerTeam { ... on CheerTeamSuccess { entityId entity } } }`, `{"cheerTeam": {"entityId": "1", "entity": {"volume": 11}}}`)
	g.ExpectValue(t, `SELECT count(*) FROM players`, "5")
}

func TestRelayMutationsWrapTheirInputAndResult(t *testing.T) {
	g := serve(t, relay, clubSQL, responses, `
CREATE FUNCTION add_up(a int, b int = 2) RETURNS int LANGUAGE sql RETURN a + b;
CREATE FUNCTION score(player_id int) RETURNS players LANGUAGE sql STRICT AS 'UPDATE players SET goals = goals + 1 WHERE id = player_id RETURNING *';
CREATE FUNCTION recruit(n int) RETURNS SETOF players LANGUAGE sql AS $$ INSERT INTO players (name, team_id) SELECT 'No. ' || i, 2 FROM generate_series(1, n) i RETURNING * $$;
CREATE FUNCTION reset() RETURNS void LANGUAGE sql AS 'UPDATE players SET goals = 0'`)
	expectNoFindings(t, g)
	gw.Contains(t, g.SDL, "addUp(input: AddUpInput!): AddUpPayload\n", "  a: Int!\n  b: Int = 2\n")
	g.ExpectData(t,
		`mutation { addUp(input: {a: 1, clientMutationId: "x"}) { __typename clientMutationId integer result } }`,
		`{"addUp": {"__typename": "AddUpPayload", "clientMutationId": "x", "integer": 3, "result": 3}}`,
		`mutation { score(input: {playerId: 4}) { clientMutationId player { goals team { playersAggregate { aggregate { max { goals } } } } } result { name } } }`,
		`{"score": {"clientMutationId": null, "player": {"goals": 6, "team": {"playersAggregate": {"aggregate": {"max": {"goals": 6}}}}}, "result": {"name": "Di"}}}`,
		`mutation { score(input: {playerId: 99}) { player { name } } }`, `{"score": {"player": null}}`,
		`mutation { recruit(input: {n: 2}) { players { name team { name } } } }`, `{"recruit": {"players": [{"name": "No. 1", "team": {"name": "United"}}, {"name": "No. 2", "team": {"name": "United"}}]}}`,
		`mutation { reset(input: {clientMutationId: "r"}) { clientMutationId } }`, `{"reset": {"clientMutationId": "r"}}`,
		`mutation { a: createPlayer(input: {name: "Ed", clientMutationId: "a"}) { ... on CreatePlayerSuccess { clientMutationId player { name } } }
		            b: createPlayer(input: {name: "", clientMutationId: "b"}) { ... on MutationError { clientMutationId code } } }`,
		`{"a": {"clientMutationId": "a", "player": {"name": "Ed"}}, "b": {"clientMutationId": "b", "code": "VALIDATION_ERROR"}}`)
	g.ExpectValue(t, `SELECT sum(goals) FROM players`, "0")
}

func TestASetReturningMutationRunsToCompletion(t *testing.T) {
	g := serve(t, relay+"limits = { max_rows = 2, max_response_bytes = 200 }", clubSQL, `
CREATE FUNCTION one_by_one(n int) RETURNS SETOF players LANGUAGE plpgsql AS $$
BEGIN FOR i IN 1..n LOOP RETURN QUERY INSERT INTO players (name) VALUES (i) RETURNING *; END LOOP; END $$;
CREATE SEQUENCE calls;
CREATE FUNCTION lazily(n int) RETURNS SETOF bigint LANGUAGE sql AS $$ SELECT nextval('calls') FROM generate_series(1, n) $$`)
	g.ExpectData(t, `mutation { oneByOne(input: {n: 500}) { __typename } lazily(input: {n: 70}) { clientMutationId } few: lazily(input: {n: 3}) { bigInts } }`,
		`{"oneByOne": {"__typename": "OneByOnePayload"}, "lazily": {"clientMutationId": null}, "few": {"bigInts": ["71", "72", "73"]}}`)
	gw.Error(t, g.Do(t, `mutation { oneByOne(input: {n: 500}) { players { id } } }`), "LIMIT_EXCEEDED", "no effect")
	g.ExpectValue(t, `SELECT count(*) FROM players`, "504")
}

const computedSQL = `
CREATE FUNCTION players_shout(p players, suffix text = '!') RETURNS text LANGUAGE sql STABLE RETURN upper(p.name) || suffix;
COMMENT ON FUNCTION players_shout IS 'Loudly.';
CREATE FUNCTION team_star(teams) RETURNS players LANGUAGE sql STABLE AS 'SELECT * FROM players WHERE team_id = $1.id ORDER BY goals DESC';
CREATE FUNCTION squad(team teams, at_least int = 0) RETURNS SETOF players LANGUAGE sql STABLE AS 'SELECT * FROM players WHERE team_id = team.id AND goals >= at_least';
CREATE FUNCTION tallies(team teams) RETURNS SETOF int LANGUAGE sql STABLE AS 'SELECT goals FROM players WHERE team_id = team.id ORDER BY id';
CREATE FUNCTION retire(id int) RETURNS players LANGUAGE sql AS 'DELETE FROM players WHERE id = $1 RETURNING *';
CREATE FUNCTION rename(id int, name text) RETURNS players LANGUAGE sql AS 'UPDATE players SET name = $2 WHERE id = $1 RETURNING *';`

func TestAFunctionOfARowIsAComputedField(t *testing.T) {
	g := serve(t, public, clubSQL, computedSQL)
	expectNoFindings(t, g)
	gw.Contains(t, g.SDL, "\"Loudly.\"\n  shout(suffix: String = \"!\"): String\n")
	g.ExpectData(t,
		`{ players(limit: 1, distinctOn: [goals]) { shout soft: shout(suffix: "") } player(id: 2) { shout team { star { shout } } } }`,
		`{"players": [{"shout": "ANN!", "soft": "ANN"}], "player": {"shout": "BO!", "team": {"star": {"shout": "BO!"}}}}`,
		`{ teams { tallies squad(atLeast: 4, first: 1) { totalCount nodes { shout } } players(limit: 1) { shout } } }`,
		`{"teams": [{"tallies": [3, 9, 3], "squad": {"totalCount": 1, "nodes": [{"shout": "BO!"}]}, "players": [{"shout": "ANN!"}]},
		            {"tallies": [5], "squad": {"totalCount": 1, "nodes": [{"shout": "DI!"}]}, "players": [{"shout": "DI!"}]}]}`,
		`{ playersConnection(last: 1) { edges { node { shout } } } playersAggregate(limit: 1) { nodes { shout } aggregate { count } groupBy(columns: [teamId], limit: 1) { aggregate { count } } } }`,
		`{"playersConnection": {"edges": [{"node": {"shout": "DI!"}}]}, "playersAggregate": {"nodes": [{"shout": "ANN!"}], "aggregate": {"count": 4}, "groupBy": [{"aggregate": {"count": 3}}]}}`,
		`{ node(nodeId: "WyJwdWJsaWMiLCAicGxheWVycyIsIDFd") { ... on Player { shout } } }`, `{"node": {"shout": "ANN!"}}`,
		`mutation { retire(id: 2) { shout team { star { goals } } } }`, `{"retire": {"shout": "BO!", "team": {"star": {"goals": 3}}}}`)
}

func TestADeclaredTypeCanHaveAComputedField(t *testing.T) {
	g := serve(t, `expose.schemas = ["api"]`+shopTOML+`
[queries.read]
returns = "Shop"
args = { result = "JSON" }`, shopSQL, `
CREATE SCHEMA api;
CREATE FUNCTION api.shop_sign(s v_shop) RETURNS text LANGUAGE sql STABLE RETURN s.name || ' shop';
CREATE FUNCTION api.open_shops() RETURNS SETOF v_shop LANGUAGE sql STABLE AS 'TABLE v_shop'`)
	expectNoFindings(t, g)
	g.ExpectData(t, `{ shops { sign } read(result: {id: 1}) { sign } openShops(filter: {name: {_eq: "Corner"}}) { nodes { id sign } } }`,
		`{"shops": [{"sign": "Corner shop"}], "read": {"sign": "Corner shop"}, "openShops": {"nodes": [{"id": "1", "sign": "Corner shop"}]}}`)
}

func TestACascadeHintsAtComputedFieldsAndFunctions(t *testing.T) {
	g := serve(t, public+`cascade.enabled = "auto"
mutations.byHand = { returns = "Boolean", cascade = true }`, clubSQL, computedSQL, `
CREATE FUNCTION total() RETURNS bigint LANGUAGE sql STABLE AS 'SELECT sum(goals) FROM players';
CREATE FUNCTION fn_by_hand() RETURNS mutation_response LANGUAGE sql RETURN mutation_success(cascade => cascade_updated('Player', 1, NULL))`)
	cascade := func(mutation string) gjson.Result {
		return g.DoWithCascade(t, `mutation { `+mutation+` }`).Get("extensions.cascade")
	}
	c := cascade(`rename(id: 1, name: "Al") { id }`)
	gw.Equal(t, c, "updated.#.entity.name", `["Al"]`)
	gw.Contains(t, c.Get("invalidations").Raw, `"Player.shout"`, `"Team.star"`, `"Team.squad"`, `"total"`)
	gw.Equal(t, cascade("byHand"), "invalidations.#.field", `["Player.shout"]`)
}

func TestFunctionsFollowHasurasNames(t *testing.T) {
	g := serve(t, public+`schema.naming = "hasura"`, clubSQL, computedSQL, `
CREATE TYPE mood AS ENUM ('so so');
CREATE TYPE pair AS (a_b bigint, mood mood);
CREATE FUNCTION echo_pair(the_pair pair, n bigint = 5, m mood = 'so so') RETURNS pair LANGUAGE sql IMMUTABLE RETURN ROW(the_pair.a_b + n, m)::pair`)
	expectNoFindings(t, g)
	g.ExpectData(t, `{ echo_pair(the_pair: {a_b: 1}) { a_b mood } teams_by_pk(id: 1) { squad(at_least: 1, first: 1, order_by: {goals: desc}) { nodes { shout } } } }`,
		`{"echo_pair": {"a_b": 6, "mood": "so so"}, "teams_by_pk": {"squad": {"nodes": [{"shout": "BO!"}]}}}`)
}
