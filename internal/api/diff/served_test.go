package diff_test

import (
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const (
	shopSQL = `
		CREATE ROLE guest; CREATE ROLE clerk; CREATE ROLE owner;
		CREATE VIEW item AS SELECT 1 AS id, jsonb_build_object('tags', jsonb_build_array('new')) AS data;
		CREATE VIEW item_2 AS TABLE item;
		GRANT SELECT ON item, item_2 TO PUBLIC;
		CREATE FUNCTION fn_sell(p_by text DEFAULT NULL) RETURNS boolean LANGUAGE sql RETURN true;
		CREATE FUNCTION fn_sell_2(p_by text DEFAULT NULL) RETURNS boolean LANGUAGE sql RETURN true;`
	shop = `
		[auth]
		roles = ["clerk", "owner"]
		anonymous_role = "guest"
		[limits]
		max_rows = 1000
		[types.Item]
		sql_source = "item"
		fields = { id = "ID!", tags = { type = "[String!]" } }
		[mutations.sell]
		sql_source = "fn_sell"
		returns = "Boolean"`
)

// A change must be classified as breaking exactly when the new server refuses a request that the old one served.
func TestVerdictsMatchWhatServersDo(t *testing.T) {
	t.Parallel()
	pool := gw.New(t, shop, shopSQL).Pool
	const (
		tags, closedTags = `"[String!]" }`, `"[String!]", roles = ["owner"] }`
		item, sell       = `sql_source = "item"`, `returns = "Boolean"`
		ownersOnly       = "\nroles = ['owner']"
		onlyList         = "\naggregate = false\nconnection = false"
		ownItems         = "\n[lookups.items]\nreturns = '[Item!]!'\nargs.id = { type = 'ID!', inject = 'jwt:item' }"
	)
	for name, c := range map[string]struct {
		old, new      []string // replacements in shop
		role, query   string
		forward, back string
	}{
		"a field is closed": {nil, []string{tags, closedTags}, "clerk", "{ items { tags } }",
			"breaking ACCESS_CLOSED Item.tags; breaking ACCESS_CLOSED ItemBoolExp.tags", "dangerous ACCESS_OPENED Item.tags; dangerous ACCESS_OPENED ItemBoolExp.tags"},
		"a field is closed within a closed type": {[]string{item, item + ownersOnly}, []string{item, item + ownersOnly, tags, closedTags}, "owner", "{ items { tags } }",
			"", ""},
		"a mutation is closed to callers with no token": {nil, []string{sell, sell + "\nroles = ['clerk', 'owner']"}, "", "mutation { sell }",
			"breaking ACCESS_CLOSED Mutation.sell", "dangerous ACCESS_OPENED Mutation.sell"},
		"callers with no token get a lesser role": {[]string{sell, sell + ownersOnly, `= "guest"`, `= "owner"`}, []string{sell, sell + ownersOnly}, "", "mutation { sell }",
			"breaking ACCESS_CLOSED Mutation.sell; dangerous AUTH_CHANGED auth.anonymous_role", "dangerous ACCESS_OPENED Mutation.sell; dangerous AUTH_CHANGED auth.anonymous_role"},
		"a token is required": {nil, []string{`anonymous_role = "guest"`, ""}, "", "{ items { id } }",
			"breaking AUTH_REQUIRED auth.anonymous_role", "dangerous AUTH_CHANGED auth.anonymous_role"},
		"a role is removed": {[]string{sell, sell + "\nroles = ['clerk', 'owner']"}, []string{`"clerk", `, "", sell, sell + ownersOnly}, "clerk", "{ items { id } }",
			"breaking ROLE_REMOVED auth.roles", "dangerous ROLE_ADDED auth.roles"},
		"a claim is needed": {nil, []string{sell, sell + "\nargs.by = { type = 'String', inject = 'jwt:sub' }"}, "clerk", "mutation { sell }",
			"breaking CLAIM_REQUIRED Mutation.sell", "dangerous CLAIM_DROPPED Mutation.sell"},
		"a lookup replaces a list": {[]string{item, item + onlyList}, []string{item, item + onlyList, sell, sell + ownItems}, "clerk", "{ items { id } }",
			"breaking CLAIM_REQUIRED Query.items; safe DESCRIPTION_CHANGED Query.items", "dangerous CLAIM_DROPPED Query.items; safe DESCRIPTION_CHANGED Query.items"},
		"fewer rows": {nil, []string{"1000", "999"}, "", "{ items(limit: 1000) { id } }",
			"breaking LIMIT_LOWERED limits.max_rows; safe DESCRIPTION_CHANGED Query.items", "safe DESCRIPTION_CHANGED Query.items; safe LIMIT_RAISED limits.max_rows"},
		"failures commit": {nil, []string{sell, sell + "\non_failure = 'commit'"}, "", "mutation @transaction { sell }",
			"breaking ON_FAILURE_CHANGED Mutation.sell", "dangerous ON_FAILURE_CHANGED Mutation.sell"},
		"other SQL": {nil, []string{`"item"`, `"item_2"`, "fn_sell", "fn_sell_2"}, "", "{ items { id } }",
			"safe SOURCE_CHANGED Item; safe SOURCE_CHANGED Mutation.sell", "safe SOURCE_CHANGED Item; safe SOURCE_CHANGED Mutation.sell"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			try := func(edits []string) (_ *artifact.Schema, refused bool) {
				g := gw.Serve(t, gw.Compile(t, pool, gw.Project(t, strings.NewReplacer(edits...).Replace(shop))), pool)
				s, err := artifact.Decode(g.Artifact)
				if err != nil {
					t.Fatal(err)
				}
				return s, len(g.Handler.Execute(t.Context(), runtime.Request{Query: c.query, Caller: &runtime.Caller{Role: c.role}}).Errors) > 0
			}
			before, wasRefused := try(c.old)
			after, isRefused := try(c.new)
			bothWays(t, before, after, c.forward, c.back)
			if wasRefused || isRefused != strings.HasPrefix(c.forward, "breaking") {
				t.Errorf("refused before: %t; after: %t", wasRefused, isRefused)
			}
		})
	}
}

func TestChangesThatTheSDLDoesNotShowAreClassified(t *testing.T) {
	t.Parallel()
	mutation := func(op artifact.Operation) *artifact.Schema {
		op.Name = "m"
		return &artifact.Schema{Mutations: []*artifact.Operation{&op}}
	}
	type op = artifact.Operation
	bothWays(t, mutation(op{Cascade: true}), mutation(op{}), "breaking CASCADE_CHANGED Mutation.m", "safe CASCADE_CHANGED Mutation.m")
	bothWays(t, mutation(op{Cascade: true, AutoCascade: true}), mutation(op{Cascade: true}), "dangerous CASCADE_CHANGED Mutation.m", "safe CASCADE_CHANGED Mutation.m")
	bothWays(t, mutation(op{Kind: artifact.Create}), mutation(op{Kind: artifact.Update}), "dangerous OPERATION_CHANGED Mutation.m", "dangerous OPERATION_CHANGED Mutation.m")

	node := func(schema, key string) *artifact.Schema {
		return &artifact.Schema{Types: []*artifact.Type{{Name: "T", Source: &artifact.Source{Exposed: true, Node: []string{schema, "t"},
			KeyFields: []string{key}, Places: map[string]*artifact.Place{key: {Column: key}}}}}}
	}
	const lost = "breaking NODE_ID_CHANGED T.nodeId"
	bothWays(t, node("public", "id"), node("api", "id"), lost, lost)
	bothWays(t, node("public", "id"), node("public", "code"), lost, lost)
}

func TestANameThatIsBoundToSomethingElseIsDangerous(t *testing.T) {
	t.Parallel()
	const bank = `
		types.Account = { sql_source = "account", fields = { id = "ID!", name = { type = "String", key = "name" }, peer = { type = "Account", on = { peer_id = "id" } } } }
		mutations.move = { returns = "Boolean", args = { from = { type = "ID!", param = "a" }, to = { type = "ID!", param = "b" } } }`
	g := gw.New(t, bank, `CREATE TABLE account (id int PRIMARY KEY, name text, email text, peer_id int UNIQUE);
		CREATE FUNCTION fn_move(a int, b int) RETURNS void LANGUAGE sql AS ''`)
	edited := strings.NewReplacer(`key = "name"`, `key = "email"`, `peer_id = "id"`, `id = "peer_id"`, `"a"`, `"b"`, `"b"`, `"a"`).Replace(bank)
	before, _ := artifact.Decode(g.Artifact)
	after, _ := artifact.Decode(gw.Compile(t, g.Pool, gw.Project(t, edited)).Artifact)
	const found = "dangerous BINDING_CHANGED Account.name; dangerous BINDING_CHANGED Account.peer; " +
		"dangerous BINDING_CHANGED Mutation.move(from:); dangerous BINDING_CHANGED Mutation.move(to:)"
	bothWays(t, before, after, found, found)
}

// Clients do not see the name of an injected argument, so it can change together with what the claim is used for.
func TestAClaimThatIsUsedForSomethingElseIsDangerous(t *testing.T) {
	t.Parallel()
	lookup := func(column string) *artifact.Schema {
		arg := &artifact.Field{Name: column, Type: "ID!", Inject: "jwt:org", Match: &artifact.Side{Name: column}}
		return &artifact.Schema{Lookups: []*artifact.Operation{{Name: "q", Lookup: new(artifact.Lookup), Args: []*artifact.Field{arg}}}}
	}
	const ofLookup = "dangerous BINDING_CHANGED Query.q"
	bothWays(t, lookup("buyer"), lookup("seller"), ofLookup, ofLookup)

	mutation := func(from, to string) *artifact.Schema {
		return &artifact.Schema{Mutations: []*artifact.Operation{{Name: "m",
			Args: []*artifact.Field{{Name: "from", Type: "ID!", Inject: from}, {Name: "to", Type: "ID!", Inject: to}},
			Call: artifact.Call{Params: []artifact.Param{{Name: "a", Arg: "from"}, {Name: "b", Arg: "to"}}}}}}
	}
	const swapped = "dangerous BINDING_CHANGED Mutation.m; dangerous BINDING_CHANGED Mutation.m"
	bothWays(t, mutation("jwt:sub", "jwt:org"), mutation("jwt:org", "jwt:sub"), swapped, swapped)
}

func TestAClaimThatGoesWhenAGeneratedQueryReplacesAFunctionIsReported(t *testing.T) {
	t.Parallel()
	generated := &artifact.Schema{Types: []*artifact.Type{{Name: "T", Source: &artifact.Source{List: "q"}}}}
	declared := &artifact.Schema{Queries: []*artifact.Operation{{Name: "q", Returns: "[T]", Args: []*artifact.Field{{Name: "by", Type: "ID!", Inject: "jwt:sub"}}}}}
	bothWays(t, declared, generated, "dangerous BINDING_CHANGED Query.q; dangerous CLAIM_DROPPED Query.q", "breaking CLAIM_REQUIRED Query.q; dangerous BINDING_CHANGED Query.q")
}
