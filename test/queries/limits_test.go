package queries_test

import (
	"fmt"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The compiler cannot know the keys in this table's data column, so the server looks for each field under every spelling.
const treesSQL = `
CREATE TABLE tv_tree (id int PRIMARY KEY, data jsonb NOT NULL);
INSERT INTO tv_tree VALUES (1, '{"id": 1, "leaf_name1": "top"}');
DO $$ DECLARE d jsonb := '{"leafName1": "deep"}'; BEGIN
  FOR i IN 1..60 LOOP
    d := jsonb_build_object((ARRAY['sub_tree1', 'subTree1', 'sub_tree_1'])[i % 3 + 1], d, 'leaf_name_1', i::text);
  END LOOP;
  INSERT INTO tv_tree VALUES (2, d || '{"id": 2}');
END $$;`

const treesTOML = `
[types.Tree]
sql_source = "tv_tree"
[types.Tree.fields]
id = "ID"
leafName1 = "String"
subTree1 = "Tree"
subTrees1 = "[Tree]"
extra = "JSON"
twin = { type = "Tree", on = { id = "id" } }
twins = { type = "[Tree!]!", on = { id = "id" } }`

func trees(t *testing.T) *tracedServer {
	t.Parallel()
	return newTracedServer(t, treesTOML, treesSQL)
}

func wrapped(n int, open, inner, end string) string {
	return strings.Repeat(open, n) + inner + strings.Repeat(end, n)
}

func numbered(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format+" ", i)
	}
	return text.String()
}

// refused checks that a query fails with the error, and that it sent nothing to the database.
func (s *tracedServer) refused(t *testing.T, code, message, query string, variables ...string) {
	t.Helper()
	before := s.Count()
	gw.Error(t, s.Do(t, query, variables...), code, message)
	if s.Count() != before {
		t.Errorf("the database was asked for %.200s", query)
	}
}

func TestAFilterHasAtMostAThousandParts(t *testing.T) {
	s := trees(t)
	const tooMany = "the filters of a root field have more than 1000 parts"
	// _or counts as one part. Each branch counts as three: the branch, the field and the operator.
	anyOf := func(n int) string { return `(where: {_or: [` + numbered(n, `{id: {_eq: %d}}`) + `]})` }
	gw.Data(t, s.Do(t, `{a: trees`+anyOf(333)+` {id} b: trees`+anyOf(333)+` {id}}`), `{"a": [{"id": "1"}, {"id": "2"}], "b": [{"id": "1"}, {"id": "2"}]}`)
	s.refused(t, "BAD_USER_INPUT", tooMany, `{trees`+anyOf(334)+` {id}}`)
	s.refused(t, "BAD_USER_INPUT", tooMany, `{trees`+anyOf(200)+` {twins`+anyOf(200)+` {id}}}`)
	s.refused(t, "BAD_USER_INPUT", tooMany, `{treesAggregate {groupBy(columns: id, having: {_or: [`+numbered(500, `{count: {_eq: %d}}`)+`]}) {key {id}}}}`)
	s.refused(t, "BAD_USER_INPUT", tooMany, `query($w: TreeBoolExp) {trees(where: $w) {id}}`, `{"w": {"_and": [`+strings.Repeat(`{},`, 100_000)+`{}]}}`)

	// A list of values counts as one part, however long it is.
	gw.Data(t, s.Do(t, `query($ids: [ID!]) {trees(where: {id: {_in: $ids}}) {id}}`, `{"ids": [`+numbered(50_000, `1%d,`)+`2]}`), `{"trees": [{"id": "2"}]}`)
}

func TestAnArgumentNestsAtMost64Levels(t *testing.T) {
	s := trees(t)
	const tooDeep = "more than 64 levels"
	gw.Data(t, s.Do(t, `{trees(where: `+wrapped(62, `{_not: `, `{id: {_eq: 1}}`, `}`)+`) {id}}`), `{"trees": [{"id": "1"}]}`)
	s.refused(t, "GRAPHQL_VALIDATION_FAILED", tooDeep, `{trees(where: `+wrapped(63, `{_not: `, `{id: {_eq: 1}}`, `}`)+`) {id}}`)
	s.refused(t, "GRAPHQL_VALIDATION_FAILED", tooDeep, `{trees(orderBy: `+wrapped(70, `{twin: `, `{id: ASC}`, `}`)+`) {id}}`)
	s.refused(t, "BAD_USER_INPUT", tooDeep, `query($w: TreeBoolExp) {trees(where: $w) {id}}`, `{"w": `+wrapped(70, `{"_not": `, `{}`, `}`)+`}`)
}

func TestASortHasAtMost16Keys(t *testing.T) {
	s := trees(t)
	keys := func(n int) (list string) {
		for i := range n {
			list += wrapped(i, `{subTree1: `, `{leafName1: DESC}`, `}`)
		}
		return "(orderBy: [" + list + list + "])" // A repeated key counts once.
	}
	gw.Data(t, s.Do(t, `{trees`+keys(16)+` {id}}`), `{"trees": [{"id": "1"}, {"id": "2"}]}`)
	s.refused(t, "BAD_USER_INPUT", "there are more than 16 sort keys", `{trees`+keys(17)+` {id}}`)
	s.refused(t, "BAD_USER_INPUT", "there are more than 16 sort keys", `{treesConnection`+keys(17)+` {totalCount}}`)
}

func TestAHugeSelectionIsRefused(t *testing.T) {
	s := trees(t)
	s.refused(t, "LIMIT_EXCEEDED", "2000", `{trees {`+numbered(1001, `a%d: twin {id}`)+`}}`)
	s.refused(t, "LIMIT_EXCEEDED", "16", `{trees {`+wrapped(16, `twin {`, `id`, `}`)+`}}`)
	// The SQL for each aggregate repeats the filter.
	s.refused(t, "BAD_USER_INPUT", "more than 1048576 bytes of SQL",
		`{treesAggregate(where: {_or: [`+numbered(300, `{leafName1: {_eq: "%d"}}`)+`]}) {`+numbered(900, `a%d: aggregate {count}`)+`}}`)
}

func TestTheSQLForARecursiveTypeGrowsLinearlyWithDepth(t *testing.T) {
	s := trees(t)
	const deep = `{leafName1: {_eq: "deep"}}`
	for _, c := range []struct{ query, path, want string }{
		{`trees(where: ` + wrapped(60, `{subTree1: `, deep, `}`) + `) {id}`, "#.id", `["2"]`},
		{`trees(where: {_not: ` + wrapped(60, `{subTree1: `, deep, `}`) + `}) {id}`, "#.id", `["1"]`},
		{`trees(where: ` + wrapped(30, `{subTree1: {subTrees1: `, deep, `}}`) + `) {id twin {id}}`, "#.id", `[]`},
		{`trees(where: ` + wrapped(60, `{twin: `, `{id: {_eq: 2}}`, `}`) + `) {id}`, "#.id", `["2"]`},
		{`trees(orderBy: ` + wrapped(60, `{subTree1: `, `{leafName1: ASC}`, `}`) + `) {id}`, "#.id", `["2", "1"]`},
		{`trees(orderBy: ` + wrapped(60, `{twin: `, `{id: DESC}`, `}`) + `) {id twin {id}}`, "#.id", `["2", "1"]`},
		{`treesConnection(orderBy: ` + wrapped(60, `{subTree1: `, `{leafName1: ASC}`, `}`) + `) {nodes {id}}`, "nodes.#.id", `["2", "1"]`},
		{`tree(id: 2) {` + wrapped(14, `subTree1 {`, `leafName1`, `}`) + `}`, strings.Repeat("subTree1.", 14) + "leafName1", `"46"`},
		{`tree(id: 2) {` + wrapped(14, `subTree1 {`, `leafName1 extra(path: "a")`, `}`) + `}`, strings.Repeat("subTree1.", 14) + "leafName1", `"46"`},
		{`tree(id: 2) {` + wrapped(14, `subTrees1 {`, `extra(path: "a")`, `}`) + `}`, "subTrees1", `null`},
	} {
		sql, _, data := s.statement(t, `{x: `+c.query+`}`)
		gw.Equal(t, data, "x."+c.path, c.want)
		if len(sql) > 32<<10 {
			t.Errorf("%d bytes of SQL for %s", len(sql), c.query)
		}
	}
}

func TestABadPatternIsTheClientsError(t *testing.T) {
	s := trees(t)
	for _, bad := range []string{
		`_regex: "("`, `_nregex: "[a"`, `_iregex: "a{2,1}"`, `_niregex: "\\"`, `_regex: "(?z)"`, `_regex: "\\9"`,
		`_similar: "(a"`, `_nsimilar: "[a"`, `_similar: "*"`, `_similar: "a\\\"b\\\"c\\\"d"`,
		// PostgreSQL reports a trailing backslash only when a row matches the pattern up to that point.
		`_like: "to\\"`, `_like: "nothing\\"`, `_nlike: "\\\\\\"`, `_ilike: "%\\"`, `_nilike: "x\\"`, `_similar: "top\\"`,
	} {
		where := `(where: {leafName1: {` + bad + `}})`
		for _, field := range []string{`trees` + where + ` {id}`, `trees {twins` + where + ` {id}}`, `treesAggregate` + where + ` {aggregate {count}}`} {
			t.Run(bad, func(t *testing.T) { gw.Error(t, s.Do(t, `{`+field+`}`), "BAD_USER_INPUT", "a pattern is not valid") })
		}
	}
	gw.Data(t, s.Do(t, `{trees(where: {leafName1: {_like: "top\\\\"}}) {id}}`), `{"trees": []}`)
}

func TestAClientsTextNeverBecomesSQL(t *testing.T) {
	s := trees(t)
	const query = `query($s: String!, $j: JSON!, $path: String, $after: Cursor) {
		zebra: treesConnection(after: $after, orderBy: {leafName1: ASC}, filter: {leafName1: {_in: [$s], _gte: $s},
			extra: {_hasKey: $s, _hasKeysAll: [$s], _contains: $j, _in: [$j]}}) {nodes {zebra: extra(path: $path)} pageInfo {endCursor hasPreviousPage}}}`
	for _, text := range []string{`zebra'; SELECT 1; --`, `zebra\'`, `zebra"}`, `zebra","x`, `zebra $1 $$ ? %s`, "zebra\n/*", `zebra\`} {
		doc := quoted(map[string]any{"id": 3, "leaf_name1": text, "extra": map[string]string{text: text}})
		must(s.Pool.Exec(t.Context(), `INSERT INTO tv_tree VALUES (3, $1) ON CONFLICT (id) DO UPDATE SET data = $1`, doc))
		variables := map[string]any{"s": text, "j": map[string]string{text: text}, "path": `$["` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"]`}
		first, _, data := s.statement(t, query, quoted(variables))
		variables["after"] = data.Get("zebra.pageInfo.endCursor").Str
		second, _, rest := s.statement(t, query, quoted(variables))
		if data.Get("zebra.nodes.0.zebra").Str != text || rest.Get("zebra.[nodes,pageInfo.hasPreviousPage]").Raw != `[[],true]` || strings.Contains(first+second, "zebra") {
			t.Errorf("%q gave %s and %s by\n%s", text, data.Raw, rest.Raw, second)
		}
	}
}

func TestGrantsOnTheDeclaredColumnsSuffice(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `
[types.Account]
sql_source = "tb_account"
[types.Account.fields]
id = "ID!"
name = "String"
boss = { type = "Account", on = { fk_boss = "id" } }
staff = { type = "[Account!]!", on = { id = "fk_boss" } }`, `
		CREATE TABLE tb_account (id int PRIMARY KEY, name text, fk_boss int, secret text);
		INSERT INTO tb_account VALUES (1, 'a', NULL, 'x'), (2, 'b', 1, 'y');
		DO $$ BEGIN CREATE ROLE column_reader; EXCEPTION WHEN duplicate_object THEN END $$;
		GRANT SELECT (id, name, fk_boss) ON tb_account TO column_reader`)
	config := g.Pool.Config()
	config.ConnConfig.RuntimeParams["role"] = "column_reader"
	pool := pgtest.OpenConfig(t, config)
	if _, err := pool.Exec(t.Context(), `SELECT * FROM tb_account`); err == nil {
		t.Fatal("the role should not be able to read every column")
	}
	reader := gw.Serve(t, g.Result, pool)
	ids := reader.Do(t, `{account(id: 2) {nodeId} accountsConnection(first: 1, orderBy: {name: ASC}) {pageInfo {endCursor}}}`).Get("data")
	gw.Data(t, reader.Do(t, `{
		account(id: 1) {name}
		node(nodeId: `+ids.Get("account.nodeId").Raw+`) {... on Account {name}}
		accounts(where: {staff: {}, staffAggregate: {count: {predicate: {_eq: 1}}}}, distinctOn: name, orderBy: {boss: {name: ASC}}) {staff {boss {id}}}
		accountsAggregate {aggregate {count} groupBy(columns: name, limit: 1) {key {name}} nodes {id}}
		accountsConnection(orderBy: {name: ASC}, after: `+ids.Get("accountsConnection.pageInfo.endCursor").Raw+`) {totalCount nodes {id} pageInfo {hasPreviousPage}}}`), `{
		"account": {"name": "a"}, "node": {"name": "b"}, "accounts": [{"staff": [{"boss": {"id": "1"}}]}],
		"accountsAggregate": {"aggregate": {"count": 2}, "groupBy": [{"key": {"name": "a"}}], "nodes": [{"id": "1"}, {"id": "2"}]},
		"accountsConnection": {"totalCount": 2, "nodes": [{"id": "2"}], "pageInfo": {"hasPreviousPage": true}}}`)
}
