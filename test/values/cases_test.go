package values_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const public = "expose = { schemas = ['public'], mutations = 'plain' }\n"

// serve installs any capture that a project needs, and serves the project under the first of the unusual settings.
func serve(t *testing.T, toml, script string) *gw.Gateway {
	t.Helper()
	t.Parallel()
	url, file := pgtest.Copy(t, []string{sql.MutationResponse(), ownTypes}, script), gw.Project(t, toml)
	pool := connect(t, url, nil)
	gw.Capture(t, pool, file)
	return gw.Serve(t, gw.Compile(t, pool, file), connect(t, url, unusual[0]))
}

// expectPages reads a connection one row at a time, and checks the ids.
func expectPages(t *testing.T, g *gw.Gateway, connection, args, want string) {
	t.Helper()
	var ids []string
	for after, more := "null", true; more && len(ids) < 10; {
		page := g.Do(t, `{ page: `+connection+`(first: 1, after: `+after+` `+args+`) { nodes { id } pageInfo { endCursor hasNextPage } } }`).Get("data.page")
		ids = append(ids, page.Get("nodes.0.id").String())
		after, more = page.Get("pageInfo.endCursor").Raw, page.Get("pageInfo.hasNextPage").Bool()
	}
	if got := strings.Join(ids, " "); got != want {
		t.Errorf("%s(%s) gives %q, want %q", connection, args, got, want)
	}
}

func TestFloatsArePagedEvenIfTheSessionRoundsThem(t *testing.T) {
	g := serve(t, public, `CREATE TABLE shares (id int PRIMARY KEY, part float8); INSERT INTO shares VALUES (1, 1 / 3.0), (2, 2 / 3.0), (3, 1)`)
	expectPages(t, g, "sharesConnection", "orderBy: {part: ASC}", "1 2 3")
}

func TestCitextOffTheSearchPathIgnoresCase(t *testing.T) {
	g := serve(t, public, `CREATE TABLE animals (id ext.citext PRIMARY KEY); INSERT INTO animals VALUES ('ant'), ('Bee'), ('Cat')`)
	expectPages(t, g, "animalsConnection", "", "ant Bee Cat")
	for filter, want := range map[string]string{
		`_eq: "bee"`: `["Bee"]`, `_like: "b%"`: `["Bee"]`, `_ilike: "b%"`: `["Bee"]`, `_regex: "^b"`: `["Bee"]`, `_iregex: "^b"`: `["Bee"]`, `_similar: "(b|x)_e"`: `["Bee"]`,
		`_nlike: "b%"`: `["ant","Cat"]`, `_nilike: "b%"`: `["ant","Cat"]`, `_nregex: "^b"`: `["ant","Cat"]`, `_niregex: "^b"`: `["ant","Cat"]`, `_nsimilar: "b%"`: `["ant","Cat"]`,
	} {
		gw.Equal(t, g.Do(t, `{ animals(where: {id: {`+filter+`}}) { id } }`), "data.animals.#.id", want)
	}
}

func TestPatternsWorkOnEveryString(t *testing.T) {
	g := serve(t, public, `
		CREATE TABLE notes (id int PRIMARY KEY, title text COLLATE ext.caseless, path ext.ltree, open tstzrange);
		INSERT INTO notes VALUES (1, 'Bee', 'a.b', '[2025-01-15 10:30Z,)'), (2, 'ant', 'c', 'empty')`)
	for _, filter := range []string{`title: {_like: "B%"}`, `title: {_ilike: "b%"}`, `title: {_regex: "^B"}`, `title: {_nsimilar: "a%"}`, `path: {_regex: "^a"}`, `open: {_like: "%10:30:00+00%"}`} {
		gw.Data(t, g.Do(t, `{ notes(where: {`+filter+`}) { id } }`), `{"notes": [{"id": 1}]}`)
	}
}

func TestAValueInDataIsComparedAsItsOriginalType(t *testing.T) {
	g := serve(t, `types.Lease = { sql_source = "v_lease", fields = { id = "Int!", term = "String!", name = "String!", row = "Row!" } }
		types.Row.fields = { term = "String!", town = "String!" }`, `
		CREATE TABLE lease (id int PRIMARY KEY, term interval, name text, town text COLLATE ext.german);
		INSERT INTO lease VALUES (1, '10 days', 'Zoe', 'Zell'), (2, '9 days', 'Änne', 'Ähren');
		CREATE VIEW v_lease AS SELECT id, jsonb_build_object('id', id, 'term', term, 'name', name COLLATE ext.german, 'row', l) AS data FROM lease l`)
	gw.Equal(t, g.Do(t, `{ leasesAggregate { aggregate { max { term name } } } }`), "data.leasesAggregate.aggregate.max", `{"term": "10 days", "name": "Zoe"}`)
	expectPages(t, g, "leasesConnection", "orderBy: {row: {term: ASC}}", "2 1")
	expectPages(t, g, "leasesConnection", "orderBy: {row: {town: ASC}}", "2 1")
}

func TestBytesThatAViewEncodesAreComparedAsTheyAreSent(t *testing.T) {
	g := serve(t, `types.File = { sql_source = "v_file", fields = { id = "Int!", digest = "String!" } }`, `
		CREATE TABLE file (id int PRIMARY KEY, digest bytea); INSERT INTO file VALUES (1, '\xbeef');
		CREATE VIEW v_file AS SELECT id, digest, jsonb_build_object('id', id, 'digest', encode(digest, 'hex')) AS data FROM file`)
	gw.Data(t, g.Do(t, `{ files(where: {digest: {_eq: "beef"}}) { digest } }`), `{"files": [{"digest": "beef"}]}`)
}

func TestAForeignKeyJoinsColumnsOfTwoCollations(t *testing.T) {
	g := serve(t, public, `
		CREATE TABLE towns (id text COLLATE ext.german PRIMARY KEY);
		CREATE TABLE streets (id int PRIMARY KEY, town_id text COLLATE "C" REFERENCES towns);
		INSERT INTO towns VALUES ('Ulm'); INSERT INTO streets VALUES (1, 'Ulm')`)
	gw.Data(t, g.Do(t, `{ streets { town { streets { id } } } }`), `{"streets": [{"town": {"streets": [{"id": 1}]}}]}`)
}

func TestAValueThatADomainForbidsIsBadInput(t *testing.T) {
	g := serve(t, public, `CREATE TABLE photos (id int PRIMARY KEY, tags ext.lowercase[]); INSERT INTO photos VALUES (1, '{sea}')`)
	for _, operator := range []string{"_contains", "_containedIn", "_eq", "_neq"} {
		gw.Error(t, g.Do(t, `{ photos(where: {tags: {`+operator+`: ["Sea"]}}) { id } }`), "BAD_USER_INPUT", "Sea")
	}
}

func TestHstoreAndTimetzArgumentsAcceptOtherSpellings(t *testing.T) {
	g := serve(t, public, `
		CREATE FUNCTION tagged(v ext.hstore) RETURNS ext.hstore LANGUAGE sql IMMUTABLE RETURN v;
		CREATE FUNCTION clock(v timetz) RETURNS timetz LANGUAGE sql IMMUTABLE RETURN v`)
	gw.Data(t, g.Do(t, `{ a: tagged(v: {a: "1", b: null}) b: tagged(v: "a=>1") clock(v: "10:20+05:30") }`), `{"a": {"a": "1", "b": null}, "b": {"a": "1"}, "clock": "10:20:00+05:30"}`)
	gw.Error(t, g.Do(t, `{ tagged(v: {a: 1}) }`), "BAD_USER_INPUT", `expected a string or null under the key "a"`)
	gw.Error(t, g.Do(t, `{ tagged(v: ["a"]) }`), "BAD_USER_INPUT", "expected an object of strings")
}

// NaN passes a constraint such as CHECK (amount > 0), so it must not reach a numeric or JSON.
func TestNaNIsWrittenOnlyToAFloat(t *testing.T) {
	g := serve(t, `
		inputs.PriceInput.fields = { amount = "Float" }
		mutations.float = { returns = "Float", args = { v = "Float" } }
		mutations.exact = { returns = "Decimal", args = { v = "Decimal" } }
		mutations.json = { returns = "JSON", args = { v = "PriceInput" } }`, `
		CREATE FUNCTION fn_float(v float8) RETURNS float8 LANGUAGE sql RETURN v;
		CREATE FUNCTION fn_exact(v numeric) RETURNS numeric LANGUAGE sql RETURN v;
		CREATE FUNCTION fn_json(v jsonb) RETURNS jsonb LANGUAGE sql RETURN v`)
	gw.Data(t, g.Do(t, `mutation { float(v: "NaN") }`), `{"float": "NaN"}`)
	gw.Error(t, g.Do(t, `mutation { exact(v: "NaN") }`), "VALIDATION_ERROR", "v: Decimal takes a number")
	gw.Error(t, g.Do(t, `mutation { json(v: {amount: "Infinity"}) }`), "VALIDATION_ERROR", "v.amount: Float takes a finite number")
}

func TestATimeWithoutAnOffsetIsAcceptedWhereTheServerMayReturnOne(t *testing.T) {
	g := serve(t, `
		types.Show = { sql_source = "show", fields = { id = "Int!", starts = "DateTime!", booked = "DateTime!", ends = "DateTime!" } }
		inputs.ShowInput.fields = { starts = "DateTime!" }
		mutations.move = { returns = "DateTime", args = { input = "ShowInput!" } }`, `
		CREATE TABLE show (id int PRIMARY KEY, starts timestamp, booked timestamptz, data jsonb);
		INSERT INTO show VALUES (1, '2025-01-15 10:30', '2025-01-15 10:30Z', '{"ends": "2025-01-15T12:00:00"}');
		CREATE FUNCTION fn_move(input jsonb) RETURNS timestamp LANGUAGE sql RETURN (input->>'starts')::timestamp`)
	gw.Data(t, g.Do(t, `{ shows(where: {ends: {_eq: "2025-01-15T12:00:00"}, starts: {_eq: "2025-01-15T09:30:00Z"}}) { id } }`), `{"shows": [{"id": 1}]}`)
	gw.Data(t, g.Do(t, `mutation { move(input: {starts: "2025-01-15T10:30:00"}) }`), `{"move": "2025-01-15T10:30:00"}`)
	gw.Error(t, g.Do(t, `{ shows(where: {booked: {_eq: "2025-01-15T10:30:00"}}) { id } }`), "BAD_USER_INPUT", "DateTime takes a date and time with an offset")
}

func TestPayloadsAndComputedFieldsAreInUTC(t *testing.T) {
	const period = `"[\"2025-01-15 10:30:00+00\",)"`
	g := serve(t, "expose = { schemas = ['public'], mutations = 'relay' }", `
		CREATE TABLE rooms (id int PRIMARY KEY); INSERT INTO rooms VALUES (1);
		CREATE FUNCTION rooms_free(room rooms) RETURNS tstzrange LANGUAGE sql STABLE RETURN tstzrange('2025-01-15 10:30Z', NULL);
		CREATE FUNCTION book() RETURNS tstzrange LANGUAGE sql RETURN tstzrange('2025-01-15 10:30Z', NULL)`)
	gw.Data(t, g.Do(t, `{ rooms { free } }`), `{"rooms": [{"free": `+period+`}]}`)
	gw.Data(t, g.Do(t, `mutation { book(input: {clientMutationId: "2025-01-15T10:30:00+01:00"}) { result clientMutationId } }`),
		`{"book": {"result": `+period+`, "clientMutationId": "2025-01-15T10:30:00+01:00"}}`)
}

func TestACascadeSpellsIDsAsQueriesDo(t *testing.T) {
	g := serve(t, public+"cascade.enabled = 'auto'", `
		CREATE TABLE animals (id ext.citext PRIMARY KEY, legs int); INSERT INTO animals VALUES ('Bee', 6);
		CREATE TABLE ticks (id timestamptz PRIMARY KEY);
		CREATE FUNCTION tick() RETURNS void LANGUAGE sql AS $$ INSERT INTO ticks VALUES ('2025-01-15 10:30Z') $$;
		CREATE FUNCTION respell() RETURNS void LANGUAGE sql AS $$ UPDATE animals SET id = 'bee' $$`)
	cascade := func(field string) gjson.Result {
		return g.DoWithCascade(t, `mutation { `+field+` }`).Get("extensions.cascade")
	}
	gw.Equal(t, cascade("tick"), "updated.#.[id,entity.id]", `[["2025-01-15T10:30:00+00:00", "2025-01-15T10:30:00+00:00"]]`)

	// PostgreSQL treats the two spellings as one key, but a client's cache treats them as two.
	gw.Equal(t, cascade("respell"), "[deleted.#.id,updated.#.id]", `[["Bee"], ["bee"]]`)
}

func TestATypeThatTheRoleCannotNameIsAnError(t *testing.T) {
	t.Parallel()
	url := pgtest.Copy(t, []string{ownTypes}, `
		CREATE ROLE lacks_usage;
		CREATE TABLE animals (id int PRIMARY KEY, name ext.citext, size ext.size);
		GRANT SELECT ON animals TO lacks_usage`)
	result, err := compiler.Compile(t.Context(), connect(t, url, settings{"role": "lacks_usage"}), gw.Project(t, public))
	if err != nil {
		t.Fatal(err)
	}
	text := fmt.Sprint(result.Diagnostics)
	if len(result.Diagnostics) != 1 || !strings.Contains(text, "error FQ304") || !strings.Contains(text, "Animal.name") || !strings.Contains(text, "GRANT USAGE ON SCHEMA ext TO lacks_usage") {
		t.Errorf("the findings are %s", text)
	}
}

func TestDefaultsAreCompiledAlikeUnderAnySettings(t *testing.T) {
	t.Parallel()
	url, file := pgtest.URL(t, `
		CREATE TABLE files (id int PRIMARY KEY, size numeric);
		CREATE FUNCTION defaults(bytea = '\x5c00', interval = '-1 day 2 hours', timestamptz = '1850-01-01 00:00Z', float8 = 1 / 3.0, date = '2025-01-02',
			text[] = '{NULL,"a\\b"}', xml = 'a<b/>', text = 'é', int = 1) RETURNS int LANGUAGE sql IMMUTABLE RETURN 1`), gw.Project(t, public)
	want := gw.Compile(t, connect(t, url, nil), file).Artifact
	for _, s := range append([]settings{{"quote_all_identifiers": "on", "client_encoding": "LATIN1"}}, unusual...) {
		if got := gw.Compile(t, connect(t, url, s), file).Artifact; string(got) != string(want) {
			t.Errorf("under %v the artifact is\n%s\nand not\n%s", s, got, want)
		}
	}
}

func TestTheCaptureSeesAChangeThatRoundingInTheWritersSessionHides(t *testing.T) {
	g := serve(t, public+"cascade.enabled = 'auto'", `
		CREATE TABLE meters (id int PRIMARY KEY, reading float4); INSERT INTO meters VALUES (1, 1234567), (2, 1234567);
		CREATE FUNCTION advance() RETURNS text LANGUAGE sql SET extra_float_digits = 0
		AS $$ UPDATE meters SET reading = reading + 1; SELECT current_setting('extra_float_digits') $$`)
	response := g.DoWithCascade(t, `mutation { advance }`)
	gw.Equal(t, response, "[data.advance,extensions.cascade.updated.#.entity.reading]", `["0", [1234568, 1234568]]`)
}

func TestShapesAreAcceptedInListsAndAsStrings(t *testing.T) {
	pgtest.PostGIS(t)
	g := serve(t, public+`types.Site = { sql_source = "site", fields = { id = "Int!", place = "String" } }`, `
		CREATE EXTENSION postgis SCHEMA ext;
		CREATE TABLE site (id int PRIMARY KEY, place ext.geography); INSERT INTO site VALUES (1, 'POINT(1 2)'), (2, 'POINT(3 4)');
		CREATE FUNCTION shapes(v ext.geometry[]) RETURNS ext.geometry[] LANGUAGE sql IMMUTABLE RETURN v`)
	gw.Equal(t, g.Do(t, `{ shapes(v: [{type: "Point", coordinates: [1, 2]}, {type: "Point", coordinates: [3, 4]}]) }`), "data.shapes.#.coordinates", `[[1, 2], [3, 4]]`)
	place := g.Do(t, `{ site(id: 1) { place } }`).Get("data.site.place").Raw
	gw.Data(t, g.Do(t, `{ a: sites(where: {place: {_neq: `+place+`}}) { id } b: sites(where: {place: {_nin: [`+place+`, `+place+`]}}) { id } }`), `{"a": [{"id": 2}], "b": [{"id": 2}]}`)
}
