package expose_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const depot = `
	CREATE SCHEMA hr;
	CREATE TABLE hr.driver (id int PRIMARY KEY, name text NOT NULL, mentor_id int REFERENCES hr.driver);
	CREATE TABLE hr.badge (driver_id int PRIMARY KEY REFERENCES hr.driver, colour text);
	CREATE TABLE town (code text PRIMARY KEY, data jsonb NOT NULL);
	CREATE TABLE trip (year int, serial int, driver_id int NOT NULL REFERENCES hr.driver, origin_id text REFERENCES town, goal_id text REFERENCES town,
	  PRIMARY KEY (year, serial)) PARTITION BY LIST (year);
	CREATE TABLE trip_2024 PARTITION OF trip FOR VALUES IN (2024);
	CREATE TABLE trip_2025 PARTITION OF trip FOR VALUES IN (2025);
	CREATE TABLE parcel (id int PRIMARY KEY, serial int, year int, FOREIGN KEY (year, serial) REFERENCES trip);
	CREATE TABLE remark (body text);
	CREATE VIEW heavy_parcel AS SELECT id, year FROM parcel WHERE id > 1;
	INSERT INTO hr.driver VALUES (1, 'first', NULL), (2, 'second', 1);
	INSERT INTO hr.badge VALUES (2, 'red');
	INSERT INTO town VALUES ('a', '{"code": "wrong"}'), ('b', 'null');
	INSERT INTO trip VALUES (2024, 1, 1, 'a', 'b'), (2025, 1, 2, 'b', NULL);
	INSERT INTO parcel VALUES (1, 1, 2024), (2, 1, 2025), (3, NULL, NULL);
	INSERT INTO remark VALUES ('late'), ('late');
	CREATE MATERIALIZED VIEW yearly_load AS SELECT year, count(*)::int AS parcels FROM parcel WHERE year > 0 GROUP BY year;`

const bothSchemas = "expose.schemas = [\"public\", \"hr\"]\n"

func TestEveryKindOfRelationAndKeyIsExposed(t *testing.T) {
	t.Parallel()
	g := serve(t, bothSchemas, depot)
	expectNoFindings(t, g)
	g.ExpectData(t,
		`{ trip(serial: 1, year: 2025) { driver { name } origin { code } goal { code } parcels { id } } }`,
		`{"trip": {"driver": {"name": "second"}, "origin": {"code": "b"}, "goal": null, "parcels": [{"id": 2}]}}`,
		`{ town(code: "a") { code data tripsByOrigin { year } tripsByGoal { year } } towns { data } }`,
		`{"town": {"code": "a", "data": {"code": "wrong"}, "tripsByOrigin": [{"year": 2024}], "tripsByGoal": []}, "towns": [{"data": {"code": "wrong"}}, {"data": null}]}`,
		`{ drivers { mentor { id } drivers { id } badge { colour driver { id } } tripsAggregate { aggregate { count } } } }`,
		`{"drivers": [{"mentor": null, "drivers": [{"id": 2}], "badge": null, "tripsAggregate": {"aggregate": {"count": 1}}},
		  {"mentor": {"id": 1}, "drivers": [], "badge": {"colour": "red", "driver": {"id": 2}}, "tripsAggregate": {"aggregate": {"count": 1}}}]}`,
		`{ parcels { trip { year } } }`, `{"parcels": [{"trip": {"year": 2024}}, {"trip": {"year": 2025}}, {"trip": null}]}`,
		`{ remarks { body } once: remarks(distinctOn: body) { body } remarksAggregate { aggregate { count } nodes { body } } }`,
		`{"remarks": [{"body": "late"}, {"body": "late"}], "once": [{"body": "late"}], "remarksAggregate": {"aggregate": {"count": 2}, "nodes": [{"body": "late"}, {"body": "late"}]}}`,
		`{ heavyParcel(id: 2) { year } yearlyLoads(orderBy: {year: DESC}, limit: 1) { year parcels } }`,
		`{"heavyParcel": {"year": 2025}, "yearlyLoads": [{"year": 2025, "parcels": 1}]}`)

	cursor := g.Do(t, `{ tripsConnection(first: 1) { pageInfo { endCursor } } }`).Get("data.tripsConnection.pageInfo.endCursor").Raw
	g.ExpectData(t, `{ tripsConnection(after: `+cursor+`) { nodes { year } } }`, `{"tripsConnection": {"nodes": [{"year": 2025}]}}`)
	gw.Contains(t, g.SDL, "  driver: Driver!\n", "  origin: Town\n", "  badge: Badge\n", "The Trip with this year and serial", `"A list of Remark, of at most 1000."`)
	for _, absent := range []string{"Trip2024", "remarksConnection", "  remark("} {
		if strings.Contains(g.SDL, absent) {
			t.Errorf("the schema has %s", absent)
		}
	}
}

func TestARelationshipIsNullableWhereItsRowMayBeMissing(t *testing.T) {
	t.Parallel()
	g := serve(t, public, `
		CREATE TABLE guarded (id int PRIMARY KEY);
		ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
		CREATE TABLE plain (id int PRIMARY KEY);
		CREATE TABLE visit (guarded_id int NOT NULL REFERENCES guarded, sure_id int NOT NULL REFERENCES plain, unsure_id int NOT NULL);
		ALTER TABLE visit ADD FOREIGN KEY (unsure_id) REFERENCES plain NOT VALID`)
	gw.Contains(t, g.SDL, "  guarded: Guarded\n  sure: Plain!\n  unsure: Plain\n")
}

func TestUnderHasurasNamesRelationsKeepTheirOwnNames(t *testing.T) {
	t.Parallel()
	g := serve(t, hasura+bothSchemas, depot)
	expectNoFindings(t, g)
	g.ExpectData(t,
		`{ trip_by_pk(year: 2024, serial: 1) { driver_id driver { drivers { badge { colour } } } goal { trips_by_goal_aggregate { aggregate { count } } } parcels { trip { year } } } }`,
		`{"trip_by_pk": {"driver_id": 1, "driver": {"drivers": [{"badge": {"colour": "red"}}]}, "goal": {"trips_by_goal_aggregate": {"aggregate": {"count": 1}}}, "parcels": [{"trip": {"year": 2024}}]}}`,
		`{ town_by_pk(code: "a") { data } remark(limit: 1) { body } heavy_parcel_by_pk(id: 2) { year } yearly_load_aggregate { aggregate { sum { parcels } } } }`,
		`{"town_by_pk": {"data": {"code": "wrong"}}, "remark": [{"body": "late"}], "heavy_parcel_by_pk": {"year": 2025}, "yearly_load_aggregate": {"aggregate": {"sum": {"parcels": 2}}}}`)
}

func TestNodeIDIsTheSchemaTheTableAndTheKey(t *testing.T) {
	t.Parallel()
	g := serve(t, bothSchemas, depot)
	encoded := func(json string) string { return `"` + base64.StdEncoding.EncodeToString([]byte(json)) + `"` }
	driver, trip := encoded(`["hr", "driver", 2]`), encoded(`["public", "trip", 2025, 1]`)
	g.ExpectData(t,
		`{ driver(id: 2) { nodeId } trip(year: 2025, serial: 1) { nodeId } }`, `{"driver": {"nodeId": `+driver+`}, "trip": {"nodeId": `+trip+`}}`,
		`{ a: node(nodeId: `+driver+`) { ... on Driver { name } } b: node(nodeId: `+trip+`) { __typename nodeId } }`,
		`{"a": {"name": "second"}, "b": {"__typename": "Trip", "nodeId": `+trip+`}}`)
}

func TestIncludeAndExcludeHideRelationshipsToo(t *testing.T) {
	t.Parallel()
	g := serve(t, bothSchemas+`expose.include = ["hr.*", "t*"]`+"\n"+`expose.exclude = ["badge", "public.town"]`, depot)
	expectNoFindings(t, g)
	g.ExpectData(t, `{ __type(name: "Trip") { fields { name } } }`,
		`{"__type": {"fields": [{"name": "year"}, {"name": "serial"}, {"name": "driverId"}, {"name": "originId"}, {"name": "goalId"}, {"name": "driver"}, {"name": "nodeId"}]}}`)
	for _, hidden := range []string{"badge", "town", "parcel", "remark"} {
		if strings.Contains(strings.ToLower(g.SDL), hidden) {
			t.Errorf("the schema mentions %s", hidden)
		}
	}
}

func TestCommentsBecomeDescriptions(t *testing.T) {
	t.Parallel()
	texts := []string{"plain", `a "quote" and \ and \u12`, "two\n  lines\\", "\"\"\"\nblock", "bell\a, \x7f, \u2028, \ufeff and 🌱", "a\r\nb", "ends\nwith \"", "a\n \n\tb", "a\n\ufeff\\\"b"}
	var script string
	for i, text := range texts {
		script += fmt.Sprintf(`CREATE TABLE jar%d (id int); COMMENT ON TABLE jar%[1]d IS '%s'; COMMENT ON COLUMN jar%[1]d.id IS '%s';`, i, text)
	}
	g := serve(t, public, script)
	for i, text := range texts {
		got := g.Do(t, fmt.Sprintf(`{ __type(name: "Jar%d") { description fields { description } } }`, i)).Get("data.__type")
		if got.Get("description").Str != text || got.Get("fields.0.description").Str != text {
			t.Errorf("%q became %s", text, got.Raw)
		}
	}
}

func TestADeclaredRelationshipExtendsAnExposedType(t *testing.T) {
	t.Parallel()
	g := serve(t, bothSchemas+`
		types.HeavyParcel = { description = "Takes two.", fields.parcel = { type = "Parcel", on = { id = "id" } } }
		types.Parcel.fields.trip = { type = "Trip", on = { year = "year", serial = "serial" } }
		types.Trip.fields.load = { type = "YearlyLoad", on = { year = "year" } }`, depot, `CREATE UNIQUE INDEX ON yearly_load (year)`)
	expectNoFindings(t, g)
	g.ExpectData(t, `{ heavyParcel(id: 2) { parcel { trip { load { parcels } } } } }`, `{"heavyParcel": {"parcel": {"trip": {"load": {"parcels": 1}}}}}`)
	gw.Contains(t, g.SDL, "\"Takes two.\"\ntype HeavyParcel")
	if strings.Contains(g.SDL, "tripBy") {
		t.Error("a foreign key repeats a declared relationship")
	}
}

func TestAMutationReturnsAnExposedType(t *testing.T) {
	t.Parallel()
	eachNaming(t, func(t *testing.T, naming string) {
		parcel, town := "Parcel", "Town"
		if naming == hasura {
			parcel, town = "parcel", "town"
		}
		g := serve(t, naming+bothSchemas+`
			mutations.send = { returns = "`+parcel+`", operation = "CREATE", cascade = "auto", args = { id = "Int!" } }
			mutations.found = { returns = "`+town+`", operation = "CREATE", cascade = "auto", args = { code = "String!" } }`, depot, `
			CREATE FUNCTION fn_send(p_id int) RETURNS mutation_response LANGUAGE sql AS $$
			  INSERT INTO parcel VALUES (p_id, 1, 2024) RETURNING mutation_success('Sent', id) $$;
			CREATE FUNCTION fn_found(p_code text) RETURNS mutation_response LANGUAGE sql AS $$
			  INSERT INTO town VALUES (p_code, '{"a": 1}') RETURNING mutation_success('Founded', code) $$`)
		g.ExpectData(t,
			`mutation { send(id: 4) { ... on SendSuccess { parcel { id trip { driver { name } } } cascade { updated { id entity { ... on `+parcel+` { year } } } } } } }`,
			`{"send": {"parcel": {"id": 4, "trip": {"driver": {"name": "first"}}}, "cascade": {"updated": [{"id": "4", "entity": {"year": 2024}}, {"id": "4", "entity": {}}]}}}`)

		// A cache cannot identify a type whose key is not called id, so its queries are invalidated instead.
		response := g.Do(t, `mutation { found(code: "c") { ... on FoundSuccess { town { code data } cascade { updated { id } invalidations { queryName } } } } }`)
		gw.Equal(t, response, "data.found.town", `{"code": "c", "data": {"a": 1}}`)
		gw.Equal(t, response, "data.found.cascade.updated", `[]`)
		gw.Contains(t, response.Get("data.found.cascade.invalidations").Raw, `"town"`)
	})
}

func TestTheArtifactDoesNotDependOnTheOrderOfCreation(t *testing.T) {
	t.Parallel()
	eachNaming(t, func(t *testing.T, naming string) {
		a, b := `CREATE TYPE a AS ENUM ('x'); CREATE TABLE apple (id int PRIMARY KEY, x int, y int, a a);`, `CREATE TABLE basket (id int PRIMARY KEY);`
		x, y := `ALTER TABLE apple ADD FOREIGN KEY (x) REFERENCES basket;`, `ALTER TABLE apple ADD FOREIGN KEY (y) REFERENCES basket;`
		if !bytes.Equal(serve(t, naming+bothSchemas, depot, a+b+x+y).Artifact, serve(t, naming+bothSchemas, b+a+y+x, depot).Artifact) {
			t.Error("the artifacts differ")
		}
	})
}

func TestVerifyFindsDriftInAnExposedSchema(t *testing.T) {
	t.Parallel()
	for change, want := range map[string]string{
		`ALTER TABLE town ADD extra int; CREATE TABLE later (id int)`: "[]",
		`ALTER TABLE remark DROP body`:                                "FQ302",
		`ALTER TABLE town DROP code CASCADE`:                          "FQ302",
		`ALTER TABLE hr.badge ALTER colour TYPE int USING 1`:          "FQ303",
		`ALTER TABLE hr.badge ALTER colour TYPE uuid USING NULL`:      "FQ601",
		`DROP TABLE hr.badge`:                                         "FQ301",
	} {
		g := serve(t, bothSchemas, depot)
		g.Exec(t, change)
		gw.Contains(t, g.Verify(t), want)
	}
}
