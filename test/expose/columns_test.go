package expose_test

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const columnTypes = `
	CREATE TYPE size AS ENUM ('small', 'extra large');
	CREATE TYPE sign AS ENUM ('+', '-');
	CREATE TYPE pair AS (a int, b text);
	CREATE TYPE span AS RANGE (subtype = float8);
	CREATE DOMAIN positive AS int CHECK (VALUE > 0);
	CREATE DOMAIN fit AS size;
	CREATE DOMAIN words AS text[];
	CREATE DOMAIN settings AS jsonb;`

// columns lists a SQL type and value, with the GraphQL type and JSON that they give. The last two fields are set where
// Hasura's naming gives something else.
var columns = []struct{ sql, value, typ, json, hasuraType, hasuraJSON string }{
	{"smallint", "1", "Int", `1`, "smallint", ""},
	{"int", "1", "Int", `1`, "", ""},
	{"bigint", "9007199254740993", "BigInt", `"9007199254740993"`, "bigint", `9007199254740993`},
	{"numeric(5, 2)", "1.5", "Decimal", `"1.50"`, "numeric", `1.50`},
	{"real", "0.1", "Float", `0.1`, "", ""},
	{"float8", "0.1", "Float", `0.1`, "float8", ""},
	{"bool", "true", "Boolean", `true`, "", ""},
	{"text", "a", "String", `"a"`, "", ""},
	{"varchar(3)", "a", "String", `"a"`, "", ""},
	{"char(3)", "a", "String", `"a  "`, "bpchar", ""},
	{`"char"`, "a", "String", `"a"`, "char", ""},
	{"name", "a", "String", `"a"`, "name", ""},
	{"uuid", "00000000-0000-0000-0000-00000000000a", "UUID", `"00000000-0000-0000-0000-00000000000a"`, "uuid", ""},
	{"date", "2025-01-02", "Date", `"2025-01-02"`, "date", ""},
	{"time", "10:30", "Time", `"10:30:00"`, "time", ""},
	{"timetz", "10:30+02", "Time", `"10:30:00+02"`, "timetz", ""},
	{"timestamptz", "2025-01-02 10:30Z", "DateTime", `"2025-01-02T10:30:00+00:00"`, "timestamptz", ""},
	{"timestamp", "2025-01-02 10:30", "DateTime", `"2025-01-02T10:30:00"`, "timestamp", ""},
	{"interval", "2 days", "String", `"2 days"`, "interval", ""},
	{"bytea", `\x01ff`, "String", `"\\x01ff"`, "bytea", ""},
	{"inet", "10.0.0.1", "String", `"10.0.0.1"`, "inet", ""},
	{"cidr", "10.0.0.0/8", "String", `"10.0.0.0/8"`, "cidr", ""},
	{"macaddr", "08:00:2b:01:02:03", "String", `"08:00:2b:01:02:03"`, "macaddr", ""},
	{"money", "1.5", "String", `"$1.50"`, "money", ""},
	{"oid", "7", "String", `"7"`, "oid", ""},
	{"bit(3)", "101", "String", `"101"`, "bit", ""},
	{"int4range", "[1,3)", "String", `"[1,3)"`, "int4range", ""},
	{"span", "[1,3)", "String", `"[1,3)"`, "span", ""},
	{"tsvector", "a", "String", `"'a'"`, "tsvector", ""},
	{"point", "(1,2)", "String", `"(1,2)"`, "point", ""},
	{"json", `{"a": 1}`, "JSON", `{"a": 1}`, "json", ""},
	{"jsonb", `{"a": 1}`, "JSON", `{"a": 1}`, "jsonb", ""},
	{"settings", `[1]`, "JSON", `[1]`, "jsonb", ""},
	{"positive", "1", "Int", `1`, "", ""},
	{"size", "extra large", "Size", `"EXTRA_LARGE"`, "size", `"extra large"`},
	{"fit", "small", "Size", `"SMALL"`, "size", `"small"`},
	{"sign", "+", "String", `"+"`, "sign", ""},
	{"pair", "(1,x)", "JSON", `{"a": 1, "b": "x"}`, "pair", ""},
	{"int[]", "{1,2}", "[Int]", `[1,2]`, "", ""},
	{"bigint[]", "{1}", "[BigInt]", `["1"]`, "[bigint]", `[1]`},
	{"varchar[]", "{a}", "[String]", `["a"]`, "", ""},
	{"words", "{a}", "[String]", `["a"]`, "", ""},
	{"positive[]", "{1}", "[Int]", `[1]`, "", ""},
	{"size[]", "{small}", "[Size]", `["SMALL"]`, "[size]", `["small"]`},
	{"point[]", `{"(1,2)"}`, "[String]", `["(1,2)"]`, "[point]", ""},
	{"jsonb[]", `{1}`, "[JSON]", `[1]`, "[jsonb]", ""},
	{"pair[]", `{"(1,x)"}`, "[JSON]", `[{"a": 1, "b": "x"}]`, "[pair]", ""},
	{"int[][]", "{{1},{2}}", "JSON", `[[1],[2]]`, "jsonb", ""},
	{"words[]", `{"{a}"}`, "JSON", `[["a"]]`, "jsonb", ""},
}

// Everything that the schema offers for a column must work: a filter by the value that was read, each sort and each
// aggregate.
func TestEveryColumnTypeIsReadFilteredSortedAndAggregated(t *testing.T) {
	t.Parallel()
	var definitions, values []string
	for i, c := range columns {
		definitions, values = append(definitions, fmt.Sprintf("c%d %s", i, c.sql)), append(values, "'"+c.value+"'")
	}
	script := columnTypes + `CREATE TABLE cell (id int PRIMARY KEY, ` + strings.Join(definitions, ", ") + `);
		INSERT INTO cell VALUES (1, ` + strings.Join(values, ", ") + `); INSERT INTO cell VALUES (2);
		DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET timezone = UTC; ALTER DATABASE %1$I SET lc_monetary = "C"', current_database()); END $$`

	eachNaming(t, func(t *testing.T, naming string) {
		g, spell := serve(t, naming+public, script), strings.NewReplacer().Replace
		if naming == hasura {
			spell = strings.NewReplacer("cellsAggregate", "cell_aggregate", "cellsConnection", "cell_connection", "cells", "cell", "CellBoolExp", "cell_bool_exp",
				"CellSelectColumn", "cell_select_column", "CellMinMaxFields", "cell_min_max_fields", "CellSumFields", "cell_sum_fields",
				"orderBy", "order_by", "groupBy", "group_by", "distinctOn", "distinct_on", "ASC", "asc").Replace
		}
		do := func(query string, variables ...string) gjson.Result { return g.Do(t, spell(query), variables...) }
		offers := func(typ, name string) bool {
			return strings.Contains(do(`{ __type(name: "`+typ+`") { fields { name } inputFields { name } enumValues { name } } }`).Raw, `"`+name+`"`)
		}
		for i, c := range columns {
			t.Run(c.sql, func(t *testing.T) {
				name, typ, json := fmt.Sprint("c", i), c.typ, c.json
				if naming == hasura {
					typ, json = cmp.Or(c.hasuraType, typ), cmp.Or(c.hasuraJSON, json)
				}
				if !regexp.MustCompile(`\n  ` + name + `(\(.*\n.*\n.*\))?: ` + regexp.QuoteMeta(typ) + "\n").MatchString(g.SDL) {
					t.Errorf("the field's type is not %s", typ)
				}
				gw.Data(t, do(`{ rows: cells { v: `+name+` } }`), `{"rows": [{"v": `+json+`}, {"v": null}]}`)
				if c.typ != "[JSON]" {
					operand := json
					if c.sql == "timestamp" && naming != hasura {
						operand = `"2025-01-02T10:30:00Z"` // A DateTime is sent with an offset.
					}
					gw.Data(t, do(`query($w: CellBoolExp) { rows: cells(where: $w) { id } }`, `{"w": {"`+name+`": {"_eq": `+operand+`}}}`), `{"rows": [{"id": 1}]}`)
				}
				if offers("CellSelectColumn", name) {
					page := `{ page: cellsConnection(orderBy: {` + name + `: ASC}, first: 1%s) { nodes { id } pageInfo { endCursor } } }`
					cursor := do(fmt.Sprintf(page, "")).Get("data.page.pageInfo.endCursor").Raw
					gw.Equal(t, do(fmt.Sprintf(page, ", after: "+cursor)), "data.page.nodes", `[{"id": 2}]`)
					gw.Equal(t, do(`{ rows: cells(distinctOn: `+name+`) { id } }`), "data.rows.#.id", `[1,2]`)
					gw.Equal(t, do(`{ a: cellsAggregate { g: groupBy(columns: `+name+`) { key { v: `+name+` } } } }`), "data.a.g.#.key.v", `[`+json+`, null]`)
				}
				if offers("CellMinMaxFields", name) {
					gw.Equal(t, do(`{ a: cellsAggregate { aggregate { max { v: `+name+` } } } }`), "data.a.aggregate.max.v", json)
				}
				if offers("CellSumFields", name) {
					if sum := do(`{ a: cellsAggregate { aggregate { sum { v: ` + name + ` } } } }`); math.Abs(sum.Get("data.a.aggregate.sum.v").Float()-gjson.Parse(json).Float()) > 1e-6 {
						t.Errorf("the sum is %s", sum.Raw)
					}
				}
			})
		}
	})
}

func TestKeysOfAnyPlainTypeFindTheirRow(t *testing.T) {
	t.Parallel()
	script := columnTypes
	keys := map[string]string{"uuid": "00000000-0000-0000-0000-00000000000a", "bigint": "9007199254740993", "bytea": `\x01`, "date": "2025-01-02", "size": "small",
		"numeric": "1.50", "bool": "true", "inet": "10.0.0.1", "int4range": "[1,3)", "timestamptz": "2025-01-02 10:30:00.123456Z", "span": "[1,3)"}
	for typ, value := range keys {
		script += fmt.Sprintf(`CREATE TABLE %[1]s_key (id %[1]s PRIMARY KEY, up_id %[1]s REFERENCES %[1]s_key); INSERT INTO %[1]s_key VALUES ('%[2]s', '%[2]s');`, typ, value)
	}
	eachNaming(t, func(t *testing.T, naming string) {
		g := serve(t, naming+public, script)
		expectNoFindings(t, g)
		for typ := range keys {
			one, list := typ+"Key", typ+"Keys"
			if naming == hasura {
				one, list = typ+"_key_by_pk", typ+"_key"
			}
			row := g.Do(t, `{ rows: `+list+` { id nodeId } }`).Get("data.rows.0")
			id, literal := row.Get("id").Raw, strings.Replace(row.Get("id").Raw, `"SMALL"`, "SMALL", 1)
			g.ExpectData(t, `{ one: `+one+`(id: `+literal+`) { up { id } } node(nodeId: `+row.Get("nodeId").Raw+`) { nodeId } }`,
				`{"one": {"up": {"id": `+id+`}}, "node": {"nodeId": `+row.Get("nodeId").Raw+`}}`)
		}
	})
}
