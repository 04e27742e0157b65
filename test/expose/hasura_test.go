package expose_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const nursery = `
	CREATE TYPE light AS ENUM ('full sun', 'shade');
	CREATE TABLE grower (id int PRIMARY KEY, name text NOT NULL, site jsonb, token uuid, joined_at timestamptz, seeds bigint, acres numeric);
	CREATE TABLE plant (id int PRIMARY KEY, grower_id int REFERENCES grower, name text NOT NULL, height int, is_hardy bool, sown_on date, light light);
	INSERT INTO grower VALUES
	  (1, 'Hillside', '{"town": "Ely", "beds": [{"soil": "clay"}]}', '00000000-0000-0000-0000-000000000001', '2024-03-01 12:00Z', 9007199254740993, 1.50),
	  (2, 'Marsh', '{"town": "Rye", "pond": true}', NULL, '2025-03-01 12:00Z', 7, 20),
	  (3, 'Orchard', NULL, NULL, NULL, NULL, NULL);
	INSERT INTO plant VALUES
	  (1, 1, 'Fern', 10, true, '2025-01-10', 'shade'), (2, 1, 'fennel', 30, false, '2025-02-10', 'full sun'),
	  (3, 2, 'Reed', 50, true, '2025-03-10', 'full sun'), (4, NULL, 'Moss', NULL, NULL, NULL, NULL);`

func TestHasurasOperatorsAndSortDirectionsSelectTheRightRows(t *testing.T) {
	t.Parallel()
	g := serve(t, hasura+public, nursery)
	expectNoFindings(t, g)
	for args, want := range map[string]string{
		`where: {}`:                                                              `[1,2,3,4]`,
		`where: {id: {_eq: 2}}`:                                                  `[2]`,
		`where: {name: {_eq: "Reed"}}`:                                           `[3]`,
		`where: {is_hardy: {_eq: false}}`:                                        `[2]`,
		`where: {sown_on: {_eq: "2025-03-10"}}`:                                  `[3]`,
		`where: {height: {_neq: 30}}`:                                            `[1,3]`,
		`where: {name: {_neq: "Reed"}}`:                                          `[1,2,4]`,
		`where: {is_hardy: {_neq: false}}`:                                       `[1,3]`,
		`where: {sown_on: {_neq: "2025-03-10"}}`:                                 `[1,2]`,
		`where: {height: {_in: [10, 50, 70]}}`:                                   `[1,3]`,
		`where: {name: {_nin: ["Fern", "Moss"]}}`:                                `[2,3]`,
		`where: {name: {_gt: "N", _lt: "S"}}`:                                    `[3]`,
		`where: {height: {_lt: 30}}`:                                             `[1]`,
		`where: {sown_on: {_gte: "2025-02-10"}}`:                                 `[2,3]`,
		`where: {sown_on: {_lte: "2025-02-10"}}`:                                 `[1,2]`,
		`where: {name: {_like: "Fe%"}}`:                                          `[1]`,
		`where: {name: {_nlike: "Fe%"}}`:                                         `[2,3,4]`,
		`where: {name: {_ilike: "fe%"}}`:                                         `[1,2]`,
		`where: {name: {_nilike: "fe%"}}`:                                        `[3,4]`,
		`where: {name: {_similar: "(F|M)%"}}`:                                    `[1,4]`,
		`where: {name: {_nsimilar: "(F|M)%"}}`:                                   `[2,3]`,
		`where: {sown_on: {_is_null: false}}`:                                    `[1,2,3]`,
		`where: {sown_on: {_is_null: true}}`:                                     `[4]`,
		`where: {light: {_eq: "full sun"}}`:                                      `[2,3]`,
		`where: {grower: {name: {_eq: "Marsh"}}}`:                                `[3]`,
		`where: {_not: {grower: {}}}`:                                            `[4]`,
		`where: {_or: [{id: {_eq: 1}}, {id: {_eq: 4}}]}`:                         `[1,4]`,
		`where: {_and: [{id: {_gt: 1}}, {id: {_lt: 3}}]}`:                        `[2]`,
		`order_by: {height: asc}`:                                                `[1,2,3,4]`,
		`order_by: {height: asc_nulls_last}`:                                     `[1,2,3,4]`,
		`order_by: {height: asc_nulls_first}`:                                    `[4,1,2,3]`,
		`order_by: {height: desc}`:                                               `[4,3,2,1]`,
		`order_by: {height: desc_nulls_first}`:                                   `[4,3,2,1]`,
		`order_by: {height: desc_nulls_last}`:                                    `[3,2,1,4]`,
		`order_by: [{grower: {name: asc}}, {id: desc}]`:                          `[2,1,3,4]`,
		`distinct_on: [grower_id], order_by: [{grower_id: asc}, {height: desc}]`: `[2,3,4]`,
		`limit: 2, offset: 1`:                                                    `[2,3]`,
	} {
		expectIDs(t, g, "plant", args, want)
	}
	for args, want := range map[string]string{
		`where: {site: {_contains: {town: "Ely"}}}`:                       `[1]`,
		`where: {site: {_contained_in: {town: "Rye", pond: true, a: 1}}}`: `[2]`,
		`where: {site: {_has_key: "pond"}}`:                               `[2]`,
		`where: {site: {_has_keys_any: ["pond", "beds"]}}`:                `[1,2]`,
		`where: {site: {_has_keys_all: ["town", "beds"]}}`:                `[1]`,
		`where: {plants: {height: {_gte: 40}}}`:                           `[2]`,
		`where: {plants_aggregate: {count: {predicate: {_eq: 2}}}}`:       `[1]`,
		`order_by: {plants_aggregate: {count: asc}}`:                      `[3,2,1]`,
		`order_by: {plants_aggregate: {max: {height: desc_nulls_last}}}`:  `[2,1,3]`,
		`order_by: {plants_aggregate: {var_pop: {height: asc}}}`:          `[2,1,3]`,
	} {
		expectIDs(t, g, "grower", args, want)
	}
}

func TestHasurasPathsAndAggregatesCanBeSelected(t *testing.T) {
	t.Parallel()
	g := serve(t, hasura+public, nursery)
	g.ExpectData(t,
		`{ grower_by_pk(id: 1) { __typename seeds acres town: site(path: "$.town") bare: site(path: "town") soil: site(path: "beds[0].soil")
		   plants(limit: 1) { light } plants_aggregate { aggregate { count } nodes { name } } } none: grower_by_pk(id: 9) { id } }`,
		`{"grower_by_pk": {"__typename": "grower", "seeds": 9007199254740993, "acres": 1.50, "town": "Ely", "bare": "Ely", "soil": "clay",
		  "plants": [{"light": "shade"}], "plants_aggregate": {"aggregate": {"count": 2}, "nodes": [{"name": "Fern"}, {"name": "fennel"}]}}, "none": null}`,
		`{ plant_aggregate(limit: 2) { aggregate { count sum { height } } } }`, `{"plant_aggregate": {"aggregate": {"count": 2, "sum": {"height": 40}}}}`)

	for function, want := range map[string]float64{"sum": 90, "avg": 30, "min": 10, "max": 50, "stddev": 20, "stddev_samp": 20, "stddev_pop": 16.33,
		"variance": 400, "var_samp": 400, "var_pop": 266.67} {
		response := g.Do(t, `{ plant_aggregate { aggregate { f: `+function+` { height } } } }`)
		if got := response.Get("data.plant_aggregate.aggregate.f.height").Num; got < want-0.01 || got > want+0.01 {
			t.Errorf("%s: %s, want %v", function, response.Raw, want)
		}
	}
}

func TestVariablesHaveHasurasTypes(t *testing.T) {
	t.Parallel()
	g := serve(t, hasura+public, nursery)
	for _, c := range [][4]string{
		{"grower_bool_exp", `grower(where: $v)`, `{"name": {"_eq": "Marsh"}}`, `[2]`},
		{"[grower_order_by!]", `grower(order_by: $v)`, `[{"name": "desc"}]`, `[3,2,1]`},
		{"order_by", `grower(order_by: {id: $v})`, `"desc"`, `[3,2,1]`},
		{"[plant_select_column!]", `plant(distinct_on: $v)`, `["grower_id"]`, `[1,3,4]`},
		{"Int_comparison_exp", `grower(where: {id: $v})`, `{"_gt": 2}`, `[3]`},
		{"String_comparison_exp", `grower(where: {name: $v})`, `{"_ilike": "h%"}`, `[1]`},
		{"jsonb", `grower(where: {site: {_contains: $v}})`, `{"pond": true}`, `[2]`},
		{"uuid!", `grower(where: {token: {_eq: $v}})`, `"00000000-0000-0000-0000-000000000001"`, `[1]`},
		{"timestamptz", `grower(where: {joined_at: {_gt: $v}})`, `"2025-01-01"`, `[2]`},
		{"bigint", `grower(where: {seeds: {_eq: $v}})`, `9007199254740993`, `[1]`},
		{"[bigint!]", `grower(where: {seeds: {_in: $v}})`, `["7", 9007199254740992]`, `[2]`},
		{"numeric", `grower(where: {acres: {_eq: $v}})`, `1.5`, `[1]`},
		{"date", `plant(where: {sown_on: {_lt: $v}})`, `"2025-02-01"`, `[1]`},
		{"light", `plant(where: {light: {_eq: $v}})`, `"shade"`, `[1]`},
		{"light_comparison_exp", `plant(where: {light: $v})`, `{"_in": ["full sun"]}`, `[2,3]`},
	} {
		gw.Equal(t, g.Do(t, "query($v: "+c[0]+") { rows: "+c[1]+" { id } }", `{"v": `+c[2]+`}`), "data.rows.#.id", c[3])
	}
	for _, wrong := range []string{`grower(where: {token: {_eq: "x"}})`, `grower(where: {seeds: {_eq: 1.5}})`, `grower(where: {acres: {_eq: true}})`,
		`grower(where: {joined_at: {_eq: {a: 1}}})`, `grower(where: {joined_at: {_in: [[]]}})`, `plant(where: {light: {_eq: "dark"}})`} {
		gw.Error(t, g.Do(t, "{ "+wrong+" { id } }"), "BAD_USER_INPUT", "")
	}
}

func TestDeclarationsWorkUnderHasurasNames(t *testing.T) {
	t.Parallel()
	g := serve(t, hasura+`
		enums.Light = ["FULL_SUN", "SHADE"]
		types.GardenPlant = { sql_source = "v_plant", fields = { id = "ID!", name = "String!", sownOn = "Date", light = "Light" } }
		inputs.Sowing.fields = { id = "Int!", name = "String!", sownOn = { type = "Date!", default = "2025-05-05" }, light = "Light!" }
		mutations.sow = { returns = "GardenPlant", operation = "CREATE", cascade = "auto", args = { input = "Sowing!" } }
		mutations.rename = { returns = "GardenPlant", cascade = true, args = { id = "BigInt!", name = "String!" } }`, nursery, `
		CREATE VIEW v_plant AS SELECT id, jsonb_build_object('id', id, 'name', name, 'sown_on', sown_on, 'light', light) AS data FROM plant;
		CREATE FUNCTION fn_sow(p_id int, p_name text, p_sown_on date, p_light light) RETURNS mutation_response LANGUAGE sql AS $$
		  INSERT INTO plant (id, name, sown_on, light) VALUES (p_id, p_name, p_sown_on, p_light) RETURNING mutation_success('Sown', id) $$;
		CREATE FUNCTION fn_rename(p_id bigint, p_name text) RETURNS mutation_response LANGUAGE sql AS $$
		  UPDATE plant SET name = p_name WHERE id = p_id;
		  SELECT mutation_success('Renamed', id, cascade => cascade_merge(cascade_updated('GardenPlant', id, data), cascade_invalidate('garden_plant')))
		  FROM v_plant WHERE id = p_id $$;`)
	expectNoFindings(t, g)
	const cascade = `cascade { updated { id operation entity { ... on GardenPlant { name } } } invalidations { queryName } }`
	g.ExpectData(t,
		`{ garden_plant(where: {light: {_eq: SHADE}, sownOn: {_is_null: false}}, order_by: {name: asc}) { sownOn } garden_plant_by_pk(id: 3) { light } }`,
		`{"garden_plant": [{"sownOn": "2025-01-10"}], "garden_plant_by_pk": {"light": "FULL_SUN"}}`,
		`mutation { sow(input: {id: 5, name: "Leek", light: SHADE}) { ... on SowSuccess { gardenPlant { sownOn } `+cascade+` } } }`,
		`{"sow": {"gardenPlant": {"sownOn": "2025-05-05"}, "cascade": {"updated": [{"id": "5", "operation": "CREATED", "entity": {"name": "Leek"}}],
		  "invalidations": [{"queryName": "garden_plant"}, {"queryName": "garden_plant_aggregate"}, {"queryName": "garden_plant_connection"},
		  {"queryName": "garden_plant_by_pk"}, {"queryName": "node"}]}}}`,
		`mutation($id: bigint! = 5) { rename(id: $id, name: "Kale") { ... on RenameSuccess { metadata `+cascade+` } } }`,
		`{"rename": {"metadata": null, "cascade": {"updated": [{"id": "5", "operation": "UPDATED", "entity": {"name": "Kale"}}], "invalidations": [{"queryName": "garden_plant"}]}}}`)
}
