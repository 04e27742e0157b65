package queries_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const subgraphSQL = `
	DO $$ BEGIN CREATE ROLE subgraph_member; CREATE ROLE subgraph_admin; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
	CREATE TABLE shop (id uuid PRIMARY KEY, name text NOT NULL, margin int, owner text NOT NULL);
	CREATE TABLE item (id int PRIMARY KEY, shop_id uuid NOT NULL, title text NOT NULL);
	CREATE TABLE invoice (id text PRIMARY KEY, total int NOT NULL);
	CREATE TABLE secret (id int PRIMARY KEY, code text NOT NULL);
	CREATE VIEW doubled AS SELECT id FROM item UNION ALL SELECT id FROM item WHERE id = 1;
	INSERT INTO shop VALUES ('00000000-0000-0000-0000-00000000000a', 'North', 5, 'north'), ('00000000-0000-0000-0000-00000000000b', 'South', 7, 'south');
	INSERT INTO item SELECT n, '00000000-0000-0000-0000-00000000000a', 'Item ' || n FROM generate_series(1, 3) n;
	INSERT INTO invoice VALUES ('a"{,}\', 10);
	INSERT INTO secret VALUES (1, 'hidden');
	GRANT SELECT ON ALL TABLES IN SCHEMA public TO subgraph_member, subgraph_admin;
	ALTER TABLE shop ENABLE ROW LEVEL SECURITY;
	CREATE POLICY own ON shop USING (owner = current_setting('jwt.claims.sub', true))`

const subgraphTOML = `
	federation = { enabled = true, shareable = ["Shop.name"] }
	limits = { max_rows = 10, max_cost = 60, max_response_bytes = 2000 }
	auth.roles = ["subgraph_member", "subgraph_admin"]
	[types]
	Item = { sql_source = "item", fields = { id = "Int!", title = "String!" } }
	Invoice = { sql_source = "invoice", roles = ["subgraph_admin"], fields = { id = "ID!", total = "Int!" } }
	Secret = { sql_source = "secret", by_id = false, list = false, fields = { id = "ID!", code = "String!" } }
	Doubled = { sql_source = "doubled", fields = { id = "ID!" } }
	[types.Shop]
	sql_source = "shop"
	fields.id = "ID!"
	fields.name = "String!"
	fields.margin = { type = "Int", roles = ["subgraph_admin"] }
	fields.items = { type = "[Item!]!", on = { id = "shop_id" } }`

const (
	north = `{"__typename": "Shop", "id": "00000000-0000-0000-0000-00000000000A"}`
	south = `{"__typename": "Shop", "id": "00000000-0000-0000-0000-00000000000b"}`
)

func itemRef(id any) string { return fmt.Sprintf(`{"__typename": "Item", "id": %v}`, id) }

func entities(t *testing.T, g *gw.Gateway, caller *runtime.Caller, selection string, representations ...string) gjson.Result {
	t.Helper()
	return g.Execute(t, runtime.Request{Caller: caller, Query: `query($r: [_Any!]!) { _entities(representations: $r) {` + selection + `} }`,
		Variables: gjson.Parse(`{"r": [` + strings.Join(representations, ",") + `]}`).Value()})
}

func TestASubgraph(t *testing.T) {
	t.Parallel()
	g := gw.New(t, subgraphTOML, subgraphSQL)
	member := &runtime.Caller{Role: "subgraph_member", Claims: map[string]any{"sub": "north"}}
	admin := &runtime.Caller{Role: "subgraph_admin", Claims: map[string]any{"sub": "south"}}
	const invoice = `{"__typename": "Invoice", "id": "a\"{,}\\"}`

	t.Run("reads entities in the order asked for, as the caller, in one statement", func(t *testing.T) {
		tracer, config := &gw.Tracer{}, g.Pool.Config()
		config.ConnConfig.Tracer = tracer
		pool, err := pgxpool.NewWithConfig(t.Context(), config)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(pool.Close)
		traced := gw.Serve(t, g.Result, pool)
		const selection = `__typename ... on Item { title } ... on Shop { name items(limit: 1) { id } }`
		gw.Data(t, entities(t, traced, member, selection, itemRef(2), north, itemRef(9), south, itemRef(`"1"`), itemRef(2)), `{"_entities": [
			{"__typename": "Item", "title": "Item 2"}, {"__typename": "Shop", "name": "North", "items": [{"id": 1}]}, null, null,
			{"__typename": "Item", "title": "Item 1"}, {"__typename": "Item", "title": "Item 2"}]}`)
		sql, _ := tracer.LastRead()
		gw.Contains(t, sql, "public.item", "public.shop")
		gw.Data(t, entities(t, g, admin, `... on Shop { margin } ... on Invoice { total }`, north, south, invoice), `{"_entities": [null, {"margin": 7}, {"total": 10}]}`)
		gw.Data(t, entities(t, g, member, `__typename`), `{"_entities": []}`)
	})

	t.Run("fails only the entity that is wrong", func(t *testing.T) {
		for representation, want := range map[string][2]string{
			invoice:                                 {"FORBIDDEN", "your role may not use Invoice"},
			`{"__typename": "Secret", "id": 1}`:     {"BAD_USER_INPUT", `representations[1].__typename: "Secret" is not an entity`},
			`{"id": 1}`:                             {"BAD_USER_INPUT", `"" is not an entity`},
			`"Item"`:                                {"BAD_USER_INPUT", `"" is not an entity`},
			`{"__typename": "Item"}`:                {"BAD_USER_INPUT", "representations[1].id: a value of type ID! is required"},
			itemRef("null"):                         {"BAD_USER_INPUT", "found null"},
			itemRef("[1]"):                          {"BAD_USER_INPUT", "not a list"},
			itemRef(`"x"`):                          {"BAD_USER_INPUT", "representations[1].id: expected a whole number"},
			`{"__typename": "Shop", "id": "north"}`: {"BAD_USER_INPUT", "representations[1].id: expected"},
			`{"__typename": "Doubled", "id": 1}`:    {"INVALID_DATA", "several rows of Doubled have this key"},
		} {
			response := entities(t, g, member, `... on Item { id } ... on Invoice { total }`, itemRef(1), representation)
			gw.Error(t, response, want[0], want[1])
			gw.Equal(t, response, "[data._entities,errors.#.path]", `[[{"id": 1}, null], [["_entities", 1]]]`)
		}
		gw.Equal(t, entities(t, g, member, `__typename`, invoice), "data", `{"_entities": [null]}`)
	})

	t.Run("keeps the rules and limits of other queries", func(t *testing.T) {
		gw.Error(t, entities(t, g, member, `... on Shop { margin }`, north), "FORBIDDEN", "Shop.margin")
		times := func(n int) []string { return strings.Split(strings.Repeat("|"+north, n)[1:], "|") }
		gw.Error(t, entities(t, g, member, `__typename`, times(11)...), "LIMIT_EXCEEDED", "11 entities are more than the 10 rows")
		gw.Equal(t, entities(t, g, member, `... on Shop { items(limit: 9) { id } }`, times(6)...), "data._entities.#", "6")
		gw.Error(t, entities(t, g, member, `... on Shop { items(limit: 9) { id } }`, times(7)...), "LIMIT_EXCEEDED", "cost is 70")
		var wide strings.Builder
		for i := range 60 {
			fmt.Fprintf(&wide, " f%d: name", i)
		}
		for _, n := range []int{3, 10} { // the larger is stopped in PostgreSQL
			gw.Error(t, entities(t, g, member, `... on Shop {`+wide.String()+`}`, times(n)...), "LIMIT_EXCEEDED", "larger than 2000 bytes")
		}
	})
}

func TestASubgraphDescribesItself(t *testing.T) {
	t.Parallel()
	g := gw.New(t, strings.Replace(subgraphTOML, "max_response_bytes = 2000", "max_depth = 9", 1), subgraphSQL)
	request := runtime.Request{Query: `{ _service { sdl } }`, Caller: &runtime.Caller{Role: "subgraph_member"}}
	sdl := g.Execute(t, request).Get("data._service.sdl").Str
	gw.Contains(t, sdl, `type Shop implements Node @key(fields: "id") {`, "name: String! @shareable", "type PageInfo @shareable {", "type Secret {")
	gw.Lacks(t, sdl, "_entities", "_Service", "node(nodeId", "margin: Int @shareable")

	closed := gw.Serve(t, gw.Compile(t, g.Pool, gw.Project(t, "requests.introspection = false\n"+subgraphTOML)), g.Pool)
	gw.Error(t, closed.Execute(t, request), "GRAPHQL_VALIDATION_FAILED", "introspection is switched off")

	listed := strings.Replace(subgraphTOML, `shareable = ["Shop.name"]`, `entities = ["Secret"]`, 1)
	only := gw.Serve(t, gw.Compile(t, g.Pool, gw.Project(t, listed)), g.Pool)
	gw.Equal(t, entities(t, only, request.Caller, `... on Secret { code }`, `{"__typename": "Secret", "id": 1}`, itemRef(1)), "data._entities", `[{"code": "hidden"}, null]`)
}

func TestAnExposedEntityHasItsWholeKey(t *testing.T) {
	t.Parallel()
	for _, naming := range []string{"graphql", "hasura"} {
		g := gw.New(t, "federation.enabled = true\nexpose.schemas = ['public']\nschema.naming = '"+naming+"'", `
			CREATE TYPE side AS ENUM ('left', 'right');
			CREATE TABLE seat (day date, side side, number bigint, price int, PRIMARY KEY (day, side, number));
			INSERT INTO seat VALUES ('2027-01-01', 'left', 1, 10), ('2027-01-01', 'left', 2, 20), ('2027-01-02', 'left', 1, 30), ('2027-01-02', 'left', 2, 40)`)
		gw.Contains(t, g.Do(t, `{ _service { sdl } }`).Get("data._service.sdl").Str, `@key(fields: "day side number")`)
		name := g.Do(t, `{ __type(name: "_Entity") { possibleTypes { name } } }`).Get("data.__type.possibleTypes.0.name").Str
		left := map[string]string{"graphql": "LEFT", "hasura": "left"}[naming]
		seat := func(day string, number int) string {
			return fmt.Sprintf(`{"__typename": %q, "number": %d, "side": %q, "day": %q}`, name, number, left, day)
		}
		gw.Data(t, entities(t, g, nil, "... on "+name+" { price }", seat("2027-01-02", 1), seat("2027-01-01", 2), seat("2027-01-01", 3)),
			`{"_entities": [{"price": 30}, {"price": 20}, null]}`)
	}
}
