package expose_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// spatial serves a project whose PostGIS is not on the search path, so that any unqualified name fails.
func spatial(t *testing.T, toml, script string) *gw.Gateway {
	t.Helper()
	t.Parallel()
	pgtest.PostGIS(t)
	base := []string{postGIS}
	if rest, ok := strings.CutPrefix(script, rasters); ok {
		base, script = append(base, rasters), rest
	}
	return serveFrom(t, base, toml, onPath+script)
}

const (
	postGIS = `CREATE SCHEMA "Geo"; CREATE EXTENSION postgis SCHEMA "Geo";`
	rasters = `CREATE EXTENSION postgis_raster SCHEMA "Geo";`
	onPath  = `SET search_path = public, "Geo";`
)

// plainSQL returns the ids that SELECT id FROM … finds, with PostGIS on the search path.
func plainSQL(t *testing.T, g *gw.Gateway, from string) (ids string) {
	t.Helper()
	if err := pgx.BeginFunc(t.Context(), g.Pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(t.Context(), `SET LOCAL search_path = public, "Geo"`); err != nil {
			return err
		}
		return tx.QueryRow(t.Context(), `SELECT '[' || coalesce(string_agg(id::text, ',' ORDER BY id), '') || ']' FROM `+from).Scan(&ids)
	}); err != nil {
		t.Fatal(err)
	}
	return ids
}

const (
	plots = `
		CREATE TABLE plot (id int PRIMARY KEY, bare geometry, degrees geometry(Geometry, 4326), metres geometry(Geometry, 3857), mixed geometry,
		  globe geography, datum geography(Geometry, 4269));
		INSERT INTO plot SELECT n, g, ST_SetSRID(g, 4326), ST_SetSRID(g, 3857), ST_SetSRID(g, (ARRAY[0, 4326, 3857])[n % 3 + 1]), g, ST_SetSRID(g, 4269)
		FROM unnest(ARRAY['POINT(1 1)', 'POINT(4 2)', 'POINT(6 2)', 'POINT(30 30)', 'LINESTRING(-1 2, 5 2)', 'POLYGON((0 0, 0 4, 4 4, 4 0, 0 0))',
		  'POLYGON((3 3, 3 6, 6 6, 6 3, 3 3))', 'POLYGON((-1 -1, -1 9, 9 9, 9 -1, -1 -1))', 'POLYGON EMPTY', NULL]::geometry[]) WITH ORDINALITY u(g, n);
		CREATE VIEW v_plot AS SELECT id, jsonb_build_object('id', id, 'bare', bare, 'degrees', degrees, 'metres', metres, 'mixed', mixed,
		  'globe', globe::geometry, 'datum', datum::geometry) AS data FROM plot;`
	plotFields = `fields = { id = "Int!", bare = "Geometry", degrees = "Geometry", metres = "Geometry", mixed = "Geometry", globe = "Geography", datum = "Geography" }`
	plotTypes  = `types.Plot = { sql_source = "plot", ` + plotFields + " }\n" + `types.Copy = { sql_source = "v_plot", ` + plotFields + " }\n"

	square    = `type: "Polygon", coordinates: [[[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]]]`
	squareWKT = `POLYGON((0 0, 4 0, 4 4, 0 4, 0 0))`
)

func crs(srid int) string {
	return fmt.Sprintf(`crs: {type: "name", properties: {name: "EPSG:%d"}}`, srid)
}

func TestSpatialFieldsAndFiltersAgreeWithSQL(t *testing.T) {
	g := spatial(t, plotTypes, plots)
	expectNoFindings(t, g)
	const all = ` { bare degrees metres mixed globe datum } }`
	gw.Equal(t, g.Do(t, `{ rows: copies`+all), "", g.Do(t, `{ rows: plots`+all).Raw)
	g.ExpectData(t, `{ plot(id: 1) { bare globe } }`,
		`{"plot": {"bare": {"type": "Point", "coordinates": [1, 1]}, "globe": {"crs": {"type": "name", "properties": {"name": "EPSG:4326"}}, "type": "Point", "coordinates": [1, 1]}}}`)

	agree := func(field, comparison, sql string) {
		t.Helper()
		want, opposite := plainSQL(t, g, "plot WHERE "+sql), plainSQL(t, g, "plot WHERE NOT "+sql)
		if want == "[]" || opposite == "[]" {
			t.Fatalf("%s must match some rows and not others", sql)
		}
		for _, list := range []string{"plots", "copies"} {
			expectIDs(t, g, list, `where: {`+field+`: {`+comparison+`}}`, want)
			expectIDs(t, g, list, `where: {_not: {`+field+`: {`+comparison+`}}}`, opposite)
		}
	}
	for field, srid := range map[string]int{"bare": 0, "degrees": 4326, "metres": 3857, "mixed": 0, "globe": 4326, "datum": 4269} {
		shapes, other := []string{"{" + square + "}"}, "ST_GeomFromText('"+squareWKT+"', ST_SRID("+field+"))"
		if srid != 0 {
			shapes = append(shapes, "{"+square+", "+crs(srid)+"}")
		}
		operators, distance := strings.Fields("Contains Crosses Equals Intersects Overlaps Touches Within"), "2.5"
		if field == "globe" || field == "datum" {
			operators, distance, other = []string{"Intersects"}, "250000", other+"::geography"
		}
		for _, shape := range shapes {
			for _, op := range operators {
				agree(field, "_st"+op+": "+shape, "ST_"+op+"("+field+", "+other+")")
			}
			agree(field, "_stDWithin: {distance: "+distance+", from: "+shape+"}", "ST_DWithin("+field+", "+other+", "+distance+")")
		}
		agree(field, "_isNull: true", field+" IS NULL")
	}
	agree("bare", `_stEquals: {type: "Polygon", coordinates: []}`, `ST_Equals(bare, 'POLYGON EMPTY')`)
	agree("bare", `_stIntersects: {type: "GeometryCollection", geometries: [{type: "MultiPoint", coordinates: [[30, 30, 1]]}]}`, `ST_Intersects(bare, 'POINT(30 30)')`)
	agree("globe", `_cast: {geometry: {_stWithin: {`+square+`}}}`, `ST_Within(globe::geometry, 'SRID=4326;`+squareWKT+`')`)
	for _, field := range []string{"bare", "degrees"} {
		// The point (1 1) is 110,575 m from (1 0) on the spheroid, and 111,195 m on the sphere.
		for _, spheroid := range []string{"true", "false"} {
			agree(field, `_cast: {geography: {_stDWithin: {distance: 111000, useSpheroid: `+spheroid+`, from: {type: "Point", coordinates: [1, 0]}}}}`,
				`ST_DWithin(`+field+`::geography, 'POINT(1 0)', 111000, `+spheroid+`)`)
		}
	}
}

func TestBadShapesAreTheClientsError(t *testing.T) {
	g := spatial(t, plotTypes, plots)
	for shape, want := range map[string]string{
		`"POINT(1 2)"`: "expected a GeoJSON geometry",
		`{}`:           "expected a GeoJSON geometry",
		`{type: "Feature", geometry: {` + square + `}}`:                          "expected a GeoJSON geometry",
		`{type: "Circle", coordinates: [1, 2]}`:                                  "expected a GeoJSON geometry",
		`{type: "Point", coordinates: ["a", "b"]}`:                               "coordinates of a Point",
		`{type: "Point", coordinates: [1]}`:                                      "coordinates of a Point",
		`{type: "Point", coordinates: [1, null]}`:                                "coordinates of a Point",
		`{type: "LineString", coordinates: [[1, 2]]}`:                            "coordinates of a LineString",
		`{type: "Polygon", coordinates: [1, 2]}`:                                 "coordinates of a Polygon",
		`{type: "Polygon", coordinates: [[[70, 0], [71, 0], [71, 1], [70, 1]]]}`: "coordinates of a Polygon",
		`{type: "GeometryCollection", geometries: [1]}`:                          "geometries[0]: expected a GeoJSON geometry",
		`{` + square + `, crs: {}}`:                                              "expected a crs",
		`{` + square + `, ` + crs(999999) + `}`:                                  "coordinate system",
		`{` + square + `, ` + crs(3857) + `}`:                                    "coordinate system",
	} {
		for _, field := range []string{"degrees", "globe"} {
			gw.Error(t, g.Do(t, `{ plots(where: {`+field+`: {_stIntersects: `+shape+`}}) { id } }`), "BAD_USER_INPUT", want)
		}
	}
	gw.Error(t, g.Do(t, `{ plots(where: {bare: {_stDWithin: {distance: -1, from: {`+square+`}}}}) { id } }`), "BAD_USER_INPUT", "negative")
	gw.Error(t, g.Do(t, `{ plots(where: {mixed: {_stIntersects: {`+square+`, `+crs(4326)+`}}}) { id } }`), "BAD_USER_INPUT", "coordinate system")
	gw.Error(t, g.Do(t, `{ plots(where: {metres: {_cast: {geography: {_stIntersects: {`+square+`}}}}}) { id } }`), "BAD_USER_INPUT", "coordinate system")
}

func TestExposedSpatialColumnsAreFilteredUnderHasurasNames(t *testing.T) {
	g := spatial(t, hasura+public+`expose.exclude = ["v_plot"]`, rasters+plots+`
		CREATE DOMAIN spot AS geography(Point);
		CREATE TABLE route (id int PRIMARY KEY, start spot, stops geography[], marks geometry[]);
		INSERT INTO route VALUES (1, 'POINT(1 2)', ARRAY['POINT(3 4)'::geography], ARRAY['POINT(5 6)'::geometry]);
		CREATE TABLE tile (id int PRIMARY KEY, image raster);
		INSERT INTO tile SELECT n, ST_AddBand(ST_AddBand(ST_MakeEmptyRaster(2, 2, x, 2, 1, -1, 0, 0, 4326), '8BUI'::text, 1, 0), '8BUI'::text, second, 0)
		FROM (VALUES (1, 0, 1), (2, 1, 0), (3, 50, 1)) v(n, x, second);
		INSERT INTO tile VALUES (4, NULL)`)
	expectNoFindings(t, g)
	gw.Equal(t, g.Do(t, `{ route { start stops marks } }`), "data.route.0.[start.coordinates,stops.0.coordinates,marks.0.coordinates]", `[[1,2],[3,4],[5,6]]`)

	const point = `{"v": {"type": "Point", "coordinates": [1.5, 1.5]}}`
	located := strings.Replace(point, `"type"`, `"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4326"}}, "type"`, 1)
	image := g.Do(t, `{ tile_by_pk(id: 1) { image } }`).Get("data.tile_by_pk.image").Raw
	for _, c := range [][4]string{
		{"geometry", `plot(where: {degrees: {_st_contains: $v}})`, located, `[6,8]`},
		{"geometry", `plot(where: {bare: {_st_d_within: {distance: 0.6, from: $v}}})`, point, `[5,6,8]`},
		{"geography!", `plot(where: {degrees: {_cast: {geography: {_st_d_within: {distance: 1, from: $v, use_spheroid: false}}}}})`, point, `[6,8]`},
		{"geometry", `plot(where: {globe: {_cast: {geometry: {_st_intersects: $v}}}})`, point, `[6,8]`},
		{"geography", `route(where: {start: {_st_d_within: {distance: 100000, from: $v}}})`, point, `[1]`},
		{"raster", `tile(where: {image: {_st_intersects_rast: $v}})`, `{"v": ` + image + `}`, `[1,2]`},
		{"geometry!", `tile(where: {image: {_st_intersects_nband_geom: {nband: 2, geommin: $v}}})`, point, `[1]`},
		{"geometry!", `tile(where: {image: {_st_intersects_nband_geom: {nband: 1, geommin: $v}}})`, located, `[1,2]`},
		{"geometry!", `tile(where: {image: {_st_intersects_geom_nband: {geommin: $v}}})`, point, `[1,2]`},
		{"geometry!", `tile(where: {image: {_st_intersects_geom_nband: {geommin: $v, nband: 2}}})`, located, `[1]`},
		{"geometry!", `tile(where: {_not: {image: {_st_intersects_geom_nband: {geommin: $v}}}})`, point, `[3]`},
	} {
		gw.Equal(t, g.Do(t, "query($v: "+c[0]+") { rows: "+c[1]+" { id } }", c[2]), "data.rows.#.id", c[3])
	}
	for _, wrong := range []string{`tile(where: {image: {_st_intersects_rast: "zz"}})`, `tile(where: {image: {_st_intersects_rast: {a: 1}}})`,
		`tile(where: {image: {_st_intersects_geom_nband: {nband: 0, geommin: {` + square + `}}}})`, `plot(where: {bare: {_st_d_within: {distance: 1}}})`} {
		gw.Error(t, g.Do(t, "{ "+wrong+" { id } }"), "BAD_USER_INPUT", "")
	}
}

func TestIndexesServeSpatialFilters(t *testing.T) {
	g := spatial(t, public+`types.Stored = { sql_source = "stored", list = "stored", by_id = false, fields = { id = "Int!", flat = "Geometry" } }`, rasters+`
		CREATE TABLE pin (id int PRIMARY KEY, flat geometry, globe geography, image raster);
		INSERT INTO pin SELECT n, g, g, ST_MakeEmptyRaster(1, 1, ST_X(g), ST_Y(g), 1, -1, 0, 0, 4326)
		FROM generate_series(1, 5000) n, ST_SetSRID(ST_MakePoint(n % 100 * 1.5, n / 100 * 1.5), 4326) g;
		CREATE TABLE stored AS SELECT id, jsonb_build_object('id', id, 'flat', flat) AS data FROM pin;
		CREATE INDEX by_flat ON pin USING gist (flat);
		CREATE INDEX by_globe ON pin USING gist (globe);
		CREATE INDEX by_flat_cast ON pin USING gist ((flat::geography));
		CREATE INDEX by_globe_cast ON pin USING gist ((globe::geometry));
		CREATE INDEX by_image ON pin USING gist (ST_ConvexHull(image));
		CREATE INDEX by_data ON stored USING gist (ST_GeomFromGeoJSON(data->>'flat'));
		ANALYZE pin, stored`)
	tracer, config := &gw.Tracer{}, g.Pool.Config()
	config.ConnConfig.Tracer = tracer
	pool := pgtest.OpenConfig(t, config)
	traced := gw.Serve(t, g.Result, pool)

	filters := map[string]string{
		`pins(where: {flat: {_stDWithin: {distance: 1, from: %s}}})`:                       "by_flat",
		`pins(where: {globe: {_stIntersects: %s}})`:                                        "by_globe",
		`pins(where: {globe: {_stDWithin: {distance: 1, from: %s}}})`:                      "by_globe",
		`pins(where: {flat: {_cast: {geography: {_stDWithin: {distance: 1, from: %s}}}}})`: "by_flat_cast",
		`pins(where: {globe: {_cast: {geometry: {_stWithin: %s}}}})`:                       "by_globe_cast",
		`pins(where: {image: {_stIntersectsGeomNband: {geommin: %s}}})`:                    "by_image",
		`pins(where: {image: {_stIntersectsNbandGeom: {nband: 1, geommin: %s}}})`:          "by_image",
		`stored(where: {flat: {_stWithin: %s}})`:                                           "by_data",
	}
	for op := range strings.FieldsSeq("Contains Crosses Equals Intersects Overlaps Touches Within") {
		filters[`pins(where: {flat: {_st`+op+`: %s}})`] = "by_flat"
	}
	for filter, index := range filters {
		for _, shape := range []string{"{" + square + "}", "{" + square + ", " + crs(4326) + "}"} {
			query := "{ " + fmt.Sprintf(filter, shape) + " { id } }"
			gw.Equal(t, traced.Do(t, query), "errors", "")
			sql, args := tracer.LastRead()
			var plan string
			err := g.Pool.QueryRow(t.Context(), "EXPLAIN (FORMAT JSON) "+sql, append([]any{pgx.QueryExecModeExec}, args...)...).Scan(&plan)
			if err != nil || !strings.Contains(plan, `"Index Name": "`+index+`"`) {
				t.Errorf("%s does not use %s: %v\n%s", query, index, err, plan)
			}
		}
	}
}

const (
	wells = `
		CREATE TABLE well (id int PRIMARY KEY, flat geometry NOT NULL, globe geography, image raster);
		CREATE FUNCTION fn_dig(p_id int, p_flat geometry, p_globe geography, p_image raster) RETURNS mutation_response LANGUAGE sql AS $$
		  INSERT INTO well VALUES (p_id, p_flat, p_globe, p_image) RETURNING mutation_success('Dug', id, cascade => cascade_created('Well', id, '{}')) $$;`
	wellTypes = `
		types.Well = { sql_source = "well", fields = { id = "Int!", flat = "Geometry!", globe = "Geography", image = "Raster" } }
		mutations.dig = { returns = "Well", cascade = true, args = { id = "Int!", flat = "Geometry!", globe = "Geography", image = "Raster" } }`
)

func TestMutationsAcceptAndReturnShapes(t *testing.T) {
	t.Parallel()
	for name, toml := range map[string]string{"by hand": wellTypes, "auto": strings.Replace(wellTypes, "true", `"auto"`, 1), "hasura": hasura + wellTypes} {
		t.Run(name, func(t *testing.T) {
			g := spatial(t, toml, rasters+wells)
			expectNoFindings(t, g)
			image := g.Value(t, `SELECT to_jsonb("Geo".ST_MakeEmptyRaster(1, 1, 0, 0, 1, -1, 0, 0, 0))`)
			response := g.Do(t, `mutation { dig(id: 1, flat: {type: "Point", coordinates: [1, 2], `+crs(3857)+`}, globe: {type: "Point", coordinates: [3, 4]}, image: `+image+`) {
				... on DigSuccess { well { ...F } cascade { updated { entity { ...F } } } } } } fragment F on Well { flat globe image }`)
			want := `{"flat": {"crs": {"type": "name", "properties": {"name": "EPSG:3857"}}, "type": "Point", "coordinates": [1, 2]},
			  "globe": {"crs": {"type": "name", "properties": {"name": "EPSG:4326"}}, "type": "Point", "coordinates": [3, 4]}, "image": ` + image + `}`
			if name == "hasura" {
				want = strings.ReplaceAll(want, "EPSG:", "urn:ogc:def:crs:EPSG::")
			}
			gw.Data(t, response, `{"dig": {"well": `+want+`, "cascade": {"updated": [{"entity": `+want+`}]}}}`)
			g.ExpectData(t, `mutation { dig(id: 2, flat: {type: "Point", coordinates: [1, 2]}) { ... on DigSuccess { well { flat globe } } } }`,
				`{"dig": {"well": {"flat": {"type": "Point", "coordinates": [1, 2]}, "globe": null}}}`)
			for args, field := range map[string]string{
				`flat: {type: "Point", coordinates: ["a", "b"]}`:          "flat",
				`flat: {type: "Circle"}`:                                  "flat",
				`flat: {type: "Point", coordinates: [1, 2]}, image: "zz"`: "image",
			} {
				g.ExpectData(t, `mutation { dig(id: 3, `+args+`) { ... on MutationError { code errors { field } } } }`,
					`{"dig": {"code": "VALIDATION_ERROR", "errors": [{"field": "`+field+`"}]}}`)
			}
		})
	}
}

func TestAStringIsPassedToAShapeAsWellKnownText(t *testing.T) {
	g := spatial(t, strings.Replace(wellTypes, `args = { id = "Int!", flat = "Geometry!", globe = "Geography"`, `args = { id = "Int!", flat = "String!", globe = "String"`, 1), rasters+wells)
	g.ExpectData(t, `mutation { dig(id: 1, flat: "POINT(1 2)", globe: "POINT(3 4)") { ... on DigSuccess { well { flat } } } }`,
		`{"dig": {"well": {"flat": {"type": "Point", "coordinates": [1, 2]}}}}`)
	// Stored artifacts hold these base types, so any others would be reported as drift.
	if got := gjson.GetBytes(g.Artifact, "schema.mutations.0.call.params.#.type.base").Raw; got != `["int4","other","other","raster"]` {
		t.Error(got)
	}
}

func TestAutomaticCascadeCarriesShapesFromDataAndFromExposedColumns(t *testing.T) {
	g := spatial(t, public+`
		types.Marker = { sql_source = "v_marker", fields = { id = "Int!", globe = "Geography" } }
		mutations.move = { returns = "Marker", cascade = "auto", args = { to = "Geometry!", stops = "[Geography!]!" } }`, `
		CREATE TABLE pin (id int PRIMARY KEY, flat geometry(Point, 4326), globe geography, stops geography[]);
		INSERT INTO pin VALUES (1);
		CREATE VIEW v_marker AS SELECT id, jsonb_build_object('id', id, 'globe', globe::geometry) AS data FROM pin;
		CREATE FUNCTION fn_move(p_to geometry, p_stops geography[]) RETURNS mutation_response LANGUAGE sql AS $$
		  UPDATE pin SET flat = p_to, globe = p_stops[1], stops = p_stops RETURNING mutation_success('Moved', id) $$`)
	expectNoFindings(t, g)
	response := g.Do(t, `mutation { move(to: {type: "Point", coordinates: [1, 2]}, stops: [{type: "Point", coordinates: [3, 4]}]) {
		... on MoveSuccess { cascade { updated { entity { ... on Marker { globe } ... on Pin { flat globe stops } } } } } } }`)
	gw.Equal(t, response, "data.move.cascade.updated.#.entity.[globe.coordinates,flat.crs.properties.name,stops.0.coordinates]", `[[[3,4]], [[3,4],"EPSG:4326",[3,4]]]`)
}

func TestGoDeclaresSpatialFieldsAsTOMLDoes(t *testing.T) {
	g := spatial(t, wellTypes, rasters+wells)
	if fromGo := gw.Compile(t, g.Pool, filepath.Join("testdata", "wells", "fraiseql.toml")); string(fromGo.Artifact) != string(g.Artifact) {
		t.Errorf("Go gives:\n%s\nTOML gives:\n%s", fromGo.Artifact, g.Artifact)
	}
}

func TestGeographyInsideDataMustBeCast(t *testing.T) {
	t.Parallel()
	pgtest.PostGIS(t)
	pool := pgtest.Open(t, pgtest.Copy(t, []string{sql.MutationResponse(), postGIS}, onPath+`CREATE VIEW v_buoy AS SELECT 1 AS id, jsonb_build_object('at', 'POINT(1 2)'::geography) AS data`))
	result, err := compiler.Compile(t.Context(), pool, gw.Project(t, `types.Buoy = { sql_source = "v_buoy", fields.at = "Geography" }`))
	if err != nil {
		t.Fatal(err)
	}
	gw.Contains(t, result.Diagnostics, "error FQ402", "cast it to geometry")
}
