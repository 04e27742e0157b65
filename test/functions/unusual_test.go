package functions_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestCompositesAndRowsAreAcceptedAndReturned(t *testing.T) {
	g := serve(t, public, clubSQL, `
CREATE TYPE "Side" AS ENUM ('left wing', 'right');
CREATE DOMAIN shirt AS int CHECK (VALUE BETWEEN 1 AND 99);
CREATE TYPE spot AS (x float8, side "Side");
CREATE TYPE line_up AS (shirt shirt, spots spot[], home spot, notes text[], extra jsonb, fee numeric, at timestamp, "Key" uuid);
COMMENT ON TYPE spot IS 'A place on the pitch.';
CREATE DOMAIN sure_spot AS spot CHECK ((VALUE).x IS NOT NULL);
CREATE FUNCTION echo(v line_up) RETURNS line_up LANGUAGE sql IMMUTABLE RETURN v;
CREATE FUNCTION echo_all(v spot[] = NULL) RETURNS spot[] LANGUAGE sql IMMUTABLE RETURN v;
CREATE FUNCTION sure(v sure_spot) RETURNS sure_spot LANGUAGE sql IMMUTABLE RETURN v;
CREATE FUNCTION flip(sides "Side"[]) RETURNS SETOF "Side" LANGUAGE sql IMMUTABLE AS 'SELECT unnest(sides) ORDER BY 1 DESC';
CREATE FUNCTION greet(greeting text, p players) RETURNS text LANGUAGE sql IMMUTABLE RETURN greeting || p.name;
CREATE FUNCTION save(p players) RETURNS players LANGUAGE sql AS 'INSERT INTO players (name, team_id) VALUES (p.name, p.team_id) RETURNING *';
CREATE FUNCTION save_all(ts teams[]) RETURNS teams[] LANGUAGE sql AS 'WITH t AS (INSERT INTO teams SELECT * FROM unnest(ts) RETURNING teams) SELECT array_agg(teams) FROM t'`)
	expectNoFindings(t, g)
	gw.Contains(t, g.SDL, "\"A place on the pitch.\"\ninput SpotInput {", "save(p: PlayerInput!): Player\n")
	const lineUp = `{"shirt": 9, "spots": [{"x": "NaN", "side": "LEFT_WING"}, null], "home": {"x": 1.5, "side": null}, "notes": ["a\"{,}\\", null],
		"extra": "text", "fee": "1234567890123456789012345678901234567890.10", "at": "2025-01-15T10:30:00", "key": "550e8400-e29b-41d4-a716-446655440000"}`
	gw.Data(t, g.Do(t, `query($v: LineUpInput!) { echo(v: $v) { shirt spots { x side } home { x side } notes extra fee at key } }`, `{"v": `+lineUp+`}`), `{"echo": `+lineUp+`}`)
	g.ExpectData(t,
		`{ echo(v: {}) { shirt } echoAll(v: [{x: 1}, {side: RIGHT}]) { x side } none: echoAll(v: []) { x } absent: echoAll { x } nulled: echoAll(v: null) { x } sure(v: {x: 2}) { x } }`,
		`{"echo": null, "echoAll": [{"x": 1, "side": null}, {"x": null, "side": "RIGHT"}], "none": [], "absent": null, "nulled": null, "sure": {"x": 2}}`,
		`{ flip(sides: [LEFT_WING, RIGHT]) greet(greeting: "Hi ", p: {name: "Ed"}) }`, `{"flip": ["RIGHT", "LEFT_WING"], "greet": "Hi Ed"}`,
		`mutation { saveAll(ts: [{id: 3, name: "City"}]) { name players { id } } save(p: {name: "Ed", teamId: 3}) { id team { name } } }`,
		`{"saveAll": [{"name": "City", "players": []}], "save": {"id": 5, "team": {"name": "City"}}}`)
	gw.Error(t, g.Do(t, `{ echo(v: {shirt: 100}) { shirt } }`), "VALIDATION_ERROR", "not allowed")
	gw.Error(t, g.Do(t, `{ sure(v: {side: RIGHT}) { x } }`), "VALIDATION_ERROR", "not allowed")
	gw.Error(t, g.Do(t, `{ echo(v: {at: "2025-01-15T10:30:00+02:00"}) { at } }`), "BAD_USER_INPUT", "v.at: the attribute is a timestamp")
}

func TestVoidVariadicAndUnnamedParameterFunctionsAreExposed(t *testing.T) {
	g := serve(t, public, clubSQL, `
CREATE FUNCTION reset() RETURNS void LANGUAGE sql AS 'UPDATE players SET goals = 0';
CREATE FUNCTION glue(between_them text = ', ', VARIADIC parts text[] = '{a,b}') RETURNS text LANGUAGE sql IMMUTABLE RETURN array_to_string(parts, between_them);
CREATE FUNCTION minus(int, int = 2 - 1, named int = 5 - 5) RETURNS int LANGUAGE sql IMMUTABLE RETURN $1 - $2 - named`)
	expectNoFindings(t, g)
	gw.Contains(t, g.SDL, "minus(arg0: Int!, arg1: Int, named: Int): Int")
	g.ExpectData(t, `mutation { reset }`, `{"reset": true}`,
		`{ a: glue b: glue(parts: ["x", "y"]) c: glue(betweenThem: "-", parts: []) d: minus(arg0: 9) e: minus(arg0: 9, named: 3) f: minus(arg1: 4, arg0: 9) }`,
		`{"a": "a, b", "b": "x, y", "c": "", "d": 8, "e": 5, "f": 5}`)
	g.ExpectValue(t, `SELECT sum(goals) FROM players`, "0")
}

func TestOverloadsAreDistinguishedByNameOrSignature(t *testing.T) {
	g := serve(t, `
[expose]
schemas = ["public"]
exclude = ["area(text[])"]
[expose.names]
"area(int, int)" = "rectangle"
"public.area(radius double precision)" = "circle"`, clubSQL, `
CREATE FUNCTION area(side int) RETURNS text LANGUAGE sql IMMUTABLE RETURN 'square';
CREATE FUNCTION area(a int, b int) RETURNS text LANGUAGE sql IMMUTABLE RETURN 'rectangle';
CREATE FUNCTION area(radius float8) RETURNS text LANGUAGE sql IMMUTABLE RETURN 'circle';
CREATE FUNCTION area(side text[]) RETURNS text LANGUAGE sql IMMUTABLE RETURN 'excluded';
CREATE FUNCTION area(side bigint) RETURNS text LANGUAGE sql IMMUTABLE RETURN 'field';
COMMENT ON FUNCTION area(bigint) IS E'@name large_square\r\nA big one.';
CREATE FUNCTION area(side bool) RETURNS text LANGUAGE sql IMMUTABLE RETURN 'flag';
COMMENT ON FUNCTION area(bool) IS '@graphql({"name": "flag"})';
CREATE FUNCTION label(r players) RETURNS text LANGUAGE sql STABLE RETURN 'player';
CREATE FUNCTION label(r teams) RETURNS text LANGUAGE sql STABLE RETURN 'team'`)
	expectNoFindings(t, g)
	gw.Contains(t, g.SDL, "\"A big one.\"\n  largeSquare(")
	g.ExpectData(t, `{ area(side: 1) rectangle(a: 1, b: 2) circle(radius: 1) largeSquare(side: 1) flag(side: true) player(id: 1) { label team { label } } }`,
		`{"area": "square", "rectangle": "rectangle", "circle": "circle", "largeSquare": "field", "flag": "flag", "player": {"label": "player", "team": {"label": "team"}}}`)
}

func TestIncludeAndExcludeTakePatternsForFunctions(t *testing.T) {
	g := serve(t, public+`expose.include = ["api_*"]
expose.exclude = ["public.*_secret"]
queries.declared = { sql_source = "api_declared", returns = "Int" }`, `
CREATE FUNCTION api_open() RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION api_secret() RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION api_declared() RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION other() RETURNS int LANGUAGE sql STABLE RETURN 1`)
	expectNoFindings(t, g)
	gw.Contains(t, g.SDL, "type Query {\n  apiOpen: Int\n  declared: Int\n}")
}

func TestPostGISShapesAreAcceptedAndReturned(t *testing.T) {
	pgtest.PostGIS(t)
	g := serve(t, public, `CREATE EXTENSION postgis;
CREATE TABLE wells (id int PRIMARY KEY, at geography);
INSERT INTO wells VALUES (1, 'POINT(1 2)');
CREATE FUNCTION flat(v geometry) RETURNS geometry LANGUAGE sql IMMUTABLE RETURN v;
CREATE FUNCTION round(v geography) RETURNS geography LANGUAGE sql IMMUTABLE RETURN v;
CREATE FUNCTION any_well() RETURNS wells LANGUAGE sql STABLE AS 'TABLE wells';
CREATE FUNCTION east(w wells) RETURNS float8 LANGUAGE sql STABLE RETURN ST_X(w.at::geometry)`)
	response := g.Do(t, `query($a: Geometry!, $b: Geography!) { flat(v: $a) round(v: $b) anyWell { at east } }`,
		`{"a": {"type": "Point", "coordinates": [1, 2]}, "b": {"type": "Point", "coordinates": [3, 4]}}`)
	gw.Equal(t, response, "[data.flat.coordinates,data.round.coordinates,data.anyWell.at.coordinates,data.anyWell.east]", `[[1,2],[3,4],[1,2],1]`)
	gw.Lacks(t, g.SDL, "stArea")
}

func TestAStrictFunctionThatWouldBeSkippedIsNotASuccess(t *testing.T) {
	g := serve(t, public+`
mutations.loose = { returns = "Boolean", args = { a = "Int", note = "String" } }
mutations.never = { sql_source = "fn_loose", returns = "Boolean", args = { a = "Int!" } }`, `
CREATE FUNCTION fn_loose(a int, note text = NULL) RETURNS void LANGUAGE sql STRICT AS 'SELECT';
CREATE FUNCTION save(a int = 1, note text = NULL) RETURNS mutation_response LANGUAGE sql STRICT RETURN mutation_success()`)
	gw.Contains(t, g.SDL, "save(a: Int = 1, note: String!)")
	gw.Contains(t, g.Diagnostics, "fn_loose is STRICT and note is always NULL")
	for _, request := range []string{`loose(a: 1)`, `loose(note: "x")`, `loose(a: null, note: "x")`, `never(a: 1)`} {
		gw.Error(t, g.Do(t, "mutation {"+request+"}"), "VALIDATION_ERROR", "the function would not run")
	}
	g.ExpectData(t, `mutation { loose(a: 1, note: "x") save(note: "x") { __typename } nulled: save(a: null, note: "x") { ... on MutationError { errors { field } } } }`,
		`{"loose": true, "save": {"__typename": "SaveSuccess"}, "nulled": {"errors": [{"field": "a"}]}}`)
}

func TestFunctionsNamedLikeHelpersAreExposedAndThoseWithBadTagsAreNot(t *testing.T) {
	g := serve(t, public, clubSQL, `
CREATE FUNCTION field_error(form int) RETURNS int LANGUAGE sql STABLE RETURN form;
CREATE FUNCTION late() RETURNS int LANGUAGE sql RETURN 1;
COMMENT ON FUNCTION late IS 'Internal. @omit';
CREATE FUNCTION fifth() RETURNS int LANGUAGE sql RETURN 1;
COMMENT ON FUNCTION fifth IS E'@behavior -*\nInternal.';
CREATE FUNCTION slip() RETURNS int LANGUAGE sql RETURN 1;
COMMENT ON FUNCTION slip IS '@graphql({"name": other})';
CREATE FUNCTION boxes(v box[], n int[] = '[0:1]={1,2}') RETURNS text LANGUAGE sql STABLE RETURN v[2] || ' ' || n[0];
COMMENT ON FUNCTION boxes IS '@omit filter';
CREATE FUNCTION picky(p players) RETURNS int LANGUAGE plpgsql STABLE AS $$ BEGIN RAISE 'Not %', p.name; END $$;`)
	gw.Lacks(t, g.SDL, "type Mutation")
	gw.Contains(t, g.Diagnostics, "public.late()", "public.fifth()", "public.slip()")
	g.ExpectData(t, `{ fieldError(form: 1) boxes(v: ["(1,1),(0,0)", "(2,2),(0,0)"]) }`, `{"fieldError": 1, "boxes": "(2,2),(0,0) 1"}`)
	gw.Error(t, g.Do(t, `{ player(id: 1) { picky } }`), "VALIDATION_ERROR", "Not Ann")
}
