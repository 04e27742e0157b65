package conformance_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestApollosGatewayComposesAndQueriesSubgraphs(t *testing.T) {
	secret := strings.Repeat("s", 32)
	t.Setenv("SUBGRAPH_SECRET", secret)
	catalog := gw.New(t, `
		federation.enabled = true
		subscriptions.enabled = true
		auth = { jwt_secret = "${SUBGRAPH_SECRET}", roles = ["shopper"], default_role = "shopper", anonymous_role = "visitor" }
		types.Product = { sql_source = "product", description = 'Has """ and \ in it.', fields = { id = "ID!", name = "String!" } }
		mutations.rename = { returns = "Product", args = { name = "String!" } }`, `
		DO $$ BEGIN CREATE ROLE shopper; CREATE ROLE visitor; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
		CREATE TABLE product (id int PRIMARY KEY, name text NOT NULL, owner text);
		INSERT INTO product VALUES (1, 'Lamp', NULL), (2, 'Desk', NULL), (3, 'Draft', 'seller');
		GRANT ALL ON product TO shopper, visitor;
		ALTER TABLE product ENABLE ROW LEVEL SECURITY;
		CREATE POLICY own ON product USING (owner IS NULL OR owner = current_setting('jwt.claims.sub', true));
		CREATE FUNCTION fn_rename(p_name text) RETURNS mutation_response LANGUAGE sql AS $$
			UPDATE product SET name = p_name WHERE id = 1
			RETURNING ROW('updated', NULL, id::text, 'Product', jsonb_build_object('id', id, 'name', name), NULL, NULL, NULL)::mutation_response $$`)
	// This one refers to the other's entity by its key alone, and has the same generated types, such as MutationError.
	reviews := gw.New(t, `
		federation.enabled = true
		subscriptions.enabled = true
		types.Review = { sql_source = "review", fields = { id = "ID!", stars = "Int!", product = "Product" } }
		types.Product.fields = { id = "ID!" }
		mutations.flag = { returns = "Review" }`, `
		CREATE TABLE review (id int PRIMARY KEY, stars int NOT NULL, product jsonb);
		INSERT INTO review VALUES (1, 5, '{"id": 2}'), (2, 3, '{"id": 1}'), (3, 4, '{"id": 2}');
		CREATE FUNCTION fn_flag() RETURNS mutation_response LANGUAGE sql AS $$
			SELECT ROW('failed:conflict', 'It is flagged already.', NULL, NULL, NULL, NULL, NULL, NULL)::mutation_response $$`)
	seller, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"sub": "seller", "exp": time.Now().Add(time.Hour).Unix()}).SignedString([]byte(secret))

	cases := []struct{ token, query, want string }{
		{"", `{ reviews { stars product { name rank } } }`, `{"reviews": [{"stars": 5, "product": {"name": "Desk", "rank": 2}},
			{"stars": 3, "product": {"name": "Lamp", "rank": 3}}, {"stars": 4, "product": {"name": "Desk", "rank": 2}}]}`},
		{"", `{ reviews(where: {product: {id: {_eq: 1}}}) { stars } }`, `{"reviews": [{"stars": 3}]}`},
		{seller, `{ bestsellers { name } }`, `{"bestsellers": [{"name": "Draft"}, {"name": "Desk"}, {"name": "Lamp"}]}`},
		{"", `{ bestsellers { name } }`, `{"bestsellers": [null, {"name": "Desk"}, {"name": "Lamp"}]}`},
		{"", `{ productsConnection(first: 1, filter: {name: {_like: "D%"}}) { edges { node { rank } } pageInfo { hasNextPage } } }`,
			`{"productsConnection": {"edges": [{"node": {"rank": 2}}], "pageInfo": {"hasNextPage": false}}}`},
		{seller, `mutation { rename(name: "Light") { ... on RenameSuccess { entity { name rank } } } flag { ... on MutationError { message } } }`,
			`{"rename": {"entity": {"name": "Light", "rank": 3}}, "flag": {"message": "It is flagged already."}}`},
		{"", `{ __type(name: "Product") { description } }`, `{"__type": {"description": "Has \"\"\" and \\ in it."}}`},
		{"", `mutation @transaction { flag { __typename } }`, ""},
	}
	var operations []map[string]string
	for _, c := range cases {
		operations = append(operations, map[string]string{"query": c.query, "token": c.token})
	}
	results := node[[]json.RawMessage](t, "federation.mjs", map[string]any{"operations": operations, "subgraphs": []map[string]string{
		{"name": "catalog", "url": catalog.URL + "/graphql"}, {"name": "reviews", "url": reviews.URL + "/graphql"}}})
	for i, c := range cases {
		result := gjson.ParseBytes(results[i])
		if c.want == "" {
			gw.Error(t, result, "GRAPHQL_VALIDATION_FAILED", `Unknown directive "@transaction"`)
		} else {
			gw.Equal(t, result, "data", c.want)
		}
	}
}
