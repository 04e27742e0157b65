package expose_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

var schemas = flag.Int("schemas", 2, "how many schemas of awkward names to try under each naming")

var awkward = append(strings.Fields(`_ __ _s s _1 1st __typename _and _or_id _not _Service _empty é a"b a'b a.b $1 id ID _id data t t2 n r value count key
	true null on type input enum schema implements query mutation Query subscriptions fragment node nodes Node node_id nodeId page_info PageInfo cursor Cursor
	mutation_error MutationError error_codes Cascade TouchResult touch_success order_by OrderBy post posts Post post_id fk_post post_aggregate postsAggregate
	posts_aggregate posts_connection post_by_pk post_bool_exp post_edge post_order_by Int String dates JSON jsonb uuid geometry Geometry Int_comparison_exp
	news news_list aggregate declared Declared`), "two words", " ", strings.Repeat("long", 15))

// awkwardSchema returns tables, enums and foreign keys in two schemas, with one row in each table.
func awkwardSchema(random *rand.Rand) string {
	pick := func(n int) (picked []string) {
		for _, i := range random.Perm(len(awkward))[:n] {
			picked = append(picked, quote.Identifier(awkward[i]))
		}
		return picked
	}
	script, types, keys := `CREATE SCHEMA a; CREATE SCHEMA b;`, []string{"int", "text", "jsonb", "int[]", "uuid"}, []string{}
	for _, schema := range []string{"a.", "b."} {
		for i, name := range pick(24) {
			name = schema + name
			if i < 4 {
				script += "CREATE TYPE " + name + " AS ENUM (" + []string{"'x'", "'X'", "'x', 'X'", "'null', '1'", ""}[random.IntN(5)] + ");\n"
				types = append(types, name)
				continue
			}
			columns := pick(1 + random.IntN(7))
			columns[0] += " int DEFAULT 1"
			if random.IntN(5) > 0 {
				columns[0], keys = columns[0]+" PRIMARY KEY", append(keys, name)
			}
			for i := 1; i < len(columns); i++ {
				if len(keys) > 0 && random.IntN(2) == 0 {
					columns[i] += " int DEFAULT 1 " + []string{"", "", "UNIQUE"}[random.IntN(3)] + " REFERENCES " + keys[random.IntN(len(keys))]
				} else {
					columns[i] += " " + types[random.IntN(len(types))]
				}
			}
			script += "CREATE TABLE " + name + " (" + strings.Join(columns, ", ") + "); INSERT INTO " + name + " DEFAULT VALUES;\n"
		}
	}
	return script
}

func TestAwkwardNamesAreServedOrReported(t *testing.T) {
	t.Parallel()
	eachNaming(t, func(t *testing.T, naming string) {
		for seed := range *schemas {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				g := serve(t, naming+`
					expose.schemas = ["a", "b"]
					types.Declared = { sql_source = "declared", fields = { id = "ID!" } }
					mutations.touch = { returns = "Declared", cascade = true }`, awkwardSchema(rand.New(rand.NewPCG(uint64(seed), 0))), `
					CREATE TABLE declared (id int);
					CREATE FUNCTION fn_touch() RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()'`)
				schema, err := artifact.Decode(g.Artifact)
				if err != nil {
					t.Fatal(err)
				}
				findings, exposed := fmt.Sprint(g.Diagnostics), map[string]*artifact.Type{}
				for _, typ := range schema.Types {
					if typ.Source.Exposed {
						exposed[typ.Source.Relation] = typ
						expectReadable(t, g, typ)
					}
				}
				for _, c := range gjson.Parse(g.Value(t, `SELECT json_agg(json_build_array(format('%I.%I', table_schema, table_name), column_name))
					FROM information_schema.columns WHERE table_schema IN ('a', 'b')`)).Array() {
					relation, column := c.Get("0").Str, c.Get("1").Str
					if exposed[relation] == nil {
						gw.Contains(t, findings, relation+" is not exposed")
					} else if !slices.Contains(exposed[relation].Source.Columns(), column) {
						gw.Contains(t, findings, "the column "+column+" of "+relation+" is not exposed")
					}
				}
			})
		}
	})
}

// expectReadable selects every field and relationship of a type, through each root field that lists it.
func expectReadable(t *testing.T, g *gw.Gateway, typ *artifact.Type) {
	t.Helper()
	var fields, related string
	for _, f := range typ.Fields {
		fields += " " + f.Name
	}
	for _, r := range typ.Relationships {
		related += " " + r.Name + " { __typename }"
	}
	query := "plain: " + typ.Source.List + " {" + fields + " } whole: " + typ.Source.List + " {" + fields + related + " }"
	if typ.Source.Aggregate != "" {
		query += " totals: " + typ.Source.Aggregate + " { aggregate { count } nodes {" + fields + " } }"
	}
	if typ.Source.Connection != "" {
		query += " page: " + typ.Source.Connection + " { totalCount edges { cursor node {" + fields + " } } }"
	}
	if response := g.Do(t, "{ "+query+" }"); response.Get("errors").Exists() || response.Get("data.whole.#").Int() != 1 {
		t.Errorf("{ %s } gives %s", query, response.Raw)
	}
}

func TestAGeneratedNameYieldsToADeclaredOne(t *testing.T) {
	t.Parallel()
	toml := `
		types.Post = { sql_source = "item", fields = { id = "ID!", nodeId = "String", shape = "Geometry", kind = "Raster" } }
		types.Geometry.fields = { sides = "Int" }
		enums.Raster = ["FINE"]
		inputs.Geography.fields = { sides = "Int!" }
		queries.postsAggregate = { sql_source = "fn_count", returns = "Int", args = { input = "Geography!" } }
		queries.postsConnection = { sql_source = "fn_whole", returns = "Geometry", args = { input = "Geography!" } }
	`
	for _, name := range strings.Fields("Cursor PageInfo PostAggregate PostConnection PostEdge PostSelectColumn PostGroup GeometryBoolExp Node") {
		toml += "types." + name + ` = { sql_source = "item", fields = { id = "ID!" } }` + "\n"
	}
	const script = `
		CREATE TABLE item (id int, node_id text, shape jsonb, kind text);
		INSERT INTO item VALUES (1, 'own', '{"sides": 3}', 'FINE');
		CREATE FUNCTION fn_count(p_sides int) RETURNS int LANGUAGE sql STABLE AS 'SELECT p_sides';
		CREATE FUNCTION fn_whole(p_input jsonb) RETURNS jsonb LANGUAGE sql STABLE AS 'SELECT p_input'`
	g := serve(t, toml, script)
	g.ExpectData(t,
		`{ posts(where: {nodeId: {_eq: "own"}, shape: {sides: {_eq: 3}}, kind: {_eq: FINE}}) { nodeId shape { sides } kind } }`,
		`{"posts": [{"nodeId": "own", "shape": {"sides": 3}, "kind": "FINE"}]}`,
		`query($g: Geography! = {sides: 4}) { postsAggregate(input: $g) postsConnection(input: $g) { sides } }`, `{"postsAggregate": 4, "postsConnection": {"sides": 4}}`,
		`{ node(id: 1) { __typename } cursor(id: 1) { id } postAggregate(id: 1) { id } pageInfosConnection { pageInfo { __typename hasNextPage } nodes { __typename } } }`,
		`{"node": {"__typename": "Node"}, "cursor": {"id": "1"}, "postAggregate": {"id": "1"},
		  "pageInfosConnection": {"pageInfo": {"__typename": "PageInfo_", "hasNextPage": false}, "nodes": [{"__typename": "PageInfo"}]}}`)

	g = serve(t, `
		types.Post = { sql_source = "item", fields = { id = "ID!" } }
		queries.node = { sql_source = "fn_count", returns = "Int", args = { sides = "Int!" } }`, script)
	g.ExpectData(t, `{ node(sides: 2) }`, `{"node": 2}`)
}

func TestAnExposedNameYieldsToABuiltInOrEarlierOne(t *testing.T) {
	t.Parallel()
	g := serve(t, `expose.schemas = ["public", "old"]`, `
		CREATE TYPE role AS ENUM ('owner');
		CREATE TABLE roles (id int PRIMARY KEY, role role);
		CREATE TABLE subscriptions (id int PRIMARY KEY);
		CREATE TABLE mutation_error (id int PRIMARY KEY);
		CREATE SCHEMA old;
		CREATE TYPE old.role AS ENUM ('Owner');
		CREATE TABLE old.roles (id int PRIMARY KEY, role old.role);
		INSERT INTO roles VALUES (1, 'owner'); INSERT INTO old.roles VALUES (2, 'Owner');
		INSERT INTO subscriptions VALUES (1); INSERT INTO mutation_error VALUES (1)`)
	expectNoFindings(t, g)
	g.ExpectData(t, `{ roles(where: {role: {_eq: OWNER}}) { id role } oldRoles(where: {role: {_eq: OWNER}}) { id role } subscription(id: 1) { __typename } mutationErrors { __typename } }`,
		`{"roles": [{"id": 1, "role": "OWNER"}], "oldRoles": [{"id": 2, "role": "OWNER"}], "subscription": {"__typename": "Subscription_"}, "mutationErrors": [{"__typename": "MutationError_"}]}`)
}
