package queries_test

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The tests in this file take their tables, queries and indexes from docs/guides/indexes.md. They leave the planner's
// settings at their defaults.

const shopRows = 10_000

const shopsTOML = `
[types.Shop]
sql_source = "v_shop"
[types.Shop.fields]
id = "ID!"
name = "String"
slug = "String"
code = "String"
labels = "[String!]"
settings = "JSON"
openedAt = "DateTime"
products = { type = "[Product!]!", on = { pk = "fk_shop" } }

[types.Product]
sql_source = "tv_product"
[types.Product.fields]
id = "ID!"
sku = "String"
unitsSold = "Int"
price = "Decimal"
addedAt = "DateTime"
tags = "[String!]"
specs = "JSON"
maker = "Maker"
parts = "[Maker!]"

[types.Maker.fields]
city = "String"
postCode = { type = "String", key = "post_code" }`

const shopsSQL = `
INSERT INTO tb_shop SELECT n, md5(n::text)::uuid, 'Shop ' || n, md5(n::text), ARRAY[n::text], jsonb_build_object('till', n),
  '2025-01-01'::timestamptz + n / 3 * interval '1 hour' FROM generate_series(1, %[1]d) n;
INSERT INTO tv_product SELECT n, n * 7 %% %[1]d + 1, jsonb_build_object('id', n, 'sku', n::text, 'units_sold', n, 'price', n %% 997 / 4.0,
  'added_at', '2025-01-01T00:00:00Z', 'tags', ARRAY[n::text], 'specs', jsonb_build_object(CASE n WHEN 9 THEN 'recalled' ELSE 'volts' END, n),
  'maker', jsonb_build_object('city', n::text, 'post_code', n::text), 'parts', jsonb_build_array(jsonb_build_object('city', n::text)))
FROM generate_series(1, %[1]d) n;`

// tableRow matches a row of the page's tables. It captures the query, and the index beside it if there is one.
var tableRow = regexp.MustCompile("(?m)^\\| `((?:shops|products)[^`]*)` \\| (?:`([^`]*)` \\|$)?")

func indexesPage() string { return string(must(os.ReadFile("../../docs/guides/indexes.md"))) }

func TestEachDocumentedIndexServesItsQuery(t *testing.T) {
	t.Parallel()
	page := indexesPage()
	sql := regexp.MustCompile("(?s)```sql\n(.*?)```").FindStringSubmatch(page)[1]
	rows := tableRow.FindAllStringSubmatch(page, -1)
	const spatial = 2 // rows about PostGIS, which test/expose covers
	if len(rows) != strings.Count(page, "\n| `")-spatial {
		t.Fatalf("only %d rows of the page are understood", len(rows))
	}
	var trigrams bool
	if err := pgtest.Pool(t).QueryRow(t.Context(), `SELECT count(*) = 1 FROM pg_available_extensions WHERE name = 'pg_trgm'`).Scan(&trigrams); err != nil {
		t.Fatal(err)
	}
	sql += fmt.Sprintf(shopsSQL, shopRows)
	if trigrams {
		sql += "CREATE EXTENSION pg_trgm;"
	}
	names := map[string]string{}
	for i, row := range rows {
		if index := row[2]; index != "" && names[index] == "" && (trigrams || !strings.Contains(index, "trgm")) {
			names[index] = fmt.Sprint("documented_", i)
			sql += "CREATE INDEX " + names[index] + " ON " + index + ";"
		}
	}
	s := newTracedServer(t, shopsTOML, sql, "VACUUM ANALYZE tb_shop, tv_product")

	// The page mentions these operators in prose.
	rows = append(rows,
		[]string{"", `shops(where: {name: {_isNull: true}})`, "tb_shop (name)"},
		[]string{"", `shops(where: {name: {_gte: "Shop 9998"}}, orderBy: {name: ASC})`, "tb_shop (name)"},
		[]string{"", `shops(where: {name: {_gte: "Shop 5000", _lt: "Shop 5002"}})`, "tb_shop (name)"},
		[]string{"", `shops(where: {name: {_like: "%p 1234%"}})`, "tb_shop USING gin (name gin_trgm_ops)"},
		[]string{"", `shops(where: {name: {_regex: "p 1234$"}})`, "tb_shop USING gin (name gin_trgm_ops)"})
	for _, row := range rows {
		query, index := row[1], row[2]
		t.Run(query, func(t *testing.T) {
			if strings.Contains(index, "trgm") && !trigrams {
				pgtest.Missing(t, "pg_trgm")
			}
			if strings.HasSuffix(query, ")") {
				query += " {id}"
			}
			sql, args, _ := s.statement(t, "{"+query+"}")
			for _, mode := range []string{"force_custom_plan", "auto"} {
				plan := s.explain(t, mode, sql, args)
				read, scans := rowsRead(plan)
				used := slices.ContainsFunc(plan, func(n gjson.Result) bool { return n.Get("Index Name").Str == names[index] })
				if index == "" && read < shopRows || index != "" && (!used || read > 200) {
					t.Errorf("%s, with the index %q: %d rows read by\n%s%s", mode, index, read, sql, scans)
				}
			}
		})
	}
}

func TestEachDocumentedCastIsTheOneThatFiltersUse(t *testing.T) {
	t.Parallel()
	page := indexesPage()
	casts := regexp.MustCompile("`(\\w+)` for `([A-Z]\\w+)`").FindAllStringSubmatch(page, -1)
	if len(casts) != 6 {
		t.Fatalf("the page's casts are read as %q", casts)
	}
	casts = append(casts, []string{"", "text", "String"}, []string{"", "text", "ID"}, []string{"", "text", "Mood"})
	sql := `CREATE TABLE tv_thing AS SELECT n AS id, jsonb_build_object('id', n) AS data FROM generate_series(1, 5000) n; ALTER TABLE tv_thing ADD PRIMARY KEY (id);`
	toml := "enums.Mood = [\"SAD\"]\n[types.Thing]\nsql_source = \"tv_thing\"\n[types.Thing.fields]\nid = \"ID!\"\n"
	for i, cast := range casts {
		sql += fmt.Sprintf("CREATE INDEX key%[1]d ON tv_thing (((data->>'key%[1]d')::%[2]s));", i, cast[1])
		toml += fmt.Sprintf("key%d = %q\n", i, cast[2])
	}
	s := newTracedServer(t, toml, sql+"ANALYZE tv_thing")
	for i, cast := range casts {
		value := samples[cast[2]][0]
		sql, args, _ := s.statement(t, fmt.Sprintf(`{things(where: {key%d: {_eq: %s}}) {id}}`, i, new(request).write(scalar{cast[2], value}, false)))
		if _, scans := rowsRead(s.explain(t, "auto", sql, args)); !strings.Contains(scans, fmt.Sprintf(`"key%d"`, i)) {
			t.Errorf("%s is not compared as %s in\n%s%s", cast[2], cast[1], sql, scans)
		}
	}
	for _, typ := range []string{"timestamptz", "date", "time"} {
		if _, err := s.Pool.Exec(t.Context(), "CREATE INDEX ON tv_thing (((data->>'at')::"+typ+"))"); err == nil || !strings.Contains(err.Error(), "IMMUTABLE") {
			t.Errorf("an index on a cast to %s gives %v", typ, err)
		}
	}
}
